"""Changes that are not the hull's: those that the operator has stated, and those that Fairhull asks about."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from fairhull_core.constants import DAY_S
from fairhull_core.fouling import priors
from fairhull_core.fouling.causes import Cause
from fairhull_core.fouling.hull_filter import Residual
from fairhull_core.fouling.normal import Normal

# The subjects of questions, beside the causes `fuel` and `current`. A doubt is a slow rise that is not proven.
RISE, FALL, PROPELLER, SPELL, DOUBT = "rise", "fall", "propeller", "spell", "doubt"
_ANSWER_S, _MISDATED_S = priors.ANSWER_DAYS * DAY_S, priors.MISDATED_DAYS * DAY_S


class Question(NamedTuple):
    """A step in ln(power), or a spell of disturbed days."""

    time_s: int
    subject: str
    size: Normal


def is_worth_asking(size: Normal) -> bool:
    return abs(size.mean) > priors.LEAST_QUESTION + size.sd / 2


class Step(NamedTuple):
    time_s: int
    cause: Cause


@dataclass
class Spell:
    """Fading sums over the days that were left out as disturbed."""

    since_s: int = 0
    days: float = 0.0
    residuals: float = 0.0
    squares: float = 0.0

    def add(self, time_s: int, residual: Residual) -> None:
        if self.days < 0.5:
            self.since_s = time_s
        kept, (value, chance) = math.exp(-1 / priors.SPELL_MEMORY_DAYS), residual
        if not math.isnan(value):
            self.days = kept * self.days + chance
            self.residuals = kept * self.residuals + chance * value
            self.squares = kept * self.squares + chance * value**2

    @property
    def size(self) -> Normal:
        mean = self.residuals / self.days
        return Normal(mean, math.sqrt(max(self.squares / self.days - mean**2, 0.0) / self.days))


@dataclass
class Questions:
    open: list[Question] = field(default_factory=list)
    last_found: Step | None = None  # the step in LAST_CHANGE, answered or not, for as long as it may still end
    last_stated: Step | None = None
    spell: Spell = field(default_factory=Spell)

    @property
    def steps(self) -> list[Question]:
        return [one for one in self.open if one.subject != SPELL]

    @property
    def perhaps_the_hull(self) -> float:
        """The unanswered rise that no second measure puts elsewhere. Damage to the hull would look the same."""
        return max(sum(one.size.mean for one in self.steps if one.subject not in (Cause.FUEL, PROPELLER)), 0.0)

    def stated_near(self, time_s: float) -> Step | None:
        stated = self.last_stated
        return stated if stated and abs(stated.time_s - time_s) <= _ANSWER_S else None

    def rules_out_cleaning(self, time_s: float) -> bool:
        """A fall so near to a stated change of the ship is that change."""
        stated = self.last_stated
        return bool(stated and stated.cause is Cause.SHIP and abs(stated.time_s - time_s) <= _MISDATED_S)

    def ask(self, question: Question) -> None:
        """Steps that undo each other need no answer."""
        sizes = [one.size for one in (*self.steps, question)]
        total = Normal(sum(size.mean for size in sizes), math.hypot(*(size.sd for size in sizes)))
        if self.steps and abs(total.mean) < max(2 * total.sd, priors.LEAST_QUESTION):
            self.open = [one for one in self.open if one.subject == SPELL]
        elif is_worth_asking(question.size):
            self.open = [*self.steps, question]  # it says more than a spell does

    def end_of(self, subject: str, before_s: float) -> None:
        self.open = [one for one in self.open if one.subject != subject or one.time_s >= before_s]

    def drop(self, time_s: int) -> None:
        self.open = [one for one in self.open if one.time_s != time_s or one.subject == SPELL]

    def answer(self, time_s: float, *, falls_only: bool = False) -> bool:
        """Close the questions on steps shortly before this time, and say if there were any."""
        answered = [one for one in self.steps if time_s - one.time_s <= _ANSWER_S]
        answered = [one for one in answered if one.size.mean < 0 or not falls_only]
        self.open = [one for one in self.open if one not in answered]
        return bool(answered)

    def watch_for_spell(self, time_s: int, residual: Residual) -> None:
        self.spell.add(time_s, residual)
        if self.spell.days < priors.SPELL_ENDS_DAYS:
            self.open = self.steps
        elif self.spell.days > priors.SPELL_BEGINS_DAYS and not self._has_asked_since(self.spell.since_s - _ANSWER_S):
            self.open.append(Question(self.spell.since_s, SPELL, self.spell.size))

    def _has_asked_since(self, time_s: float) -> bool:
        return any(one.subject == SPELL or one.time_s >= time_s for one in self.open)

    def end_spell(self) -> None:
        self.open, self.spell = self.steps, Spell()
