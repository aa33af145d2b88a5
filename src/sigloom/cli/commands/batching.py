"""`batch`."""

COMMANDS = {}
