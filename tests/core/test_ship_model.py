"""Estimates, fallbacks and flags, and a ship's own data."""

from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pytest

from fairhull_core import (
    KNOT_M_S,
    CalmWater,
    Conditions,
    FleetModel,
    HydrostaticTable,
    Particulars,
    PowerFlag,
    ShipModel,
    TrialCurve,
    sea_water,
)
from fairhull_core.added_resistance import kwon, spectra, wind
from fairhull_core.estimates import complete
from fairhull_core.particulars import ShipType
from fairhull_core.propulsion.propeller import keller_area_ratio
from tests.support.dale_cases import CASES, printed_estimates

pytestmark = pytest.mark.filterwarnings("error")

SPEED = 13 * KNOT_M_S
TANKER = Particulars(
    type="tanker", lpp_m=174, lwl_m=177.5, los_m=181, beam_m=32.2, design_draught_m=11, volume_m3=49300,
    service_speed_m_s=14 * KNOT_M_S, propeller_diameter_m=6.0, cm=0.995, cwp=0.88, lcb_percent_lwl=2.0,
    wetted_surface_m2=8100, bulb_area_m2=25, bulb_height_m=4.5, frontal_area_m2=700, blades=4, area_ratio=0.55,
    pitch_ratio=0.75, anemometer_height_m=35, mcr_kw=8000,
)  # fmt: skip
EVERYTHING = {
    "stw_m_s": SPEED, "draught_fore_m": 11, "draught_aft_m": 11, "true_wind_speed_m_s": 9.35,
    "true_wind_angle_rad": 1.0, "wave_height_m": 1.5, "wave_period_s": 7, "wave_angle_rad": 2.0,
    "water_temp_c": 20, "water_depth_m": 5000,
}  # fmt: skip


@pytest.fixture(scope="module")
def tanker():
    return ShipModel(TANKER)


def changed(**changes):
    return ShipModel(replace(TANKER, **changes))


def power_w(model, **conditions):
    return model.predict(Conditions(**{"stw_m_s": SPEED} | conditions)).shaft_power_w


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_dales_case_ships_get_her_methods_and_estimates(case):
    methods = ShipModel(replace(case.ship, **case.exact)).calm_water_methods
    assert tuple(method.name for method in methods) == case.methods
    assert printed_estimates(case) == pytest.approx(case.estimates, rel=0.002)


@pytest.mark.parametrize(
    ("unknown", "flags", "same_as"),
    [
        ((), 0, {}),
        (("draught_fore_m", "draught_aft_m"), PowerFlag.DRAUGHT_ASSUMED, {}),
        (("draught_fore_m",), PowerFlag.DRAUGHT_ASSUMED, {}),
        (("water_temp_c",), PowerFlag.WATER_TEMP_ASSUMED, {"water_temp_c": 15}),
        (("water_depth_m",), PowerFlag.DEPTH_MISSING, {}),
        (("true_wind_speed_m_s",), PowerFlag.WIND_MISSING, {"true_wind_speed_m_s": 0}),
        (("true_wind_angle_rad",), PowerFlag.WIND_MISSING, {"true_wind_speed_m_s": 0}),
        (("wave_period_s",), PowerFlag.WAVE_PERIOD_ESTIMATED, {"wave_period_s": 4.7275}),
        (("wave_angle_rad",), PowerFlag.WAVE_DIRECTION_ESTIMATED, {"wave_angle_rad": 1.0}),
        (("wave_height_m",), PowerFlag.WAVES_ESTIMATED, {"wave_height_m": 2.0}),  # Beaufort 5
        (
            ("wave_height_m", "true_wind_speed_m_s"),
            PowerFlag.WAVES_MISSING | PowerFlag.WIND_MISSING,
            {"wave_height_m": 0, "true_wind_speed_m_s": 0},
        ),
    ],
)
@pytest.mark.parametrize("stand_in", [np.nan, np.inf, 1e12])
def test_each_unknown_has_a_fallback_and_a_flag(tanker, unknown, flags, same_as, stand_in):
    power = tanker.predict(Conditions(**EVERYTHING | dict.fromkeys(unknown, stand_in)))
    assert power.flags == [flags]
    assert power.shaft_power_w == pytest.approx(power_w(tanker, **EVERYTHING | same_as), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "flags"),
    [
        ({"stw_m_s": 10.3 * KNOT_M_S}, PowerFlag.SPEED_OUT_OF_RANGE),  # Hollenbach's floor is at 10.6 kn
        ({"stw_m_s": 10.9 * KNOT_M_S}, 0),
        ({"draught_fore_m": 2, "draught_aft_m": 3}, PowerFlag.DRAUGHT_OUT_OF_RANGE),
        ({"draught_fore_m": 6, "draught_aft_m": 13}, PowerFlag.DRAUGHT_OUT_OF_RANGE),
        ({"water_depth_m": 57}, 0),  # ISO 19030 asks for 3√(BT) = 56.5 m
        ({"water_depth_m": 56}, PowerFlag.SHALLOW_WATER),
        ({"water_depth_m": 20}, PowerFlag.SHALLOW_WATER | PowerFlag.DEPTH_OUT_OF_RANGE),
        ({"wave_period_s": 25}, PowerFlag.WAVES_OUT_OF_RANGE),
    ],
)
def test_leaving_a_range_is_flagged(tanker, change, flags):
    assert tanker.predict(Conditions(**EVERYTHING | change)).flags == [flags]


