from dataclasses import replace

import numpy as np
import pytest

from fairhull_core.design.fairing import Battens, faired, without_typing_errors
from fairhull_core.design.lines import estimate_lines, half_breadths_m
from fairhull_core.design.offsets import Offsets
from tests.support.lines import coaster_offsets, container_ship, tanker


def yard_table(particulars):
    """25 stations by 13 waterlines."""
    lines = estimate_lines(particulars)
    x = np.array([0, 0.5, 1, 1.5, *range(2, 19), 18.5, 19, 19.5, 20]) * particulars.lpp_m / 20
    z = np.array([0, 0.05, *np.arange(1, 11) / 10, 1.15]) * particulars.design_draught_m
    return Offsets.of_grid(particulars.lpp_m, x, z, half_breadths_m(lines.targets, lines.shape, x, z).round(3))


def with_own_heights():
    """A Wigley hull whose stations share no heights."""
    x = np.repeat(np.linspace(0, 100, 21), 15)
    z = np.tile(np.linspace(0, 1, 15), 21) * (5 + (x / 50 - 1) ** 2)
    return Offsets(100, x, z, 5 * (1 - (x / 50 - 1) ** 2) * (1 - (1 - z / 6) ** 2))


def with_chine():
    """A flat bottom given from the centreline, and a chine given twice."""
    x = np.linspace(0, 40, 11)
    section = np.array([0, 1, 2, 3, 4, 4, 4.1, 4.2, 4.3])
    return Offsets.of_grid(40, x, np.array([0, 0, 0.4, 0.8, 1.2, 1.2, 2, 3, 4]), np.outer(1 - (x / 45) ** 3, section))


TABLES = {
    "coaster": coaster_offsets,
    "tanker": lambda: yard_table(tanker()),
    "container ship": lambda: yard_table(container_ship()),
    "estimated": lambda: estimate_lines(tanker()).offsets(),
    "own heights": with_own_heights,
    "chine": with_chine,
}


@pytest.mark.parametrize("name", TABLES)
def test_a_sound_table_has_no_typing_errors_and_keeps_its_shape(name):
    offsets = TABLES[name]()
    fairing = faired(offsets, 0.002)
    assert not fairing.is_typing_error.any()
    assert np.abs(fairing.moved_m).max() < 0.03
    assert not fairing.moved_m[offsets.half_breadth_m == 0].any()
    assert fairing.offsets.surface().y_m.max() <= offsets.half_breadth_m.max() + 1e-9


@pytest.mark.parametrize(
    ("x_m", "z_m", "right_m", "typed_m"),
    [
        (20, 3, 6.63, 6.36),
        (85, 1, 4.70, 47.0),
        (50, 4, 8, 0.8),
        (15, 0, 3.12, 3.72),
        (75, 5, 7.61, 0),
        (30, 8.5, 8.01, 8.61),
    ],
)
def test_a_typing_error_is_found_and_corrected_in_rows_of_any_order(x_m, z_m, right_m, typed_m):
    offsets = coaster_offsets()
    order = np.random.default_rng(0).permutation(len(offsets.x_m))
    x, z, y = offsets.x_m[order], offsets.z_m[order], offsets.half_breadth_m[order]
    (planted,) = np.flatnonzero((x == x_m) & (z == z_m) & (y == right_m))
    y[planted] = typed_m
    fairing = faired(Offsets(100, x, z, y), 0.002)
    assert np.flatnonzero(fairing.is_typing_error).tolist() == [planted]
    assert np.abs(fairing.moved_m).argmax() == planted
    assert fairing.offsets.half_breadth_m[planted] == pytest.approx(right_m, abs=0.03)


@pytest.mark.parametrize(
    ("name", "share"), [("coaster", 0.9), ("tanker", 0.9), ("container ship", 0.9), ("own heights", 0.75)]
)
def test_most_errors_of_a_tenth_of_the_half_beam_are_found(name, share):
    offsets, rng = TABLES[name](), np.random.default_rng(1)
    battens, sound = Battens(offsets), offsets.half_breadth_m
    found = blamed_wrongly = 0
    for point in rng.choice(np.flatnonzero(sound > 0.1 * sound.max()), 60):
        typed = sound.copy()
        typed[point] += rng.choice([-0.1, 0.1]) * sound.max()
        changed = without_typing_errors(battens, typed, 0.004 * sound.max()) != typed
        found, blamed_wrongly = found + changed[point], blamed_wrongly + changed.sum() - changed[point]
    assert found >= share * 60
    assert blamed_wrongly <= 3


@pytest.mark.parametrize("deviation_m", [0.003, 0.006])
def test_fairing_moves_the_points_as_far_as_stated_and_towards_the_truth(deviation_m):
    true = estimate_lines(container_ship()).offsets()
    on_shell = true.half_breadth_m > 0
    measured = np.abs(true.half_breadth_m + on_shell * np.random.default_rng(2).normal(0, 0.01, len(on_shell)))
    result = faired(replace(true, half_breadth_m=measured), deviation_m).offsets.half_breadth_m
    assert np.abs(result - measured)[on_shell].mean() == pytest.approx(deviation_m, rel=0.03)
    assert np.std(result - true.half_breadth_m) < 0.85 * np.std(measured - true.half_breadth_m)


def test_a_box_is_left_alone():
    box = Offsets.of_grid(100, np.array([0.0, 100]), np.array([0.0, 20]), np.full((2, 2), 10.0))
    assert not faired(box, 0.005).moved_m.any()
