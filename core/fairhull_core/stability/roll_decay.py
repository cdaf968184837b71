"""The roll period from a decay test: the ship is heeled, let go, and swings freely."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.special import exprel

from fairhull_core.arrays import Floats

MIN_CYCLES = 4
MIN_ANGLES_PER_CYCLE = 3.5  # with fewer, the period seen may be an alias of a shorter one
MAX_CYCLES = 15  # later swings are small, and reflected waves or drift take over
MAX_MISFIT = 0.03  # share of the variance; Edvardsen's good tests left under 0.01, one near resonance 0.08
MIN_ERROR = 0.005  # the period changes a little with amplitude


def fit_decay(roll_deg: Floats, interval_s: float) -> tuple[float, float] | None:
    """The period [s] and its relative standard error; None unless the record is a free decay.

    Fits a damped cosine to the swings after the largest heel, as in Edvardsen and others (2019), 3.5, with an
    envelope that allows for quadratic as well as linear damping.
    The record may start before the release and may hold NaN.
    """
    known = np.isfinite(roll_deg)
    time_s = np.flatnonzero(known) * interval_s
    angle = roll_deg[known] - np.median(roll_deg[known][known.sum() // 2 :])  # the late angles give the list
    starts, heights = _swings(angle)
    release = int(np.argmax(heights)) + 1  # the largest heel may be held, so begin with the swing after it
    if len(starts) - release < 2 * MIN_CYCLES or not _dies_away(heights, release):
        return None

    period_s = 2 * float(np.median(np.diff(time_s[starts[release : release + 2 * MIN_CYCLES]])))
    if period_s < MIN_ANGLES_PER_CYCLE * interval_s:
        return None
    span = slice(starts[release], starts[min(release + 2 * MAX_CYCLES, len(starts) - 1)])
    cycles = (time_s[span] - time_s[span][0]) / period_s
    angle = angle[span] / heights[release]
    frequency, decay_rate, explained = _fit(cycles, angle)
    if 1 - explained > MAX_MISFIT * min(1, cycles[-1] / 10) ** 2:  # a few swings may look like a decay by chance
        return None

    early, late = (_fit(cycles[half] - cycles[half][0], angle[half])[0] for half in _halves(cycles))
    undamped = math.hypot(frequency, decay_rate / math.tau)
    return period_s / undamped, math.hypot(MIN_ERROR, (early - late) / 2)


def _swings(angle: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Where each swing to one side starts, and its height. A dead band keeps noise from counting as swings."""
    clear = np.flatnonzero(np.abs(angle) > 0.04 * np.abs(angle).max())
    starts = clear[np.diff(np.sign(angle[clear]), prepend=0) != 0]
    if len(starts) == 0:
        return np.zeros(1, np.intp), np.zeros(1)
    return starts, np.maximum.reduceat(np.abs(angle), starts)


def _dies_away(heights: Floats, release: int) -> bool:
    """Whether the rolling starts near the release and fades for good, which a group of waves does not."""
    before, after = heights[: release - 1], heights[release:]
    cycles = np.convolve(after, [0.5, 0.5], "valid")  # port and starboard together, so that a list cancels
    regrowth = cycles - np.minimum.accumulate(cycles)
    return bool(
        np.sum(before**2) < 0.5 * np.sum(after**2) and cycles[-1] < 0.85 * cycles[0] and regrowth.max() < 0.1 * after[0]
    )


def _halves(cycles: Floats) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    early = cycles <= np.median(cycles)
    return early, ~early


def _fit(cycles: Floats, angle: Floats) -> tuple[float, float, float]:
    """Frequency and linear decay rate, both per guessed period, and the share of the variance explained."""

    def misfit(guess: Floats) -> Floats:
        frequency, linear, quadratic = guess
        envelope = np.exp(-linear * cycles) / (1 + quadratic * cycles * exprel(-linear * cycles))
        phase = math.tau * frequency * cycles
        basis = np.column_stack([envelope * np.cos(phase), envelope * np.sin(phase), np.ones_like(cycles)])
        return np.asarray(basis @ np.linalg.lstsq(basis, angle)[0] - angle)

    # Coarse sampling leaves the guessed period some per cent out, which is many radians after 15 cycles.
    start = min((np.array([f, 0.1, 0.01]) for f in np.arange(0.7, 1.4, 0.02)), key=lambda g: np.sum(misfit(g) ** 2))
    best = least_squares(misfit, start, bounds=([0.5, 0, 0], [2, 3, 3]))
    return float(best.x[0]), float(best.x[1]), 1 - float(np.mean(best.fun**2) / max(np.var(angle), 1e-12))
