import numpy as np
import pytest

from fairhull_core import KNOT_M_S
from fairhull_core.design.hydrostatics import hydrostatics
from fairhull_core.design.lines import estimate_lines, midship_section
from fairhull_core.design.targets import NoFairHullError
from tests.support.lines import as_grid, container_ship, ship, tanker, volume_and_centre

SHIPS = 40


def drawn(particulars):
    offsets = estimate_lines(particulars).offsets()
    return offsets, hydrostatics(offsets.surface(), particulars.design_draught_m)


def random_ship(block, seed):
    rng = np.random.default_rng(seed)
    length = rng.uniform(50, 380)
    beam = length / rng.uniform(5, 8)
    draught = beam / rng.uniform(2.2, 4)
    froude = np.clip((1.06 - block) / 1.68 + rng.uniform(-0.03, 0.03), 0.1, 0.35)
    optional = {
        "cm": min(1 / (1 + (1 - block) ** 3.5) + rng.uniform(-0.015, 0.01), 0.998),
        "cwp": (1 + 2 * block) / 3 + rng.uniform(-0.02, 0.04),
        "transom_area_m2": rng.uniform(0, 0.08) * beam * draught,
        "depth_m": rng.uniform(1.2, 2.2) * draught,
        "propellers": 2,
    }
    return ship(
        str(rng.choice(["tanker", "bulk_carrier"] if block > 0.75 else ["container", "ro_ro", "general_cargo"])),
        *(length, beam, draught, froude * np.sqrt(9.81 * length) / KNOT_M_S),
        block_coefficient=block,
        lwl_m=rng.uniform(0.99, 1.03) * length,
        lcb_percent_lwl=20 * (block - 0.68) + rng.uniform(-1.5, 1.5),
        bulb=bool(rng.random() < 0.6),
        **{key: value for key, value in optional.items() if rng.random() < 0.4},
    )


def inflections(places, values, least_turn):
    """How often the slope turns back by more than `least_turn`, and than rounding to millimetres can make it."""
    slopes, turns, direction = np.diff(values) / np.diff(places), 0, 0
    extreme = slopes[0]
    for slope, step in zip(slopes, np.diff(places), strict=True):
        if (slope - extreme) * direction > 0:
            extreme = slope
        elif abs(slope - extreme) > least_turn + 0.002 / step:
            turns, direction, extreme = turns + abs(direction), np.sign(slope - extreme), slope
    return turns


def test_a_wiggle_is_counted():
    x = np.linspace(0, 4 * np.pi, 200)
    assert (inflections(x, np.sin(x), 0.02), inflections(x, x**2, 0.02)) == (3, 0)


def check_random_ship(block, seed):
    given = random_ship(block, seed)
    length, beam, draught = given.lpp_m, given.beam_m, given.design_draught_m
    offsets, found = drawn(given)
    volume, centre = volume_and_centre(offsets.x_m, offsets.z_m, offsets.half_breadth_m, draught)
    wanted_centre = length - given.lwl_m * (0.5 - given.lcb_percent_lwl / 100)
    assert [volume, found.volume_m3] == pytest.approx([block * length * beam * draught] * 2, rel=0.003)
    assert [centre, found.lcb_m] == pytest.approx([wanted_centre] * 2, abs=0.001 * length)
    assert (found.lwl_m, found.bwl_m) == pytest.approx((given.lwl_m, beam), rel=0.003)
    assert found.transom_area_m2 == pytest.approx(given.transom_area_m2, abs=0.003 * beam * draught)
    for key in ("cm", "cwp"):
        assert getattr(given, key) is None or getattr(found, key) == pytest.approx(getattr(given, key), abs=0.004)

    x, z, y = as_grid(offsets)
    areas = 2 * np.trapezoid(y[:, z <= draught], z[z <= draught])
    largest, rounding = areas.argmax(), 0.0011
    assert 0 <= y.min() <= y.max() <= beam / 2 + 1e-5
    # No section crosses its neighbour, and without a bulb no waterline does.
    assert np.diff(y[: largest + 1], axis=0).min() > -rounding
    assert np.diff(y[largest:], axis=0).max() < rounding
    assert np.diff(y[:largest] if given.bulb else y, axis=1).min() > -rounding
    # A waterline may turn into the skeg and round its end, and likewise at the bulb; the area curve too.
    for half in (slice(largest + 1), slice(largest, None)):
        assert max(inflections(x[half][line > 0], line[line > 0], 0.02) for line in y[half].T) <= 3
    shares = np.linspace(0, 1, 41)
    assert inflections(shares * length, np.interp(shares * length, x, length * areas / areas.max()), 0.05) <= 4
    assert max(inflections(z[line > 0], line[line > 0], 0.1) for line in y if np.count_nonzero(line) > 3) <= 4


