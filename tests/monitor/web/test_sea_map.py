"""The map, against an atlas."""

import math
import re

import numpy as np
import pytest

from fairhull.web.sea_map import TRACK_FINENESS, draw

LAND = {"Sahara": (23, 10), "Chukotka": (67, -178), "Siberia": (66, 170), "Australia": (-25, 135), "Ohio": (40, -83)}
WATER = {"Atlantic": (30, -40), "Lake Superior": (47.7, -87.5), "Bering Sea": (58, 179.9), "Black Sea": (43, 34)}


def lines(path):
    for start, moves in re.findall(r"M([^l]*)l([^Mz]*)", path):
        yield np.array(re.findall(r"-?\d+", f"{start} {moves}"), int).reshape(-1, 2).cumsum(axis=0)


def is_on_land(chart, ship):
    """By the number of coasts that lie to its right."""
    x, y = chart.marks[ship].x_pct / 100 * chart.width, chart.marks[ship].y_pct / 100 * chart.height + 0.123
    crossings = 0
    for outline in lines(chart.land):
        for (x0, y0), (x1, y1) in zip(outline.tolist(), np.roll(outline, 1, axis=0).tolist(), strict=True):
            crossings += (y0 > y) != (y1 > y) and x0 + (y - y0) / (y1 - y0) * (x1 - x0) > x
    return crossings % 2 == 1


@pytest.mark.parametrize("zoom", [None, -3, 1], ids=["world", "region", "close"])
def test_land_is_land_and_water_is_water(zoom):
    places = LAND | WATER
    world = draw(places, {}, None)
    charts = {name: world if zoom is None else draw(places, {}, name, zoom) for name in places}
    assert {name for name, chart in charts.items() if is_on_land(chart, name)} == set(LAND)


def test_a_narrow_strait_is_open():
    places = {"Dover": (51.15, 1.25), "channel": (51.0, 1.5), "Calais": (50.9, 1.85)}
    chart = draw(places, {}, None)
    assert [is_on_land(chart, name) for name in places] == [True, False, True]


def test_a_fleet_and_a_track_go_on_across_the_date_line():
    chart = draw({"east": (0, -175), "west": (0, 172)}, {"east": [(0, 175), (0, 179.9), (0, -179.9)]}, None)
    assert 0 < chart.marks["west"].x_pct < 25 < 75 < chart.marks["east"].x_pct < 100
    (track,) = lines(chart.tracks["east"])
    units_a_degree = (chart.marks["east"].x_pct - chart.marks["west"].x_pct) / 100 * chart.width / 13
    steps = np.diff(track[:, 0]) / TRACK_FINENESS
    assert steps == pytest.approx(np.array([4.9, 0.2, 4.9]) * units_a_degree, abs=1.5)


def test_a_degree_of_latitude_at_60_north_is_twice_one_of_longitude():
    marks = (chart := draw({"a": (59.5, 0), "b": (60.5, 1)}, {}, None)).marks
    east, north = (
        (marks["b"].x_pct - marks["a"].x_pct) * chart.width,
        (marks["a"].y_pct - marks["b"].y_pct) * chart.height,
    )
    assert north / east == pytest.approx(1 / math.cos(math.radians(60)), rel=0.02)


def test_every_ship_is_in_sight_wherever_the_fleet_is():
    rng = np.random.default_rng(1)
    fleets = [
        [(90, 0), (-90, 180)],
        [(0, 180), (0, -180)],
        *(rng.uniform((-90, -180), (90, 180), (n, 2)) for n in (2, 5, 60)),
    ]
    for fleet in fleets:
        chart = draw({str(number): tuple(place) for number, place in enumerate(fleet)}, {}, None)
        assert all(0 <= share <= 100 for mark in chart.marks.values() for share in mark[:2])
        assert len(chart.land) < 150_000
