"""What may have changed the power though nobody recorded it, and when the data has told which it was.

Physics sorts the causes. Growth takes weeks, so the hull can only step up over a long stay, or unseen. A cleaning needs
a stop, and removes a share of what was there. Any other step is not the hull's.
"""

from collections import defaultdict
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling import priors
from fairhull_core.fouling.days import UsedMeans
from fairhull_core.fouling.filter_bank import NO_STEP, Direction, FilterBank, Proposal
from fairhull_core.fouling.normal import Normal


class Cause(StrEnum):
    CLEANING = "cleaning"
    GROWTH_BURST = "growth_burst"
    GROWTH_SPURT = "growth_spurt"
    SHIP = "ship"  # a refit, damage, or a sensor that nothing checks
    FUEL = "fuel"
    CURRENT = "current"
    SPEED_LOG = "speed_log"
    RECALIBRATION = "recalibration"
    ODD_LEG = "odd_leg"
    STALE_DRAUGHT = "stale_draught"


NOT_THE_HULL = (Cause.SHIP, Cause.FUEL, Cause.CURRENT)
PASSING = (Cause.ODD_LEG, Cause.STALE_DRAUGHT)
"""These end at the next stop. They are never accepted, but stay rivals of the others until then."""

_PER_SPEED = -1 / priors.USUAL_SPEED_EXPONENT
DIRECTIONS: dict[Cause, Direction] = {
    Cause.CLEANING: {model.FOULING: 1, model.FOUND_IN_HULL: 1},
    Cause.GROWTH_BURST: {model.FOULING: 1},
    Cause.GROWTH_SPURT: {model.GROWTH: 1},
    Cause.SHIP: {model.LASTING: 1, model.FOUND_ELSEWHERE: 1},
    Cause.FUEL: {model.LASTING: 1, model.PROPELLER_LEVEL: 1, model.FOUND_ELSEWHERE: 1},
    Cause.CURRENT: {model.TRADE_CURRENT: _PER_SPEED, model.FOUND_ELSEWHERE: 1},
    Cause.SPEED_LOG: {model.SPEED_LOG_DRIFT: 1},
    # It has removed either a drift that passed for fouling, or an error that was there from the start.
    Cause.RECALIBRATION: {model.FOULING: 0.5, model.LEVEL: 0.5},
    Cause.ODD_LEG: {model.LEG_OFFSET: 1},
    Cause.STALE_DRAUGHT: {model.LEG_OFFSET: 1},
}


class Interlude(NamedTuple):
    """The time between two days with usable data."""

    time_s: int  # the likeliest moment for a change
    days: float
    stopped: bool  # or may have, unseen
    is_new_leg: bool  # a stop was seen, the data has a gap that could hide one, or the loading is new
    idle_days: int = 0  # at rest or unseen, of the days on which growth is fast
    after_polish: bool = False


class Found(NamedTuple):
    """A step that has been taken into the state."""

    time_s: int
    chances: dict[Cause, float]

    @property
    def not_the_hull(self) -> float:
        return sum(self.chances.get(cause, 0.0) for cause in NOT_THE_HULL)

    @property
    def is_cleaning(self) -> bool:
        return self.chances.get(Cause.CLEANING, 0.0) > priors.LIKELY_CAUSE


def proposal(cause: Cause, step: priors.Step, factor: float = 1.0) -> Proposal:
    return Proposal(cause, DIRECTIONS[cause], factor * step.odds, step.size)


def recast(step: Proposal, cause: Cause) -> Proposal:
    return proposal(cause, priors.Step(step.odds, step.size))


def hull_steps(between: Interlude, fouling: Normal, surely: float, *, is_known: bool) -> list[Proposal]:
    """`fouling` is what a cleaning could remove, of which `surely` is beyond doubt."""
    steps = []
    if between.idle_days:
        factor = min(between.idle_days, priors.LIKELIEST_BURST / priors.GROWTH_BURST.odds)
        steps.append(proposal(Cause.GROWTH_BURST, priors.GROWTH_BURST, factor))
    if between.stopped and fouling.mean + fouling.sd > priors.LEAST_CLEANED:
        share, there = priors.UNLOGGED_SHARE_REMOVED, max(fouling.mean, priors.LEAST_CLEANED)
        size = Normal(-share.mean * there, share.sd * there + share.mean * fouling.sd)
        odds = priors.CLEANING_ODDS_PER_FOULING * min(max(surely, 1e-3), priors.LIKELIEST_CLEANED)
        odds += 0.0 if is_known else priors.CLEANING_ODDS_IF_UNKNOWN
        steps.append(proposal(Cause.CLEANING, priors.Step(odds, size), priors.CLEANING_AT_POLISH**between.after_polish))
    return steps


