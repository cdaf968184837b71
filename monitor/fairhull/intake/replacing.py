"""Turns readings into corrections, for `replay --replace`."""

from dataclasses import replace
from datetime import UTC, datetime

import polars as pl

from fairhull.batch import TIME, Batch


class Replacing:
    """Dates all readings of one run as revised when it began, so that its files merge with each other as usual.

    Rows that state their own `revised_at` keep their order, as microseconds after that.
    """

    def __init__(self) -> None:
        self._began_at = datetime.now(UTC)
        self._latest: dict[tuple[object, ...], tuple[datetime, int]] = {}

    def __call__(self, batch: Batch) -> Batch:
        stated = batch.readings.select("revised_at", "ship", "stream", "time").with_row_index().drop_nulls("revised_at")
        ranks = [0] * len(batch.readings)
        for row, revised_at, *moment in stated.iter_rows():
            ranks[row] = self._rank(tuple(moment), revised_at)
        revised = pl.lit(self._began_at, TIME) + pl.Series(ranks, dtype=pl.Duration("us"))
        return replace(batch, readings=batch.readings.with_columns(revised_at=revised))

    def _rank(self, moment: tuple[object, ...], revised_at: datetime) -> int:
        latest_at, rank = self._latest.get(moment, (revised_at, 1))
        if revised_at < latest_at:
            return 0
        self._latest[moment] = revised_at, rank + (revised_at > latest_at)
        return self._latest[moment][1]
