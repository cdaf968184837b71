"""BIMCO's hull fouling clause (2013, 2019): idling beyond an agreed total suspends a charter's warranties."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fairhull_core.constants import DAY_S, HOUR_S

# A judgement on what calls for cleaning: more than slime, on the IMO's scale and on the US Navy's.
_FOULED_IMO_RATING, _FOULED_NAVY_RATING = 2, 30


class Clause(NamedTuple):
    """The clause names no passage that sheds growth, so the parties must agree on one."""

    idle_days: float = 15.0
    reset_hours: float = 24.0
    reset_speed_kn: float = 10.0


class Spell(NamedTuple):
    """Of sailing or of rest. Times are seconds since 1970."""

    since_s: float
    until_s: float
    sailing: bool
    speed_kn: float = 0.0


class HullWork(NamedTuple):
    """An inspection, or a cleaning."""

    time_s: float
    is_cleaning: bool
    imo_rating: float | None = None
    navy_rating: float | None = None

    @property
    def calls_for_cleaning(self) -> bool:
        return (self.imo_rating or 0) >= _FOULED_IMO_RATING or (self.navy_rating or 0) >= _FOULED_NAVY_RATING


class Suspension(NamedTuple):
    since_s: float
    until_s: float = math.inf


class Idling(NamedTuple):
    suspensions: list[Suspension]
    idle_days: float  # that count towards the limit at the end


def idling(spells: Sequence[Spell], work: Sequence[HullWork], clause: Clause) -> Idling:
    """All are in order of time, and all idling is taken to be on the charterers' orders.

    A long passage starts the count again, but ends no suspension. Only a cleaning does, or an inspection that calls
    for none.
    """
    fouled_at = {one.time_s for one in work if one.calls_for_cleaning}  # one zone is enough
    restarts = sorted({one.time_s for one in work if one.is_cleaning or one.time_s not in fouled_at}, reverse=True)
    suspensions: list[Suspension] = []
    idle_s = fast_s = 0.0

    def restart_until(time_s: float) -> None:
        nonlocal idle_s
        while restarts and restarts[-1] <= time_s:
            restored_s, idle_s = restarts.pop(), 0.0
            if suspensions and math.isinf(suspensions[-1].until_s):
                suspensions[-1] = suspensions[-1]._replace(until_s=restored_s)

    for spell in spells:
        restart_until(since_s := spell.since_s)
        if spell.sailing:
            fast_s += (spell.until_s - since_s) * (spell.speed_kn >= clause.reset_speed_kn)
            idle_s *= fast_s < clause.reset_hours * HOUR_S
            continue
        fast_s = 0.0
        while since_s < spell.until_s:
            until_s = min([spell.until_s, *restarts[-1:]])
            left_s = clause.idle_days * DAY_S - idle_s
            if until_s - since_s > left_s and not (suspensions and math.isinf(suspensions[-1].until_s)):
                suspensions.append(Suspension(since_s + left_s))
            idle_s += until_s - since_s
            restart_until(since_s := until_s)
    restart_until(math.inf)
    return Idling(suspensions, idle_s / DAY_S)
