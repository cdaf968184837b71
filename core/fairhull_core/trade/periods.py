"""Divides a passage into the periods by which a warranty is judged: each report, or fixed hours of a data log."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import HOUR_S
from fairhull_core.fouling.groups import Groups, where_known
from fairhull_core.trade.charter import Period, Reason

REASONS = list(Reason)
NO_OBSTACLE = -1
_NOON_S = 12 * HOUR_S
# Judgements. Weather and fouling slow a ship at unchanged fuel, so less of both means that the engine was eased. The
# shares are of the passage's usual speed and fuel. A report from either end often includes some hours in port.
_AT_ENDS, _AT_SEA = (0.97, 0.95), (0.9, 0.85)
_HINDERED_SHARE = 0.25  # of a period
_LEAST_KNOWN = 0.75


class Pieces(NamedTuple):
    """The stretches of one passage that each rest on one row, in order of time. NaN is unknown."""

    since_s: Floats
    until_s: Floats
    report: Indices  # the same number for the pieces of one report, and -1 for those of a data log
    speed_kn: Floats
    engine_t_per_day: Floats  # measured or estimated: it tells how hard the engine ran
    fuel_t_per_day: Floats  # measured, of the consumers that the warranty covers
    wind_kn: Floats
    wave_m: Floats
    following_current_kn: Floats
    obstacle: Indices  # a place in REASONS, or NO_OBSTACLE


class Unwarranted(NamedTuple):
    since_s: float
    until_s: float
    reason: Reason


def divide(pieces: Pieces, unwarranted: Sequence[Unwarranted], log_period_hours: float) -> tuple[Groups, list[Period]]:
    """The pieces' groups, and a period for each. A data log's periods are counted from noon UTC."""
    hours, middle_s = (pieces.until_s - pieces.since_s) / HOUR_S, (pieces.since_s + pieces.until_s) / 2
    eased = _is_eased(pieces, hours, *_AT_ENDS) | (pieces.obstacle == REASONS.index(Reason.PART_DAY))
    at_ends = np.logical_and.accumulate(eased) | np.logical_and.accumulate(eased[::-1])[::-1]
    outside = np.where(at_ends, REASONS.index(Reason.NOT_SEA_PASSAGE), len(REASONS))
    for since_s, until_s, reason in unwarranted:
        outside = np.where(
            (since_s <= middle_s) & (middle_s < until_s), np.minimum(outside, REASONS.index(reason)), outside
        )
    window = np.where(pieces.report < 0, (middle_s - _NOON_S) // (log_period_hours * HOUR_S), 0)
    is_eased = _is_eased(pieces, hours, *_AT_SEA) & (outside == len(REASONS))
    groups = Groups.by(pieces.report, window, outside, is_eased)  # a short stop would spoil a mean of good weather

    def mean(values: Floats) -> Floats:
        known = groups.sum(hours * ~np.isnan(values)) >= _LEAST_KNOWN * groups.sum(hours)
        return where_known(known, groups.weighted_mean(values, hours))

    obstacle = np.where(is_eased, REASONS.index(Reason.ENGINE_EASED), pieces.obstacle)
    total = groups.sum(hours)
    hindered = np.array([groups.sum(hours * (obstacle == number)) for number in range(len(REASONS))])
    chief = np.where(hindered.sum(axis=0) > _HINDERED_SHARE * total, hindered.argmax(axis=0), len(REASONS))
    numbers = np.where(outside[groups.first] < len(REASONS), outside[groups.first], chief)
    columns = [
        total,
        total * groups.weighted_mean(pieces.speed_kn, hours),
        total * mean(pieces.fuel_t_per_day) / 24,
        *map(mean, (pieces.wind_kn, pieces.wave_m, pieces.following_current_kn)),
    ]
    obstacles = [[*REASONS, None][number] for number in numbers]
    return groups, list(map(Period._make, zip(*(column.tolist() for column in columns), obstacles, strict=True)))


def _is_eased(pieces: Pieces, hours: Floats, speed_share: float, fuel_share: float) -> Bools:
    is_slow = ~(pieces.speed_kn >= speed_share * _usual(pieces.speed_kn, hours))
    eased: Bools = is_slow & ~(pieces.engine_t_per_day >= fuel_share * _usual(pieces.engine_t_per_day, hours))
    return eased


def _usual(values: Floats, hours: Floats) -> float:
    """The median, by time."""
    known = ~np.isnan(values)
    return (
        float(np.quantile(values[known], 0.5, weights=hours[known], method="inverted_cdf")) if known.any() else math.nan
    )
