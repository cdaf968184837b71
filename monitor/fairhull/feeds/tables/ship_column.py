"""The ship of each row of a table."""

from collections import Counter

import polars as pl

from fairhull.feeds.options import ReadOptions
from fairhull.tabular.numbers import is_blank, tidy


class ShipReader:
    """Knows a ship by her id, or else by her id in another case, her name, her MMSI or her IMO number."""

    def __init__(self, options: ReadOptions) -> None:
        self._ids = options.fleet.ships
        aliases = {
            (str(alias).casefold(), ship.id)
            for ship in options.fleet.ships.values()
            for alias in (ship.id, ship.name, ship.mmsi, ship.imo)
            if alias
        }
        uses = Counter(alias for alias, _ in aliases)
        self._aliases = {alias: ship for alias, ship in aliases if uses[alias] == 1}

    def read(self, texts: pl.Series) -> pl.Series:
        """The ids; an unknown ship keeps her text."""
        found = texts.drop_nulls().unique()
        if all(text in self._ids for text in found):
            return texts
        ids = [
            text if text in self._ids else self._aliases.get(name.casefold(), None if blank else name)
            for text, name, blank in zip(found, tidy(found), is_blank(found), strict=True)
        ]
        return texts.replace_strict(found, pl.Series(ids, dtype=pl.String), default=None)
