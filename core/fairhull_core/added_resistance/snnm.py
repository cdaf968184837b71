"""Added resistance in waves by SNNM: the formula, and its table for each ship."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from fairhull_core.added_resistance.spectra import PERIOD_LIMITS_S, spectral_weights
from fairhull_core.arrays import Floats, Indices, Numbers, clamp, fold_angle_rad
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import DRAUGHT_LIMITS, Hull
from fairhull_core.particulars import Spectrum
from fairhull_core.resistance.method import outside

# Added resistance in waves from any heading: SNNM (Liu and Papanikolaou 2020).
#
# Resistances are per unit density, in m⁴/s², so that one table serves water of any temperature.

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


# SNNM in a short-crested sea, integrated once per ship so that a reading costs one look-up.
#
# Spreading leaves only a few harmonics of the heading, and loading acts so smoothly that a low polynomial follows it.
# The coefficients of both are quadratic splines in speed and period. Periods are scaled by the loading's tuning, which
# keeps the peak of the motions in one place.


@dataclass(frozen=True)
class _Spline:
    """Quadratic B-splines on even intervals, held beyond their ends."""

    start: float
    end: float
    intervals: int

    @property
    def size(self) -> int:
        return self.intervals + 2

    def weights(self, value: Numbers) -> tuple[Numbers, Numbers]:
        """The first of the three coefficients that count at each value, and their weights on the first axis."""
        position = clamp((value - self.start) * (self.intervals / (self.end - self.start)), 0, self.intervals)
        first = np.minimum(position.astype(np.int32), self.intervals - 1)
        offset = (position - first).astype(np.float32)
        return first, np.stack([0.5 * (1 - offset) ** 2, 0.5 + offset * (1 - offset), 0.5 * offset * offset])

    def fit(self, per_interval: int) -> tuple[Numbers, Numbers]:
        """Where to sample a function, and the matrix that turns the samples into coefficients."""
        count = self.intervals * per_interval
        samples = self.start + (self.end - self.start) * np.r_[0, (np.arange(count) + 0.5) / count, 1]
        first, weights = self.weights(samples)
        basis = np.zeros((len(samples), self.size))
        basis[np.arange(len(samples)), first + np.arange(3)[:, None]] = weights
        return samples, np.linalg.pinv(basis)


# In √Fn, with one spline on each side of SNNM's kink at Fn 0.12.
_SLOW = _Spline(FROUDE_LIMITS[0] ** 0.5, 0.12**0.5, 7)
_FAST = _Spline(0.12**0.5, FROUDE_LIMITS[1] ** 0.5, 6)
_SPEEDS = _SLOW.size + _FAST.size
_LOG_PERIOD = _Spline(np.log(1.75), np.log(30.0), 32)
_FREQUENCIES = 88
_HEADINGS_PER_RADIAN = 6

# By harmonic: its factor in the cosine series of (2/π) cos²θ on ±90°, and the degree of its polynomial in loading.
# Even harmonics above the second vanish.
_HARMONICS = {
    0: (1.0, 5), 1: (16 / (3 * np.pi), 5), 2: (1.0, 4), 3: (16 / (15 * np.pi), 3),
    5: (-16 / (105 * np.pi), 2), 7: (16 / (315 * np.pi), 1),
}  # fmt: skip
_DRAUGHTS, _TRIMS = 6, 5
_DEGREES = sorted(((draught, trim) for draught in range(_DRAUGHTS) for trim in range(_TRIMS)), key=sum)
_TERMS = [sum(sum(degrees) <= highest for degrees in _DEGREES) for _, highest in _HARMONICS.values()]
_ROOT_DRAUGHTS = np.sqrt(DRAUGHT_LIMITS)


def _chebyshev(place: Numbers, count: int) -> list[Numbers]:
    polynomials = [np.ones_like(place), place]
    while len(polynomials) < count:
        polynomials.append(2 * place * polynomials[-1] - polynomials[-2])
    return polynomials


def _loading_terms(draught_place: Numbers, trim_place: Numbers) -> Numbers:
    """Products of Chebyshev polynomials by rising degree, for places from −1 to 1."""
    by_draught, by_trim = _chebyshev(draught_place, _DRAUGHTS), _chebyshev(trim_place, _TRIMS)
    return np.stack([by_draught[draught] * by_trim[trim] for draught, trim in _DEGREES[: max(_TERMS)]])


@cache
def _loadings() -> tuple[Floats, Floats, Floats]:
    """The draughts and trims to sample, as shares of design draught and length, and the matrix that fits them."""
    points = (np.polynomial.chebyshev.chebpts1(count) for count in (_DRAUGHTS, _TRIMS))
    draught, trim = (axis.ravel() for axis in np.meshgrid(*points))
    root_draught = np.interp(draught, (-1, 1), _ROOT_DRAUGHTS)
    return root_draught**2, TRIM_LIMIT * (trim + 1) / 2, np.linalg.pinv(_loading_terms(draught, trim).T)


@cache
def _frequencies(spectrum: Spectrum) -> tuple[Floats, Floats]:
    """The frequencies to sample, and the matrix from a response at them to the spline in period."""
    log_periods, fit = _LOG_PERIOD.fit(per_interval=3)
    frequency, weights = spectral_weights(spectrum, np.exp(log_periods), _FREQUENCIES)
    return frequency, (fit @ weights).T


@cache
def _speeds() -> tuple[Floats, Floats]:
    """The Froude numbers to sample, and the matrix from a response at them to the two splines."""
    (slow, slow_fit), (fast, fast_fit) = _SLOW.fit(per_interval=1), _FAST.fit(per_interval=1)
    fit = np.zeros((_SPEEDS, _SPEEDS - 1))  # the splines share their sample at the kink
    fit[: _SLOW.size, : _SLOW.size], fit[_SLOW.size :, _SLOW.size - 1 :] = slow_fit, fast_fit
    return np.r_[slow, fast[1:]] ** 2, fit


_gauss_points = cache(np.polynomial.legendre.leggauss)


def _headings(beam_m: float, ends: Seakeeping) -> tuple[Floats, Floats]:
    """The angles to sample, in pieces that end at SNNM's step and kinks, and the matrix from them to harmonics."""
    bow, stern = waterline_angle_rad(beam_m, np.array([ends.entrance_m, ends.run_m]))
    edges = np.unique([0.0, bow, stern, np.pi / 2, np.pi - bow, np.pi - stern, np.pi])
    angles, shares = [], []
    for start, end in pairwise(edges):
        points, weights = _gauss_points(int(2 + _HEADINGS_PER_RADIAN * (end - start)))
        angles.append(start + (end - start) * (points + 1) / 2)
        shares.append(weights * (end - start) / (2 * np.pi))
    angle, share = np.concatenate(angles), np.concatenate(shares)
    return angle, np.array([factor * np.cos(order * angle) * share for order, (factor, _) in _HARMONICS.items()])