def test_a_hull_that_no_method_suits_gets_holtrop_and_a_flag():
    barge = ShipModel(
        Particulars(type="other", lpp_m=80, beam_m=24, design_draught_m=5, block_coefficient=0.9, service_speed_m_s=5)
    )
    assert [method.name for method in barge.calm_water_methods] == ["holtrop"]
    assert barge.predict(Conditions(stw_m_s=4)).flags & PowerFlag.HULL_OUT_OF_RANGE


def test_no_speed_no_power(tanker):
    power = tanker.predict(Conditions(**EVERYTHING | {"stw_m_s": [0, -2, np.nan]}))
    for name in ("shaft_power_w", "wave_power_w", "wind_resistance_n", "shaft_rpm", "shaft_torque_nm"):
        np.testing.assert_array_equal(getattr(power, name), [0, 0, np.nan])


def test_shapes_follow_the_conditions(tanker):
    assert power_w(tanker, stw_m_s=[]).shape == (0,)
    assert power_w(tanker, stw_m_s=np.full((3, 1), 6.0), water_temp_c=[5, 10]).shape == (3, 2)
    speeds = np.linspace(1, 8, 40_000)  # more than one chunk
    np.testing.assert_array_equal(power_w(tanker, stw_m_s=speeds)[-5:], power_w(tanker, stw_m_s=speeds[-5:]))


@pytest.mark.parametrize("ship_index", [-1, 1, 0.5])
def test_a_wrong_ship_index_is_refused(tanker, ship_index):
    with pytest.raises(ValueError, match="ship_index"):
        FleetModel([tanker]).predict(Conditions(stw_m_s=5), ship_index)


def test_port_and_starboard_and_whole_turns_are_alike(tanker):
    angles = np.array([1, -1, 2 * np.pi - 1, 1 + 6 * np.pi])
    power = power_w(tanker, **EVERYTHING | {"true_wind_angle_rad": angles, "wave_angle_rad": angles})
    assert power == pytest.approx(power[0], rel=1e-6)


def test_waves_without_any_direction_come_from_all_round(tanker):
    def waves_n(angle):
        return tanker.predict(
            Conditions(stw_m_s=SPEED, wave_height_m=2, wave_period_s=7, wave_angle_rad=angle)
        ).wave_resistance_n

    assert waves_n(np.nan) == pytest.approx(waves_n(np.radians(np.arange(360))).mean(), rel=1e-5)


