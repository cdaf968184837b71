"""The stage `money`: prices the stored tonnes by their date."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import polars as pl

from fairhull.pipeline.expected import Models
from fairhull.pipeline.step import Step
from fairhull.pipeline.trade.carbon_price import DatedShares, is_priced_by_ports, usual_shares, with_share
from fairhull.store import money
from fairhull.store.money import DAILY_FUEL, DAILY_MONEY
from fairhull_core.decisions.cleaning_plan import payback_days

_PERIOD_SCHEMA = {"ship": pl.String(), "first": pl.Date(), "last": pl.Date()}
_PERIOD_SCHEMA |= dict.fromkeys(("price", "cleaning_cost", "share_removed", "fuel_price", "carbon_price"), pl.Float64())


def redo(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    """Only rows whose money differs are written, so a dated price leaves the days before it untouched."""
    connection, starts = step.locked.connection, outdated.group_by("ship").agg(pl.col("since").min().dt.date())
    models, shares = step.locked.models, usual_shares(step.locked, starts["ship"].to_list())
    rows = [row for ship, since in starts.iter_rows() for row in _periods(models, ship, since, shares.get(ship, ()))]
    periods = pl.DataFrame(rows, _PERIOD_SCHEMA, orient="row")
    money.price_legs(connection, periods)
    money.price_days(connection, _repriced(money.priced_days(connection, periods), periods))
    money.replace_cost_to_date(connection, starts["ship"].to_list())
    return outdated


def _periods(models: Models, key: str, since: date, shares: DatedShares) -> Iterator[tuple[object, ...]]:
    """One for each price, and each share of CO₂ on which it is paid, that holds on or after this day."""
    ship, co2_per_fuel = models.ships[key], float(models.ship_models[key].engine.co2_per_fuel)
    dated, by_ports = ship.dated_costs(), is_priced_by_ports(ship)
    firsts = sorted({since, *(first for first, _ in (*dated, *shares) if first > since)})
    for first, last in zip(firsts, [*(day - timedelta(days=1) for day in firsts[1:]), date.max], strict=True):
        costs = with_share(ship.costs_on(first), shares, first)
        parts = (costs.fuel_price_per_t, costs.carbon_price_per_t * co2_per_fuel) if by_ports else (None, None)
        yield (
            key,
            first,
            last,
            costs.price_per_t_burnt(co2_per_fuel),
            costs.cleaning_cost,
            costs.cleaning_share_removed,
            *parts,
        )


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
