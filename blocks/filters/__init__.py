"""Linear filters, and the removal of mains hum."""
