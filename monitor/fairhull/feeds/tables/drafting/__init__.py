"""Guesses a columns file from the names and first rows of a table. `table.py` is the way in."""
