"""A ship's stops between her passages: where each was, and whether she worked cargo there."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from statistics import median_low
from typing import Literal, NamedTuple

from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.particulars import ShipType
from fairhull_core.trade.ports import AT_PORT_NM, Place, PortList, apart_nm

# Judgements. Filling the bunkers sinks a ship by 2 to 4 % of her design draught.
_CARGO_DRAUGHT_SHARE = 0.05
_PART_CARGO_DRAUGHT_SHARE = 0.02
_DRAUGHT_DAYS = 3  # of the passage on each side, because AIS and reports tell of a new draught early or late
_FULL_CARGOES: set[ShipType] = {"tanker", "bulk_carrier", "gas_carrier"}
_CALLS_AT_EVERY_PORT: set[ShipType] = {"ferry", "passenger", "ro_ro"}
_SAME_PLACE_NM = 30.0
_SAME_CALL_NM = 100.0  # a stated port this far from a stop is another call
_CALL_REACH_S = DAY_S  # a call may be dated by its day alone, and a daily report shows a stop up to a day late
_LONGEST_STOP_GAP_S = 5 * DAY_S  # without positions
_UNSEEN_CALL_S = 2 * DAY_S  # a gap next to a stop that leaves time to call elsewhere
DECIDING_S = _DRAUGHT_DAYS * DAY_S + _UNSEEN_CALL_S + 2 * _CALL_REACH_S  # nothing further from a stop bears on it


class Stretch(NamedTuple):
    """Hours in which a ship either sailed or lay still. Times are seconds since 1970, and NaN is unknown."""

    since_s: float
    until_s: float
    sailing: bool
    departed_s: float  # of its passage, if it is under way
    draught_m: float
    lat: float  # at its end
    lon: float


class StatedCall(NamedTuple):
    time_s: float
    port: str | None
    cargo: bool | None = None  # true unless stated
    entered_s: float = -math.inf  # a file's entries are older than a person's


@dataclass(frozen=True, kw_only=True)
class Stop:
    since_s: float
    until_s: float
    is_seen: bool = True  # else it is a gap in the data, or a call that is only stated
    lat: float = math.nan
    lon: float = math.nan
    draught_before_m: float = math.nan
    draught_after_m: float = math.nan
    has_passage_draughts: bool = False
    stated_port: str | None = None
    place: Place = Place()  # noqa: RUF009
    named_by: Literal["port call", "position"] | None = None
    cargo: bool | None = None
    is_doubtful: bool = False  # a call counts as cargo work by default, but the draught shows none
    cargo_by: Literal["port call", "draught", "type of ship", "same port"] | None = None


class StopRules(NamedTuple):
    type: ShipType
    design_draught_m: float
    shortest_stop_hours: float
    anchorage_in_port: bool = False


def find_stops(
    stretches: Sequence[Stretch], calls: Sequence[StatedCall], ports: PortList, rules: StopRules
) -> list[Stop]:
    """All in order of time. No two stops overlap."""
    stops = [_inferred(stop, ports, rules) for stop in _stops(stretches, rules)]
    stops = _with_calls(stops, calls, ports)
    return _with_anchorages(stops) if rules.anchorage_in_port else stops


def _stops(stretches: Sequence[Stretch], rules: StopRules) -> Iterator[Stop]:
    """What lies before, between and after the passages."""
    under_way = [i for i, stretch in enumerate(stretches) if stretch.sailing]
    passages = [list(places) for _, places in groupby(under_way, lambda i: stretches[i].departed_s)]
    for before, after in pairwise([[], *passages, []]):
        rest = stretches[before[-1] + 1 if before else 0 : after[0] if after else None]
        arriving, leaving = [stretches[i] for i in before], [stretches[i] for i in after]
        if not rest:
            if before and after:
                yield Stop(since_s=arriving[-1].until_s, until_s=leaving[0].since_s, is_seen=False)
            continue
        if before and not after and rest[-1].until_s - arriving[-1].until_s < rules.shortest_stop_hours * HOUR_S:
            continue  # it may yet be only a pause
        places = _by_place(rest)
        came_m = _draught_m([s for s in arriving if s.until_s > arriving[-1].until_s - _DRAUGHT_DAYS * DAY_S])
        left_m = _draught_m([s for s in leaving if s.since_s < leaving[0].since_s + _DRAUGHT_DAYS * DAY_S])
        last_s = arriving[-1].until_s if before else rest[0].since_s
        for stay in places:
            has_gap = stay[0].since_s - last_s > (_UNSEEN_CALL_S if stay is places[0] else 0)
            if has_gap:
                yield Stop(since_s=last_s, until_s=stay[0].since_s, is_seen=False)
            last_s = stay[-1].until_s
            sails_on = stay is places[-1] and bool(after) and leaving[0].since_s - last_s <= _UNSEEN_CALL_S
            yield _seen(stay, math.nan if has_gap else came_m, left_m if sails_on else math.nan)
        if after and leaving[0].since_s - last_s > _UNSEEN_CALL_S:
            yield Stop(since_s=last_s, until_s=leaving[0].since_s, is_seen=False)


def has_moved(gap_s: float, moved_nm: float) -> bool:
    """A ship that lies still before and after a gap may have sailed in it. Without positions, its length tells."""
    return gap_s > _LONGEST_STOP_GAP_S if math.isnan(moved_nm) else moved_nm > _SAME_PLACE_NM


def _by_place(rest: Sequence[Stretch]) -> list[list[Stretch]]:
    places = [[rest[0]]]
    for last, stretch in pairwise(rest):
        gap_s = stretch.since_s - last.until_s
        if gap_s and has_moved(gap_s, float(apart_nm(last.lat, last.lon, stretch.lat, stretch.lon))):
            places.append([])
        places[-1].append(stretch)
    return places


def _draught_m(stretches: Sequence[Stretch]) -> float:
    """The middle one, by time."""
    known = sorted((s.draught_m, s.until_s - s.since_s) for s in stretches if not math.isnan(s.draught_m))
    left_s = sum(seconds for _, seconds in known) / 2
    for draught_m, seconds in known:
        if (left_s := left_s - seconds) <= 0:
            return draught_m
    return math.nan


def _seen(stay: Sequence[Stretch], came_m: float, left_m: float) -> Stop:
    """Without a passage on one side, the stay's own draught can show that cargo was worked, but not that none was."""
    placed = [s for s in stay if not math.isnan(s.lat + s.lon)]
    # A report's position is that of its end, when the ship may have left, so the middle one is the safest.
    middle = placed[median_low(range(len(placed)))] if placed else stay[0]
    own_m = [s.draught_m for s in stay if not math.isnan(s.draught_m)] or [math.nan]
    stop = Stop(since_s=stay[0].since_s, until_s=stay[-1].until_s, lat=middle.lat, lon=middle.lon)
    return replace(
        stop,
        draught_before_m=own_m[0] if math.isnan(came_m) else came_m,
        draught_after_m=own_m[-1] if math.isnan(left_m) else left_m,
        has_passage_draughts=not math.isnan(came_m + left_m),
    )


