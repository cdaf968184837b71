"""Data logs and reports: CSV, workbooks, Parquet and JSON, in Fairhull's columns or through a columns file.

`log.py` is the way in. A table passes these steps:

1. `forms/` knows standard forms, and turns a table of another shape into one with a column for each quantity.
2. `layout.py` decides which column holds what, by `titles.py` and `units.py`.
3. `reading/` turns the cells into readings and events.
4. `checks.py` warns of what reads without error, but cannot be what the user means.

`drafting/` guesses a columns file for a table that has none.
"""
