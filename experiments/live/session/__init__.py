"""A live run from start to end: its source, its recording and its status."""