def _inferred(stop: Stop, ports: PortList, rules: StopRules) -> Stop:
    place = ports.at(stop.lat, stop.lon)
    stop = replace(stop, place=place, named_by="position" if place.port else None)
    change = abs(stop.draught_after_m - stop.draught_before_m) / rules.design_draught_m
    is_at_port, is_at_sea = place.distance_nm <= AT_PORT_NM, place.distance_nm > _SAME_CALL_NM
    if change >= (_CARGO_DRAUGHT_SHARE if rules.type in _FULL_CARGOES else _PART_CARGO_DRAUGHT_SHARE):
        # Far from the listed ports it may be a transfer between ships, which is no call.
        return stop if is_at_sea else replace(stop, cargo=True, cargo_by="draught")
    if is_at_port and rules.type in _CALLS_AT_EVERY_PORT:
        return replace(stop, cargo=True, cargo_by="type of ship")
    if stop.has_passage_draughts and (rules.type in _FULL_CARGOES or place.distance_nm > AT_PORT_NM):
        return replace(stop, cargo=False, cargo_by="draught")
    return stop


def _with_calls(stops: list[Stop], calls: Sequence[StatedCall], ports: PortList) -> list[Stop]:
    """Each call names the stop at its time, or the nearest that it can mean. Any other is a stop of no length."""
    starts = [stop.since_s for stop in stops]
    claims: dict[int, list[tuple[float, StatedCall]]] = defaultdict(list)
    alone = []
    for call in calls:
        place = bisect_right(starts, call.time_s)
        near = range(max(place - 2, 0), min(place + 2, len(stops)))
        away_s, index = min(((_away_s(stops[i], call, ports), i) for i in near), default=(math.inf, 0))
        if away_s <= _CALL_REACH_S:
            claims[index].append((away_s, call))
        else:
            alone.append(call)
    named = list(stops)
    for index, claimed in claims.items():
        # The last word is that of the latest entry, then that of the nearest call.
        claimed.sort(key=lambda claim: (claim[1].entered_s, -claim[0], claim[1].time_s))
        port = next((_meant(call, ports) for _, call in reversed(claimed) if call.port), None)
        others = [call for away_s, call in claimed if away_s and call.port and _meant(call, ports) != port]
        named[index] = _stated(named[index], [call for _, call in claimed if call not in others], ports)
        alone += others
    for call in alone:
        named.append(_stated(Stop(since_s=call.time_s, until_s=call.time_s, is_seen=False), [call], ports))
    return list(_without_filled_gaps(sorted(named, key=lambda stop: (stop.since_s, stop.until_s))))


