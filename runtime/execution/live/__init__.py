"""What a stream adds to a run: inputs that are pushed, warnings as they arise, and parameters that change."""
