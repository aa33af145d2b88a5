"""The parts of a comparison: its cases, their runs, and what can be concluded from them."""
