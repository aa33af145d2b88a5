"""Running graphs on files, and comparing their variants."""
