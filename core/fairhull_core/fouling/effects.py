"""Work on the ship, logged or detected, and the step in excess power that each piece made."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.constants import DAY_S
from fairhull_core.fouling import priors
from fairhull_core.fouling.normal import Interval, Normal


class Maintenance(StrEnum):
    """The largest first."""

    DRY_DOCK = "dry_dock"
    HULL_CLEANING = "hull_cleaning"
    PROPELLER_POLISH = "propeller_polish"
    RETROFIT = "retrofit"


@dataclass
class Effect:
    time_s: float
    work: Maintenance
    detected: bool
    step: Interval | None = None  # once the ship has sailed
    final_on: int | None = None
    together_with: list[Maintenance] = field(default_factory=list)


class Gain(NamedTuple):
    """The work being measured, if it has surely lowered the excess power."""

    time_s: float
    detected: bool


@dataclass
class OpenEffects:
    """The effects being measured, and those made final since `take_final` was last called.

    Events with no sailing between them cannot be told apart. The largest of them is given their one step.
    """

    effects: list[Effect] = field(default_factory=list)
    days_measured: int = 0
    torque_excess_before: float = 0.0
    gain: Gain | None = None

    @property
    def open(self) -> list[Effect]:
        return [effect for effect in self.effects if effect.final_on is None]

    @property
    def awaits_sailing(self) -> bool:
        return self.days_measured == 0 and bool(self.open)

    @property
    def is_proven(self) -> bool:
        """Whether enough days stand behind the step. A detected one has had them before it was accepted."""
        return self.days_measured >= priors.EFFECT_PROOF_DAYS or any(effect.detected for effect in self.open)

    @property
    def last_logged_s(self) -> float:
        return max((effect.time_s for effect in self.open if not effect.detected), default=-math.inf)

    def explains_fall(self, time_s: float) -> bool:
        """Whether recorded work on the hull is so near in time that its date was only a little wrong."""
        on_hull = (one for one in self.open if not one.detected and one.work is not Maintenance.PROPELLER_POLISH)
        return any(abs(one.time_s - time_s) <= priors.MISDATED_DAYS * DAY_S for one in on_hull)

    def withdraw_guess(self, time_s: float) -> Effect | None:
        """The detected cleaning that an event of this slightly later date takes the place of, if there is one."""
        guesses = [one for one in self.open if one.detected and time_s - one.time_s <= priors.MISDATED_DAYS * DAY_S]
        self.effects = [one for one in self.effects if one not in guesses]
        return next(iter(guesses), None)

    def begin(self, day: int, torque_excess: float) -> None:
        """A new step ends the measuring of the one before."""
        self.close(day)
        self.days_measured, self.torque_excess_before = 0, torque_excess

    def add(self, effect: Effect) -> None:
        for other in self.open:
            other.together_with.append(effect.work)
            effect.together_with.append(other.work)
        self.effects.append(effect)

    def measure(self, day: int, hull_step: Normal, fouling_before: float, torque_excess: float) -> None:
        """After a day with data. What a polish gives back shows in the torque excess, not in the hull's figure."""
        if not (effects := self.open):
            return
        works = {effect.work for effect in effects}
        # A dry dock resets the torque excess.
        polished = Maintenance.PROPELLER_POLISH in works and Maintenance.DRY_DOCK not in works
        propeller_step = torque_excess - self.torque_excess_before if polished else 0.0
        sd = math.hypot(hull_step.sd, priors.STEP_SCALE_SD * hull_step.mean)
        largest = min(effects, key=lambda effect: list(Maintenance).index(effect.work))
        largest.step = Normal(hull_step.mean + propeller_step, sd).interval.as_ratio().times(math.exp(fouling_before))
        self.days_measured += 1
        if self.is_proven and hull_step.high < 0:
            self.gain = Gain(largest.time_s, largest.detected)
        if self.days_measured >= priors.EFFECT_DAYS:
            self.close(day)

    def close(self, day: int) -> None:
        self.gain = None  # a later fall of the lower end is not its doing
        for effect in self.open:
            effect.final_on = day

    def take_final(self) -> list[Effect]:
        final = [effect for effect in self.effects if effect.final_on is not None]
        self.effects = self.open
        return final
