"""From time stamps to samples on one timeline. Nothing here touches the network or reads a clock."""
