"""Fairing a table of offsets, and finding its typing errors."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.optimize import brentq
from scipy.sparse.linalg import norm, spsolve

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.design.offsets import Offsets

# The lines through a table of offsets, as linear operators on its half-breadths.

_SPAN = 5  # points of a batten's piece: one, and the four through which a cubic passes


class Battens:
    """For each point, how far it lies off a cubic through its neighbours, on its station and on its waterline.

    Points are counted in `order`: station by station from the keel up. A batten ends at a knuckle, which is a height
    given twice. A point with too few neighbours has an empty row.
    """

    def __init__(self, offsets: Offsets) -> None:
        self.order = np.lexsort((offsets.half_breadth_m, offsets.z_m, offsets.x_m))
        x, self._z = offsets.x_m[self.order], offsets.z_m[self.order]
        self._stations, starts = np.unique(x, return_index=True)
        self._points = [np.arange(*ends) for ends in pairwise([*starts, len(x)])]
        twice = (np.diff(x) == 0) & (np.diff(self._z) == 0)
        self.is_knuckle = np.append(twice, False) | np.append(False, twice)
        pieces = np.split(np.arange(len(x)), np.flatnonzero((np.diff(x) != 0) | twice) + 1)
        self.off_station = sparse.block_diag([sparse.csr_array(_off_curve(self._z[run])) for run in pieces], "csr")

        rows, along = [], _off_curve(self._stations)
        for here, weights in enumerate(along):
            used = np.flatnonzero(weights).tolist()
            heights = self._z[self._points[here]]
            parts = [weights[other] * self._at(other, heights) for other in used if other != here]
            row = sparse.csr_array((len(heights), len(x)))
            if parts:
                reached = np.all([abs(part).sum(axis=1) > 0 for part in parts], axis=0)
                reached &= ~self.is_knuckle[self._points[here]]
                own = sparse.eye_array(len(heights), len(x), k=self._points[here][0])
                row = sparse.diags_array(reached.astype(float)) @ sum(parts, own)
            rows.append(row)
        self.off_waterline = sparse.vstack(rows, format="csr")

        # The same, scaled so that noise bends every batten alike, at its ends too.
        self.bends = [
            sparse.diags_array(1 / np.maximum(norm(off, axis=1), 1)) @ off
            for off in (self.off_waterline, self.off_station)
        ]
        self.on_end_station = (x == x[0]) | (x == x[-1])

        # The points beside each, as two columns. At an edge the one neighbour counts twice.
        self.below_and_above = np.vstack([points[_beside(len(points))] for points in self._points])
        self.aft_and_ahead = np.vstack(
            [
                np.column_stack([self._nearest(other, self._z[points]) for other in others])
                for points, others in zip(self._points, _beside(len(self._points)), strict=True)
            ]
        )

    def _nearest(self, station: int, heights: Floats) -> Indices:
        points = self._points[station]
        return np.asarray(points[np.abs(self._z[points] - heights[:, None]).argmin(axis=1)])

    def _at(self, station: int, heights: Floats) -> sparse.csr_array:
        """Gives the station's half-breadths at these heights, and has empty rows for those that it does not reach."""
        points = self._points[station][::-1]  # so that a flat bottom counts by its outer edge
        z, first = np.unique(self._z[points], return_index=True)
        result = sparse.csr_array((len(heights), len(self._z)))
        if len(z) < 2:
            return result
        inside = np.flatnonzero((heights >= z[0]) & (heights <= z[-1]))
        if not len(inside):
            return result
        linear = BSpline.design_matrix(heights[inside], np.pad(z, 1, "edge"), 1).tocoo()
        return sparse.csr_array((linear.data, (inside[linear.row], points[first][linear.col])), shape=result.shape)


def _beside(count: int) -> Indices:
    padded = np.pad(np.arange(count), 1, "reflect")
    return np.column_stack([padded[:-2], padded[2:]])


