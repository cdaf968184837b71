"""From blocks to legs, and from legs to passages and idle spells.

A leg is a stretch of a UTC day in which a ship either sailed or lay still, with its sums.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.decisions.burn import Burn, Sailed
from fairhull_core.fouling.blocks import BLOCK_S, LONGEST_REPORT_HOURS
from fairhull_core.fouling.groups import Groups, where_known
from fairhull_core.fouling.priors import IDLE_SHARE
from fairhull_core.trade.ports import apart_nm
from fairhull_core.trade.stops import has_moved

# Which block tells of which moment. No moment counts twice, and one that no block tells of is missing

BRIDGED_S = 3 * HOUR_S  # a judgement: a ship seldom changes her pace for long within a gap as short as this
LONGEST_ROW_S = LONGEST_REPORT_HOURS * HOUR_S
EARLIER_BLOCKS = 2  # a block's span depends on so many blocks before it, and on none after it
_USUAL_SPACING = 1.5  # times the spacing before
_SHIP_APART_S = 2**36  # puts all ships on one axis of time


class Spans(NamedTuple):
    """The time that each block stands for, in whole seconds since 1970."""

    since_s: Floats
    until_s: Floats
    rank: Floats  # where spans overlap, the lowest wins


class Pieces(NamedTuple):
    """Stretches of time, in order of ship and time. None overlaps another or passes midnight."""

    since_s: Floats
    until_s: Floats
    block: Indices
    co2_block: Indices  # the best of those that report the whole ship's CO₂; else the same as `block`


def spans_of(ship: Indices, time_s: Floats, samples: Floats, period_s: Floats, period_end_s: Floats) -> Spans:
    """A report stands for its period. Any other block stands for the time since the block before, if that is short or
    is the usual spacing of a slow data log. After a gap it stands for that usual spacing, or for its own ten minutes.
    """
    ships = Groups.by(ship)
    spacing_s = time_s - ships.previous(time_s)
    before_s = ships.previous(spacing_s)
    is_row = (samples == 1) & ~np.isnan(before_s)
    is_usual = is_row & (spacing_s <= np.minimum(_USUAL_SPACING * before_s, LONGEST_ROW_S))
    after_gap_s = np.where(is_row & (before_s <= LONGEST_ROW_S), np.minimum(before_s, spacing_s), BLOCK_S)
    held_s = np.where((spacing_s <= BRIDGED_S) | is_usual, spacing_s, after_gap_s)

    is_mean = period_s >= BLOCK_S
    until_s = time_s + np.where(is_mean, np.round(period_end_s), BLOCK_S)
    held_s = np.where(
        spacing_s <= BRIDGED_S, until_s - ships.previous(until_s), held_s
    )  # a report ends within its block
    length_s = np.where(is_mean, np.round(period_s), held_s)
    is_guess = ~is_mean & (held_s > BRIDGED_S + BLOCK_S)
    return Spans(until_s - length_s, until_s, length_s + is_guess * _SHIP_APART_S)


def cut(ship: Indices, spans: Spans, has_data: Bools, has_co2: Bools) -> Pieces:
    """Gives each moment to the shortest span that holds it, so a data log wins over a report of the same hours."""
    ranked = np.flatnonzero(has_data)
    ranked = ranked[np.argsort(spans.rank[ranked], kind="stable")]
    offset_s = ship[ranked] * float(_SHIP_APART_S // DAY_S * DAY_S)
    since_s, until_s = spans.since_s[ranked] + offset_s, spans.until_s[ranked] + offset_s
    _, midnights = _ranges(since_s // DAY_S + 1, until_s // DAY_S + 1)
    edges = np.unique(np.concatenate([since_s, until_s, midnights * float(DAY_S)]))
    span, piece = _ranges(np.searchsorted(edges, since_s), np.searchsorted(edges, until_s))

    best, best_co2 = np.full((2, len(edges)), len(ranked))
    np.minimum.at(best, piece, span)
    with_co2 = has_co2[ranked][span]
    np.minimum.at(best_co2, piece[with_co2], span[with_co2])
    told = np.flatnonzero(best < len(ranked))
    best, best_co2 = best[told], np.where(best_co2 < len(ranked), best_co2, best)[told]
    return Pieces(edges[told] - offset_s[best], edges[told + 1] - offset_s[best], ranked[best], ranked[best_co2])


def _ranges(first: Floats | Indices, beyond: Floats | Indices) -> tuple[Indices, Indices]:
    """Every whole number of these ranges, and before it the range that each belongs to."""
    counts = (beyond - first).astype(np.intp)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first.astype(np.intp) - np.cumsum(counts) + counts)[owner]


# Legs

_LONGEST_GAP_IN_LEG_S = HOUR_S


class Graded(NamedTuple):
    """Whether each block gives fuel by grade: for the main engines, and for the other consumers."""

    has_main: Bools
    has_others: Bools
    co2_ratio: Floats  # the CO₂ of the main engines' grades, over that of the same energy in the ship's own fuel


def make_legs(time_s: Floats, spans: Spans, sailed: Sailed, burn: Burn, graded: Graded) -> dict[str, NDArray[Any]]:
    """Columns with one element for each leg, in order of ship and time; none if no block tells of anything.

    A sum is over the hours for which its value is known, and NaN if it never is. `graded_hours` has, for each leg, the
    hours for which it takes each block's fuel by grade.
    """
    pieces = cut(sailed.ship, spans, burn.has_data, ~np.isnan(sailed.co2_t_per_day))
    if not len(block := pieces.block):
        return {}
    after_gap = pieces.since_s - np.roll(pieces.until_s, 1) > _LONGEST_GAP_IN_LEG_S
    legs = Groups.by(sailed.ship[block], pieces.since_s // DAY_S, burn.sailing[block], np.cumsum(after_gap))
    hours = (pieces.until_s - pieces.since_s) / HOUR_S
    rates = {name: rate[block] for name, rate in burn.per_hour.items()}
    is_graded = graded.has_main | graded.has_others
    source = _best_graded(spans, sailed, burn, graded) if is_graded.any() else block
    of_pieces = Graded._make(values[source] for values in graded)
    rates["co2_t"] = rates["co2_t"] + burn.main_co2_t_per_hour[0, block] * (of_pieces.co2_ratio - 1)
    rates |= _co2(rates, sailed, pieces) | _ungraded(sailed, burn, pieces, of_pieces)
    graded_hours = np.full(len(legs.first), None)
    leg_of = legs.per_row(np.arange(len(legs.first)))
    for piece in np.flatnonzero(is_graded[source]).tolist():
        own = graded_hours[leg_of[piece]] = graded_hours[leg_of[piece]] or {}
        own[int(source[piece])] = own.get(source[piece], 0.0) + hours[piece]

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
        "told_s": legs.max(time_s[np.maximum.reduce([block, pieces.co2_block, source])]),
        "graded_hours": graded_hours,
        "fuel_co2_ratio": legs.weighted_mean(of_pieces.co2_ratio, np.nan_to_num(rates["fuel_t"]) * hours).round(4),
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
        "rated_cargo_co2_t": where_known(
            is_rated, np.minimum(sailed.cargo_co2_t_per_day[pieces.co2_block] / 24, reported)
        ),
        "rated_reported_hours": 1.0 * (is_rated & is_reported),
        "rated_estimated_co2_t": where_known(is_rated, co2 * is_estimated),
    }


def _best_graded(spans: Spans, sailed: Sailed, burn: Burn, graded: Graded) -> Indices:
    """For each piece, the best block with the whole ship's fuel by grade, or else with some of it."""
    is_whole, is_graded = graded.has_main & graded.has_others, graded.has_main | graded.has_others
    whole, some = (cut(sailed.ship, spans, burn.has_data, has).co2_block for has in (is_whole, is_graded))
    return np.where(is_whole[whole], whole, some)


