"""Every powering case of the validation data's reference values, within its own tolerance."""

import json
from dataclasses import replace

import numpy as np
import pytest

from fairhull_core import KNOT_M_S, CalmWater, Conditions, Hull, Particulars, ShipModel, Water, sea_water
from fairhull_core.added_resistance import snnm, stawave, wind
from fairhull_core.propulsion import b_series
from fairhull_core.propulsion.propeller import Propeller, simple_efficiency
from fairhull_core.resistance import friction, guldhammer_harvald, hollenbach, holtrop, shallow
from tests.support.paths import DATA

NOT_POWERING = {"lap-keller-fancy", "sloshing", "roll-period"}  # tested with their own modules
CASES = {}


def case(*ids):
    def register(compute):
        CASES.update(dict.fromkeys(ids, compute))
        return compute

    return register


class Inputs(dict):
    def __getattr__(self, key):
        return np.asarray(self[key], dtype=float)

    @property
    def speed(self):
        return self.speed_kn * KNOT_M_S

    @property
    def water(self):
        return Water(self["rho"], self["nu"])

    def hull(self, **changes):
        given = {key: value for key, value in self.items() if key in Hull.__dataclass_fields__}
        draught = self.get("draught_m") or (self["draught_fore_m"] + self["draught_aft_m"]) / 2
        length = self.get("lpp_m") or self["lwl_m"]
        unused = {
            "cm": 0.98,
            "cwp": 0.8,
            "lcb_percent_lwl": 0.0,
            "propeller_diameter_m": 3.0,
            "wetted_surface_m2": np.nan,
        }
        derived = {
            "lpp_m": length, "lwl_m": length, "los_m": length,
            "design_draught_m": draught, "draught_fore_m": draught, "draught_aft_m": draught,
            "volume_m3": self.get("cb", np.nan) * length * self["beam_m"] * draught,
            "wetted_surface_known": "wetted_surface_m2" in self,
        }  # fmt: skip
        return Hull(**unused | derived | given | changes)

    def particulars(self, **changes):
        given = {key: value for key, value in self.items() if key in Particulars.__dataclass_fields__}
        return Particulars(type="tanker", design_draught_m=11, service_speed_m_s=14 * KNOT_M_S, **given | changes)


def holtrop_values(given, edition):
    hull = given.hull()
    form = holtrop.HoltropHull(hull, edition)
    values = {name: getattr(form, name) for name in ("cp", "run_length_m", "form_factor", "wetted_surface_m2")}
    values |= {
        name: getattr(form, name) for name in ("entrance_half_angle_deg", "c1", "c2", "c3", "c5", "c17", "m1", "m3")
    }
    values["lambda"] = form.hump_phase
    if "speed_kn" not in given:
        return values
    parts = form.components(given.speed, given.water)
    calm = holtrop.Holtrop(edition).calm_water(hull, given.speed, given.water)
    values |= {
        "fn": form.froude(given.speed), "cf": parts.friction_coefficient, "cv": parts.viscous_coefficient,
        "r_f_kN": parts.friction_n / 1e3, "r_app_kN": parts.appendages_n / 1e3, "r_w_kN": parts.wave_making_n / 1e3,
        "r_tr_kN": parts.transom_n / 1e3, "r_a_kN": parts.correlation_n / 1e3, "r_total_kN": calm.resistance_n / 1e3,
        "w": calm.wake_fraction, "t": calm.thrust_deduction, "p_e_kW": calm.resistance_n * given.speed / 1e3,
        "thrust_kN": calm.resistance_n / (1 - calm.thrust_deduction) / 1e3,
        "eta_r": holtrop.rotative_efficiency(hull, given.get("area_ratio", np.nan), 1.0),
    }  # fmt: skip
    if "eta_0" in given:
        hull_efficiency = (1 - calm.thrust_deduction) / (1 - calm.wake_fraction)
        values["p_s_kW"] = values["p_e_kW"] / (hull_efficiency * values["eta_r"] * given.eta_0 * given.eta_s)
    elif "eta_s" in given:
        values |= propeller_values(given, hull, calm)
    return values


def propeller_values(given, hull, calm: CalmWater):
    diameter = hull.propeller_diameter_m
    thrust, torque = b_series.ship_curves(
        given.pitch_ratio, given.area_ratio, given.blades, diameter, given.blade_roughness_m
    )
    propeller = Propeller(
        pitch_ratio=given.pitch_ratio,
        area_ratio=given.area_ratio,
        thrust_curve=thrust,
        torque_curve=torque,
        shaft_efficiency=given.eta_s,
    )
    power, revolutions = propeller.drive(hull, given.speed, given.water, calm, calm.resistance_n)
    advance = given.speed * (1 - calm.wake_fraction) / (revolutions * diameter)
    kt, kq = b_series.cubic(thrust, advance), b_series.cubic(torque, advance)
    return {"n_Hz": revolutions, "kt": kt, "kq": kq, "eta_0": kt * advance / (2 * np.pi * kq), "p_s_kW": power / 1e3}


