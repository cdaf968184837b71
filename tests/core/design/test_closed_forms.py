import math

import numpy as np
import pytest
from scipy.integrate import dblquad

from fairhull_core.design.hydrostatics import fair_surface, hydrostatics, kn_m
from fairhull_core.design.intact_stability import RightingLevers, general_criteria, highest_kg_m

HEEL_DEG = np.arange(0, 91, 2.5)


def box(beam_m=20, depth_m=12):
    return fair_surface([0, 0, 100, 100], [0, depth_m] * 2, [beam_m / 2] * 4, lpp_m=100)


def wigley():
    """L 100, B 10, T 6.25, wall-sided above; an ordinary table of 21 stations and 9 waterlines."""
    x, z = np.meshgrid(np.linspace(0, 100, 21), [*np.linspace(0, 6.25, 9), 10])
    y = 5 * (1 - (x / 50 - 1) ** 2) * (1 - (np.minimum(z, 6.25) / 6.25 - 1) ** 2)
    return fair_surface(x.ravel(), z.ravel(), y.ravel(), lpp_m=100)


def levers(hull, draught_m, trim_m=0.0):
    upright = hydrostatics(hull, draught_m, trim_m)
    return RightingLevers(
        upright.km_m, HEEL_DEG, kn_m(hull, HEEL_DEG, volume_m3=upright.volume_m3, lcb_m=upright.lcb_m)
    )


def assert_has(found, rel, **expected):
    assert {name: getattr(found, name) for name in expected} == pytest.approx(expected, rel=rel)


@pytest.mark.parametrize(("draught", "trim"), [(6, 0), (3, 0), (6, 2), (9, -3)])
def test_box(draught, trim):
    kb = draught / 2 + trim**2 / (24 * draught)
    assert_has(
        hydrostatics(box(), draught, trim),
        1e-3,
        volume_m3=2000 * draught,
        wetted_surface_m2=2000 + 240 * draught,
        lcb_m=50 - 100 * trim / (12 * draught),
        lcf_m=50,
        kb_m=kb,
        km_m=kb + 400 / (12 * draught),
        kml_m=kb + 10_000 / (12 * draught),
        transom_area_m2=20 * (draught + trim / 2),
        cb=1,
        cm=1,
        cwp=1,
    )


@pytest.mark.parametrize("draught", [6.25, 5.0, 3.0])
def test_wigley(draught):
    def stretch(z, x):
        along, down = x / 50 - 1, z / 6.25 - 1
        return math.hypot(1, 0.2 * along * (1 - down**2), 1.6 * down * (1 - along**2))

    s = draught / 6.25
    breadth, section = 10 * (2 * s - s**2), 62.5 * (s**2 - s**3 / 3)
    volume, kb = section * 200 / 3, 6.25 * (2 * s / 3 - s**2 / 4) / (1 - s / 3)
    assert_has(
        hydrostatics(wigley(), draught),
        0.005,
        volume_m3=volume,
        wetted_surface_m2=2 * dblquad(stretch, 0, 100, 0, draught)[0],
        lcb_m=50,
        lwl_m=100,
        kb_m=kb,
        km_m=kb + 4 / 105 * 100 * breadth**3 / volume,
        cb=volume / (100 * breadth * draught),
        cp=2 / 3,
        cm=section / (breadth * draught),
        cwp=2 / 3,
    )


def test_a_point_given_twice_is_a_chine():
    hull = fair_surface([0] * 4 + [30] * 4, [0, 2, 2, 5] * 2, [0, 4, 4, 4] * 2, lpp_m=30)
    assert_has(hydrostatics(hull, 3), 1e-4, volume_m3=30 * (8 + 8))
    assert_has(hydrostatics(hull, 1), 1e-4, volume_m3=30 * 2, km_m=2 / 3 + 4**3 / 12 / 2)