def _ungraded(sailed: Sailed, burn: Burn, pieces: Pieces, graded: Graded) -> dict[str, Floats]:
    """The CO₂ of the fuel that has no grade, and its error. The others' is what a reported total leaves."""
    reported = sailed.co2_t_per_day[pieces.co2_block] / 24
    is_reported = ~np.isnan(reported)
    main, others = burn.main_co2_t_per_hour[:, pieces.block], burn.auxiliary_co2_t_per_hour[:, pieces.block]
    main_t = main[0] * graded.co2_ratio
    main_t = np.where(is_reported, np.fmin(main_t, reported), main_t)
    others_t = np.where(is_reported, reported - main_t, others[0])
    is_known = graded.has_main | ~np.isnan(main_t)
    lacks_main, lacks_others = is_known & ~graded.has_main, is_known & ~graded.has_others
    less, more = (np.where(lacks_main, main[1:], 0) + np.where(lacks_others, others[1:], 0)) * ~is_reported
    return {
        "co2_hours": 1.0 * is_known,
        "ungraded_main_co2_t": np.where(lacks_main, main_t, 0.0),
        "ungraded_other_co2_t": np.where(lacks_others, others_t, 0.0),
        "co2_less_t": less,
        "co2_more_t": more,
    }


# Passages and idle spells. What is said of a leg rests on none that came later

# Judgements on gaps in the data.
_LONGEST_GAP_HOURS = 120.0  # within a passage
_SHORTEST_UNSEEN_CALL_HOURS = 8.0
_DETOUR = 0.3  # a track is longer than the great circle: this share of a gap's time needs no explanation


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
    if (gap_s := leg.since_s - last.until_s) > BRIDGED_S and has_moved(gap_s, _apart_nm(last, leg)):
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
    return float(apart_nm(last.to_lat, last.to_lon, leg.from_lat, leg.from_lon))
