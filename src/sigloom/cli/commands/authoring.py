"""`new` and `schema`."""

COMMANDS = {}
