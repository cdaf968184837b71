"""Logs as people save them: CSV, TSV, xlsx and JSON Lines, in Fairhull's columns or through a columns file.

`layout.py` finds which column holds what, and `log.py` reads the rows.
"""
