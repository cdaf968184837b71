"""The geometry of a floating hull, from its table of offsets: its surface, its hydrostatics and its cross curves."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from fairhull_core.arrays import Floats

# A fair hull surface through a table of offsets.
#
# x runs forward from the aft perpendicular, y to starboard, z up from the baseline. The hull is symmetric, and closed
# by a flat bottom, deck and ends wherever the offsets stop.

SECTIONS = 121
LEVELS = 60


@dataclass(frozen=True)
class HullSurface:
    """Closely spaced sections of the starboard side, each from the keel on the centreline up to the deck edge."""

    lpp_m: float
    x_m: Floats  # (section,)
    y_m: Floats  # (section, point)
    z_m: Floats

    @property
    def depth_m(self) -> float:
        """Of the deck edge amidships."""
        return float(np.interp(self.lpp_m / 2, self.x_m, self.z_m[:, -1]))

    def waterline_m(self, draught_m: float, trim_m: float) -> Floats:
        """The height of the water at each section. Draught is amidships, and trim is positive by the stern."""
        return draught_m + trim_m * (0.5 - self.x_m / self.lpp_m)

    def along(self, values: Floats) -> float:
        """The integral over the length of a quantity given at each section."""
        return float(np.trapezoid(values, self.x_m))


def fair_surface(x_m: ArrayLike, z_m: ArrayLike, half_breadth_m: ArrayLike, *, lpp_m: float) -> HullSurface:
    """Interpolate offsets given point by point, in any order. Stations need not share their heights.

    The curves are shape-preserving cubics (Fritsch and Butland, 1984): flat sides and parallel middle body stay flat.
    A point given twice is a knuckle, such as a chine.
    """
    x, z, y = (np.asarray(values, dtype=float) for values in (x_m, z_m, half_breadth_m))
    if not (np.isfinite([x, z, y]).all() and (y >= 0).all() and y.any()):
        raise ValueError("offsets must be finite, with no half-breadth negative and some above zero")
    stations = np.unique(x)
    if len(stations) < 2:
        raise ValueError("offsets need at least two stations")

    sections = [_ordered(station, z[x == station], y[x == station]) for station in stations]
    shares = _levels([heights for heights, _ in sections])
    z_grid = np.array([heights[0] + shares * np.ptp(heights) for heights, _ in sections])
    y_grid = np.array([_half_breadths(*section, heights) for section, heights in zip(sections, z_grid, strict=True)])

    x_fine = np.union1d(np.linspace(stations[0], stations[-1], SECTIONS).round(6), stations.round(6))
    y_fine, z_fine = (PchipInterpolator(stations, grid)(x_fine) for grid in (y_grid, z_grid))
    y_fine = np.where(y_fine > 1e-9, y_fine, 0)
    return HullSurface(lpp_m, x_fine, np.pad(y_fine, ((0, 0), (1, 0))), np.pad(z_fine, ((0, 0), (1, 0)), "edge"))


def _ordered(station: float, z: Floats, y: Floats) -> tuple[Floats, Floats]:
    """One station from the keel up. Of the points on a flat bottom or deck, only the outermost shapes the side."""
    on_side = np.ones(len(z), dtype=bool)
    for height in np.unique(z):
        level = z == height
        if np.ptp(y[level]) > 0 and z.min() < height < z.max():
            raise ValueError(f"the station at x = {station:g} m has two half-breadths at z = {height:g} m")
        on_side &= ~level | (y == y[level].max())
    order = np.argsort(z[on_side])
    return z[on_side][order], y[on_side][order]


def _levels(heights: list[Floats]) -> Floats:
    """Heights to sample, as shares of a section: close at the bilge, and on the waterlines where all share them."""
    shares = np.linspace(0, 1, LEVELS) ** 1.5
    given = np.unique(np.concatenate([[0], *((z - z[0]) / np.ptp(z) for z in heights if np.ptp(z) > 0)]).round(9))
    return np.union1d(shares, given) if len(given) <= LEVELS else shares


def _half_breadths(z: Floats, y: Floats, heights: Floats) -> Floats:
    """The section at `heights`, as one smooth curve from each knuckle to the next."""
    result = np.full(len(heights), y[0])
    knuckles = np.flatnonzero(np.diff(z) == 0) + 1
    for start, end in pairwise([0, *knuckles, len(z)]):
        if end - start > 1:
            above = heights >= z[start]
            result[above] = PchipInterpolator(z[start:end], y[start:end])(np.minimum(heights[above], z[end - 1]))
    return result


# The part of each section that lies under an inclined waterline, by Green's theorem.


class Immersed(NamedTuple):
    """One value for each section. Moments are about the keel point K, in level and upright directions."""

    area_m2: Floats
    moment_across_m3: Floats
    moment_up_m3: Floats
    breadth_m: Floats  # at the waterline


class HeeledSections:
    """The closed outline of each section, turned starboard side down."""

    def __init__(self, hull: HullSurface, heel_deg: float) -> None:
        y = np.hstack([hull.y_m, -hull.y_m[:, ::-1]])
        z = np.hstack([hull.z_m, hull.z_m[:, ::-1]])
        cos, sin = math.cos(math.radians(heel_deg)), math.sin(math.radians(heel_deg))
        self.across, self.up = y * cos + z * sin, z * cos - y * sin
        rise = np.diff(self.up)
        self._slope = np.divide(np.diff(self.across), rise, out=np.zeros_like(rise), where=np.abs(rise) > 1e-12)

    def under(self, level_m: Floats) -> Immersed:
        """Each integral is taken against d(up), which is zero along the waterline, so that edge needs no finding."""
        level = level_m[:, None]
        wet = np.minimum(self.up, level)
        v0, v1 = wet[:, :-1], wet[:, 1:]
        u0 = self.across[:, :-1] + self._slope * (v0 - self.up[:, :-1])
        u1 = self.across[:, 1:] + self._slope * (v1 - self.up[:, 1:])
        rise = v1 - v0
        crossing = np.diff((self.up >= level).astype(np.int8))
        return Immersed(
            area_m2=np.sum(rise * (u0 + u1), axis=1) / 2,
            moment_across_m3=np.sum(rise * (u0 * u0 + u0 * u1 + u1 * u1), axis=1) / 6,
            moment_up_m3=np.sum(rise * (u0 * (2 * v0 + v1) + u1 * (v0 + 2 * v1)), axis=1) / 6,
            breadth_m=np.sum(np.where(crossing > 0, u1, -u0) * np.abs(crossing), axis=1),
        )


# Hydrostatics of the upright hull at a draught and trim. All are moulded: no shell plating, no appendages.


@dataclass(frozen=True)
class Hydrostatics:
    """Form coefficients are on the waterline's length and breadth and the draught amidships."""

    draught_m: float
    trim_m: float  # positive by the stern
    volume_m3: float
    wetted_surface_m2: float  # with any immersed flat end
    waterplane_area_m2: float
    lwl_m: float
    bwl_m: float
    cb: float
    cp: float
    cm: float  # of the largest section
    cwp: float
    lcb_m: float  # forward of the aft perpendicular
    lcb_percent_lwl: float  # forward of the middle of the waterline
    lcf_m: float
    kb_m: float
    km_m: float
    kml_m: float  # the longitudinal metacentre
    transom_area_m2: float