def test_the_anemometer_wins_and_is_brought_down_to_10_m(tanker):
    reading = {"anemometer_speed_m_s": 25 * KNOT_M_S, "anemometer_angle_rad": -np.pi / 2, "sog_m_s": 15 * KNOT_M_S}
    power = tanker.predict(Conditions(**EVERYTHING | reading | {"draught_fore_m": [11, 6], "draught_aft_m": [11, 6]}))
    assert power.true_wind_speed_m_s / KNOT_M_S == pytest.approx(
        29.155 * (10 / np.array([35, 40])) ** (1 / 9), rel=1e-4
    )
    assert np.degrees(power.true_wind_angle_rad) == pytest.approx(239.04, abs=0.01)


@pytest.mark.parametrize(
    ("conditions", "percent"),
    [
        ({"water_temp_c": 2}, 4.8),
        ({"water_temp_c": 30}, -4.3),
        ({"water_depth_m": 40}, 5.6),
        ({"wave_height_m": 2, "wave_period_s": 7, "wave_angle_rad": 0}, 35),
        ({"wave_height_m": 1, "wave_period_s": 5, "wave_angle_rad": np.pi / 2}, 6.8),
        ({"true_wind_speed_m_s": 7.9, "true_wind_angle_rad": 0, "wave_height_m": 0}, 19),
        ({"draught_fore_m": 7, "draught_aft_m": 7}, -29),  # Holtrop's bulb term, left as published, gives -1
    ],
)
def test_sizes_of_effects_match_an_independent_calculation(conditions, percent):
    model = changed(calm_water_methods=("holtrop",), wind_methods=("sta_jip",))
    assert 100 * (power_w(model, **conditions) / power_w(model) - 1) == pytest.approx(percent, rel=0.12)


def test_added_friction_passes_through_the_propeller():
    model = changed(calm_water_methods=("holtrop",))
    clean = model.predict(Conditions(stw_m_s=SPEED))
    a_tenth = 0.1 * clean.calm_resistance_n / (0.5 * 1026.02 * SPEED**2 * 8100)
    fouled = model.predict(Conditions(stw_m_s=SPEED, added_friction_coefficient=a_tenth))
    assert fouled.shaft_power_w / clean.shaft_power_w == pytest.approx(1.129, abs=0.002)
    assert fouled.shaft_rpm / clean.shaft_rpm == pytest.approx(1.034, abs=0.001)


def test_rough_paint_and_rough_blades_cost_what_an_independent_calculation_says():
    def over_new(**changes):
        return power_w(changed(calm_water_methods=("holtrop",), **changes)) / power_w(
            changed(calm_water_methods=("holtrop",))
        )

    assert over_new(hull_roughness_m=600e-6) == pytest.approx(1.13, abs=0.005)
    assert over_new(blade_roughness_m=300e-6) == pytest.approx(1.064, abs=0.002)
    assert over_new(hull_roughness_m=600e-6, roughness_method="bowden_davison") > 1.25


def test_lackenby_and_the_simple_propeller_match_an_independent_calculation():
    model = changed(calm_water_methods=("holtrop",), shallow_water_method="lackenby")
    assert power_w(model, water_depth_m=[28, 40]) / power_w(model) == pytest.approx([1.19, 1.075], abs=0.02)
    simple = changed(calm_water_methods=("holtrop",), propeller_method="simple")
    assert power_w(simple) / power_w(model) == pytest.approx(0.99, abs=0.015)


def test_thruster_tunnels_add_holtrops_term(tanker):
    with_tunnels = changed(thrusters=2, thruster_diameter_m=2, thruster_drag_coefficient=0.01)
    added, bare = (model.predict(Conditions(stw_m_s=SPEED)).calm_resistance_n for model in (with_tunnels, tanker))
    assert added - bare == pytest.approx(2 * 1026.02 * SPEED**2 * np.pi * 4 * 0.01, rel=1e-4)


