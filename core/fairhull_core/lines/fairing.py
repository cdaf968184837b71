"""Fairing a table of offsets to a stated mean deviation, as Fairway does a line (Visch 2008, appendix 2b)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from fairhull_core.arrays import Bools, Floats
from fairhull_core.lines.battens import Battens
from fairhull_core.lines.offsets import Offsets
from fairhull_core.lines.typing_errors import without_typing_errors

_LEAST_ERROR = 0.004  # of the half-beam
_LOG_STIFFNESS = (-12.0, 12.0)
_MOST_POINTS, _MOST_ON_A_STATION = 20_000, 500


@dataclass(frozen=True)
class Fairing:
    """The arrays follow the order of the points that were given."""

    offsets: Offsets
    moved_m: Floats
    is_typing_error: Bools
    mean_deviation_m: float  # of the points on the shell, typing errors apart


def faired(offsets: Offsets, mean_deviation_m: float) -> Fairing:
    """Correct typing errors, then stiffen battens along all stations and waterlines until the points move so far.

    A point stays on the centreline or at a knuckle, and the beam does not grow. The deviation reached is smaller
    than the one asked for if the battens are already straight at a smaller one.
    """
    if len(offsets.x_m) > _MOST_POINTS or np.unique(offsets.x_m, return_counts=True)[1].max() > _MOST_ON_A_STATION:
        raise ValueError(f"at most {_MOST_POINTS:,} points can be faired, and {_MOST_ON_A_STATION} on one station")
    battens = Battens(offsets)
    given = offsets.half_breadth_m[battens.order]
    least_m = max(_LEAST_ERROR * float(np.percentile(given, 95)), 8 * mean_deviation_m)
    corrected = without_typing_errors(battens, given, least_m)
    is_error = corrected != given
    free = (corrected > 0) & ~battens.is_knuckle
    counted = (corrected > 0) & ~is_error
    smooth = _smoothed(battens, corrected, free, counted, mean_deviation_m) if mean_deviation_m else corrected

    as_given = np.argsort(battens.order)
    return Fairing(
        offsets=replace(offsets, half_breadth_m=smooth[as_given]),
        moved_m=(smooth - given)[as_given],
        is_typing_error=is_error[as_given],
        mean_deviation_m=float(np.abs(smooth - given)[counted].mean()),
    )


def _smoothed(battens: Battens, y: Floats, free: Bools, counted: Bools, deviation_m: float) -> Floats:
    """Whittaker's smoother. A bend far larger than the deviation is the hull's own, and its batten is left slack."""
    bends = sparse.vstack(battens.bends, format="csr")
    bends = sparse.diags_array(1 / (1 + (bends @ y / (4 * deviation_m)) ** 2)) @ bends
    stiffness, pull = (bends.T @ bends)[free][:, free], (bends.T @ (bends @ y))[free]

    def with_stiffness(logarithm: float) -> Floats:
        result = y.copy()
        result[free] -= spsolve((stiffness + np.exp(-logarithm) * sparse.eye_array(len(pull))).tocsc(), pull)
        return np.asarray(np.clip(result, 0, y.max()))

    def excess_m(logarithm: float) -> float:
        return float(np.abs(with_stiffness(logarithm) - y)[counted].mean()) - deviation_m

    slackest, stiffest = _LOG_STIFFNESS
    if not free.any() or excess_m(slackest) > 0:
        return y
    return with_stiffness(stiffest if excess_m(stiffest) <= 0 else brentq(excess_m, slackest, stiffest, xtol=0.01))
