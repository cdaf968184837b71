"""Tables of offsets, and how a parent's are transformed."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from fairhull_core.arrays import Floats
from fairhull_core.design.hydrostatics import HullSurface, fair_surface, hydrostatics
from fairhull_core.design.targets import NoFairHullError

# A table of offsets, and the mark by which estimated ones are known.

# A plain CSV has no room for a note, so the numbers carry the mark: each half-breadth is 0.03 mm short of a whole
# millimetre, and so ends in 97 at five decimals. It survives sorting, spreadsheets and corrections to some points.
_STEPS_PER_M, _STEPS_PER_MM, _SHORT_BY_STEPS = 100_000, 100, 3
_FEWEST_MARKED = 10  # different values: the odd real one ends in 97 too


@dataclass(frozen=True)
class Offsets:
    """Points on the starboard side, on the axes of `HullSurface`. Stations need not share their heights."""

    lpp_m: float
    x_m: Floats
    z_m: Floats
    half_breadth_m: Floats

    @classmethod
    def of_grid(cls, lpp_m: float, x_m: Floats, z_m: Floats, half_breadth_m: Floats) -> "Offsets":
        """From half-breadths with a row for each station."""
        return cls(lpp_m, *(values.ravel() for values in np.broadcast_arrays(x_m[:, None], z_m, half_breadth_m)))

    def surface(self) -> HullSurface:
        return fair_surface(self.x_m, self.z_m, self.half_breadth_m, lpp_m=self.lpp_m)

    @property
    def is_estimate(self) -> bool:
        steps = np.unique(np.rint(self.half_breadth_m[self.half_breadth_m > 0] * _STEPS_PER_M))
        marked = np.count_nonzero((steps + _SHORT_BY_STEPS) % _STEPS_PER_MM == 0)
        return bool(marked >= max(_FEWEST_MARKED, len(steps) / 2))

    def marked_as_estimate(self) -> "Offsets":
        """Rounded down, so that the beam is never passed."""
        whole_mm = (np.rint(self.half_breadth_m * _STEPS_PER_M) + _SHORT_BY_STEPS) // _STEPS_PER_MM
        steps = whole_mm * _STEPS_PER_MM - _SHORT_BY_STEPS
        return replace(self, half_breadth_m=np.maximum(steps, 0) / _STEPS_PER_M)


def area_curve(offsets: Offsets, draught_m: float) -> tuple[Floats, Floats]:
    """The stations, and the immersed area of each, both sides, with straight lines between the points."""
    stations, areas = np.unique(offsets.x_m), []
    for station in stations:
        z, y = offsets.z_m[offsets.x_m == station], offsets.half_breadth_m[offsets.x_m == station]
        order = np.lexsort((y, z))
        wet = np.minimum(z[order], draught_m)
        breadths = np.where(z[order] > draught_m, np.interp(draught_m, z[order], y[order]), y[order])
        areas.append(2 * np.trapezoid(breadths, wet))
    return stations, np.array(areas)


# A parent's offsets carried over to other particulars.

# The most by which the spacing of sections may change. At 1 two sections would fall together.
_LARGEST_STRETCH = 0.8
_PARALLEL_FROM = 0.999  # of the largest section's area


def scaled(
    parent: Offsets, *, parent_draught_m: float, lpp_m: float, beam_m: float, draught_m: float, depth_m: float | None
) -> Offsets:
    """Linear scaling, which keeps every form coefficient. With `depth_m` the freeboard has a scale of its own."""
    parent_depth_m = parent.surface().depth_m
    if not 0 < parent_draught_m < parent_depth_m:
        raise NoFairHullError(f"a draught of {parent_draught_m:g} m is not under the deck, at {parent_depth_m:g} m")
    below = draught_m / parent_draught_m
    above = below if depth_m is None else (depth_m - draught_m) / (parent_depth_m - parent_draught_m)
    from_water = parent.z_m - parent_draught_m
    return Offsets(
        lpp_m,
        parent.x_m * lpp_m / parent.lpp_m,
        draught_m + from_water * np.where(from_water > 0, above, below),
        parent.half_breadth_m * beam_m / (2 * parent.half_breadth_m.max()),
    )


def lackenby_shift(parent: Offsets, *, draught_m: float, volume_m3: float, lcb_m: float) -> Offsets:
    """Move the sections fore and aft for another volume, and so prismatic coefficient, and centre of buoyancy.

    Lackenby's (1950) shift that keeps the parallel middle body: a section at a share s of the entrance or run moves
    towards the end by c s (1 − s) of that length. The two factors c are solved for, in place of his first-order
    formulas. The sections keep their shapes, and all beyond the perpendiculars stays in place.
    """
    stations, areas = area_curve(parent, draught_m)
    parallel = stations[areas >= _PARALLEL_FROM * areas.max()]
    halves = (parallel[0], max(stations[0], 0)), (parallel[-1], min(stations[-1], parent.lpp_m))

    def shifted(stretches: Floats) -> Offsets:
        x_m = parent.x_m.copy()
        for (shoulder, end), stretch in zip(halves, stretches, strict=True):
            if end != shoulder:
                share = np.clip((parent.x_m - shoulder) / (end - shoulder), 0, 1)
                x_m += stretch * share * (1 - share) * (end - shoulder)
        return replace(parent, x_m=x_m)

    def misfits(stretches: Floats) -> list[float]:
        found = hydrostatics(shifted(stretches).surface(), draught_m)
        return [found.volume_m3 / volume_m3 - 1, (found.lcb_m - lcb_m) / parent.lpp_m]

    # From a start of zero the solver's first steps would be too small to leave it.
    fit = least_squares(misfits, [0.1, 0.1], bounds=(-_LARGEST_STRETCH, _LARGEST_STRETCH), gtol=1e-10, max_nfev=20)
    if np.abs(fit.fun).max() > 2e-4:
        had = hydrostatics(parent.surface(), draught_m)
        raise NoFairHullError(
            f"the parent is too different: its sections cannot be shifted for {volume_m3 / had.volume_m3 - 1:+.1%} "
            f"of volume and a move of the centre of buoyancy by {lcb_m - had.lcb_m:+.1f} m"
        )
    return shifted(fit.x)


def dense_enough(offsets: Offsets, draught_m: float) -> Offsets:
    """With more points, if straight lines between these miss the volume by more than 0.2 %."""
    hull = offsets.surface()
    stations, areas = area_curve(offsets, draught_m)
    if abs(float(np.trapezoid(areas, stations)) / hydrostatics(hull, draught_m).volume_m3 - 1) <= 0.002:
        return offsets
    x_m = np.broadcast_to(hull.x_m[:, None], hull.y_m.shape)
    points = np.array([values[:, 1:].ravel() for values in (x_m, hull.z_m, hull.y_m)]).round(3)
    _, distinct = np.unique(points[:2], axis=1, return_index=True)
    return Offsets(offsets.lpp_m, *points[:, distinct])
