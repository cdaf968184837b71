"""The stage `money`: prices the stored tonnes by their date. No earlier stage knows a price."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from fairhull.pipeline.expected import Models
from fairhull.pipeline.step import Step
from fairhull.store import money
from fairhull.store.money import DAILY_FUEL, DAILY_MONEY
from fairhull_core.decisions.cleaning_plan import payback_days

_PERIOD_SCHEMA = {"ship": pl.String(), "first": pl.Date(), "last": pl.Date()}
_PERIOD_SCHEMA |= dict.fromkeys(("price", "cleaning_cost", "share_removed"), pl.Float64())


def redo(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    """Only rows whose money differs are written, so a dated price leaves the days before it untouched."""
    connection, starts = step.locked.connection, outdated.group_by("ship").agg(pl.col("since").min().dt.date())
    rows = [row for ship, since in starts.iter_rows() for row in _periods(step.locked.models, ship, since)]
    periods = pl.DataFrame(rows, _PERIOD_SCHEMA, orient="row")
    money.price_legs(connection, periods)
    money.price_days(connection, _repriced(money.priced_days(connection, periods), periods))
    money.replace_cost_to_date(connection, starts["ship"].to_list())
    return outdated


def _periods(models: Models, ship: str, since: date) -> Iterator[tuple[str, date, date, float, float, float]]:
    """One for each price that holds on or after this day."""
    dated, co2_per_fuel = models.ships[ship].dated_costs(), float(models.ship_models[ship].engine.co2_per_fuel)
    ends = [max(first, date.min + timedelta(days=1)) - timedelta(days=1) for first, _ in dated[1:]]
    for (first, costs), last in zip(dated, [*ends, date.max], strict=True):
        if since <= last:
            price = costs.price_per_t_burnt(co2_per_fuel)
            yield ship, max(first, since), last, price, costs.cleaning_cost, costs.cleaning_share_removed


def _repriced(days: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Those of the days whose stored money is wrong, with the right amounts."""
    terms = periods[days["period"]]
    cost = days.select(DAILY_FUEL).to_numpy().T * terms["price"].to_numpy()
    payback = payback_days(terms["share_removed"].to_numpy() * cost, terms["cleaning_cost"].to_numpy())
    amounts = np.vstack([cost, payback[[0, 2, 1]]]).round(3) + 0.0  # the worse the hull, the sooner
    stored = days.select(DAILY_MONEY).to_numpy().T
    differs = ((amounts != stored) & ~(np.isnan(amounts) & np.isnan(stored))).any(axis=0)
    columns = (pl.Series(name, values, nan_to_null=True) for name, values in zip(DAILY_MONEY, amounts, strict=True))
    return pl.DataFrame([terms["ship"], days["day"], *columns]).filter(differs)