def _away_s(stop: Stop, call: StatedCall, ports: PortList) -> float:
    if not stop.is_seen:
        return math.inf
    away_s = max(stop.since_s - call.time_s, call.time_s - stop.until_s, 0.0)
    port = (ports.named(call.port or "", stop.lat, stop.lon) or Place()).port
    is_elsewhere = away_s and port and apart_nm(stop.lat, stop.lon, port.lat, port.lon) > _SAME_CALL_NM
    return math.inf if is_elsewhere else away_s


def _meant(call: StatedCall, ports: PortList) -> str | None:
    port = (ports.named(call.port or "") or Place()).port
    return port.code if port else call.port


def _stated(stop: Stop, calls: Sequence[StatedCall], ports: PortList) -> Stop:
    """Cargo work is the default, so among entries of one age it yields to any that denies it."""
    if stated := next((call.port for call in reversed(calls) if call.port), None):
        stop = replace(stop, stated_port=stated)
        if place := ports.named(stated, stop.lat, stop.lon):
            stop = replace(stop, place=place, named_by="port call")
    said = {call.cargo for call in calls if call.entered_s == calls[-1].entered_s}
    return replace(
        stop, cargo=False not in said, cargo_by="port call", is_doubtful=said == {None} and stop.cargo is False
    )


def _without_filled_gaps(stops: list[Stop]) -> Iterator[Stop]:
    """The calls that are stated within a gap are taken to be all that it hides."""
    for stop, following in zip(stops, [*stops[1:], None], strict=False):
        if stop.is_seen or stop.cargo_by or not following or following.is_seen or following.since_s > stop.until_s:
            yield stop


def _with_anchorages(stops: list[Stop]) -> list[Stop]:
    """Waiting at the port of a call is a part of that call."""
    found = []
    for code, group in groupby(stops, lambda stop: stop.place.port and stop.place.port.code):
        same_port = list(group)
        has_call = code and any(stop.cargo for stop in same_port)
        found += [
            replace(stop, cargo=True, cargo_by="same port")
            if has_call and not stop.cargo and stop.cargo_by != "port call"
            else stop
            for stop in same_port
        ]
    return found
