"""Follows one hull through sailing, idling and cleaning, by the model in `hull_model`."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S
from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling import priors
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import SpeedCheck, UsedMeans
from fairhull_core.fouling.filter_bank import Direction, FilterBank, StepHypothesis
from fairhull_core.fouling.hull_model import AFTER_CLEANING, FOULING, GROWTH, LAST_STEP, LEVEL, SPEED_LOG_DRIFT
from fairhull_core.fouling.normal import Belief, Normal
from fairhull_core.fouling.speed_response import SpeedResponse

_LEAST_EXCESS, _LEAST_POWER_RATIO, _LARGEST_BEND = -0.3, 0.3, 0.5  # keep the linearisation sane on mad data


class StepKind(StrEnum):
    CLEANING = "cleaning"
    POWER_RISE = "power_rise"
    SPEED_LOG = "speed_log"
    GROWTH_SPURT = "growth_spurt"
    ODD_LOADING = "odd_loading"
    RECALIBRATION = "recalibration"


class FoundCleaning(NamedTuple):
    time_s: int
    is_new: bool
    belief_before: Belief  # with the step before this one still in LAST_STEP


@dataclass
class HullFilter:
    bank: FilterBank
    response: SpeedResponse
    last: UsedMeans  # of the last used day
    usual_terms: Floats  # a fading mean of what the calibration multiplies
    days_used: int = 0
    days_since_speed_check: int | None = None

    @classmethod
    def start(cls, means: UsedMeans) -> Self:
        white_sds = [priors.POWER_WHITE_SD, priors.SPEED_WHITE_SD]
        bank = FilterBank.start(model.MEMBERS, model.STATES, model.first_belief(), white_sds)
        return cls(
            bank, SpeedResponse(means.speed, means.speed), means, np.array(model.calibration_terms(means, means.speed))
        )

    @property
    def speed_log_is_checked(self) -> bool:
        return self._checked_days_left > 0

    @property
    def _checked_days_left(self) -> int:
        since = self.days_since_speed_check
        return 0 if since is None else max(priors.SPEED_CHECK_LAPSES_DAYS - since, 0)

    def pass_time(self, days: int, *, fouls: bool) -> None:
        """With nothing to check it against, a speed log's drift could not be told from fouling, so it is held."""
        checked_days = min(days, self._checked_days_left)
        for part, drifts in ((checked_days, True), (days - checked_days, False)):
            if part:
                self.bank.predict(model.transition(part, fouls=fouls, speed_log_drifts=drifts))
        if self.days_since_speed_check is not None:
            self.days_since_speed_check += days

    def lie_idle(self, from_days: int, to_days: int, *, seen: bool) -> None:
        """Growth at rest is fast and uncertain. Where the data has a gap, the hull may also have been cleaned."""
        before, after = (
            min(max(days - priors.HARMLESS_IDLE_DAYS, 0), priors.LONGEST_IDLE_DAYS) for days in (from_days, to_days)
        )
        if after > before:
            mean = priors.IDLE_GROWTH.mean * (after - before) if seen else 0.0
            self.bank.add_step({FOULING: 1}, Normal(mean, priors.IDLE_GROWTH.sd * math.sqrt(after**2 - before**2)))

    def begin_step(self) -> None:
        self.bank.assign({LAST_STEP: {}})

    def clean(self, result: priors.Result, fouling: Normal) -> None:
        """Logged work on a hull with about this `fouling` over clean. The data will tell how much it removed."""
        known = max(fouling.mean, 0.0)
        size = Normal(
            -result.share.mean * known, result.share.sd * known + result.share.mean * fouling.sd + result.least_sd
        )
        self.bank.clear_hypotheses()
        self.bank.add_step({FOULING: 1, LAST_STEP: 1}, size)

    def mark_cleaned(self) -> None:
        self.bank.assign({AFTER_CLEANING: {FOULING: 1}})

    def move_base(self, state: int) -> None:
        """Count the fouling from this state on: it becomes part of the calibration."""
        moved = {kept: {kept: 1.0, state: 1.0} for kept in (LEVEL, model.BASE_OVER_FIRST)}
        self.bank.assign(moved | {FOULING: {FOULING: 1, state: -1} if state != FOULING else {}, AFTER_CLEANING: {}})

    def dock(self) -> None:
        growth = max(self.bank.belief().of(GROWTH).mean, 0.0)  # a new coating may or may not do better
        self.move_base(FOULING)
        self.bank.assign({GROWTH: {}})
        self.bank.add_step({GROWTH: 1}, Normal(growth / 2, growth / 2 + priors.FIRST_GROWTH.sd))
        for state in (model.SPEED, model.DRAUGHT):
            self.bank.add_step({state: 1}, Normal(0.0, priors.RECOATING_SD))

    def recalibrate(self, time_s: int, *, speed_log: bool, power: bool) -> None:
        """A logged calibration is tested as a step, so that one which changed nothing leaves no doubt behind."""
        steps: list[tuple[Direction, StepHypothesis]] = []
        if speed_log and self.speed_log_is_checked:
            drift = self.bank.belief().of(SPEED_LOG_DRIFT).mean
            size = Normal(-drift, abs(drift) / 2 + priors.SPEED_LOG_CALIBRATION_SD)
            step = priors.Step(priors.SPEED_LOG_CALIBRATION_ODDS, size)
            steps.append(({SPEED_LOG_DRIFT: 1}, _hypothesis(StepKind.SPEED_LOG, time_s, step)))
        if power or (speed_log and not self.speed_log_is_checked):
            # It has removed either a drift that passed for fouling, or an error that was there from the start.
            steps.append(
                ({FOULING: 0.5, LEVEL: 0.5}, _hypothesis(StepKind.RECALIBRATION, time_s, priors.RECALIBRATION))
            )
        self.bank.add_hypotheses(steps)

    def expect_steps(self, time_s: int, fouling: Normal, *, stopped: bool) -> None:
        """Before a day's observations: something may have happened since the last."""
        known, (base_odds, base_size), share = max(fouling.mean, 0.0), priors.CLEANING, priors.UNLOGGED_SHARE_REMOVED
        surely = min(max(known - fouling.sd, self.bank.mean_of(FOULING), 0.0), priors.LIKELIEST_CLEANED)
        odds = base_odds + priors.CLEANING_ODDS_PER_FOULING * surely
        size = Normal(base_size.mean - share.mean * known, base_size.sd + share.sd * known + fouling.sd)
        cleaning = priors.Step(odds * (1.0 if stopped else priors.CLEANING_ODDS_AT_SEA), size)
        steps: list[tuple[Direction, StepHypothesis]] = [
            ({FOULING: 1}, _hypothesis(StepKind.CLEANING, time_s, cleaning)),
            ({FOULING: 1}, _hypothesis(StepKind.POWER_RISE, time_s, priors.POWER_RISE)),
        ]
        if self.speed_log_is_checked:
            steps.append(({SPEED_LOG_DRIFT: 1}, _hypothesis(StepKind.SPEED_LOG, time_s, priors.SPEED_LOG_STEP)))
        if self.days_used % priors.SPURT_EVERY_DAYS == 1:  # a change of rate is too slow to need a test for each day
            odds = (
                priors.SPURT_ODDS_AT_START
                if self.days_used == 1
                else priors.GROWTH_SPURT.odds * priors.SPURT_EVERY_DAYS
            )
            spurt = StepHypothesis(
                StepKind.GROWTH_SPURT, time_s, odds, *priors.GROWTH_SPURT.size, priors.SPURT_TEST_DAYS
            )
            steps.append(({GROWTH: 1}, spurt))
        self.bank.add_hypotheses(steps)
        if (spurt_rate := self.bank.mean_of(GROWTH) - priors.FAST_GROWTH) > 0:
            self.bank.add_step({GROWTH: 1}, Normal(0.0, priors.SPURT_RATE_NOISE * spurt_rate))

    def observe_speed(self, check: SpeedCheck) -> None:
        self.days_since_speed_check = 0
        factor = model.speed_variance_factor(check)
        self.bank.update(model.SPEED_CHANNEL, model.speed_rows(check), check.gap, factor, priors.LEAST_SPEED_WHITE_SD)

    def observe_power(self, means: UsedMeans, meter_error: float, *, stopped: bool) -> None:
        """`meter_error` is the part of the gap that is known not to be the hull's."""
        new_loading = abs(means.draught - self.last.draught) > priors.NEW_LOADING
        new_loading |= stopped and means.without_draught > 0.5
        if new_loading:
            self._change_loading(means)
        weights, unseen = self.bank.weights, model.unseen_weather(means)
        fouling_gap, slope = _linearised_fouling(weights @ self.bank.mean, means)
        value, rows = means.power_gap - meter_error - fouling_gap, model.power_rows(means, means.speed, slope)
        if self.days_used:
            lasting = weights @ (rows * self.bank.mean)
            lasting[model.PASSING_NOISE] = 0.0
            surprise = value - lasting.sum() - unseen * self._unseen_weather_mean(self.response.passage_speed)
            same_passage, is_noisy = not (stopped or new_loading), means.by_reports > 0.5 or means.without_wind > 0.5
            # With the speed terms taken out, a wrong one would hide the very response that it comes from.
            raw_surprise = float(surprise + lasting[model.SPEED_TERMS].sum())
            self.response.learn(means.speed, raw_surprise, same_passage=same_passage and self.days_used > 1)
            speed = self.response.set_speed(float(surprise), same_passage=same_passage, is_noisy=is_noisy)
            rows = model.power_rows(means, speed, slope)
        one_sided = unseen * math.exp(-priors.UNSEEN_WEATHER_EXPONENT * self.response.passage_speed)
        factor = model.power_variance_factor(means)
        self.bank.update(model.POWER_CHANNEL, rows, value, factor, priors.LEAST_POWER_WHITE_SD, one_sided)
        self.usual_terms += (model.calibration_terms(means, means.speed) - self.usual_terms) / priors.USUAL_SAILING_DAYS
        self.last, self.days_used = means, self.days_used + 1

    def _change_loading(self, means: UsedMeans) -> None:
        """Its own errors must pass neither for a cleaning in that port nor for growth there."""
        self.bank.assign({model.LOADING_NOISE: {}})
        self.bank.add_step({model.LOADING_NOISE: 1}, Normal(0.0, 1.0))
        odd = _hypothesis(StepKind.ODD_LOADING, int(means.first_s), priors.ODD_LOADING)
        odd.is_passing = True
        self.bank.add_hypotheses([({model.LOADING_NOISE: self.noise_sd / model.loading_sd(means, means.speed)}, odd)])

    def _unseen_weather_mean(self, speed: float) -> float:
        return float(self.bank.weights @ self.bank.one_sided_mean) * math.exp(-priors.UNSEEN_WEATHER_EXPONENT * speed)

    def test_steps(self, logged_s: float) -> FoundCleaning | None:
        """After a day's observations, take in a step that is beyond doubt. Returns it if it is a cleaning.

        A fall within days of the last logged work, at `logged_s`, is that work's doing.
        """
        step = self.bank.prune_and_test(priors.MOST_HULL_HYPOTHESES)
        if step is None:
            return None
        if step.kind != StepKind.CLEANING:
            size = self.bank.accept()
            if step.kind == StepKind.RECALIBRATION:
                self.bank.add_step({FOULING: 1, LEVEL: -1}, Normal(0.0, abs(size) / 2))
            return None
        found = FoundCleaning(step.time_s, abs(step.time_s - logged_s) > priors.MISDATED_DAYS * DAY_S, self.belief())
        if found.is_new:
            self.begin_step()
        self.bank.accept(also={LAST_STEP: 1})
        self.mark_cleaned()
        return found

    def belief(self) -> Belief:
        return self.bank.belief().with_point_mass_prior(
            SPEED_LOG_DRIFT, priors.STEADY_SPEED_LOG_ODDS, priors.USUAL_SPEED_LOG_DRIFT
        )

    def calibration(self, belief: Belief, base_fouling: float) -> Calibration:
        """Of the clean hull, for readings like those of the last used day, with the speed log's present error."""
        mean, sources = belief.mean, model.source_terms(self.last)
        drift_term = -self.last.speed_exponent * self.last.by_speed_log
        level = mean[LEVEL] + mean[model.SOURCES] @ sources + mean[SPEED_LOG_DRIFT] * drift_term
        unseen_weather = model.unseen_weather(self.last) * self._unseen_weather_mean(self.response.passage_speed)
        return Calibration(float(level + unseen_weather - base_fouling), *mean[model.SPEED : model.WAVE + 1].tolist())

    def calm_level(self, belief: Belief) -> float:
        """The level at the base, with a true speed log and without unseen weather."""
        by_glance = priors.GLANCE_ERROR.mean * self.last.by_reports * (1 - self.last.without_wind)
        return float(belief.mean[LEVEL] + belief.mean[model.FUEL_OFFSET] * self.last.by_fuel - by_glance)

    @property
    def noise_sd(self) -> float:
        return math.sqrt(self.bank.weights @ (np.square(priors.WEEKLY_SD) + np.square(model.seasonal_sds(self.last))))


def _hypothesis(kind: StepKind, time_s: int, step: priors.Step) -> StepHypothesis:
    return StepHypothesis(kind, time_s, step.odds, *step.size)


def _linearised_fouling(mean: Floats, means: UsedMeans) -> tuple[float, float]:
    """Intercept and slope of what FOULING adds to the day's power gap."""
    # Where a ship needs less than the model's curve says, the same friction is a larger share.
    bend = float(mean[model.SPEED : model.WAVE + 1] @ model.calibration_terms(means, means.speed)[1:])
    bend = min(max(bend, -_LARGEST_BEND), _LARGEST_BEND)
    share = means.fouling_share * math.exp(-(1 - priors.CALIBRATION_ERROR_IN_FRICTION) * bend)
    excess = max(math.expm1(mean[FOULING]), _LEAST_EXCESS)
    with_fouling = max(1 + share * excess, _LEAST_POWER_RATIO)
    slope = share * (1 + excess) / with_fouling
    return math.log(with_fouling) - slope * math.log1p(excess), slope
