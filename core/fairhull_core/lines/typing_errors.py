"""Finding mistyped half-breadths. The thresholds were set on made-up hulls with planted errors."""

import numpy as np

from fairhull_core.arrays import Bools, Floats
from fairhull_core.lines.battens import Battens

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
