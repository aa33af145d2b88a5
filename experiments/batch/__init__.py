"""One graph on a cohort of recordings."""