def hydrostatics(hull: HullSurface, draught_m: float, trim_m: float = 0.0) -> Hydrostatics:
    level_m = hull.waterline_m(draught_m, trim_m)
    area, _, moment_up, breadth = HeeledSections(hull, 0).under(level_m)
    if not (draught_m > 0 and breadth.max() > 1e-6 and draught_m <= hull.depth_m):
        raise ValueError(f"a draught of {draught_m:g} m is outside the offsets, which reach {hull.depth_m:g} m")

    volume, waterplane = hull.along(area), hull.along(breadth)
    lcb, lcf = hull.along(area * hull.x_m) / volume, hull.along(breadth * hull.x_m) / waterplane
    kb = hull.along(moment_up) / volume
    aft, fore = _ends(hull.x_m, breadth)
    lwl, bwl, largest_section = fore - aft, float(breadth.max()), float(area.max())
    return Hydrostatics(
        draught_m=draught_m,
        trim_m=trim_m,
        volume_m3=volume,
        wetted_surface_m2=_shell_area_m2(hull, level_m) + float(area[0] + area[-1]),
        waterplane_area_m2=waterplane,
        lwl_m=lwl,
        bwl_m=bwl,
        cb=volume / (lwl * bwl * draught_m),
        cp=volume / (lwl * largest_section),
        cm=largest_section / (bwl * float(level_m[np.argmax(area)])),
        cwp=waterplane / (lwl * bwl),
        lcb_m=lcb,
        lcb_percent_lwl=100 * (lcb - (aft + fore) / 2) / lwl,
        lcf_m=lcf,
        kb_m=kb,
        km_m=kb + hull.along(breadth**3 / 12) / volume,
        kml_m=kb + hull.along(breadth * (hull.x_m - lcf) ** 2) / volume,
        transom_area_m2=float(area[0]),
    )