@pytest.mark.parametrize(
    ("stern", "wake", "deduction"),
    [({"open_stern": True}, 0.152, 0.1), ({"propellers": 2}, 0.186, 0.195)],  # by hand, with C_B 0.784 and C_V 0.0022
)
def test_other_sterns(stern, wake, deduction):
    model = changed(**stern)
    for method in model.calm_water_methods:
        calm = method.calm_water(model.hull, SPEED, sea_water())
        assert (calm.wake_fraction, calm.thrust_deduction) == pytest.approx((wake, deduction), abs=0.003)


def test_hollenbachs_maximum_is_his_factor_on_the_mean():
    mean, most = (
        changed(calm_water_methods=(name,)).predict(Conditions(stw_m_s=SPEED))
        for name in ("hollenbach", "hollenbach_maximum")
    )
    assert most.calm_resistance_n / mean.calm_resistance_n == pytest.approx(1.204)


def test_stawave_hands_over_to_snnm_beyond_its_angles(tanker):
    sea = Conditions(stw_m_s=SPEED, wave_height_m=2, wave_period_s=7, wave_angle_rad=np.radians([0, 45, 60, 150]))
    waves_n = changed(wave_method="stawave_1", entrance_m=30).predict(sea).wave_resistance_n
    assert waves_n[:2] == pytest.approx(83.94e3, rel=1e-3)
    assert waves_n[2:] == pytest.approx(changed(entrance_m=30).predict(sea).wave_resistance_n[2:])


@pytest.mark.parametrize(("method", "flagged"), [("snnm", [True, False, False]), ("stawave_2", [True, True, False])])
def test_each_wave_method_is_flagged_below_its_own_speeds(method, flagged):
    speed_m_s = np.array([0.085, 0.095, 0.105]) * np.sqrt(9.81 * TANKER.lpp_m)
    sea = Conditions(stw_m_s=speed_m_s, wave_height_m=2, wave_period_s=7, wave_angle_rad=0)
    assert (changed(wave_method=method).predict(sea).flags & PowerFlag.WAVES_OUT_OF_RANGE > 0).tolist() == flagged


@pytest.mark.parametrize("spectrum", ["pierson_moskowitz", "jonswap"])
def test_spectra_have_their_height_and_mean_period(spectrum):
    frequency = np.linspace(0.05, 40, 40_000)
    density = spectra.spectral_density(spectrum, frequency, 8.0)
    energy = np.trapezoid(density, frequency)
    assert 4 * np.sqrt(energy) == pytest.approx(1, rel=0.003)
    assert 2 * np.pi * energy / np.trapezoid(frequency * density, frequency) == pytest.approx(8, rel=0.003)


def test_blendermanns_closed_form_follows_his_diagrams():
    angles = np.radians(np.arange(0, 181, 10))
    for kind in ("tanker", "container", "general_cargo"):
        formula = wind.blendermann(wind.BLENDERMANN_PARAMETERS[kind], 0.2, angles)
        assert np.abs(formula - np.array(wind.BLENDERMANN_TABLES[kind]) / 100).mean() < 0.1


@pytest.mark.parametrize("kind", get_args(ShipType))
def test_every_type_feels_a_head_wind_by_default_and_by_fujiwara(kind):
    ship = complete(replace(TANKER, type=kind, frontal_area_m2=None))[0]
    for methods in (wind.drag_methods(ship), ("fujiwara",)):
        drag = wind.drag_table(ship, methods)
        assert ((drag[:, 0] > 0.35) & (drag[:, 0] < 1.2) & (drag[:, -1] < -0.1)).all()


def test_kwon_by_hand(tanker):
    # Beaufort 5 from ahead at Fn 0.12: C_U = 0.8106, C_form = 2.5 + 5^6.5 / (2.7 × 49300^⅔) = 12.125
    speed = 0.12 * np.sqrt(9.81 * 177.5)
    assert kwon.speed_loss(tanker.hull, speed, 9.0, 0.0) == pytest.approx(0.0983, abs=2e-4)
    assert np.isnan(kwon.speed_loss(tanker.hull, 1.5 * speed, 9.0, 0.0))  # C_U is negative there


