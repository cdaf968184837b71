"""Added resistance in waves from any heading: SNNM (Liu and Papanikolaou 2020).

Resistances are per unit density, in m⁴/s², so that one table serves water of any temperature.
"""

from dataclasses import dataclass

import numpy as np

from fairhull_core.added_resistance.spectra import spectral_weights
from fairhull_core.arrays import Numbers, clamp, fold_angle_rad
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull.form import Hull
from fairhull_core.particulars import Spectrum
from fairhull_core.resistance.method import outside

FROUDE_RANGE = (0.09, 0.30)
FROUDE_LIMITS = (0.01, 0.36)  # in a seaway the resistance is held beyond these
TRIM_LIMIT = 0.02  # of the length; the motion term diverges at 0.032
_DIRECT_FREQUENCIES = 256


@dataclass(frozen=True, kw_only=True)
class Seakeeping:
    """What the wave methods need beyond the `Hull`. It stays as designed at every draught."""

    entrance_m: float
    run_m: float
    kyy: float = 0.25
    full_stern: bool  # C_B above 0.75; judged once, as crossing that line would be a step


def objections(hull: Hull) -> list[str]:
    return outside(
        {
            "length": (hull.lpp_m, 75, 400),
            "L/B": (hull.lpp_m / hull.beam_m, 5, 8),
            "B/T": (hull.beam_m / hull.draught_m, 2, 8),
            "C_B": (hull.block_coefficient, 0.52, 0.88),
        }
    )


def waterline_angle_rad(beam_m: Numbers, end_length_m: Numbers) -> Numbers:
    """E1 from the entrance, or E2 from the run."""
    return np.arctan(0.495 * beam_m / end_length_m)


def trim_share(hull: Hull) -> Numbers:
    return np.minimum(np.abs(hull.trim_m) / hull.lpp_m, TRIM_LIMIT)


def _deepest_draught_m(hull: Hull) -> Numbers:
    return hull.draught_m + 0.5 * trim_share(hull) * hull.lpp_m


def _log_flatness(hull: Hull) -> Numbers:
    return np.log(np.maximum(hull.beam_m / _deepest_draught_m(hull), 1.3))


def tuning(hull: Hull) -> Numbers:
    """The factor by which loading moves the period of the greatest motions: about 0.7 in ballast, 1 laden."""
    block = hull.block_coefficient
    return (block / 0.65) ** 0.17 * np.maximum(1 - 0.111 / block * (_log_flatness(hull) - np.log(2.75)), 0.3)


def _speed_factor(froude: Numbers) -> Numbers:
    return np.where(froude < 0.12, 0.0072 + 0.1676 * froude, froude**1.5 * np.exp(-3.5 * froude))


def _motion(hull: Hull, kyy: float, speed_m_s: Numbers, frequency: Numbers, angle: Numbers) -> Numbers:
    length, beam, block = hull.lpp_m, hull.beam_m, hull.block_coefficient
    trim = np.arctan(trim_share(hull))
    wave_speed = np.sqrt(GRAVITY_M_S2 * length)
    froude = speed_m_s / wave_speed
    cosine = np.cos(angle)

    heading_tuning = (1.157 - 1.377 * froude) * froude * np.abs(cosine) + 0.618 * (13 + np.cos(2 * angle)) / 14
    root_length_ratio = frequency * np.sqrt(length / (2 * np.pi * GRAVITY_M_S2))
    log_x = np.log(2.142 * np.cbrt(kyy) * heading_tuning) + np.log(tuning(hull) * root_length_ratio)
    d_long, d_short = 566 * (length * block / beam) ** -2.66, -566 * (length / beam) ** -2.66 * (4 - 125 * trim)
    # x^b exp(b (1 − x^d)/d), in single precision: a table takes a million of these.
    log_x, d_long, d_short = np.float32(log_x), np.float32(d_long), np.float32(d_short)
    d = np.where(log_x < 0, d_long, d_short)
    shape = log_x + (1 - np.exp(np.maximum(d * log_x, -60.0))) / d
    resonance = np.exp(np.maximum(np.minimum(11 * shape, -8.5 * shape), -60.0))  # b is 11 below x = 1, else −8.5

    overtaking = 2 * frequency * speed_m_s / GRAVITY_M_S2  # the ship's speed over the waves' group speed
    relative_froude = np.maximum(speed_m_s - GRAVITY_M_S2 / (2 * frequency), 0.0) / wave_speed
    a2_ahead = _speed_factor(froude)
    a2_astern = np.where(
        overtaking >= 1, _speed_factor(relative_froude), a2_ahead + (0.0072 - a2_ahead) * np.abs(2 * overtaking - 1)
    )
    forward = np.maximum(cosine, 0.0)
    a1_ahead = (0.87 / block) ** ((1 + froude) * forward) * (1 + 2 * forward) / 3
    a1_astern = (0.87 / block) ** (1 + relative_froude) * np.minimum(2 * overtaking - 1, 1.0)
    astern = np.maximum(angle / (np.pi / 2) - 1, 0.0)
    a1 = a1_ahead * (1 - astern) + a1_astern * astern
    a2 = a2_ahead + (a2_astern - a2_ahead) * astern
    level = 3859.2 * GRAVITY_M_S2 * beam**2 / length * block**1.34 * kyy**2 * (1 + 28.7 * trim) / _log_flatness(hull)
    return level * a2 * a1 * resonance


