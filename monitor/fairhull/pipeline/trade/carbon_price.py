"""The share of a ship's CO₂ on which fouling pays the price of carbon, where its ports are known."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, timedelta

from fairhull.fleet import Ship
from fairhull.fleet.policy import Costs
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.trade.carbon import allowances_per_co2
from fairhull.store import trade
from fairhull_core.trade import schemes

_USUAL_TRADE = timedelta(days=365)
DatedShares = Sequence[tuple[date, float]]


def is_priced_by_ports(ship: Ship) -> bool:
    return ship.costs.carbon_share is None and any(costs.carbon_price_per_t for _, costs in ship.dated_costs())


def usual_shares(locked: LockedShips, keys: Sequence[str]) -> dict[str, DatedShares]:
    """The allowances for a tonne of CO₂ from each date on, by the voyages of the year before. No later one counts.

    A ship has none until its first voyage between known ports is over.
    """
    ships, found = locked.models.ships, {}
    if not (keys := [key for key in keys if is_priced_by_ports(ships[key])]):
        return {}
    for key, settled in trade.settled_shares(locked.connection, keys).rows_by_key("ship").items():
        days, fuel_t, in_scope_t = zip(*settled, strict=True)
        recent = {day: slice(bisect_right(days, day - _USUAL_TRADE), last) for last, day in enumerate(days, 1)}
        scopes = {
            day: sum(in_scope_t[part]) / total_t for day, part in recent.items() if (total_t := sum(fuel_t[part]))
        }
        found[key] = _with_phase_in(ships[key], scopes)
    return found


def _with_phase_in(ship: Ship, scopes: dict[date, float]) -> DatedShares:
    changes = {*schemes.ETS_PHASE_IN, *schemes.ETS_WARMING, schemes.ETS_RELIEF_UNTIL + 1}
    days = {*scopes, *(day for year in changes if (day := date(year, 1, 1)) > min(scopes, default=date.max))}
    factors, scope = {year: allowances_per_co2(ship, year) for year in {day.year for day in days}}, math.nan
    return [(day, round((scope := scopes.get(day, scope)) * factors[day.year], 3)) for day in sorted(days)]


def with_share(costs: Costs, shares: DatedShares, day: date) -> Costs:
    """With the share that is in force on that day, if any is."""
    place = bisect_right(shares, day, key=lambda share: share[0])
    return costs.model_copy(update={"carbon_share": shares[place - 1][1]}) if place else costs
