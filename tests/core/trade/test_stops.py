import math

import pytest

from fairhull_core.trade.ports import Port, PortList
from fairhull_core.trade.stops import StatedCall, StopRules, Stretch, find_stops

DAY_S = 86_400
PLACES = {"NLRTM": (51.95, 4.1), "ESLPA": (28.13, -15.42), "BRSSZ": (-23.97, -46.3), "DEHAM": (53.54, 9.95)}
PORTS = PortList([Port(code, code.lower(), *place) for code, place in PLACES.items()])
PLACES |= {"sea": (10, -30), "roads": (51.92, 3.65), "unknown": (math.nan, math.nan)}
TANKER = StopRules("tanker", 11.0, 2.0)


def story(*steps):
    """Each step is days, a place or None under way, and a draught. A place of "gap" has no data."""
    stretches, now_s = [], 0
    for days, place, draught_m in steps:
        since_s, now_s = now_s, now_s + days * DAY_S
        if place != "gap":
            stretches.append(Stretch(since_s, now_s, not place, since_s, draught_m, *PLACES[place or "sea"]))
    return stretches


def told(stretches, calls=(), rules=TANKER):
    calls = [StatedCall(day * DAY_S, *rest) for day, *rest in calls]
    return [(s.place.port and s.place.port.code, s.cargo) for s in find_stops(stretches, calls, PORTS, rules)]


HOMEWARD = story(
    (1, "BRSSZ", 7), (1, "BRSSZ", 11), (10, None, 10.9), (1, "ESLPA", 11), (5, None, 11.1), (2, "roads", 11),
    (0.2, None, 11), (2, "NLRTM", 11), (1, None, 7), (1, "DEHAM", 7),
)  # fmt: skip


def test_draught_tells_a_call_from_bunkers_and_waiting():
    assert told(HOMEWARD) == [("BRSSZ", True), ("ESLPA", False), ("NLRTM", False), ("NLRTM", True), ("DEHAM", None)]
    assert told(HOMEWARD, rules=TANKER._replace(anchorage_in_port=True))[1:3] == [("ESLPA", False), ("NLRTM", True)]


@pytest.mark.parametrize(("kind", "cargo"), [("ferry", True), ("container", None), ("bulk_carrier", False)])
def test_an_unchanged_draught_means_less_for_a_liner(kind, cargo):
    assert told(HOMEWARD, rules=TANKER._replace(type=kind))[1] == ("ESLPA", cargo)


def test_without_draught_or_position_nothing_is_guessed():
    assert told(story((2, None, math.nan), (2, "NLRTM", math.nan), (2, None, math.nan))) == [("NLRTM", None)]
    assert told(story((2, None, 11), (2, "unknown", 11), (2, None, 7))) == [(None, True)]
    assert told(story((2, None, 11), (2, "sea", 11), (2, None, 7))) == [(None, None)]


def test_a_port_call_outranks_position_and_draught():
    assert told(HOMEWARD, [(12.5, "DEHAM"), (21, None, False)])[1:4] == [("DEHAM", True), *[("NLRTM", False)] * 2]


def test_a_persons_entry_outranks_the_reports():
    reported = [(12, "ESLPA"), (13, "ESLPA")]
    assert told(HOMEWARD, [*reported, (12.5, None, False)])[1] == ("ESLPA", False)
    assert told(HOMEWARD, [*reported, (12.5, "DEHAM", True, 1e9)])[1:3] == [("DEHAM", True), ("NLRTM", False)]
    assert told(HOMEWARD, [(12, "ESLPA", False), (12.5, None, True, 1e9)])[1] == ("ESLPA", True)


def test_a_call_near_a_stop_names_it_unless_it_is_elsewhere():
    assert told(HOMEWARD, [(11.4, "eslpa")])[:3] == [("BRSSZ", True), ("ESLPA", True), ("NLRTM", False)]
    assert told(HOMEWARD, [(11.4, "DEHAM")])[:3] == [("BRSSZ", True), ("DEHAM", True), ("ESLPA", False)]


def test_a_gap_may_hide_a_call_until_one_is_stated():
    unseen = story((2, None, 11), (20, "gap", 0), (2, None, 11))
    assert told(unseen) == [(None, None)]
    assert told(unseen, [(5, "NLRTM"), (9, "DEHAM")]) == [("NLRTM", True), ("DEHAM", True)]
    moved = story((2, None, 11), (1, "NLRTM", 11), (3, "gap", 0), (1, "DEHAM", 7), (2, None, 7))
    assert told(moved) == [("NLRTM", None), (None, None), ("DEHAM", None)]
