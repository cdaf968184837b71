"""Guldhammer and Harvald (1974), by the regressions and updates of Kristensen and others (2017)."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Numbers, clamp
from fairhull_core.constants import GRAVITY_M_S2, KNOT_M_S, SEA_WATER_T_M3
from fairhull_core.hull import Hull
from fairhull_core.resistance import holtrop
from fairhull_core.resistance.friction import ittc_1957
from fairhull_core.resistance.method import CalmWater, outside, still_air_and_appendages_n
from fairhull_core.water import Water

_HIGHEST_FROUDE = 0.33


def diagram_residuary(slenderness: Numbers, prismatic: Numbers, froude: Numbers) -> Numbers:
    """C_R of the standard hull (B/T 2.5, no bulb), for L/∇^⅓ 4 to 8, C_P 0.5 to 0.85 and Fn up to 0.33."""
    m = slenderness
    base = 1.35 - 0.23 * m + 0.012 * m**2 + 1.5 * froude**1.8 + 0.0011 * m**9.1 * froude ** (2 * m - 3.7)
    e = base * (0.98 + 2.5 / ((m - 2) ** 2) ** 2) + (((m - 5) * (froude - 0.1)) ** 2) ** 2
    g = (7 - 0.09 * m**2) * (5 * prismatic - 2.5) ** 2 / (600 * (froude - 0.315) ** 2 + 1) ** 1.5
    h = np.exp(80 * (froude - 0.04 - 0.59 * prismatic - 0.015 * (m - 5)))
    k = 180 * froude**3.7 * np.exp(20 * prismatic - 16)
    return (e + g + h + k) * 1e-3


def _length_m(hull: Hull) -> Numbers:
    return np.where(hull.bulb_area_m2 > 0, hull.los_m, hull.lwl_m)


def residuary(hull: Hull, speed_m_s: Numbers) -> Numbers:
    """C_R with the corrections for B/T, section shape and bulb, held constant above the diagrams' speeds."""
    length = _length_m(hull)
    froude = np.minimum(speed_m_s / np.sqrt(GRAVITY_M_S2 * length), _HIGHEST_FROUDE)
    prismatic = hull.volume_m3 / (length * hull.beam_m * hull.draught_m * hull.cm)
    diagram = diagram_residuary(clamp(length / np.cbrt(hull.volume_m3), 4.0, 8.0), clamp(prismatic, 0.5, 0.85), froude)
    # Dale takes V-shaped bows for fast container ships. Dale's U-shaped bows begin where the method's range ends.
    v_bow = hull.is_container_ship & (hull.service_speed_m_s > 20 * KNOT_M_S)
    plain = diagram + 0.16e-3 * (hull.beam_m / hull.draught_m - 2.5) + 0.1e-3 * v_bow
    full_ship_bulb = hull.is_tanker_or_bulker * np.maximum(-0.4e-3, -0.1e-3 - 1.6e-3 * froude)
    container_bulb = hull.is_container_ship * (2.5 * froude - 0.9) * plain
    return np.maximum(plain + (hull.bulb_area_m2 > 0) * (full_ship_bulb + container_bulb), 0.0)


def _harvald_wake_and_thrust_deduction(hull: Hull) -> tuple[Numbers, Numbers]:
    """Harvald (1983) for a single screw behind a normal stern; Kristensen's correction for tankers and bulkers."""
    length = _length_m(hull)
    width = clamp(hull.beam_m / length, 0.11, 0.2)
    screw = hull.propeller_diameter_m / length
    fineness = (0.98 - hull.block_coefficient) ** 3
    wake = 0.149 + 0.1 * width + (0.449 + 0.05 * width) / ((585 - 5027 * width + 11700 * width**2) * fineness + 1)
    wake = wake + np.minimum(-0.18 + 0.00756 / (screw + 0.002), 0.1)
    deduction = 0.08 + 0.625 * width + (0.165 - 0.25 * width) / ((825 - 8060 * width + 20300 * width**2) * fineness + 1)
    deduction = deduction + 2 * (screw - 0.04)
    slenderness = clamp(length / np.cbrt(hull.volume_m3), 4.0, 7.0)
    return (
        np.where(hull.is_tanker_or_bulker, 0.7 * wake - 0.45 + 0.08 * slenderness, wake),
        np.where(hull.is_tanker_or_bulker, deduction - 0.26 + 0.04 * slenderness, deduction),
    )


@dataclass(frozen=True)
class GuldhammerHarvald:
    """The calm-water method, with Dale's (2020) range of hulls."""

    name: str = "guldhammer_harvald"

    def objections(self, hull: Hull) -> list[str]:
        length = float(_length_m(hull))
        return outside(
            {
                "L/B": (length / hull.beam_m, 5.0, 8.0),
                "C_B": (hull.block_coefficient, 0.55, 0.85),
                "slenderness": (length / hull.volume_m3 ** (1 / 3), 4.0, 6.0),
            }
        )

    def calm_water(self, hull: Hull, speed_m_s: Numbers, water: Water) -> CalmWater:
        friction = ittc_1957(speed_m_s * hull.lwl_m / water.viscosity_m2_s)
        log_tonnes = np.log10(hull.volume_m3 * SEA_WATER_T_M3)
        allowance = np.maximum(0.5 * log_tonnes - 0.1 * log_tonnes**2, -0.1) * 1e-3
        drag_area_m2 = hull.wetted_surface_m2 * (friction + allowance + residuary(hull, speed_m_s))
        bare_n = 0.5 * water.density_kg_m3 * speed_m_s**2 * drag_area_m2
        wake, deduction = _harvald_wake_and_thrust_deduction(hull)
        wake, deduction = holtrop.for_any_stern(wake, deduction, hull, speed_m_s, water)
        return CalmWater(
            resistance_n=bare_n + still_air_and_appendages_n(hull, speed_m_s, water, friction),
            wake_fraction=wake,
            thrust_deduction=deduction,
            speed_out_of_range=speed_m_s > _HIGHEST_FROUDE * np.sqrt(GRAVITY_M_S2 * _length_m(hull)),
        )
