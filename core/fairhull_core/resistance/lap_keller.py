"""Lap (1954) and Auf'm Keller (1973), International Shipbuilding Progress 1 and 20: single screw, no bulb.

Residuary resistance comes from diagrams that are not freely available, so the user reads them and brings a table.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fairhull_core.arrays import Numbers
from fairhull_core.hull import Hull
from fairhull_core.resistance.friction import schoenherr
from fairhull_core.resistance.holtrop import propulsion_factors
from fairhull_core.resistance.method import CalmWater, outside, still_air_and_appendages_n
from fairhull_core.water import Water

_PRISMATIC_MARGIN = 0.01  # half the distance between two curves of a diagram
_SPEED_MARGIN = 0.005


@dataclass(frozen=True)
class Curve:
    """One curve of a diagram: ζr, on the midship area, against V/√(C_PD L_D) in m/s and m."""

    prismatic: float
    speed_ratio: tuple[float, ...]
    zeta_r: tuple[float, ...]


@dataclass(frozen=True)
class LapKeller:
    """The calm-water method. Beyond its curves ζr keeps its last value, and the answer is flagged."""

    curves: tuple[Curve, ...]
    name = "lap_keller"

    @classmethod
    def from_points(
        cls, prismatic: Sequence[float], speed_ratio: Sequence[float], zeta_r: Sequence[float]
    ) -> "LapKeller":
        """From readings in any order. Curves need not share their speeds."""
        points = sorted(zip(prismatic, speed_ratio, zeta_r, strict=True))
        curves = []
        for fullness in sorted(set(prismatic)):
            _, speeds, zetas = zip(*(point for point in points if point[0] == fullness), strict=True)
            if len(set(speeds)) < len(speeds):
                raise ValueError(f"the curve for a prismatic coefficient of {fullness:g} has one speed twice")
            curves.append(Curve(fullness, speeds, zetas))
        return cls(tuple(curves))

    def objections(self, hull: Hull) -> list[str]:
        low, high = self.curves[0].prismatic - _PRISMATIC_MARGIN, self.curves[-1].prismatic + _PRISMATIC_MARGIN
        found = outside({"C_PD": (_prismatic(hull), low, high), "L_D": (_length_m(hull), 50, 450)})
        if hull.propellers > 1:
            found.append("it is for single screws")
        if hull.bulb_area_m2 > 0:
            found.append("it is for ships without a bulb")
        return found

    def calm_water(self, hull: Hull, speed_m_s: Numbers, water: Water) -> CalmWater:
        length, root = _length_m(hull), np.cbrt(hull.volume_m3)
        wetted_m2 = np.where(hull.wetted_surface_known, hull.wetted_surface_m2, (3.4 * root + 0.5 * length) * root)
        zeta_r, off_the_table = self._read(_prismatic(hull), speed_m_s / np.sqrt(_prismatic(hull) * length))
        friction = schoenherr(speed_m_s * length / water.viscosity_m2_s)
        drag_m2 = zeta_r * hull.cm * hull.beam_m * hull.draught_m + (friction + _allowance(length)) * wetted_m2
        bare_n = 0.5 * water.density_kg_m3 * speed_m_s**2 * drag_m2 * _beam_draught_factor(hull.beam_m / hull.draught_m)
        # The allowance was fitted to sea trials, so it already holds still air.
        appendages_n = still_air_and_appendages_n(replace(hull, frontal_area_m2=0.0), speed_m_s, water, friction)
        wake, deduction = propulsion_factors(hull, speed_m_s, water)
        return CalmWater(
            resistance_n=bare_n + appendages_n,
            wake_fraction=wake,
            thrust_deduction=deduction,
            speed_out_of_range=off_the_table,
        )

    def _read(self, prismatic: Numbers, speed_ratio: Numbers) -> tuple[Numbers, Numbers]:
        """ζr, linear along and between the curves, and whether the point lies outside them."""
        axis = [curve.prismatic for curve in self.curves]
        zeta_r = slowest = fastest = 0.0
        for curve, only_this in zip(self.curves, np.eye(len(axis)), strict=True):
            weight = np.interp(prismatic, axis, only_this)
            zeta_r = zeta_r + weight * np.interp(speed_ratio, curve.speed_ratio, curve.zeta_r)
            slowest, fastest = slowest + weight * curve.speed_ratio[0], fastest + weight * curve.speed_ratio[-1]
        off_speeds = (speed_ratio < slowest - _SPEED_MARGIN) | (speed_ratio > fastest + _SPEED_MARGIN)
        off_curves = (prismatic < axis[0] - _PRISMATIC_MARGIN) | (prismatic > axis[-1] + _PRISMATIC_MARGIN)
        return zeta_r, off_speeds | off_curves


def _length_m(hull: Hull) -> Numbers:
    """L_D."""
    return np.minimum(1.01 * hull.lpp_m, hull.lwl_m)


def _prismatic(hull: Hull) -> Numbers:
    """C_PD."""
    return hull.volume_m3 / (_length_m(hull) * hull.beam_m * hull.draught_m * hull.cm)


def _allowance(length_m: Numbers) -> Numbers:
    """C_A of Keller's table 1. Its steps do no harm, since a ship keeps its length."""
    short = np.interp(length_m, (50, 150), (0.4, 0.35))
    return 1e-3 * np.select([length_m < end for end in (150, 210, 260, 300, 350)], [short, 0.2, 0.1, 0, -0.1], -0.25)


def _beam_draught_factor(ratio: Numbers) -> Numbers:
    """The diagrams are for B/T 2.4. Each 0.1 more adds 0.5 % up to 3.0, and takes as much off beyond; held from 6."""
    return 1.03 - 0.05 * np.abs(np.minimum(ratio, 6) - 3)
