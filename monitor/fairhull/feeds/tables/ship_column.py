"""The ship of each row of a table."""

import polars as pl

from fairhull.feeds.options import ReadOptions
from fairhull.tabular.numbers import is_blank, tidy


class ShipReader:
    def __init__(self, options: ReadOptions) -> None:
        self._ids, self._names = options.fleet.ships, options.fleet.names

    def read(self, texts: pl.Series) -> pl.Series:
        """The ids; an unknown ship keeps its text."""
        found = texts.drop_nulls().unique()
        if all(text in self._ids for text in found):
            return texts
        ids = [
            text if text in self._ids else self._names.find(name) or (None if blank else name)
            for text, name, blank in zip(found, tidy(found), is_blank(found), strict=True)
        ]
        return texts.replace_strict(found, pl.Series(ids, dtype=pl.String), default=None)
