"""The YAML language: from a file, through edits, to a flat circuit of blocks."""
