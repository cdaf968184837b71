"""Pieces that the hull filter and the torque filter share."""

import math

from fairhull_core.arrays import Floats


def brevity(hours: float) -> float:
    """How much noisier the mean of a few hours is than that of a whole day."""
    return 1 + 6 / (hours + 1)


def add_trend(matrix: Floats, variance: Floats, days: int, memory_days: float, wander: dict[int, float]) -> None:
    """A level and its rate, which both wander; the rate also fades."""
    (level, level_sd), (rate, rate_sd) = wander.items()
    matrix[rate, rate] = kept = math.exp(-days / memory_days)
    matrix[level, rate] = reach_days = memory_days * (1 - kept)
    variance[:, level] = level_sd**2 * days + rate_sd**2 * reach_days**3 / 3
    variance[:, rate] = rate_sd**2 * reach_days