def wave_table(
    design: Hull, hull_at: Callable[[Floats, Floats], Hull], ends: Seakeeping, spectrum: Spectrum
) -> NDArray[np.float32]:
    """One ship's table. `hull_at` gives its hull at draughts fore and aft."""
    draught_shares, trim_shares, by_loading = _loadings()
    frequency, by_period = _frequencies(spectrum)
    froudes, by_speed = _speeds()
    angle, by_harmonic = _headings(design.beam_m, ends)
    draught, half_trim = design.design_draught_m * draught_shares, 0.5 * design.lpp_m * trim_shares
    loadings = replace(
        design,
        draught_fore_m=(draught - half_trim)[:, None, None],
        draught_aft_m=(draught + half_trim)[:, None, None],
        volume_m3=hull_at(draught, draught).volume_m3[:, None, None],
    )
    speeds = froudes * np.sqrt(GRAVITY_M_S2 * design.lpp_m)
    tuned = frequency / tuning(loadings)
    responses = [by_harmonic @ regular(loadings, ends, speed, tuned, angle[:, None]) for speed in speeds]
    table = np.einsum("sv,tl,vlhw,wp->spht", by_speed, by_loading, responses, by_period, optimize=True)
    kept = np.concatenate([table[:, :, harmonic, :terms] for harmonic, terms in enumerate(_TERMS)], axis=-1)
    return np.ascontiguousarray(kept.reshape(_SPEEDS * _LOG_PERIOD.size, -1), dtype=np.float32)


class WaveTables:
    """The tables of many ships."""

    _NEIGHBOURS = np.add.outer(np.arange(3) * _LOG_PERIOD.size, np.arange(3)).ravel().astype(np.int32)

    def __init__(self, tables: Sequence[NDArray[np.float32]]) -> None:
        self._values = tables[0] if len(tables) == 1 else np.concatenate(tables)

    def look_up(
        self, hull: Hull, speed_m_s: Floats, period_s: Floats, angle_rad: Floats, ship_index: Indices
    ) -> Floats:
        """R/(ρ Hs²), held beyond the table's speeds and periods. A NaN angle gives the mean of all directions."""
        tuned_period = clamp(period_s, *PERIOD_LIMITS_S) / tuning(hull)
        coefficients = self._coefficients(speed_m_s / np.sqrt(GRAVITY_M_S2 * hull.lpp_m), tuned_period, ship_index)
        low, high = _ROOT_DRAUGHTS
        draught_place = 2 * (np.sqrt(hull.draught_m / hull.design_draught_m) - low) / (high - low) - 1
        trim_place = 2 * trim_share(hull) / TRIM_LIMIT - 1
        loading = _loading_terms(draught_place.astype(np.float32), trim_place.astype(np.float32)).T.copy()
        angle, directed = np.fmax(angle_rad, 0.0).astype(np.float32), ~np.isnan(angle_rad)
        resistance, start = np.zeros(len(ship_index)), 0
        for order, terms in zip(_HARMONICS, _TERMS, strict=True):
            harmonic = np.einsum("rt,rt->r", coefficients[:, start : start + terms], loading[:, :terms])
            resistance += harmonic * np.cos(order * angle) * directed if order else harmonic
            start += terms
        return resistance

    def _coefficients(self, froude: Floats, period_s: Floats, ship_index: Indices) -> Numbers:
        rows, root_froude = len(ship_index), np.sqrt(froude)
        (slow, slow_weights), (fast, fast_weights) = _SLOW.weights(root_froude), _FAST.weights(root_froude)
        is_slow = root_froude < _SLOW.end
        speed: Numbers = np.where(is_slow, slow, _SLOW.size + fast)
        speed_weights: Numbers = np.where(is_slow, slow_weights, fast_weights)
        period, period_weights = _LOG_PERIOD.weights(np.log(period_s))
        corner: Numbers = (ship_index.astype(np.int32) * _SPEEDS + speed) * _LOG_PERIOD.size + period
        weights = (speed_weights[:, None] * period_weights).reshape(9, rows).T.ravel()
        columns = (self._NEIGHBOURS[:, None] + corner).T.ravel()
        # A sparse product gathers and sums the nine table rows without copying them.
        row_starts = np.arange(0, 9 * rows + 1, 9, dtype=np.int32)
        return csr_array((weights, columns, row_starts), shape=(rows, len(self._values))) @ self._values
