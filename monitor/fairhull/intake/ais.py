"""The screening of AIS, by whichever route it came: what says "not available", or cannot be true, is left out."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl

from fairhull.batch import TIME, Batch
from fairhull.messages import Cause, Reject

WITHHELD = "(not stored: AIS can carry free text)"
NO_AIS_VALUES = "AIS messages with no position, speed or draught"
# All from a "not available" code upwards is missing (ITU-R M.1371). Each test takes a number or a column.
IS_AVAILABLE: dict[str, Callable[[Any], Any]] = {
    "lat": lambda lat: abs(lat) <= 90,
    "lon": lambda lon: abs(lon) <= 180,
    "sog_kn": lambda speed: speed < 102.15,
    "cog_deg": lambda course: course < 360,
    "heading_deg": lambda heading: heading < 360,
    "draught_m": lambda draught: draught > 0,
}
AIS_FIELDS = list(IS_AVAILABLE)
# A ballast draught is over a third of the design draught, and the scantling draught under 1.25 times it.
_DRAUGHT_SHARE = (0.25, 1.4)

_LAT, _LON = pl.col("lat"), pl.col("lon")
# Half a position is none, and 0 N 0 E is what a transponder with no fix may send.
_IS_LOCATED = IS_AVAILABLE["lat"](_LAT) & IS_AVAILABLE["lon"](_LON) & ((_LAT != 0) | (_LON != 0))
_WITHOUT_CODES = [
    pl.when(_IS_LOCATED if name in ("lat", "lon") else is_available(pl.col(name))).then(name)
    for name, is_available in IS_AVAILABLE.items()
]


def without_codes(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(_WITHOUT_CODES)


def without_free_text(rejects: list[Reject]) -> list[Reject]:
    """Those that wait for their ship hold only a message that Fairhull wrote."""
    return [reject if reject.stream else reject.model_copy(update={"raw": WITHHELD}) for reject in rejects]


class AisScreen:
    """For one source. It remembers each ship's last fixes."""

    def __init__(self, design_draughts_m: Mapping[str, float]) -> None:
        self._design_draughts_m = design_draughts_m
        self._tracks = Tracks()

    def screen(self, rows: pl.DataFrame, source: str) -> tuple[pl.DataFrame, Batch]:
        """Of rows with `ship`, `time`, `line` and any AIS fields: those that pass, and an account of the rest."""
        account = Batch()
        absent = [pl.lit(None, pl.Float64).alias(name) for name in AIS_FIELDS if name not in rows.columns]
        rows = without_codes(rows.with_columns(absent) if absent else rows)
        filled = rows.filter(pl.any_horizontal(pl.col(AIS_FIELDS).is_not_null()))
        identity = ["ship", "time", *AIS_FIELDS, *{"revised_at"}.intersection(rows.columns)]
        distinct = filled.unique(identity, keep="first", maintain_order=True)
        account.skipped.update(
            {NO_AIS_VALUES: len(rows) - len(filled), "repeated AIS messages": len(filled) - len(distinct)}
        )
        rows = self._without_false_draughts(distinct, source, account)
        is_jump, rejects = self._tracks.jumps(rows, source)
        account.rejects += rejects
        account.skipped = +account.skipped
        return rows.filter(~is_jump), account

    def _without_false_draughts(self, rows: pl.DataFrame, source: str, account: Batch) -> pl.DataFrame:
        if not rows["draught_m"].count():
            return rows
        design_m = rows["ship"].replace_strict(self._design_draughts_m, default=None, return_dtype=pl.Float64)
        is_false = ~(rows["draught_m"] / design_m).fill_nan(None).is_between(*_DRAUGHT_SHARE).fill_null(True)
        if not is_false.any():
            return rows
        has_more = pl.any_horizontal(pl.col(AIS_FIELDS).exclude("draught_m").is_not_null())
        # Exports repeat the draught in every row, so one reject stands for all that are alike.
        examples = rows.filter(is_false).unique(["ship", "draught_m"], keep="first", maintain_order=True)
        for row in examples.with_columns(partial=has_more).iter_rows(named=True):
            reason = (
                f"an AIS draught of {row['draught_m']:g} m is not possible for {row['ship']}, whose design draught is "
                f"{self._design_draughts_m[row['ship']]:g} m"
            )
            account.rejects.append(
                Reject(
                    source=source,
                    position=row["line"],
                    cause=Cause.BAD_VALUE,
                    reason=reason,
                    raw=WITHHELD,
                    partial=row["partial"],
                )
            )
        account.skipped["AIS draughts that cannot be true, again"] += int(is_false.sum()) - len(examples)
        return rows.with_columns(pl.when(~is_false).then("draught_m")).filter(has_more | ~is_false)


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
