"""Keeping wires on disk by what they are made of, so that after an edit only what lies downstream runs again."""
