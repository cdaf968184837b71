"""Hollenbach (1998), as set out by Birk (2019): a regression on tests of the Vienna model basin, 1980 to 1995."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fairhull_core.arrays import Numbers, clamp
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull, ballast_share
from fairhull_core.resistance import holtrop
from fairhull_core.resistance.friction import ittc_1957
from fairhull_core.resistance.method import CalmWater, outside, still_air_and_appendages_n
from fairhull_core.water import Water

Estimate = Literal["mean", "minimum", "maximum"]
Triple = tuple[float, float, float]
Range = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Regression:
    """One column of Hollenbach's tables. His letters are in the comments."""

    exponents: tuple[float, ...]  # a: of T/B, B/L, L_os/L_wl, L_wl/L, trim, D/T_A and the four appendage counts
    standard: tuple[Triple, Triple, Triple]  # b: by power of C_B, then of Fn
    critical_froude: Triple | None  # d
    length_factor: tuple[float, float]  # e
    lowest_froude: Triple  # f
    highest_froude: Triple  # g
    maximum_over_mean: float  # h1
    surface: tuple[float, ...]  # s
    length_m: Range
    slenderness: Range
    block: Range
    l_over_b: Range
    b_over_t: Range
    lwl_over_l: Range
    d_over_t: Range


SINGLE = Regression(
    exponents=(-0.3382, 0.8086, -6.0258, -3.5632, 9.4405, 0.0146),
    standard=((-0.57424, 13.3893, 90.596), (4.6614, -39.721, -351.483), (-1.14215, -12.3296, 459.254)),
    critical_froude=(0.854, -1.228, 0.497),
    length_factor=(2.1701, -0.1602),
    lowest_froude=(0.17, 0.20, 0.60),
    highest_froude=(0.642, -0.635, 0.150),
    maximum_over_mean=1.204,
    surface=(-0.6837, 0.2771, 0.6542, 0.6422, 0.0075, 0.0275, -0.0045, -0.4798, 0.0376),
    length_m=(42, 205), slenderness=(4.49, 6.01), block=(0.49, 0.83), l_over_b=(4.71, 7.11),
    b_over_t=(1.99, 4.0), lwl_over_l=(1.0, 1.06), d_over_t=(0.43, 0.84),
)  # fmt: skip
BALLAST = Regression(
    exponents=(-0.7139, 0.2558, -1.1606, 0.4534, 11.222, 0.4524),
    standard=((-1.50162, 12.9678, -36.7985), (5.55536, -45.8815, 121.82), (-4.33571, 36.0782, -85.3741)),
    critical_froude=(0.032, 0.803, -0.739),
    length_factor=(1.9994, -0.1446),
    lowest_froude=(0.15, 0.10, 0.50),
    highest_froude=(0.42, -0.20, 0.0),
    maximum_over_mean=1.194,
    surface=(-0.8037, 0.2726, 0.7133, 0.6699, 0.0243, 0.0265, -0.0061, 0.2349, 0.0131),
    length_m=(50.2, 224.8), slenderness=(5.45, 7.05), block=(0.56, 0.79), l_over_b=(4.95, 6.62),
    b_over_t=(2.97, 6.12), lwl_over_l=(0.95, 1.0), d_over_t=(0.66, 1.05),
)  # fmt: skip
TWIN = Regression(
    exponents=(-0.2748, 0.5747, -6.761, -4.3834, 8.8158, -0.1418, -0.1258, 0.0481, 0.1699, 0.0728),
    standard=((-5.3475, 55.6532, -114.905), (19.2714, -192.388, 388.333), (-14.3571, 142.738, -254.762)),
    critical_froude=(0.897, -1.457, 0.767),
    length_factor=(1.8319, -0.1237),
    lowest_froude=(0.16, 0.24, 0.60),
    highest_froude=(0.83, -0.66, 0.0),
    maximum_over_mean=1.206,
    surface=(-0.4319, 0.1685, 0.5637, 0.5891, 0.0033, 0.0134, -0.0005, -2.7932, 0.0072, 0.0131, -0.0030, 0.0061),
    length_m=(30.5, 206.8), slenderness=(4.41, 7.27), block=(0.51, 0.78), l_over_b=(3.96, 7.13),
    b_over_t=(2.31, 6.11), lwl_over_l=(1.0, 1.07), d_over_t=(0.50, 0.86),
)  # fmt: skip
SINGLE_MINIMUM = replace(
    SINGLE,
    exponents=SINGLE.exponents[:4],
    standard=((-0.91424, 13.3893, 90.596), *SINGLE.standard[1:]),
    critical_froude=None,
    length_factor=(1.0, 0.0),
    highest_froude=(0.614, -0.717, 0.261),
)
TWIN_MINIMUM = replace(
    TWIN,
    exponents=TWIN.exponents[:4],
    standard=((3.27279, -44.1138, 171.692), (-11.5012, 166.559, -644.456), (12.4626, -179.505, 680.921)),
    critical_froude=None,
    length_factor=(1.0, 0.0),
    lowest_froude=(0.15, 0.0, 0.0),
    highest_froude=(0.952, -1.406, 0.643),
)
_SINGLE_SCREW_THRUST_DEDUCTION = 0.19