def other_steps(between: Interlude, means: UsedMeans, *, speed_log_is_checked: bool) -> list[Proposal]:
    days = min(between.days, priors.STEP_TEST_DAYS)
    if between.stopped:
        fall_factor = priors.FALL_ODDS_AT_POLISH / priors.FALL_AT_STOP.odds if between.after_polish else 1.0
        steps = [proposal(Cause.SHIP, priors.RISE_AT_STOP), proposal(Cause.SHIP, priors.FALL_AT_STOP, fall_factor)]
        if between.is_new_leg and means.without_current > 0.5 and (speed_log_is_checked or means.by_speed_log < 0.5):
            steps.append(proposal(Cause.CURRENT, priors.CURRENT_STEP, priors.CURRENT_WITH_LOG**means.by_speed_log))
    else:
        steps = [proposal(Cause.SHIP, priors.CHANGE_AT_SEA, days)]
    if means.by_fuel > 0.5:
        steps.append(proposal(Cause.FUEL, priors.FUEL_STEP, days))
    if speed_log_is_checked:
        steps.append(proposal(Cause.SPEED_LOG, priors.SPEED_LOG_STEP))
    return steps


def end_leg(bank: FilterBank) -> None:
    """A leg that was probably odd stays so in the state. The other steps go on being tested."""
    chances, passing = bank.chances, {index for index, one in enumerate(bank.hypotheses) if one.kind in PASSING}
    likely = [index for index in sorted(passing) if chances[index] > priors.POSSIBLE_CAUSE * chances[0]]
    others = [index for index in range(1, len(chances)) if index not in passing]
    if likely:
        bank.merge([0, *likely], others)
    else:
        bank.keep(others)
    bank.assign({model.LEG_OFFSET: {}})


def decide(bank: FilterBank) -> Found | None:
    """After a day's observations: accept a step if waiting would tell no more, and keep the likeliest hypotheses."""
    chances, hypotheses = bank.chances, bank.hypotheses
    of_kind: dict[str, float] = defaultdict(float)
    for chance, one in zip(chances, hypotheses, strict=True):
        one.age_days += 1
        of_kind[one.kind] += chance
    ranked = sorted(range(1, len(chances)), key=chances.__getitem__, reverse=True)
    best = next((hypotheses[index] for index in ranked if hypotheses[index].kind not in PASSING), None)
    if best and (kinds := _accepted_kinds(of_kind, Cause(best.kind), best.age_days)):
        bank.merge([index for index, one in enumerate(hypotheses) if one.kind in kinds])
        total = sum(of_kind[kind] for kind in kinds)
        return Found(best.time_s, {Cause(kind): of_kind[kind] / total for kind in kinds if kind != NO_STEP})
    _prune(bank, ranked, chances)
    return None


def _prune(bank: FilterBank, ranked: list[int], chances: list[float]) -> None:
    """A small step takes months to show. Steps of one kind on nearby dates are then as one, and pool their chances."""
    hypotheses, kept = bank.hypotheses, list[int]()
    of_kind: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for index in ranked:
        kind, age_days = hypotheses[index].kind, hypotheses[index].age_days
        if age_days > priors.POOLED_FROM_DAYS and kind not in PASSING:
            near_days = priors.POOLED_SHARE_OF_AGE * age_days
            if twins := [other for other, its_days in of_kind[kind] if 0 < abs(its_days - age_days) < near_days]:
                bank.weights[:, twins[0]] += bank.weights[:, index]
                continue
            is_spent = age_days > priors.STEP_TEST_DAYS and chances[index] < priors.LEAST_OLD_CHANCE
            if is_spent or age_days >= priors.LONGEST_TEST_DAYS:
                continue
        if len(kept) < priors.MOST_HULL_HYPOTHESES:
            kept.append(index)
            of_kind[kind].append((index, age_days))
    bank.keep(kept)


def _accepted_kinds(chances: dict[str, float], best: Cause, age_days: int) -> list[str]:
    elsewhere = sum(chances[cause] for cause in NOT_THE_HULL)
    if best in NOT_THE_HULL:
        # On a long leg, the question cannot wait for the next. If the power returns then, so does the step.
        odd_leg = chances[Cause.ODD_LEG] if age_days >= priors.LONGEST_ODD_LEG_DAYS else 0.0
        if elsewhere + odd_leg > priors.STEP_CERTAINTY and age_days >= priors.LASTING_DAYS:
            return [cause for cause in NOT_THE_HULL if chances[cause] >= priors.POSSIBLE_CAUSE * elsewhere]
    elif chances[best] > priors.STEP_CERTAINTY and age_days >= priors.SHORTEST_STEP_TEST_DAYS:
        return [best]
    passing = sum(chances[cause] for cause in PASSING)
    # A cleaning and its rivals all predict the same, so more days would not tell them apart.
    is_due = age_days >= (priors.LASTING_DAYS if best is Cause.CLEANING else priors.UNDECIDED_DAYS)
    stepped = 1 - chances[NO_STEP] - passing
    is_last_chance = age_days >= priors.STEP_TEST_DAYS and stepped > priors.LIKELY_CAUSE
    is_last_chance |= age_days >= priors.LONGEST_TEST_DAYS and stepped > 0.5
    if (
        stepped > priors.STEP_CERTAINTY and is_due and chances[Cause.GROWTH_SPURT] < priors.POSSIBLE_CAUSE
    ) or is_last_chance:
        return [kind for kind, chance in chances.items() if chance > priors.POSSIBLE_CAUSE and kind not in PASSING]
    return []