def _off_curve(places: Floats) -> Floats:
    """A row for each place: its value less Lagrange's polynomial through the nearest others."""
    count = len(places)
    rows = np.zeros((count, count))
    if count < 4:
        return rows
    span, own = min(_SPAN, count), np.arange(count)
    window = np.clip(own - span // 2, 0, count - span)[:, None] + np.arange(span)
    gaps = places[window][:, :, None] - places[window][:, None, :] + np.eye(span)
    weights = 1 / gaps.prod(axis=2)
    rows[own[:, None], window] = weights / weights[window == own[:, None]][:, None]
    return rows


# Finding mistyped half-breadths. The thresholds were set on made-up hulls with planted errors.

_STANDS_OUT = 5  # times as far off its batten as the points beside it are off theirs
_STANDS_OUT_AT_EDGE = 10  # at keel and deck, with one point beside it


def without_typing_errors(battens: Battens, given: Floats, least_m: float) -> Floats:
    """The half-breadths, in the battens' order, with each error put back on its batten, the clearest first.

    A bilge or a blunt end bends all the lines that cross it. A typing error bends one station and one waterline.
    """
    y, own = given.copy(), np.arange(len(given))
    operators = battens.off_waterline, battens.off_station
    besides = battens.below_and_above, battens.aft_and_ahead
    has_batten = np.array([abs(operator).sum(axis=1) > 0 for operator in operators])
    factor = np.where(np.equal(*battens.below_and_above.T), _STANDS_OUT_AT_EDGE, _STANDS_OUT)
    for _ in range(len(y) // 10):
        off = np.array([operator @ y for operator in operators])
        usual = np.array([np.abs(values)[beside].max(axis=1) for values, beside in zip(off, besides, strict=True)])
        trusted = has_batten & [~battens.on_end_station, np.ones(len(y), dtype=bool)]
        surer = np.where(trusted, usual, np.inf).argmin(axis=0)
        error, doubt = off[surer, own], usual[surer, own]
        agree = np.abs(off[0] - off[1]) <= 0.3 * np.abs(error) + 1.5 * usual[1 - surer, own]
        relief, is_cause = _relief(battens, y)
        suspect = (
            (np.abs(error) > factor * doubt + least_m)
            & (agree | ~has_batten.all(axis=0))
            & is_cause[surer, own]
            & ~_may_be_profile(battens, y, least_m)
            & ~battens.is_knuckle
            & (y == given)
            & (y - error > -least_m)
        )
        if not suspect.any():
            break
        worst = np.where(suspect, relief.sum(axis=0), 0).argmax()
        y[worst] = max(y[worst] - error[worst], 0)
    return y


def _relief(battens: Battens, y: Floats) -> tuple[Floats, Bools]:
    """How much straighter each batten gets if one point moves, and whether no point near it would do more."""
    reliefs, is_best = [], []
    for bends in battens.bends:
        coupling = (bends.T @ bends).tocsr()
        reliefs.append((coupling @ y) ** 2 / np.maximum(coupling.diagonal(), 1e-12))
        is_best.append(reliefs[-1] >= 0.98 * (coupling != 0).multiply(reliefs[-1]).max(axis=1).toarray().ravel())
    return np.array(reliefs), np.array(is_best)


def _may_be_profile(battens: Battens, y: Floats, least_m: float) -> Bools:
    """At the stem, stern and counter a fair hull does change at once, so there only a spike on the station counts."""
    on_station, on_waterline = y[battens.below_and_above], y[battens.aft_and_ahead]
    at_profile = battens.on_end_station | (on_station.min(axis=1) == 0) | (on_waterline.min(axis=1) == 0)
    peak = y > 1.5 * on_station.max(axis=1) + least_m
    dip = (y < 0.67 * on_station.min(axis=1) - least_m) & (y < on_waterline.min(axis=1)) & ~battens.on_end_station
    return np.asarray(at_profile & ~peak & ~dip)


# Fairing a table of offsets to a stated mean deviation, as Fairway does a line (Visch 2008, appendix 2b).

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
