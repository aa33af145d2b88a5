"""Seeded simulators of hearts, muscles, breathing, labour and interference, for examples with a known truth."""
