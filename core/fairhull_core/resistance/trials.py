"""A ship's own sea-trial or model-test curves, as corrections to the calm-water methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats, clamp
from fairhull_core.grids import Grid

_POINTS_BETWEEN = 32
_SPEED_MARGIN = 0.02


@dataclass(frozen=True, kw_only=True)
class TrialCurve:
    """Shaft power or resistance against speed at one draught: clean hull, deep water at 15 °C, still air."""

    draught_m: float
    speed_m_s: Sequence[float]
    shaft_power_w: Sequence[float] | None = None
    resistance_n: Sequence[float] | None = None
    trim_m: float = 0.0  # positive by the stern

    def __post_init__(self) -> None:
        if (self.shaft_power_w is None) == (self.resistance_n is None):
            raise ValueError("a trial curve needs either shaft power or resistance")
        if len(self.speed_m_s) != len(self.values) or not len(self.values):
            raise ValueError(f"a trial curve has {len(self.speed_m_s)} speeds but {len(self.values)} values")
        for column in (self.speed_m_s, self.values):
            if not (np.diff(column, prepend=0.0) > 0).all() or not np.isfinite(column).all():
                raise ValueError("a trial curve's speeds and values must be positive and rise from point to point")

    @property
    def values(self) -> Sequence[float]:
        """Whichever of power and resistance was given."""
        return next(column for column in (self.shaft_power_w, self.resistance_n) if column is not None)

    def at(self, speed_m_s: Floats) -> Floats:
        """The curve within its speeds: a monotone cubic through the logarithms, so a power law stays one."""
        if len(self.speed_m_s) == 1:
            return np.full(len(speed_m_s), self.values[0], dtype=float)
        from scipy.interpolate import PchipInterpolator  # slow to import, and few ships need it

        values: Floats = np.exp(PchipInterpolator(np.log(self.speed_m_s), np.log(self.values))(np.log(speed_m_s)))
        return values


def trial_corrections(curves: Sequence[TrialCurve], over_method: Callable[[TrialCurve, Floats], Floats]) -> Grid:
    """By draught and speed: the factor on the methods' resistance, and how far outside the curves the speed is.

    `over_method` gives that factor for one curve. Beyond the curves it is held, so the methods give the shape.
    """
    curves = sorted(curves, key=lambda curve: curve.draught_m)
    draughts = np.array([curve.draught_m for curve in curves], dtype=float)
    if (np.diff(draughts) < 0.05 * draughts[1:]).any():
        raise ValueError("trial curves must differ in draught by at least 5 %")
    measured = np.concatenate([curve.speed_m_s for curve in curves])
    low, high = (1 - 2 * _SPEED_MARGIN) * measured.min(), (1 + 2 * _SPEED_MARGIN) * measured.max()
    speeds = np.union1d(measured, np.linspace(low, high, _POINTS_BETWEEN))
    rows = []
    for curve in curves:
        covered = clamp(speeds, curve.speed_m_s[0], curve.speed_m_s[-1])
        rows.append(np.column_stack([over_method(curve, covered), np.abs(speeds / covered - 1) - _SPEED_MARGIN]))
    return Grid(draughts, speeds, np.array(rows))
