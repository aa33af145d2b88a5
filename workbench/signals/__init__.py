"""Running the open graph on a recording or a stream, and showing its wires."""
