import numpy as np
import pytest

from fairhull_core.design.hydrostatics import hydrostatics
from fairhull_core.design.lines import estimate_lines
from fairhull_core.design.offsets import Offsets, dense_enough, lackenby_shift, scaled
from fairhull_core.design.targets import NoFairHullError
from tests.support.lines import coaster_offsets, container_ship, volume_and_centre


def wigley(stations, waterlines):
    """100 by 10 by 5 m, with a volume of 4/9 of that."""
    x, z = np.linspace(0, 100, stations), np.append(np.linspace(0, 5, waterlines), 8)
    return Offsets.of_grid(100, x, z, 5 * np.outer(1 - (x / 50 - 1) ** 2, 1 - (1 - np.minimum(z, 5) / 5) ** 2))


@pytest.mark.parametrize(("depth_m", "expected_depth_m"), [(None, 11.2), (15, 15)])
def test_scaling_keeps_the_form(depth_m, expected_depth_m):
    hull = scaled(wigley(41, 11), parent_draught_m=5, lpp_m=150, beam_m=24, draught_m=7, depth_m=depth_m).surface()
    found = hydrostatics(hull, 7)
    assert (found.volume_m3, found.lcb_m, found.kb_m) == pytest.approx((11_200, 75, 5 / 8 * 7), rel=0.001)
    assert hull.depth_m == pytest.approx(expected_depth_m)


def test_the_shift_of_a_parabolic_area_curve_is_as_worked_by_hand():
    """A shift of c s (1 − s) adds c / 6 to the prismatic coefficient, so 0.05 moves the half-way section 3.75 m."""
    parent = wigley(21, 11)
    shifted = lackenby_shift(parent, draught_m=5, volume_m3=5000 * 2 / 3 * (2 / 3 + 0.05), lcb_m=50)
    assert np.unique(shifted.x_m)[[0, 5, 10, 15, 20]] == pytest.approx([0, 21.25, 50, 78.75, 100], abs=0.05)
    assert np.array_equal(shifted.half_breadth_m, parent.half_breadth_m)


@pytest.mark.parametrize(
    ("bulbous", "more_volume", "forward"),
    [(False, 0.05, 0), (False, -0.05, 0.01), (False, 0, -0.02), (True, 0.03, 0.015)],
)
def test_a_shift_meets_its_targets(bulbous, more_volume, forward):
    parent, draught = (estimate_lines(container_ship()).offsets(), 12.5) if bulbous else (coaster_offsets(), 6)
    before = hydrostatics(parent.surface(), draught)
    volume, centre = before.volume_m3 * (1 + more_volume), before.lcb_m + forward * parent.lpp_m
    shifted = lackenby_shift(parent, draught_m=draught, volume_m3=volume, lcb_m=centre)
    assert np.diff(shifted.x_m).min() >= 0

    dense = dense_enough(shifted, draught)
    found = volume_and_centre(dense.x_m, dense.z_m, dense.half_breadth_m, draught)
    assert found[0] == pytest.approx(volume, rel=0.003)
    assert found[1] == pytest.approx(centre, abs=0.001 * parent.lpp_m)
    assert hydrostatics(dense.surface(), draught).cm == pytest.approx(before.cm, abs=0.001)


def test_a_parent_that_is_too_different_is_refused():
    with pytest.raises(NoFairHullError, match="too different"):
        lackenby_shift(coaster_offsets(), draught_m=6, volume_m3=5500, lcb_m=50)