def test_kellers_area_of_the_1982_example():
    # Holtrop and Mennen print 0.7393 for 2172.75 kN, with the tips 0.2 m above the keel.
    assert keller_area_ratio(2172.75e3, 8, 4, 10 - 4.2, 1025) == pytest.approx(0.7393, abs=0.001)


def test_the_designed_pitch_is_the_most_efficient():
    best = changed(pitch_ratio=None, mcr_kw=None)
    pitch, service = best.particulars.pitch_ratio, TANKER.service_speed_m_s
    for other in (pitch - 0.1, pitch + 0.1):
        assert power_w(changed(pitch_ratio=other), stw_m_s=service) > power_w(best, stw_m_s=service)
    assert 1e3 * best.particulars.mcr_kw == pytest.approx(power_w(best, stw_m_s=service) * 1.2 / 0.98)
    assert {"pitch_ratio", "mcr_kw"} <= set(best.estimated)


def test_controllable_pitch_has_power_but_no_rpm(tanker):
    power = changed(controllable_pitch=True).predict(Conditions(stw_m_s=SPEED))
    assert power.shaft_power_w == power_w(tanker)
    assert np.isnan([power.shaft_rpm, power.shaft_torque_nm]).all()


def test_fuel_and_back(tanker):
    # At half load the IMO curve gives 175 × 1.03875 g/kWh for the engine's 4000 kW.
    assert tanker.fuel_kg_s(0.98 * 4e6) * 3600 == pytest.approx(727.125)
    assert tanker.co2_kg_s(0.98 * 4e6) * 3600 == pytest.approx(727.125 * 3.114)
    power = np.array([0, 1e4, 1e6, 6e6, 8e6, 2e7, np.nan])
    fleet, first = FleetModel([tanker, changed(fuel="methanol")]), np.zeros(7, dtype=int)
    np.testing.assert_allclose(fleet.power_from_fuel_w(tanker.fuel_kg_s(power), first), power, rtol=1e-6)
    assert fleet.fuel_kg_s(5e6, 1) / fleet.fuel_kg_s(5e6, 0) == pytest.approx(40.2 / 19.9)


LADEN = TrialCurve(draught_m=11, speed_m_s=[5.5, 6.5, 7.5], shaft_power_w=[2.2e6, 3.7e6, 6.1e6])
BALLAST = TrialCurve(draught_m=7, trim_m=2, speed_m_s=[6, 7, 8], resistance_n=[300e3, 420e3, 600e3])


def test_trial_curves_are_reproduced():
    model = changed(trial_curves=(LADEN, BALLAST))
    assert power_w(model, stw_m_s=LADEN.speed_m_s) == pytest.approx(LADEN.shaft_power_w, rel=1e-6)
    ballast = model.predict(Conditions(stw_m_s=BALLAST.speed_m_s, draught_fore_m=6, draught_aft_m=8))
    assert ballast.calm_resistance_n == pytest.approx(BALLAST.resistance_n, rel=1e-6)
    flags = model.predict(Conditions(stw_m_s=[4, 5.5, 7.5, 8])).flags & PowerFlag.SPEED_OUT_OF_RANGE
    assert list(flags > 0) == [True, False, False, True]


def test_a_cubic_trial_curve_stays_cubic_and_continues_without_a_step():
    speeds = np.array([5.0, 6.2, 7.5])
    model = changed(trial_curves=(TrialCurve(draught_m=11, speed_m_s=speeds, shaft_power_w=14e3 * speeds**3),))
    between = np.linspace(5, 7.5, 50)
    assert power_w(model, stw_m_s=between) == pytest.approx(14e3 * between**3, rel=1e-3)
    steps = np.diff(np.log(power_w(model, stw_m_s=np.linspace(4, 9, 5000))))
    assert 0 < steps.min() < steps.max() < 1e-3