def _ends(x_m: Floats, breadth_m: Floats) -> tuple[float, float]:
    """Where the waterline closes: at the first dry section beyond each end."""
    wet = np.flatnonzero(breadth_m > 1e-5 * breadth_m.max())  # not rounding noise under a flat counter
    return float(x_m[max(wet[0] - 1, 0)]), float(x_m[min(wet[-1] + 1, len(x_m) - 1)])


def _shell_area_m2(hull: HullSurface, level_m: Floats) -> float:
    """Both sides, panel by panel. A panel with no breadth is outside the stem or stern, and is not shell."""
    points = np.stack(np.broadcast_arrays(hull.x_m[:, None], hull.y_m, hull.z_m), axis=-1)
    normal = np.cross(points[1:, 1:] - points[:-1, :-1], points[1:, :-1] - points[:-1, 1:])
    area = np.linalg.norm(normal, axis=-1) / 2

    depth = level_m[:, None] - hull.z_m
    depth = (depth[1:] + depth[:-1]) / 2
    lower, upper = depth[:, :-1], depth[:, 1:]
    wet_share = np.clip(lower / np.maximum(lower - upper, 1e-12), 0, 1)
    y = hull.y_m
    is_shell = y[1:, 1:] + y[1:, :-1] + y[:-1, 1:] + y[:-1, :-1] > 0
    return 2 * float(np.sum(area * wet_share * is_shell))


# Cross curves of stability: KN, the lever of buoyancy about the keel, with the hull free to sink and trim.


def kn_m(hull: HullSurface, heel_deg: ArrayLike, *, volume_m3: float, lcb_m: float) -> Floats:
    """KN at each heel, keeping the upright volume and LCB. The hull is watertight up to the top of its offsets."""
    levers = []
    for heel in np.asarray(heel_deg, dtype=float):
        immersed = _afloat(hull, HeeledSections(hull, heel), volume_m3, lcb_m)
        levers.append(hull.along(immersed.moment_across_m3) / volume_m3)
    return np.array(levers)


def _afloat(hull: HullSurface, sections: HeeledSections, volume_m3: float, lcb_m: float) -> Immersed:
    """Find the level that gives the volume, then sinkage and trim together by Newton's method."""
    arms = np.stack([np.ones_like(hull.x_m), (hull.x_m - lcb_m) / hull.lpp_m])
    lowest, highest = sections.up.min(), sections.up.max()

    def misfit(immersed: Immersed) -> Floats:
        return np.asarray(np.trapezoid(arms * immersed.area_m2, hull.x_m) / volume_m3 - np.array([1, 0]))

    def spare(level_m: float) -> float:
        return float(misfit(sections.under(level_m * arms[0]))[0])

    if not spare(highest) > 1e-6:
        raise ValueError("the hull has no reserve of buoyancy at this draught: the offsets must reach the deck")
    level_m = brentq(spare, lowest, highest, xtol=0.001 * (highest - lowest)) * arms[0]
    for _ in range(60):
        immersed = sections.under(level_m)
        error = misfit(immersed)
        if np.abs(error).max() < 1e-7:
            return immersed
        stiffness = np.trapezoid(arms[:, None] * arms * immersed.breadth_m, hull.x_m) / volume_m3
        step = np.linalg.lstsq(stiffness, -error)[0] @ arms
        level_m = level_m + step * min(1, 0.2 * (highest - lowest) / max(np.abs(step).max(), 1e-12))
    raise ValueError("no trim was found at which the heeled hull floats")
