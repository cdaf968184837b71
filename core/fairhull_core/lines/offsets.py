"""A table of offsets, and the mark by which estimated ones are known."""

from dataclasses import dataclass, replace

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.hydrostatics.surface import HullSurface, fair_surface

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