def _quadratic(coefficients: tuple[Numbers, ...], value: Numbers) -> Numbers:
    return coefficients[0] + value * (coefficients[1] + value * coefficients[2])


def froude_length_m(hull: Hull) -> Numbers:
    overhang = hull.los_m - hull.lpp_m
    return hull.lpp_m + np.minimum(overhang, 2 / 3 * np.minimum(overhang, 0.1 * hull.lpp_m))


def correlation_allowance(hull: Hull) -> Numbers:
    return np.maximum(0.35 - 0.002 * hull.lpp_m, 0.0) * 1e-3


def wetted_surface_m2(hull: Hull, regression: Regression) -> Numbers:
    length, beam, draught = hull.lpp_m, hull.beam_m, hull.draught_m
    terms = (
        1.0, hull.los_m / hull.lwl_m, clamp(hull.lwl_m / length, 0.95, regression.lwl_over_l[1]),
        hull.block_coefficient, length / beam, beam / draught, length / draught, hull.trim_m / length,
        hull.propeller_diameter_m / draught, hull.rudders, hull.brackets, hull.bossings,
    )  # fmt: skip
    shape = sum(factor * term for factor, term in zip(regression.surface, terms, strict=False))
    return np.where(hull.wetted_surface_known, hull.wetted_surface_m2, length * (beam + 2 * draught) * shape)


def standard_residuary(regression: Regression, block: Numbers, froude: Numbers) -> Numbers:
    """C_R,std, with the later correction for fine single-screw hulls."""
    standard = _quadratic(tuple(_quadratic(row, froude) for row in regression.standard), block)
    return standard - 25 * np.maximum(0.6 - block, 0.0) ** 2 if regression is SINGLE else standard


def residuary_area_m2(hull: Hull, regression: Regression, froude: Numbers) -> tuple[Numbers, Numbers]:
    """C_R S, and whether the speed is out of range.

    The polynomials turn upwards below their lowest speed and run away outside their hulls, so each input is held at
    the edge of its range.
    """
    block = clamp(hull.block_coefficient, *regression.block)
    f1, f2, f3 = regression.lowest_froude
    lowest, highest = f1 + f2 * np.minimum(f3 - block, 0.0), _quadratic(regression.highest_froude, block)
    held = clamp(froude, lowest, 1.2 * highest)
    ratios = (
        1 / clamp(hull.beam_m / hull.draught_m, *regression.b_over_t),
        1 / clamp(hull.lpp_m / hull.beam_m, *regression.l_over_b),
        clamp(hull.los_m / hull.lwl_m, 1.0, 1.05),
        clamp(hull.lwl_m / hull.lpp_m, *regression.lwl_over_l),
        1 + clamp(hull.trim_m / hull.lpp_m, -0.01, 0.025),
        clamp(hull.propeller_diameter_m / hull.draught_aft_m, *regression.d_over_t),
        1 + hull.rudders, 1 + hull.brackets, 1 + hull.bossings, 1 + hull.thrusters,
    )  # fmt: skip
    log_factor = regression.length_factor[1] * np.log(hull.lpp_m)
    for exponent, ratio in zip(regression.exponents, ratios, strict=False):
        log_factor = log_factor + exponent * np.log(ratio)
    if regression.critical_froude:
        excess = np.maximum(held / _quadratic(regression.critical_froude, block), 1.0)
        log_factor = log_factor + np.log(excess) * (10 * block * (excess - 1) if regression is BALLAST else excess)
    standard = np.maximum(standard_residuary(regression, block, held), 0.05)
    area = standard * regression.length_factor[0] * np.exp(log_factor) * hull.beam_m * hull.draught_m / 10
    return area, (froude < lowest) | (froude > highest)