def _reflection(hull: Hull, ends: Seakeeping, speed_m_s: Numbers, frequency: Numbers, angle: Numbers) -> Numbers:
    bow, stern = waterline_angle_rad(hull.beam_m, ends.entrance_m), waterline_angle_rad(hull.beam_m, ends.run_m)
    overtaking = 2 * frequency * speed_m_s / GRAVITY_M_S2
    froude = speed_m_s / np.sqrt(GRAVITY_M_S2 * hull.lpp_m)
    angle = np.atleast_1d(angle)
    cosine = np.cos(angle)

    def side(waterline: Numbers, sign: int, exposed: Numbers) -> Numbers:
        """What one side of one end reflects at rest, and what it adds per unit of `overtaking`."""
        incidence = waterline + sign * angle
        return exposed * np.array([np.sin(incidence) ** 2, cosine - np.cos(waterline) * np.cos(incidence)])

    at_bow = side(bow, 1, angle <= np.pi - bow) + side(bow, -1, angle <= bow)
    at_stern = side(stern, -1, angle >= stern) + side(stern, 1, angle >= np.pi - stern)
    fineness = (0.87 / hull.block_coefficient) ** ((1 + 4 * np.sqrt(froude)) * cosine * (angle <= bow))
    decay = -4 * np.pi * np.maximum(frequency**2 / (2 * np.pi * GRAVITY_M_S2) - 0.4 / hull.lpp_m, 0.0)
    decay = np.maximum(decay * _deepest_draught_m(hull), -60.0)
    root = np.sqrt(np.abs(cosine))
    stern_depth = (2 + root) / 3 if ends.full_stern else (4 + root) / 5
    from_bow = (1 - np.exp(decay)) * (fineness * at_bow[0] + fineness * at_bow[1] * overtaking)
    from_stern = (1 - np.exp(decay * stern_depth)) * (at_stern[0] + at_stern[1] * overtaking)
    return 2.25 / 4 * GRAVITY_M_S2 * hull.beam_m * (from_bow - from_stern)


def regular(hull: Hull, ends: Seakeeping, speed_m_s: Numbers, frequency_rad_s: Numbers, angle_rad: Numbers) -> Numbers:
    """R/(ρ ζ²) in a regular wave of amplitude ζ, from 0 (ahead) to π."""
    return _motion(hull, ends.kyy, speed_m_s, frequency_rad_s, angle_rad) + _reflection(
        hull, ends, speed_m_s, frequency_rad_s, angle_rad
    )


def long_crested(
    hull: Hull, ends: Seakeeping, speed_m_s: Numbers, period_s: Numbers, angle_rad: Numbers, spectrum: Spectrum
) -> Numbers:
    """R/(ρ Hs²) in an irregular sea from one direction. Arguments are numbers or one entry per row."""
    frequency, weights = spectral_weights(spectrum, period_s, _DIRECT_FREQUENCIES)
    speed = clamp(speed_m_s, *(limit * np.sqrt(GRAVITY_M_S2 * hull.lpp_m) for limit in FROUDE_LIMITS))
    transfer = regular(hull, ends, speed, frequency[:, None], fold_angle_rad(angle_rad))
    return (transfer.T * weights).sum(axis=-1)
