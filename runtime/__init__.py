"""The engine: wire types, units, the block contract, the YAML language, planning and scheduling."""