@pytest.mark.parametrize(("seed", "block"), list(enumerate(np.linspace(0.5, 0.87, SHIPS).round(3))))
def test_lines_meet_the_particulars_and_are_fair(block, seed):
    check_random_ship(block, seed)


@pytest.mark.long
def test_many_more_ships():
    refusals = []
    for seed, block in enumerate(np.linspace(0.5, 0.87, 400), SHIPS):
        try:
            check_random_ship(block, seed)
        except NoFairHullError as error:
            refusals.append(str(error).split()[0])
    assert refusals == ["transom_area_m2"]  # a fine ship that drew a large transom and a small waterplane


# Published particulars and wetted surfaces without rudder (Tokyo 2015 and Gothenburg 2010 workshops).
KCS = ship("container", 230, 32.2, 10.8, 24, volume_m3=52_030)
JBC = ship("bulk_carrier", 280, 45, 16.5, 14.5, volume_m3=178_369.9)
KVLCC2 = ship("tanker", 320, 58, 20.8, 15.5, volume_m3=312_622)


@pytest.mark.parametrize(("given", "surface_m2"), [(KCS, 9424), (JBC, 19_556.1), (KVLCC2, 27_194)])
def test_wetted_surface_of_benchmark_hulls(given, surface_m2):
    assert drawn(given)[1].wetted_surface_m2 == pytest.approx(surface_m2, rel=0.04)


def test_metacentre_of_kvlcc2():
    assert drawn(KVLCC2)[1].km_m == pytest.approx(24.3, rel=0.03)


@pytest.mark.parametrize(("beam_m", "cm"), [(20, 1), (20, 0.98), (40, 0.83), (10, 0.8), (20, 0.7)])
def test_the_midship_section_has_its_area(beam_m, cm):
    z = np.linspace(0, 6, 20_001)
    assert np.trapezoid(midship_section(z, beam_m, 6, cm), z) / 6 == pytest.approx(cm, abs=1e-4)


def test_a_larger_waterplane_turns_u_sections_into_v_sections():
    (u_offsets, u_form), (v_offsets, v_form) = (drawn(container_ship(cwp=cwp)) for cwp in (0.72, 0.84))
    x, z, _ = as_grid(u_offsets)
    u_section, v_section = (as_grid(offsets)[2][x == 56][0] for offsets in (u_offsets, v_offsets))
    assert v_section[z == 2.5] < u_section[z == 2.5]
    assert v_section[z == 12.5] > u_section[z == 12.5]
    assert v_form.km_m > u_form.km_m + 1


def test_the_bulb_has_the_size_given_and_is_left_out_when_there_is_none():
    x, z, y = as_grid(drawn(container_ship(bulb_area_m2=50, bulb_height_m=6, lwl_m=284, los_m=294))[0])
    section, wet = y[x == 280][0], z <= 12.5
    area = 2 * np.trapezoid(section[wet], z[wet])
    assert (area, 2 * np.trapezoid((section * z)[wet], z[wet]) / area) == pytest.approx((50, 6), rel=0.02)
    assert x[np.flatnonzero(y[:, wet].any(axis=1))[-1] + 1] == 290

    x, z, y = as_grid(drawn(container_ship(bulb=False))[0])
    assert not y[x >= 280][:, z <= 12.5].any()


def test_a_tanker_has_a_long_parallel_middle_body():
    x, _, y = as_grid(drawn(tanker())[0])
    assert 0.25 < np.ptp(x[(y == y[x == 87]).all(axis=1)]) / 174 < 0.45


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        (tanker(block_coefficient=0.95), "prismatic coefficient of 0.951"),
        (tanker(block_coefficient=0.3, cm=0.98), "prismatic coefficient of 0.306"),
        (tanker(cm=0.82), "prismatic coefficient of 0.976"),
        (tanker(cwp=0.78), "wider under water"),
        (tanker(block_coefficient=0.6, cwp=0.98), "cwp is 0.98, which is too large"),
        (tanker(block_coefficient=0.9, lcb_percent_lwl=-7), "too far aft"),
        (tanker(block_coefficient=0.92, lcb_percent_lwl=6), "too far forward"),
        (container_ship(transom_area_m2=450), "transom_area_m2 is 450, which is too large"),
        (tanker(bulb_height_m=10.9), "bulb_height_m is 10.9"),
        (tanker(bulb_area_m2=85, bulb_height_m=2), "wider than"),
        (tanker(lwl_m=180, loa_m=175), "shorter than the waterline"),
        (tanker(depth_m=10), "deck is not above the water"),
    ],
)
def test_impossible_particulars_are_refused_with_the_reason(given, reason):
    with pytest.raises(NoFairHullError, match=reason):
        estimate_lines(given)