def test_stations_may_have_their_own_heights_and_come_in_any_order():
    wedge = fair_surface([100, 0, 0, 100, 0], [10, 0, 10, 4, 0], [5, 5, 5, 5, 0], lpp_m=100)  # the keel rises 4 m
    assert_has(hydrostatics(wedge, 6), 1e-3, volume_m3=10 * 100 * 4, lcb_m=100 * (6 + 2 * 2) / (3 * 8))


def test_box_gz_is_the_wall_sided_formula_until_the_deck_edge_dips():
    heel = np.radians(HEEL_DEG[HEEL_DEG <= 30])
    bm = 400 / 72
    expected = np.sin(heel) * (3 + bm - 7 - 0.3 + bm / 2 * np.tan(heel) ** 2)
    assert levers(box(), 6).gz_m(7, free_surface_m=0.3)[: len(heel)] == pytest.approx(expected, abs=1e-6)


def test_box_kn_with_deck_and_bilge_out():
    """A half-immersed square looks the same from her side, and on her beam ends B is at half the depth."""
    heel = np.radians(HEEL_DEG[HEEL_DEG >= 45])
    about_centre = -np.cos(heel) * (-3 + 2 + 1 / np.tan(heel) ** 2)
    assert levers(box(12, 12), 6).kn_m[-len(heel) :] == pytest.approx(6 * np.sin(heel) + about_centre, abs=1e-5)


def test_a_trimmed_wigley_starts_her_curve_at_km():
    found = levers(wigley(), 6.25, 1.5)
    assert found.kn_m[1] / math.sin(math.radians(2.5)) == pytest.approx(found.km_m, rel=0.001)


def test_the_hull_is_free_to_trim():
    """On her beam ends a wedge in profile trims until B is back under G, where a level waterline would move it."""
    hull = fair_surface([0, 0, 100, 100], [0, 10, 0, 20], [5] * 4, lpp_m=100)
    x = np.linspace(0, 100, 100_001)
    height = 10 + x / 10
    arms = np.stack([np.ones_like(x), x - 50])
    immersion = np.linalg.solve(np.trapezoid(arms[:, None] * arms * height, x), [5000, 0]) @ arms
    expected = np.trapezoid(immersion * height**2 / 2, x) / 5000
    assert kn_m(hull, [90], volume_m3=5000, lcb_m=50) == pytest.approx([expected], rel=1e-3)


def test_criteria_areas_of_a_deep_box():
    def area(degrees, gm=1.0, bm=400 / 120):
        cos = math.cos(math.radians(degrees))
        return gm * (1 - cos) + bm / 2 * (1 / cos + cos - 2)

    found = general_criteria(levers(box(20, 20), 10), kg_m=5 + 400 / 120 - 1, flooding_angle_deg=35)
    assert [c.value for c in found[:3]] == pytest.approx([area(30), area(35), area(35) - area(30)], rel=1e-3)
    assert [c.value for c in found[4:]] == pytest.approx([35, 1])
    assert [c.required for c in found] == [0.055, 0.09, 0.03, 0.2, 25, 0.15]


def test_the_highest_kg_of_a_deep_box_is_set_by_the_area_to_30():
    cos, bm = math.cos(math.radians(30)), 400 / 120
    least_gm = (0.055 - bm / 2 * (1 / cos + cos - 2)) / (1 - cos)
    assert highest_kg_m(levers(box(20, 20), 10), free_surface_m=0.2) == pytest.approx(
        5 + bm - least_gm - 0.2, abs=0.002
    )


def test_no_kg_will_do_if_she_floods_before_30_degrees():
    assert math.isnan(highest_kg_m(levers(box(), 6), flooding_angle_deg=25))


def test_impossible_questions_are_refused():
    with pytest.raises(ValueError, match="outside the offsets"):
        hydrostatics(box(), 13)
    with pytest.raises(ValueError, match="no reserve of buoyancy"):
        levers(box(), 12)
    with pytest.raises(ValueError, match="two half-breadths at z = 1 m"):
        fair_surface([0] * 4 + [9] * 2, [0, 1, 1, 2, 0, 2], [1, 2, 3, 3, 1, 1], lpp_m=9)
