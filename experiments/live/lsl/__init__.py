"""Lab Streaming Layer. Only `library` imports pylsl, and only when it is called."""
