"""Joins a ship's legs into passages and idle spells. What is said of a leg rests on none that came later."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.decisions.coverage import BRIDGED_S
from fairhull_core.fouling.priors import IDLE_SHARE

_EARTH_RADIUS_NM = 3440.065
# Judgements on gaps in the data.
_LONGEST_GAP_HOURS = 120.0  # within a passage, or within an idle spell whose positions are unknown
_SHORTEST_UNSEEN_CALL_HOURS = 8.0
_DETOUR = 0.3  # a track is longer than the great circle: this share of a gap's time needs no explanation
_SAME_PLACE_NM = 30.0


class Leg(NamedTuple):
    """Times are seconds since 1970. NaN is unknown."""

    since_s: float
    until_s: float
    sailing: bool
    hours: float
    warm_hours: float
    distance_nm: float
    from_lat: float
    from_lon: float
    from_s: float
    to_lat: float
    to_lon: float
    to_s: float


class Link(NamedTuple):
    """Where a leg stands in the ship's story."""

    departed_s: float = math.nan
    sailed_until_s: float = math.nan
    is_turn: bool = False  # the ship was seen to start or to stop as the leg began
    stopped_hours: float = 0.0  # of this stop so far; under way, of a short stop just before
    spell_hours: float = 0.0  # idle, since the ship last sailed for some hours or was cleaned
    warm_spell_hours: float = 0.0


class IdleChange(NamedTuple):
    """A spell passed the limit, or one that had passed it ended. It lies after the start of its leg."""

    time_s: float
    begins: bool
    warm_hours: float = 0.0


class StopLimits(NamedTuple):
    shortest_stop_hours: float
    idle_hours: float


def link(
    legs: Sequence[Leg], before: tuple[Leg, Link] | None, cleanings_s: Sequence[float], limits: StopLimits
) -> Iterator[tuple[Link, list[IdleChange]]]:
    """The legs begin with a whole day, and `before` is the ship's last earlier one. `cleanings_s` are in order."""
    last, state = before or (None, Link())
    day, sailed_today_hours = None, 0.0
    for leg in legs:
        if leg.since_s // DAY_S != day:
            day, sailed_today_hours = leg.since_s // DAY_S, 0.0
        sailed_today_hours += leg.hours * leg.sailing
        state = _in_passage(leg, last, state, limits)
        state, changes = _in_spell(leg, state, _spell_end_s(leg, last, cleanings_s, sailed_today_hours), limits)
        yield state, changes
        last = leg


def _in_passage(leg: Leg, last: Leg | None, state: Link, limits: StopLimits) -> Link:
    is_turn = last is not None and last.sailing != leg.sailing and leg.since_s - last.until_s <= BRIDGED_S
    stopped_hours = state.stopped_hours if last and not last.sailing else 0.0
    if not leg.sailing:
        return state._replace(is_turn=is_turn, stopped_hours=round(stopped_hours + leg.hours, 3))
    if last is None or last.sailing:
        goes_on = last is not None and _sailed_on(last, leg)
    else:
        goes_on = leg.since_s - state.sailed_until_s < limits.shortest_stop_hours * HOUR_S
    return state._replace(
        departed_s=state.departed_s if goes_on else leg.since_s,
        sailed_until_s=leg.until_s,
        is_turn=is_turn,
        stopped_hours=stopped_hours * goes_on,
    )


def _sailed_on(last: Leg, leg: Leg) -> bool:
    """Whether the gap between two legs under way leaves no time for a port call."""
    gap_hours = (leg.since_s - last.until_s) / HOUR_S
    if gap_hours <= _SHORTEST_UNSEEN_CALL_HOURS or gap_hours > _LONGEST_GAP_HOURS:
        return gap_hours <= _SHORTEST_UNSEEN_CALL_HOURS
    between_hours = (leg.from_s - last.to_s) / HOUR_S
    speed_kn = (last.distance_nm + leg.distance_nm) / (last.hours + leg.hours)
    spare_hours = between_hours - _apart_nm(last, leg) / (speed_kn or math.nan)
    return spare_hours <= max(_SHORTEST_UNSEEN_CALL_HOURS, _DETOUR * between_hours)


def _spell_end_s(leg: Leg, last: Leg | None, cleanings_s: Sequence[float], sailed_today_hours: float) -> float | None:
    """When the count of idle hours starts again, if it does by the end of this leg."""
    if last is None:
        return None
    if (done := bisect_right(cleanings_s, leg.until_s)) and cleanings_s[done - 1] > last.until_s:
        return max(cleanings_s[done - 1], leg.since_s + 1)
    if leg.sailing and (beyond_hours := sailed_today_hours - 24 * IDLE_SHARE) >= 0:
        return max(leg.since_s + round((leg.hours - beyond_hours) * HOUR_S), leg.since_s + 1)
    if (gap_s := leg.since_s - last.until_s) > BRIDGED_S:
        apart_nm = _apart_nm(last, leg)
        if gap_s > _LONGEST_GAP_HOURS * HOUR_S if math.isnan(apart_nm) else apart_nm > _SAME_PLACE_NM:
            return leg.since_s + 1
    return None


def _in_spell(leg: Leg, state: Link, end_s: float | None, limits: StopLimits) -> tuple[Link, list[IdleChange]]:
    hours, warm_hours, since_s = state.spell_hours, state.warm_spell_hours, leg.since_s
    changes = []
    if end_s is not None:
        since_s = min(end_s, leg.until_s)
        if hours >= limits.idle_hours:
            changes.append(IdleChange(since_s, begins=False))
        hours = warm_hours = 0.0
    if not leg.sailing:
        added = leg.hours * (leg.until_s - since_s) / (leg.until_s - leg.since_s)
        warm_share = leg.warm_hours / leg.hours if leg.warm_hours > 0 else 0.0
        if hours < limits.idle_hours <= round(hours + added, 3):
            lacking = limits.idle_hours - hours
            time_s = min(since_s + max(round(lacking * HOUR_S), 1), leg.until_s)
            changes.append(IdleChange(time_s, begins=True, warm_hours=warm_hours + lacking * warm_share))
        hours, warm_hours = round(hours + added, 3), round(warm_hours + added * warm_share, 3)
    return state._replace(spell_hours=hours, warm_spell_hours=warm_hours), changes


def _apart_nm(last: Leg, leg: Leg) -> float:
    """The great circle across the gap, by the haversine formula."""
    lat, next_lat, across = map(math.radians, (last.to_lat, leg.from_lat, leg.from_lon - last.to_lon))
    haversine = math.sin((next_lat - lat) / 2) ** 2 + math.cos(lat) * math.cos(next_lat) * math.sin(across / 2) ** 2
    return 2 * _EARTH_RADIUS_NM * math.asin(math.sqrt(min(haversine, 1.0)))
