"""Legs: the stretches of a UTC day in which a ship either sailed or lay still, each with its sums."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.decisions.burn import Burn, Sailed
from fairhull_core.decisions.coverage import Pieces, Spans, cut
from fairhull_core.fouling.groups import Groups, where_known

_LONGEST_GAP_S = HOUR_S  # within a leg


def make_legs(time_s: Floats, spans: Spans, sailed: Sailed, burn: Burn) -> dict[str, NDArray[Any]]:
    """Columns with one element for each leg, in order of ship and time; none if no block tells of anything.

    A sum is over the hours for which its value is known, and NaN if it never is.
    """
    pieces = cut(sailed.ship, spans, burn.tells, ~np.isnan(sailed.co2_t_per_day))
    if not len(block := pieces.block):
        return {}
    after_gap = pieces.since_s - np.roll(pieces.until_s, 1) > _LONGEST_GAP_S
    legs = Groups.by(sailed.ship[block], pieces.since_s // DAY_S, burn.sailing[block], np.cumsum(after_gap))
    hours = (pieces.until_s - pieces.since_s) / HOUR_S
    rates = {name: rate[block] for name, rate in burn.per_hour.items()}
    rates |= _co2(rates, sailed, pieces)

    def total(rate: Floats) -> Floats:
        return where_known(legs.count(~np.isnan(rate)) > 0, legs.sum(rate * hours)).round(3) + 0.0

    has_position = ~np.isnan(sailed.lat + sailed.lon)[block]
    placed = where_known(has_position, block.astype(float))
    first, last = (
        np.where(np.isnan(end), block[legs.last], end).astype(int) for end in (legs.min(placed), legs.max(placed))
    )
    return {name: total(rate) for name, rate in rates.items()} | {
        "ship": sailed.ship[block[legs.first]],
        "since_s": pieces.since_s[legs.first],
        "until_s": pieces.until_s[legs.last],
        "told_s": legs.max(time_s[np.maximum(block, pieces.co2_block)]),
        "sailing": burn.sailing[block[legs.first]],
        "from_lat": sailed.lat[first].round(4),
        "from_lon": sailed.lon[first].round(4),
        "from_s": time_s[first],
        "to_lat": sailed.lat[last].round(4),
        "to_lon": sailed.lon[last].round(4),
        "to_s": time_s[last],
    }


def _co2(rates: dict[str, Floats], sailed: Sailed, pieces: Pieces) -> dict[str, Floats]:
    """Reported CO₂ wins. Miles without their fuel would flatter the CII, so it takes only hours that have both."""
    reported = sailed.co2_t_per_day[pieces.co2_block] / 24
    is_reported = ~np.isnan(reported)
    co2 = np.where(is_reported, reported, rates["co2_t"])
    is_rated = ~np.isnan(co2 + rates["distance_nm"])
    is_estimated = ~is_reported & np.isnan(sailed.fuel_t_per_day[pieces.block])
    return {
        "co2_t": co2,
        "rated_hours": 1.0 * is_rated,
        "rated_nm": where_known(is_rated, rates["distance_nm"]),
        "rated_co2_t": where_known(is_rated, co2),
        "rated_reported_hours": 1.0 * (is_rated & is_reported),
        "rated_estimated_co2_t": where_known(is_rated, co2 * is_estimated),
    }
