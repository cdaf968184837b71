"""The stage `trade`: from legs and port calls to stops, carbon by voyage and year, and charter parties."""

import polars as pl

from fairhull.messages import LATEST_TIME
from fairhull.pipeline.step import Step
from fairhull.pipeline.trade import carbon, charters


def redo(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    """A voyage's share in a scheme depends on its end, so this changes days before those that it is given."""
    starts = outdated.group_by("ship").agg(pl.col("since").min().dt.truncate("1d"))
    charters.redo(step, starts)
    return carbon.redo(step.locked, starts).with_columns(until=pl.lit(LATEST_TIME, outdated["until"].dtype))
