"""Follows a ratio of two instruments that a fouled hull hardly moves, to find a drifting meter.

ratio = drift + a constant + terms in the day's conditions + noise
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from fairhull_core.fouling import priors
from fairhull_core.fouling.dynamics import Transition
from fairhull_core.fouling.filter_bank import FilterBank, StepHypothesis
from fairhull_core.fouling.hull_model import short_day_variance_factor
from fairhull_core.fouling.normal import Normal

DRIFT, RATE, NOISE, LEVEL, FIRST_TERM = range(5)


@dataclass
class MeterFilter:
    bank: FilterBank
    noise_sds: list[float]  # by member
    noise_days: float
    first_ratio: float
    drift: Normal
    stepped: float = 0.0  # the part of the drift that came in sudden steps
    days_used: int = 0
    days_unseen: int = 0

    @classmethod
    def start(cls, ratio: float, terms: Sequence[Normal], noise_sds: Sequence[float], noise_days: float) -> Self:
        sds = {RATE: priors.METER_FIRST_RATE_SD, NOISE: 1.0, LEVEL: priors.METER_LEVEL_SD}
        prior = {state: Normal(0.0, sd) for state, sd in sds.items()} | dict(enumerate(terms, FIRST_TERM))
        bank = FilterBank.start(len(noise_sds), FIRST_TERM + len(terms), prior, [priors.METER_WHITE_SD])
        return cls(bank, list(noise_sds), noise_days, ratio, Normal(0.0, 0.0))

    @property
    def is_informative(self) -> bool:
        return self.days_used >= priors.DAYS_TO_TELL and self.days_unseen <= priors.METER_CHECK_LAPSES_DAYS

    def service(self) -> None:
        """A calibration or a polish, which may or may not have been the cure."""
        share, least_sd = priors.METER_SERVICE
        self.bank.clear_hypotheses()
        self.stepped = 0.0
        self.bank.add_step(
            {DRIFT: 1}, Normal(-share.mean * self.drift.mean, share.sd * abs(self.drift.mean) + least_sd)
        )

    def observe(self, ratio: float, terms: Sequence[float], time_s: int, hours: float) -> None:
        if self.days_unseen:
            self.bank.predict(_transition(self.days_unseen, FIRST_TERM + len(terms), self.noise_days))
        rows = np.array([[1.0, 0.0, sd, 1.0, *terms] for sd in self.noise_sds])
        self.bank.add_hypotheses(
            [({DRIFT: 1}, StepHypothesis("step", time_s, priors.METER_STEP.odds, *priors.METER_STEP.size))]
        )
        self.bank.update(
            0, rows, ratio - self.first_ratio, short_day_variance_factor(hours), priors.LEAST_METER_WHITE_SD
        )
        if self.bank.prune_and_test(priors.MOST_METER_HYPOTHESES):
            self.stepped += self.bank.accept()
        self.drift, self.days_used, self.days_unseen = self.bank.belief().of(DRIFT), self.days_used + 1, 0


@lru_cache(maxsize=256)
def _transition(days: int, size: int, noise_days: float) -> Transition:
    return Transition.of_a_day(size, {DRIFT: priors.METER_DRIFT}, {NOISE: noise_days}).repeated(days)
