"""Data logs and reports: CSV, TSV, xlsx, Parquet and JSON, in Fairhull's columns or through a columns file.

`layout.py` finds which column holds what, and `log.py` reads the rows.
"""
