"""Block diagrams that clean biosignals: compose in YAML, reorder and compare, draw."""
