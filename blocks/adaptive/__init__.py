"""The parts from which adaptive filters are wired: tapped delays, filters, and the rules that adapt them."""
