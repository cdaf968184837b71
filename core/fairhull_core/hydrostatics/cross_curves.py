"""Cross curves of stability: KN, the lever of buoyancy about the keel, with the hull free to sink and trim."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from fairhull_core.arrays import Floats
from fairhull_core.hydrostatics.immersion import HeeledSections, Immersed
from fairhull_core.hydrostatics.surface import HullSurface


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
