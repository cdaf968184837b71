"""Guesses a columns file from the names and first rows of a table. `table.py` makes the `Draft` of `draft.py`."""
