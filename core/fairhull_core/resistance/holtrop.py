"""Holtrop and Mennen (1982) and Holtrop (1984), International Shipbuilding Progress 29 and 31.

Numbered coefficients keep the papers' names. All form coefficients refer to the waterline length.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from fairhull_core.arrays import Numbers, clamp, smoothstep
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.resistance.friction import ittc_1957
from fairhull_core.resistance.method import CalmWater, outside
from fairhull_core.water import Water

Edition = Literal[1982, 1984]
_HIGHEST_FROUDE = {1982: 0.45, 1984: 0.85}
_HIGHEST_WAKE = 0.6  # the regression runs away for very full ships in ballast


@dataclass(frozen=True)
class Components:
    """The terms of the total resistance, and the coefficients that the wake depends on."""

    friction_coefficient: Numbers
    viscous_coefficient: Numbers
    friction_n: Numbers  # without the form factor
    appendages_n: Numbers
    wave_making_n: Numbers
    bulb_n: Numbers
    transom_n: Numbers
    correlation_n: Numbers  # holds still air and 150 µm of roughness
    total_n: Numbers


class HoltropHull:
    """A hull with the coefficients that do not depend on speed."""

    def __init__(self, hull: Hull, edition: Edition = 1984) -> None:
        self.hull, self.edition = hull, edition
        self.length, self.beam, self.draught = hull.lwl_m, hull.beam_m, hull.draught_m
        self.lcb = hull.lcb_percent_lwl
        self.b_over_l = self.beam / self.length
        self.t_over_b = self.draught / self.beam
        self.volume_over_l3 = hull.volume_m3 / (self.length * self.length * self.length)
        self.cb = hull.volume_m3 / (self.length * self.beam * self.draught)
        self.cp = clamp(self.cb / hull.cm, 0.4, 0.9)  # several terms have poles beyond
        self.cp_aft = np.minimum(self.cp - 0.0225 * self.lcb, 0.98)
        self.run_length_m = self.length * np.maximum(1 - self.cp + 0.06 * self.cp * self.lcb / (4 * self.cp - 1), 0.03)

    @cached_property
    def wetted_surface_m2(self) -> Numbers:
        hull = self.hull
        shape = 0.453 + 0.4425 * self.cb - 0.2862 * hull.cm - 0.003467 / self.t_over_b + 0.3696 * hull.cwp
        girth = (2 * self.draught + self.beam) * np.sqrt(hull.cm) * shape
        estimate = self.length * girth + 2.38 * hull.bulb_area_m2 / self.cb
        return np.where(hull.wetted_surface_known, hull.wetted_surface_m2, estimate)

    @cached_property
    def form_factor(self) -> Numbers:
        """1 + k1."""
        t_over_l, stern = self.draught / self.length, self.hull.c_stern
        if self.edition == 1982:
            c12 = np.where(
                t_over_l > 0.05, t_over_l**0.2228446, 48.2 * np.maximum(t_over_l - 0.02, 0) ** 2.078 + 0.479948
            )
            fullness = (0.95 - self.cp) ** -0.521448 * (1 - self.cp_aft) ** 0.6906
            return (1 + 0.003 * stern) * (0.93 + c12 * (self.beam / self.run_length_m) ** 0.92497 * fullness)
        proportions = self.b_over_l**1.06806 * t_over_l**0.46106 * (self.length / self.run_length_m) ** 0.121563
        fullness = self.volume_over_l3**-0.36486 * (1 - self.cp) ** -0.604247
        return 0.93 + 0.487118 * (1 + 0.011 * stern) * proportions * fullness

    @cached_property
    def entrance_half_angle_deg(self) -> Numbers:
        exponent = (
            self.b_over_l**-0.80856
            * np.maximum(1 - self.hull.cwp, 0.01) ** 0.30484
            * np.maximum(1 - self.cp - 0.0225 * self.lcb, 0.02) ** 0.6367
            * (self.run_length_m / self.beam) ** 0.34574
            * (100 * self.volume_over_l3) ** 0.16302
        )
        given = self.hull.entrance_half_angle_deg
        return np.where(np.isnan(given), 1 + 89 * np.exp(-exponent), given)

    @cached_property
    def c1(self) -> Numbers:
        ratio = self.b_over_l
        c7 = np.where(ratio < 0.11, 0.229577 * np.cbrt(ratio), np.where(ratio > 0.25, 0.5 - 0.0625 / ratio, ratio))
        return 2223105 * c7**3.78613 * self.t_over_b**1.07961 * (90 - self.entrance_half_angle_deg) ** -1.37565

    @cached_property
    def c3(self) -> Numbers:
        area, fore = self.hull.bulb_area_m2, self.hull.draught_fore_m
        immersion = fore - np.minimum(self.hull.bulb_height_m, 0.6 * fore)
        root = np.sqrt(area)
        return 0.56 * area * root / (self.beam * self.draught * (0.31 * root + immersion))

    @cached_property
    def c2(self) -> Numbers:
        return np.exp(-1.89 * np.sqrt(self.c3))

    @cached_property
    def c5(self) -> Numbers:
        return np.maximum(1 - 0.8 * self.hull.transom_area_m2 / (self.beam * self.draught * self.hull.cm), 0.2)

    @cached_property
    def c15(self) -> Numbers:
        return clamp(-1.69385 + (1 / np.cbrt(self.volume_over_l3) - 8) / 2.36, -1.69385, 0.0)

    @cached_property
    def c17(self) -> Numbers:
        slenderness = np.maximum(1 / self.b_over_l - 2, 0.1)
        return 6919.3 * self.hull.cm**-1.3346 * self.volume_over_l3**2.00977 * slenderness**1.40692

    @cached_property
    def m1(self) -> Numbers:
        cp = self.cp
        c16 = np.where(cp < 0.8, cp * (8.07981 + cp * (-13.8673 + 6.984388 * cp)), 1.73014 - 0.7067 * cp)
        ratios = (
            0.0140407 * self.length / self.draught - 1.75254 * np.cbrt(self.volume_over_l3) - 4.79323 * self.b_over_l
        )
        return np.minimum(ratios - c16, -0.5)  # wave making must vanish at rest, however shallow the draught

    @cached_property
    def m3(self) -> Numbers:
        return -7.2035 * self.b_over_l**0.326869 * self.t_over_b**0.605375

    @cached_property
    def hump_phase(self) -> Numbers:
        """λ."""
        return 1.446 * self.cp - 0.03 * np.minimum(1 / self.b_over_l, 12.0)

    @cached_property
    def correlation_allowance(self) -> Numbers:
        """C_A."""
        shallow_bow = np.maximum(0.04 - self.hull.draught_fore_m / self.length, 0.0)
        ballast = 0.003 * np.sqrt(self.length / 7.5) * (self.cb**2) ** 2 * self.c2 * shallow_bow
        return 0.006 * (self.length + 100) ** -0.16 - 0.00205 + ballast

    def froude(self, speed_m_s: Numbers) -> Numbers:
        return speed_m_s / np.sqrt(GRAVITY_M_S2 * self.length)

    def components(self, speed_m_s: Numbers, water: Water) -> Components:
        hull, density = self.hull, water.density_kg_m3
        pressure = 0.5 * density * speed_m_s**2
        friction = ittc_1957(speed_m_s * self.length / water.viscosity_m2_s)
        all_wetted_m2 = self.wetted_surface_m2 + hull.appendage_area_m2
        appendages_m2 = hull.appendage_area_m2 * hull.appendage_factor * friction
        viscous_m2 = self.form_factor * self.wetted_surface_m2 * friction + appendages_m2
        weight_n = hull.volume_m3 * density * GRAVITY_M_S2
        wave_making = weight_n * self.c2 * self.c5 * self._wave_making(self.froude(speed_m_s))
        bulb = density * GRAVITY_M_S2 * self._bulb_volume_m3(speed_m_s)
        transom = pressure * self._transom_drag_area_m2(speed_m_s)
        correlation = pressure * all_wetted_m2 * self.correlation_allowance
        return Components(
            friction_coefficient=friction,
            viscous_coefficient=viscous_m2 / all_wetted_m2 + self.correlation_allowance,
            friction_n=pressure * self.wetted_surface_m2 * friction,
            appendages_n=pressure * (appendages_m2 + hull.tunnel_drag_area_m2),
            wave_making_n=wave_making,
            bulb_n=bulb,
            transom_n=transom,
            correlation_n=correlation,
            total_n=pressure * (viscous_m2 + hull.tunnel_drag_area_m2) + wave_making + bulb + transom + correlation,
        )

    def _wave_making(self, froude: Numbers) -> Numbers:
        """Wave resistance over weight, before bulb and transom."""
        froude = np.maximum(froude, 0.02)
        if self.edition == 1982:
            m2 = self.c15 * self.cp**2 * np.exp(-0.1 / froude**2)
            return self.c1 * np.exp(self.m1 * froude**-0.9 + m2 * np.cos(self.hump_phase / froude**2))
        slow = self._wave_branch(self.c1, self.m1, np.minimum(froude, 0.4))
        if not np.any(froude > 0.4):
            return slow
        fast = self._wave_branch(self.c17, self.m3, np.maximum(froude, 0.55))
        return slow + clamp((froude - 0.4) / 0.15, 0.0, 1.0) * (fast - slow)

    def _wave_branch(self, level: Numbers, slope: Numbers, froude: Numbers) -> Numbers:
        m4 = 0.4 * self.c15 * np.exp(np.maximum(-0.034 * froude**-3.29, -100.0))
        return level * np.exp(slope * froude**-0.9 + m4 * np.cos(self.hump_phase / froude**2))

    def _bulb_volume_m3(self, speed_m_s: Numbers) -> Numbers:
        """R_B over ρg.

        As published it grows to a quarter of the resistance when the bulb nears the surface. It is held at its
        design immersion and faded out towards ballast, and left out (as by Dale) if the bulb's height is a guess.
        """
        hull = self.hull
        if not np.any(hull.bulb_area_m2 * hull.bulb_height_known):
            return 0.0
        root = np.sqrt(np.maximum(hull.bulb_area_m2, 1e-9))
        fore = np.maximum(hull.draught_fore_m, hull.design_draught_m)
        height = np.minimum(hull.bulb_height_m, 0.6 * fore)
        emergence = np.exp(np.maximum(-3 * ((fore - 1.5 * height) / (0.56 * root)) ** 2, -100.0))
        head = np.maximum(fore - height - 0.25 * root, 0.05 * fore)
        froude = speed_m_s / np.sqrt(GRAVITY_M_S2 * head + 0.15 * speed_m_s**2)
        share = hull.bulb_height_known * smoothstep(hull.draught_fore_m / hull.design_draught_m, 0.6, 0.95)
        return 0.11 * share * emergence * hull.bulb_area_m2 * root * froude**3 / (1 + froude**2)

    def _transom_drag_area_m2(self, speed_m_s: Numbers) -> Numbers:
        area = self.hull.transom_area_m2
        froude = speed_m_s / np.sqrt(2 * GRAVITY_M_S2 * np.maximum(area, 1e-9) / (self.beam * (1 + self.hull.cwp)))
        return area * 0.2 * np.maximum(1 - 0.2 * froude, 0.0)

    def wake_and_thrust_deduction(self, viscous_coefficient: Numbers) -> tuple[Numbers, Numbers]:
        """For a conventional single screw, an open stern or twin screws, as the hull has it."""
        hull = self.hull
        wake, deduction = self._conventional_stern(viscous_coefficient)
        if np.any(hull.open_stern):
            wake = np.where(hull.open_stern, self.cb * (0.3 + 10 * viscous_coefficient) - 0.1, wake)
            deduction = np.where(hull.open_stern, 0.1, deduction)
        twin = hull.propellers > 1
        if np.any(twin):
            size = hull.propeller_diameter_m / np.sqrt(self.beam * self.draught)
            wake = np.where(twin, self.cb * (0.3095 + 10 * viscous_coefficient) - 0.23 * size, wake)
            deduction = np.where(twin, 0.325 * self.cb - 0.1885 * size, deduction)
        return clamp(wake, 0.0, _HIGHEST_WAKE), clamp(deduction, 0.0, 0.35)

    def _conventional_stern(self, cv: Numbers) -> tuple[Numbers, Numbers]:
        hull, cb, cp = self.hull, np.minimum(self.cb, 0.9), self.cp
        aft, diameter, stern = hull.draught_aft_m, hull.propeller_diameter_m, hull.c_stern
        flatness, depth = self.beam / aft, aft / diameter
        flatness = np.where(flatness < 5, flatness, 7 - 4 / np.maximum(flatness - 3, 2.0))
        c8 = flatness * (self.wetted_surface_m2 + hull.appendage_area_m2) / (self.length * diameter)
        c9 = np.where(c8 < 28, c8, 32 - 16 / np.maximum(c8 - 24, 4.0))
        c11 = np.where(depth < 2, depth, 0.0833333 * depth * depth * depth + 1.33333)
        fineness = np.maximum(1.315 - 1.45 * cp + 0.0225 * self.lcb, 0.05)  # 1 − C_P1
        boundary_layer, potential = c9 * cv * self.length / aft, np.sqrt(self.b_over_l / fineness)
        disc = diameter**2 / (self.beam * self.draught)
        if self.edition == 1982:
            wake = boundary_layer * (0.0661875 + 1.21756 * c11 * cv / fineness) + 0.24558 * potential
            wake += 0.11434 / (0.95 - cb) - 0.09726 / (0.95 - cp) + stern * (0.75 * cv + 0.002)
            wide = 0.25 - 0.003328402 / np.maximum(self.b_over_l - 0.134615385, 0.05)
            c10 = np.where(self.b_over_l < 1 / 5.2, self.b_over_l, wide)
            deduction = 0.001979 / (self.b_over_l * fineness) + 1.0585 * c10 - 0.00524 - 0.1418 * disc
            return wake, deduction + 0.0015 * stern
        # The two forms of c19 do not meet at C_P = 0.7, which a ship can cross as its draught changes.
        fine = 0.12997 / (0.95 - cb) - 0.11056 / (0.95 - cp)
        full = 0.18567 / (1.3571 - hull.cm) - 0.71276 + 0.38648 * cp
        c19 = fine + smoothstep(cp, 0.69, 0.71) * (full - fine)
        wake = boundary_layer * (0.050776 + 0.93405 * c11 * cv / fineness) + 0.27915 * potential + c19
        deduction = 0.25014 * self.b_over_l**0.28956 * disc**-0.1312 * (1 - self.cp_aft) ** -0.01762
        return wake * (1 + 0.015 * stern), deduction + 0.0015 * stern


def propulsion_factors(hull: Hull, speed_m_s: Numbers, water: Water) -> tuple[Numbers, Numbers]:
    """Wake fraction and thrust deduction by Holtrop (1984), for methods that have none of their own."""
    form = HoltropHull(hull)
    return form.wake_and_thrust_deduction(form.components(speed_m_s, water).viscous_coefficient)


def for_any_stern(
    wake: Numbers, deduction: Numbers, hull: Hull, speed_m_s: Numbers, water: Water
) -> tuple[Numbers, Numbers]:
    """Another method's factors for a conventional single screw, and Holtrop's for twin screws and open sterns."""
    unconventional = (hull.propellers > 1) | hull.open_stern
    if not np.any(unconventional):
        return wake, deduction
    own_wake, own_deduction = propulsion_factors(hull, speed_m_s, water)
    return np.where(unconventional, own_wake, wake), np.where(unconventional, own_deduction, deduction)


def rotative_efficiency(hull: Hull, area_ratio: Numbers, pitch_ratio: Numbers) -> Numbers:
    """Relative rotative efficiency η_R, the same in both papers."""
    cp_aft = HoltropHull(hull).cp_aft
    single = np.where(hull.open_stern, 0.98, 0.9922 - 0.05908 * area_ratio + 0.07424 * cp_aft)
    return np.where(hull.propellers > 1, 0.9737 + 0.111 * cp_aft - 0.06325 * pitch_ratio, single)


@dataclass(frozen=True)
class Holtrop:
    """The calm-water method. The range of hulls is Birk's (2019), as Dale (2020) applies it."""

    edition: Edition = 1984

    @property
    def name(self) -> str:
        return "holtrop" if self.edition == 1984 else "holtrop_1982"

    def objections(self, hull: Hull) -> list[str]:
        prismatic = hull.block_coefficient * hull.lpp_m / (hull.lwl_m * hull.cm)
        return outside({"C_P": (prismatic, 0.55, 0.85), "L/B": (hull.lwl_m / hull.beam_m, 3.9, 9.5)})

    def calm_water(self, hull: Hull, speed_m_s: Numbers, water: Water) -> CalmWater:
        form = HoltropHull(hull, self.edition)
        components = form.components(speed_m_s, water)
        wake, deduction = form.wake_and_thrust_deduction(components.viscous_coefficient)
        return CalmWater(
            resistance_n=components.total_n,
            wake_fraction=wake,
            thrust_deduction=deduction,
            speed_out_of_range=form.froude(speed_m_s) > _HIGHEST_FROUDE[self.edition],
        )
