"""Each year's CII, from the stored legs."""

import math
from typing import Any

import polars as pl

from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.voyages.inputs import fuel_of
from fairhull.store import legs
from fairhull_core.decisions.cii import CiiShip, cii_type_of
from fairhull_core.decisions.cii_years import RECENT_MONTHS, HullNow, Month, years
from fairhull_core.fouling.figures import MONTH_DAYS

_FUEL_SUMS = 5  # the last of a month's sums are in tonnes of fuel


def redo_years(locked: LockedShips, cuts: pl.DataFrame, hull_days: pl.DataFrame) -> None:
    """`hull_days` has at least each ship's last day."""
    months = legs.months(locked.connection, cuts, RECENT_MONTHS)
    ratings = legs.ratings(locked.connection, cuts["ship"].to_list())
    latest = hull_days.sort("day").select(
        "ship", pl.col("excess_power_pct") / 100, pl.col("trend_pct_per_month") / (100 * MONTH_DAYS)
    )
    hulls = {ship: HullNow(*hull) for ship, *hull in latest.fill_null(math.nan).iter_rows()}
    rows = []
    by_ship = months.with_columns(pl.col("last_at").dt.epoch("s")).rows_by_key(["ship", "since_year"])
    for (key, since_year), sums in by_ship.items():
        ship = locked.models.ships[key]
        fuel = fuel_of(ship, locked.models)
        in_co2 = [Month(*m[:-_FUEL_SUMS], *(fuel.co2_per_fuel * t for t in m[-_FUEL_SUMS:])) for m in sums]
        rated = CiiShip(ship.cii_type or cii_type_of(ship.type), ship.deadweight_t, ship.gross_tonnage)
        hull = hulls.get(key, HullNow(math.nan, math.nan))
        found = years(rated, in_co2, hull, fuel.deductible_co2_t_per_day, since_year, ratings[key])
        rows += [{"ship": key} | {name: _stored(value) for name, value in row.items()} for row in found]
    since_years = cuts.select("ship").join(months.select("ship", "since_year").unique(), on="ship", how="left")
    legs.replace_years(locked.connection, since_years, pl.DataFrame(rows, infer_schema_length=None))


def _stored(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if math.isnan(value) else round(value, 4)