@case("holtrop-1982", "holtrop-1982-power", "holtrop-1982-b-series", "holtrop-1982-tanker")
def holtrop_1982(given):
    return holtrop_values(given, 1982)


@case("holtrop-1984", "holtrop-1984-coefficients", "holtrop-1984-tanker-power")
def holtrop_1984(given):
    return holtrop_values(given, 1984)


def hollenbach_values(given, hull, regression):
    froude = given.speed / np.sqrt(9.81 * hollenbach.froude_length_m(hull))
    surface = hollenbach.wetted_surface_m2(hull, regression)
    return {
        "wetted_surface_m2": surface,
        "fn": froude,
        "ca": hollenbach.correlation_allowance(hull),
        "cr_std_mean": hollenbach.standard_residuary(regression, hull.block_coefficient, froude),
        "cr_mean": hollenbach.residuary_area_m2(hull, regression, froude)[0] / surface,
        "r_mean_kN": hollenbach.Hollenbach().calm_water(hull, given.speed, given.water).resistance_n / 1e3,
        "r_min_kN": hollenbach.Hollenbach("minimum").calm_water(hull, given.speed, given.water).resistance_n / 1e3,
    }


@case("hollenbach-design")
def hollenbach_design(given):
    return hollenbach_values(given, given.hull(), hollenbach.SINGLE)


@case("hollenbach-ballast")
def hollenbach_ballast(given):
    return hollenbach_values(given, given.hull(design_draught_m=8.5), hollenbach.BALLAST)


@case("hollenbach-twin")
def hollenbach_twin(given):
    return hollenbach_values(given, given.hull(propellers=2), hollenbach.TWIN)


@case("guldhammer-harvald-diagram")
def guldhammer_harvald_diagram(given):
    return {"cr_times_1000": 1e3 * guldhammer_harvald.diagram_residuary(given.slenderness, given.cp, given.fn)}


@case("guldhammer-harvald-tanker")
def guldhammer_harvald_tanker(given):
    hull = given.hull(is_tanker_or_bulker=True, frontal_area_m2=0.0)
    calm = guldhammer_harvald.GuldhammerHarvald().calm_water(hull, given.speed, given.water)
    inflow = given.speed * (1 - calm.wake_fraction)
    loading = 8 / np.pi * calm.resistance_n / ((1 - calm.thrust_deduction) * given.rho * (inflow * 6.0) ** 2)
    return {
        "cr": guldhammer_harvald.residuary(hull, given.speed),
        "r_total_kN": calm.resistance_n / 1e3,
        "w": calm.wake_fraction,
        "t": calm.thrust_deduction,
        "eta_0_simple": simple_efficiency(loading),
    }


@case("maron-friction")
def maron_friction(given):
    force_kn = 0.5 * given.rho * given.speed_m_s**2 * given.wetted_surface_m2 / 1e3
    return {
        "r_f_kN": force_kn * friction.ittc_1957(given.speed_m_s * given.lwl_m / given.nu),
        "r_a_bowden_davison_kN": force_kn * friction.bowden_davison(given.roughness_m, given.lwl_m),
    }


@case("sea-water", "water-viscosity")
def water(given):
    found = sea_water(given.temperature_c, given.absolute_salinity_g_kg)
    return {"rho": found.density_kg_m3, "nu": found.viscosity_m2_s}


@case("stawave-1")
def stawave_1(given):
    return {"r_kN": given.rho * given.hs_m**2 * stawave.stawave_1(given.beam_m, given.bow_length_m) / 1e3}


def wave_resistance_kn(given, **methods):
    sea = {"wave_height_m": given.hs_m, "wave_period_s": given.t1_s, "wave_angle_rad": np.radians(given.angle_deg)}
    return (
        ShipModel(given.particulars(**methods)).predict(Conditions(stw_m_s=given.speed, **sea)).wave_resistance_n / 1e3
    )


@case("stawave-2")
def stawave_2(given):
    return {"r_kN": wave_resistance_kn(given, wave_method="stawave_2")}


@case("snnm-irregular")
def snnm_irregular(given):
    return {
        "r_long_crested_kN": wave_resistance_kn(given, wave_spreading=False),
        "r_cos2_spread_kN": wave_resistance_kn(given),
    }


@case("snnm-regular")
def snnm_regular(given):
    ends = snnm.Seakeeping(entrance_m=given.entrance_m, run_m=given.run_m, kyy=given.kyy, full_stern=given.cb > 0.75)
    frequency = np.sqrt(2 * np.pi * given.g / (given.wavelength_over_lpp * given.lpp_m))
    speed = given.fn * np.sqrt(given.g * given.lpp_m)
    resistance = snnm.regular(given.hull(), ends, speed, frequency, np.radians(given.angle_deg)[:, None])
    return {"r_over_rho_g_zeta2_b2_per_lpp": resistance / (given.g * given.beam_m**2 / given.lpp_m)}


