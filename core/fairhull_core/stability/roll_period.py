"""A ship's natural roll period, from a decay test or from rolling at sea."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import least_squares, minimize
from scipy.special import exprel

from fairhull_core.arrays import Floats


class CannotTellError(ValueError):
    """The input is sound but supports no answer. The message says why, in words fit for an operator."""


# The roll period from a decay test: the ship is heeled, let go, and swings freely.

MIN_DECAY_CYCLES = 4
MIN_ANGLES_PER_CYCLE = 3.5  # with fewer, the period seen may be an alias of a shorter one
MAX_DECAY_CYCLES = 15  # later swings are small, and reflected waves or drift take over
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
    if len(starts) - release < 2 * MIN_DECAY_CYCLES or not _dies_away(heights, release):
        return None

    period_s = 2 * float(np.median(np.diff(time_s[starts[release : release + 2 * MIN_DECAY_CYCLES]])))
    if period_s < MIN_ANGLES_PER_CYCLE * interval_s:
        return None
    span = slice(starts[release], starts[min(release + 2 * MAX_DECAY_CYCLES, len(starts) - 1)])
    cycles = (time_s[span] - time_s[span][0]) / period_s
    angle = angle[span] / heights[release]
    frequency, decay_rate, explained = _fit_swings(cycles, angle)
    if 1 - explained > MAX_MISFIT * min(1, cycles[-1] / 10) ** 2:  # a few swings may look like a decay by chance
        return None

    early, late = (_fit_swings(cycles[half] - cycles[half][0], angle[half])[0] for half in _halves(cycles))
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


def _fit_swings(cycles: Floats, angle: Floats) -> tuple[float, float, float]:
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


# The roll period from rolling at sea: the ship's resonance in the spectrum of its roll angle.

MIN_CYCLES_AT_SEA = 25
MIN_ROLL_DEG = 0.1  # root mean square; below it a sensor's drift and rounding compete with the ship
MAX_DAMPING = 0.08  # of critical; the peak of a wind sea is wider than this, a ship's resonance seldom is
MAX_SLOPE = 4.0  # a sea spectrum's own peak is lopsided, with a cliff towards long periods
MAX_RIVAL = 0.3  # the height of a second peak, against the first
WAVE_PULL = 0.02  # the sea's own spectrum shifts even a sharp peak; one standard deviation
BAND = 1.4  # the resonance is fitted between 1/BAND and BAND times its frequency


def fit_resonance(roll_deg: Floats, interval_s: float) -> tuple[float, float]:
    """The period [s] and its relative standard error, or CannotTellError.

    A ship rolls mainly at its natural period, and also at that of the waves. The one sharp peak is taken as the
    natural period. A wide peak, or two peaks, give no answer. The record may contain a few NaN.
    """
    power = _periodogram(roll_deg)  # deg² in each bin; bin k holds k cycles a record
    peak = _highest_peak(power)
    band = np.arange(int(peak / BAND), min(int(peak * BAND) + 1, len(power)))
    if math.sqrt(power[band].sum()) < MIN_ROLL_DEG:
        raise CannotTellError(f"the ship rolls too little (under {MIN_ROLL_DEG}° at any one period)")
    if peak < MIN_CYCLES_AT_SEA:
        raise CannotTellError(f"the record is too short: it needs {MIN_CYCLES_AT_SEA} rolls at sea, or a decay test")
    if peak * BAND > len(power):
        raise CannotTellError("the angles are too far apart in time to follow the roll")

    ratio, damping, slope = _fit_peak(band / peak, power[band])
    if damping > MAX_DAMPING or slope > MAX_SLOPE or abs(ratio - 1) > 0.1:
        raise CannotTellError("the spectrum has no sharp, symmetric peak, so the period may be that of the waves")
    cycles = ratio * peak
    scatter = math.sqrt(damping / (math.tau * cycles))  # the Cramér-Rao bound for a randomly driven oscillator
    return len(roll_deg) * interval_s / cycles, math.hypot(scatter, WAVE_PULL, damping / 3)


def _periodogram(roll_deg: Floats) -> Floats:
    known = np.isfinite(roll_deg)
    position = np.linspace(-1, 1, len(roll_deg))
    trend = np.polynomial.Polynomial.fit(position[known], roll_deg[known], 2)
    taper = np.sin(np.pi / 2 * np.minimum(1, 10 * (1 - np.abs(position)))) ** 2
    swing = np.where(known, roll_deg - trend(position), 0) * taper
    return np.asarray(2 * np.abs(np.fft.rfft(swing)) ** 2 / len(swing) ** 2)


def _highest_peak(power: Floats) -> float:
    """The bin of the highest peak of roll rate, which unlike the angle makes little of slow heeling and drift."""
    step = 0.01  # of log frequency, so that each peak is smoothed alike
    edges = np.exp(np.arange(math.log(2), math.log(len(power)), step))
    bins = np.arange(len(power))
    energy = np.diff(np.interp(edges, bins + 0.5, np.cumsum(power)))
    centres = np.sqrt(edges[1:] * edges[:-1])
    # White noise in the angle would win any contest of rates at the highest frequencies, so take it off first.
    noise = np.median(power[len(power) // 2 :]) / math.log(2) * np.diff(edges)
    height = gaussian_filter1d(energy - 2 * noise, 0.04 / step) * centres
    top = int(np.argmax(height))
    away = np.abs(np.log(centres / centres[top])) > math.log(1.25)
    if height[top] <= 3 * noise[top] * centres[top]:
        raise CannotTellError("the record contains only noise")
    if height[away].max(initial=0) > MAX_RIVAL * height[top]:
        raise CannotTellError("the ship rolls at more than one period, so its natural period is not clear")
    return float(centres[top])


def _fit_peak(frequency: Floats, power: Floats) -> tuple[float, float, float]:
    """Natural frequency, damping ratio and the sea's slope that best explain the periodogram (Whittle, 1953).

    The model is an oscillator driven by a spectrum that goes as frequency to the power `slope`.
    """

    def misfit(guess: Floats) -> float:
        tuning, damping = frequency / guess[0], math.exp(guess[1])
        shape = frequency ** guess[2] / ((1 - tuning**2) ** 2 + (2 * damping * tuning) ** 2)
        return float(np.log(np.mean(power / shape)) + np.mean(np.log(shape)))

    best = minimize(misfit, [1, math.log(0.05), 0], bounds=[(0.8, 1.25), (math.log(0.005), 0), (-30, 30)])
    return float(best.x[0]), math.exp(best.x[1]), float(best.x[2])


# From a record of the roll angle to either fit.

MIN_ANGLES = 30
MAX_MISSING = 0.2


@dataclass(frozen=True)
class RollPeriod:
    period_s: float
    relative_error: float  # one standard deviation
    method: Literal["decay", "spectrum"]


def natural_period(roll_deg: Floats, interval_s: float) -> RollPeriod:
    """From evenly spaced angles (NaN where missing) of a decay test or of rolling at sea, or CannotTellError."""
    known = roll_deg[np.isfinite(roll_deg)]
    if len(known) < MIN_ANGLES:
        raise CannotTellError(f"the record is too short: it has {len(known)} angles")
    if len(known) < (1 - MAX_MISSING) * len(roll_deg):
        raise CannotTellError(f"over {MAX_MISSING:.0%} of the angles are missing")
    if np.ptp(known) == 0:
        raise CannotTellError("the angle never changes, so the sensor may be frozen")

    roll_deg = _without_spikes(roll_deg)
    if decay := fit_decay(roll_deg, interval_s):
        return RollPeriod(*decay, "decay")
    return RollPeriod(*fit_resonance(roll_deg, interval_s), "spectrum")


def _without_spikes(roll_deg: Floats) -> Floats:
    """Blank the rare angles far outside all the others: one such glitch would drown the spectrum."""
    distance = np.abs(roll_deg - np.nanmedian(roll_deg))
    usual = np.nanquantile(distance, 0.99)
    return np.where(distance <= 2.5 * usual, roll_deg, np.nan)