def test_a_trial_curve_in_the_wrong_unit_is_refused():
    with pytest.raises(ValueError, match="check its units"):
        changed(trial_curves=(replace(LADEN, shaft_power_w=[2200, 3700, 6100]),))


def test_draught_estimate_matches_an_independent_calculation(tanker):
    hull = tanker.hull_at(7, 7)
    assert (hull.volume_m3 / 49300, hull.wetted_surface_m2 / 8100) == pytest.approx((0.60, 0.81), abs=0.005)


def test_own_hydrostatics_replace_the_estimate():
    table = HydrostaticTable(
        draught_m=[11, 6, 11, 6, 2, 2],
        trim_m=[0, 0, 2, 2, 0, 2],
        volume_m3=[49300, 24000, 49500, 23600, 7000, 6900],
        wetted_surface_m2=[8000, 6100, 8040, 6050, 4500, 4400],
        lcb_percent_lwl=[2.0, 3.0, 0.5, 1.0, 3.2, 0.1],
    )
    model = changed(hydrostatics=table, volume_m3=None, wetted_surface_m2=None)
    hull = model.hull_at([11, 6, 10, 5, 8.5], [11, 6, 12, 7, 8.5])
    assert hull.volume_m3[:4] == pytest.approx([49300, 24000, 49500, 23600])
    assert hull.wetted_surface_m2[:4] == pytest.approx([8000, 6100, 8040, 6050])
    assert hull.lcb_percent_lwl == pytest.approx([2.0, 3.0, 0.5, 1.0, 2.5])
    assert hull.volume_m3[4] == pytest.approx(36650, rel=0.015)
    assert not {"volume_m3", "wetted_surface_m2"} & set(model.estimated)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"volume_m3": [1, 2, 3]}, "3 values"),
        ({"volume_m3": [2, 1]}, "must rise"),
        ({"trim_m": [0, 1]}, "once for each trim"),
        ({"draught_m": [5, 5]}, "two draughts"),
        ({"cm": [0.9, np.nan]}, "finite"),
    ],
)
def test_a_broken_hydrostatic_table_is_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        HydrostaticTable(**{"draught_m": [5, 6], "volume_m3": [100, 130]} | columns)


@dataclass(frozen=True)
class SquareLaw:
    name: str = "square_law"

    def objections(self, hull):
        return []

    def calm_water(self, hull, speed_m_s, water):
        return CalmWater(resistance_n=1e4 * speed_m_s**2, wake_fraction=0.3, thrust_deduction=0.2)


def test_an_outside_method_takes_over_or_joins_the_mean(tanker):
    models = [
        changed(calm_water_methods=methods) for methods in ((SquareLaw(),), ("holtrop",), ("holtrop", SquareLaw()))
    ]
    own, holtrop, both = FleetModel(models).predict(Conditions(stw_m_s=6), [0, 1, 2]).calm_resistance_n
    assert (own, both) == pytest.approx((360e3, (own + holtrop) / 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"type": "yacht"}, "type must be one of"),
        ({"beam_m": 0}, "beam_m must be positive"),
        *(({key: 0}, f"{key} must be positive") for key in ("lwl_m", "los_m", "propellers", "blades", "sfoc_g_kwh")),
        ({"lwl_m": np.nan}, "finite"),
        ({"volume_m3": None}, "give one of"),
        ({"volume_m3": 493000}, "block coefficient of 8.00"),
        ({"calm_water_methods": ("holtrup",)}, "unknown calm-water method"),
        ({"type": "research", "wind_methods": ("sta_jip",)}, "no wind coefficients"),
    ],
)
def test_impossible_particulars_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        changed(**change)


def test_no_step_as_the_wind_dies_on_a_drifting_ship(tanker):
    power = power_w(tanker, true_wind_speed_m_s=[0, 1e-6], true_wind_angle_rad=1, drift_angle_rad=0.6, wave_height_m=0)
    assert power[0] == pytest.approx(power[1], rel=1e-6)
