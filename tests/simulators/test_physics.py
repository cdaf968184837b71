"""The simulator's own physics against published numbers. It is meant to be rough, and so are the tolerances."""

from dataclasses import replace

import numpy as np
import pytest

from fairhull_sim.designs import DESIGNS, NORTH_SEA_FERRY
from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.noise import Noise
from fairhull_sim.scenarios import Draw
from fairhull_sim.sea import sea_at
from fairhull_sim.units import HOUR_S, KNOT_M_S

TANKER = DESIGNS[1]  # 174 m, 14 knots


def hulls(design, **story):
    rng = np.random.default_rng(1)
    return [TrueHull(design, replace(Draw(0, 0, rng).plain(), **story), rng) for _ in range(20)]


def added_pct(hull, pace=1.0, **extras):
    speed, draught = np.array([pace * hull.design.service_speed_kn * KNOT_M_S]), np.array([hull.design.draught_m])
    usual, changed = (hull.shaft(Encounter(speed, draught, speed, **each))[0][0] for each in ({}, extras))
    return 100 * (changed / usual - 1)


def test_friction_lies_twelve_per_cent_under_the_ittc_line():
    """The ITTC's 1957 line is Hughes's with a form factor of 1.12, and gives 0.001531 at a Reynolds number of 10⁹."""
    speed_m_s = 1e9 * 1.1892e-6 / TANKER.lpp_m  # the ITTC's viscosity of sea water at 15 °C
    assert 1.12 * hulls(TANKER)[0].friction_coefficient(speed_m_s) == pytest.approx(0.001531, rel=0.01)


def test_light_slime_costs_what_granvilles_method_gives():
    """It adds 0.00031 to the friction coefficient of a 180 m ship at 14 knots, and 13 % to its resistance."""
    powers = [added_pct(hull, extra_friction=0.00031 / hull.friction_coefficient(7.2)) for hull in hulls(TANKER)]
    assert 10 < np.mean(powers) < 18


def test_more_thrust_at_constant_rpm_costs_what_the_b_series_gives_or_less_when_slow():
    """A tenth more costs it 12.4 % at design speed and 7.7 % at 60 %. Real blades waste more at a low pitch."""
    ships = hulls(TANKER, constant_rpm=True)
    full, slow = (np.mean([added_pct(hull, pace, extra_resistance=0.1) for hull in ships]) for pace in (1, 0.6))
    assert full == pytest.approx(12.4, abs=1)
    assert 7.7 / 2 < slow < 7.7


def test_shallow_water_costs_a_ferry_over_half_of_what_lackenby_gives():
    """In 20 m, his ΔV/V = 0.1242 (A/h² − 0.05) + 1 − √tanh(gh/V²) is 6.3 % at 19 knots, and power goes as its cube."""
    shallow_pct = np.mean([added_pct(hull, depth_m=20.0) for hull in hulls(NORTH_SEA_FERRY)])
    assert 0.5 < shallow_pct / (100 * (1.063**3 - 1)) < 1


@pytest.mark.parametrize(
    ("least_m_s", "most_m_s", "probable_m"), [(5.5, 7.9, 1.0), (8.0, 10.7, 2.0), (10.8, 13.8, 3.0)]
)
def test_waves_have_about_the_probable_height_of_their_beaufort_force(least_m_s, most_m_s, probable_m):
    """WMO code table 1100, which leaves out swell."""
    time_s = HOUR_S * np.arange(30_000.0)
    sea = sea_at(Noise("test"), time_s, np.full_like(time_s, 35))
    is_of_force = (least_m_s <= np.abs(sea.wind_from_m_s)) & (np.abs(sea.wind_from_m_s) <= most_m_s)
    assert np.median(sea.wave_height_m[is_of_force]) == pytest.approx(probable_m, rel=0.35)
