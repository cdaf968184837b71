"""The roll period from rolling at sea: the ship's resonance in the spectrum of its roll angle."""

import math

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize

from fairhull_core.arrays import Floats
from fairhull_core.stability.errors import CannotTellError

MIN_CYCLES = 25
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
    if peak < MIN_CYCLES:
        raise CannotTellError(f"the record is too short: it needs {MIN_CYCLES} rolls at sea, or a decay test")
    if peak * BAND > len(power):
        raise CannotTellError("the angles are too far apart in time to follow the roll")

    ratio, damping, slope = _fit(band / peak, power[band])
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


def _fit(frequency: Floats, power: Floats) -> tuple[float, float, float]:
    """Natural frequency, damping ratio and the sea's slope that best explain the periodogram (Whittle, 1953).

    The model is an oscillator driven by a spectrum that goes as frequency to the power `slope`.
    """

    def misfit(guess: Floats) -> float:
        tuning, damping = frequency / guess[0], math.exp(guess[1])
        shape = frequency ** guess[2] / ((1 - tuning**2) ** 2 + (2 * damping * tuning) ** 2)
        return float(np.log(np.mean(power / shape)) + np.mean(np.log(shape)))

    best = minimize(misfit, [1, math.log(0.05), 0], bounds=[(0.8, 1.25), (math.log(0.005), 0), (-30, 30)])
    return float(best.x[0]), math.exp(best.x[1]), float(best.x[2])