@case("fujiwara")
def fujiwara(given):
    areas = ("loa_m", "beam_m", "frontal_area_m2", "lateral_area_m2", "deck_lateral_area_m2")
    ship = wind.Windage(
        **{key: given[key] for key in areas},
        centre_forward_m=given.c_mc_m,
        centre_height_m=given.h_c_m,
        bridge_height_m=given.h_br_m,
    )
    return {"c_drag": wind.fujiwara(ship, np.radians(given.angle_deg))}


@case("wind-sta-jip-tanker")
def sta_jip(given):
    ship = given.particulars(lpp_m=174, beam_m=32.2, volume_m3=49300, wind_methods=("sta_jip",))
    conditions = Conditions(
        stw_m_s=given.speed_over_ground_kn * KNOT_M_S,
        true_wind_speed_m_s=given.true_wind_m_s,
        true_wind_angle_rad=np.radians(given.true_angle_deg),
    )
    return {"r_added_kN": ShipModel(ship).predict(conditions).wind_resistance_n / 1e3}


@case("wind-height")
def wind_height(given):
    reading = wind.Wind(given.relative_wind_kn, np.radians(given.relative_angle_deg))
    ground = given.speed_over_ground_kn
    relative = wind.with_headwind(wind.true_wind_from_anemometer(reading, ground, given.anemometer_height_m), ground)
    return {
        "true_wind_kn": wind.with_headwind(reading, -ground).speed_m_s,
        "relative_wind_10m_kn": relative.speed_m_s,
        "relative_angle_10m_deg": np.degrees(relative.angle_rad),
    }


@case("b-series")
def open_water(given):
    shape = (given.pitch_ratio, given.area_ratio, given.blades)
    curves = (*b_series.model_curves(*shape), *b_series.model_curves(*shape, reynolds=2e7))
    names = ("kt", "kq", "kt_re_2e7", "kq_re_2e7")
    return {name: b_series.cubic(curve, given.j) for name, curve in zip(names, curves, strict=True)}


@case("granville")
def granville(given):
    reynolds = given.speed * given.length_m / given.nu
    added = friction.granville(given.sand_roughness_um / 1e6, given.length_m, reynolds)
    return {"friction_increase_percent": 100 * added / friction.schoenherr(reynolds)}


@case("townsin")
def townsin(given):
    return {"delta_cf": friction.townsin(given.rt50_um / 1e6, given.length_m, given.speed * given.length_m / given.nu)}


@case("shallow-water")
def shallow_water(given):
    hull = given.hull()
    return {
        "raven_viscous_kN": shallow.raven_viscous_n(hull, given.speed, given.water, given.depth_m) / 1e3,
        "raven_sinkage_factor_minus_1": shallow.raven_sinkage_factor(hull, given.speed, given.depth_m) - 1,
        "lackenby_speed_loss": shallow.lackenby_speed_loss(hull, given.speed, given.depth_m),
    }


@pytest.fixture(scope="module")
def reference():
    return json.loads((DATA / "powering-values.json").read_text())


def test_no_powering_case_is_left_out(reference):
    assert {case["id"] for case in reference["cases"]} - NOT_POWERING == set(CASES)


@pytest.mark.parametrize("case_id", CASES)
def test_case(reference, case_id):
    case = next(case for case in reference["cases"] if case["id"] == case_id)
    found = CASES[case_id](
        Inputs(reference["defaults"] | reference["ships"].get(case.get("ship"), {}) | case["inputs"])
    )
    for name, expected in case["expected"].items():
        allowed = np.maximum(case["tolerance"].get("rel", 0) * np.abs(expected), case["tolerance"].get("abs", 0))
        assert np.all(np.abs(found[name] - np.array(expected)) <= allowed), (name, found[name], expected)


def test_the_whole_model_gives_the_tanker_case(reference):
    case = next(case for case in reference["cases"] if case["id"] == "holtrop-1984-tanker-power")
    ship = replace(Inputs(reference["ships"]["tanker"]).particulars(), calm_water_methods=("holtrop",))
    power = ShipModel(ship).predict(Conditions(stw_m_s=np.array(case["inputs"]["speed_kn"]) * KNOT_M_S))
    assert power.shaft_power_w / 1e3 == pytest.approx(case["expected"]["p_s_kW"], rel=0.003)
    assert power.shaft_rpm / 60 == pytest.approx(case["expected"]["n_Hz"], rel=0.003)
    assert power.shaft_torque_nm * power.shaft_rpm * np.pi / 30 == pytest.approx(power.shaft_power_w)