def _single_screw_wake(hull: Hull, speed_m_s: Numbers, ship_friction: Numbers, over_mean: Numbers) -> Numbers:
    """From the model's hull efficiency, scaled to the ship by the ITTC 1978 method."""
    section = hull.beam_m * hull.draught_m
    hull_efficiency = (
        0.948
        * hull.block_coefficient**0.3977
        * over_mean**0.58
        * (hull.beam_m / hull.draught_m) ** 0.1727
        * (hull.propeller_diameter_m**2 / section) ** -0.1334
    )
    model_wake = 1 - (1 - _SINGLE_SCREW_THRUST_DEDUCTION) / hull_efficiency
    model_friction = ittc_1957(6 * speed_m_s * np.sqrt(6 / hull.lpp_m) / 1.1395e-6)
    potential_wake = _SINGLE_SCREW_THRUST_DEDUCTION + 0.04
    return potential_wake + (model_wake - potential_wake) * ship_friction / model_friction


@dataclass(frozen=True)
class Hollenbach:
    """The calm-water method. Single screws blend from the design to the ballast regression as draught falls.

    No minimum was published for ballast, so the design minimum serves at every draught.
    """

    estimate: Estimate = "mean"

    @property
    def name(self) -> str:
        return "hollenbach" if self.estimate == "mean" else f"hollenbach_{self.estimate}"

    def objections(self, hull: Hull) -> list[str]:
        regression = TWIN if hull.propellers > 1 else SINGLE
        return outside(
            {
                "length": (hull.lpp_m, *regression.length_m),
                "slenderness": (hull.lpp_m / hull.volume_m3 ** (1 / 3), *regression.slenderness),
                "C_B": (hull.block_coefficient, *regression.block),
                "L/B": (hull.lpp_m / hull.beam_m, *regression.l_over_b),
                "B/T": (hull.beam_m / hull.draught_m, *regression.b_over_t),
                "D/T": (hull.propeller_diameter_m / hull.draught_aft_m, *regression.d_over_t),
            }
        )

    def calm_water(self, hull: Hull, speed_m_s: Numbers, water: Water) -> CalmWater:
        length = froude_length_m(hull)
        froude = speed_m_s / np.sqrt(GRAVITY_M_S2 * length)
        friction = ittc_1957(speed_m_s * length / water.viscosity_m2_s)
        ship_friction = friction + correlation_allowance(hull)
        pressure = 0.5 * water.density_kg_m3 * speed_m_s**2
        extras_n = still_air_and_appendages_n(hull, speed_m_s, water, friction)

        def blend(estimate: Estimate) -> tuple[Numbers, Numbers]:
            resistance, out_of_range = 0.0, False
            for regression, share in _shares(hull, estimate):
                residuary_m2, outside_speeds = residuary_area_m2(hull, regression, froude)
                total = pressure * (ship_friction * wetted_surface_m2(hull, regression) + residuary_m2) + extras_n
                resistance = resistance + share * total * (regression.maximum_over_mean if estimate == "maximum" else 1)
                out_of_range = out_of_range | (outside_speeds & (share >= 0.5))
            return resistance, out_of_range

        resistance, out_of_range = blend(self.estimate)
        over_mean = 1.0 if self.estimate == "mean" else resistance / blend("mean")[0]
        wake, deduction = _single_screw_wake(hull, speed_m_s, ship_friction, over_mean), _SINGLE_SCREW_THRUST_DEDUCTION
        wake, deduction = holtrop.for_any_stern(wake, deduction, hull, speed_m_s, water)
        return CalmWater(
            resistance_n=resistance, wake_fraction=wake, thrust_deduction=deduction, speed_out_of_range=out_of_range
        )


def _shares(hull: Hull, estimate: Estimate) -> list[tuple[Regression, Numbers]]:
    twin = 1.0 * (hull.propellers > 1)
    if estimate == "minimum":
        shares = [(SINGLE_MINIMUM, 1 - twin), (TWIN_MINIMUM, twin)]
    else:
        ballast = (1 - twin) * ballast_share(hull)
        shares = [(SINGLE, 1 - twin - ballast), (BALLAST, ballast), (TWIN, twin)]
    return [(regression, share) for regression, share in shares if np.any(share)]
