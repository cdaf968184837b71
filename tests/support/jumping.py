"""A tanker that has sailed until about now, and that needs a quarter more power in its last rows."""

from datetime import UTC, datetime, timedelta

import polars as pl

from fairhull.batch import Batch
from tests.core.fouling.tanker import sail

ROW = timedelta(minutes=15)


def jumping_tanker(ship="tanker", until=None, jumped_rows=8):
    """Its eight usual days, and the rows after the jump. It sails east at 20° N, and ends just over the date line."""
    until = until or datetime.now(UTC)
    until = until.replace(minute=until.minute // 15 * 15, second=0, microsecond=0)
    rows = sail(8.5, interval_s=ROW.total_seconds()).readings
    rows_left = len(rows) - 1 - pl.int_range(pl.len())
    rows = rows.with_columns(
        pl.col("shaft_torque_knm") * pl.when(rows_left < jumped_rows).then(1.25).otherwise(1),
        ship=pl.lit(ship),
        time=pl.col("time") + (until - rows["time"].max()),
        lat=20.0,
        lon=(361 - 0.055 * rows_left) % 360 - 180,
        cog_deg=90.0,
    )
    return Batch(rows.head(-jumped_rows)), Batch(rows.tail(jumped_rows))
