"""Finds positions that leap off a ship's track."""

import numpy as np
import polars as pl

from fairhull.batch import TIME
from fairhull.messages import Cause, Reject

_NEIGHBOURS = 4  # on each side, so that two false fixes in a row are outvoted even with no later ones to ask
_TOP_SPEED_KN = 60
_SLACK_NM = 1  # shore stations' clocks differ by up to a minute
_FIX_SCHEMA = pl.Schema({"ship": pl.String(), "time": TIME, "lat": pl.Float64(), "lon": pl.Float64()})


class Tracks:
    def __init__(self) -> None:
        self._latest = _FIX_SCHEMA.to_frame()

    def jumps(self, rows: pl.DataFrame, source: str) -> tuple[pl.Series, list[Reject]]:
        """Marks and rejects the rows whose position is out of reach of most of the fixes around it in time.

        Rejected fixes vote too: if the first ones were the false ones, the true track soon has the majority.
        """
        fixes = rows.with_row_index("row").select(*_FIX_SCHEMA, "row", "line").drop_nulls()
        known = pl.concat([self._latest, fixes], how="diagonal").sort("ship", "time", maintain_order=True)
        is_among_last = known["ship"].ne_missing(known["ship"].shift(-_NEIGHBOURS))
        self._latest = known.filter(is_among_last).select(*_FIX_SCHEMA)
        jumps = known.filter(_outvoted(known)).drop_nulls("row")
        is_jump = np.zeros(len(rows), bool)
        is_jump[jumps["row"].to_numpy()] = True
        return pl.Series(is_jump), [
            Reject(
                source=source,
                position=fix["line"],
                cause=Cause.BAD_VALUE,
                reason=f"{fix['ship']} would need over {_TOP_SPEED_KN} kn to reach this position from its track",
                raw=f"{fix['time'].isoformat()} lat {fix['lat']:.5f} lon {fix['lon']:.5f}",
            )
            for fix in jumps.iter_rows(named=True)
        ]


def _outvoted(fixes: pl.DataFrame) -> pl.Series:
    """For fixes in order of ship and time. Distances are by the haversine formula."""
    ship, hours = fixes["ship"].rle_id().to_numpy(), fixes["time"].to_physical().to_numpy() / 3.6e9
    lat, lon = np.radians(fixes["lat"].to_numpy()), np.radians(fixes["lon"].to_numpy())
    cos_lat = np.cos(lat)
    against, cast = np.zeros((2, len(fixes)), np.int8)
    for step in range(1, _NEIGHBOURS + 1):
        one, other = slice(step, None), slice(None, -step)
        haversine = np.sin((lat[one] - lat[other]) / 2) ** 2 + (
            cos_lat[one] * cos_lat[other] * np.sin((lon[one] - lon[other]) / 2) ** 2
        )
        distance_nm = np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1)))) * 60
        is_same_ship = ship[one] == ship[other]
        is_too_far = is_same_ship & (distance_nm > _TOP_SPEED_KN * (hours[one] - hours[other]) + _SLACK_NM)
        for side in (one, other):
            against[side] += is_too_far
            cast[side] += is_same_ship
    return pl.Series((against >= 2) & (2 * against > cast))
