"""The filter that follows one hull through sailing, idling and cleaning. See `hull_model` for what it assumes."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.fouling.bank import Bank, Belief, Normal, Suspect
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.checkpoint import Fine
from fairhull_core.fouling.days import Running, SpeedCheck
from fairhull_core.fouling.effects import MISDATED_S
from fairhull_core.fouling.hull_model import (
    CLEANING,
    CURRENT_DAYS,
    CURRENT_NOISE,
    DRAUGHT,
    DRIFT_RATE_MEMORY_DAYS,
    FAST_GROWTH,
    FIRST_GROWTH,
    FOULING,
    GROWTH,
    GROWTH_MEMORY_DAYS,
    GROWTH_SPURT,
    HARMLESS_IDLE_DAYS,
    IDLE_GROWTH,
    LAST_STEP,
    LASTING,
    LEVEL,
    LOADING_SD,
    LOG_BIAS,
    LOG_CHECK_LAPSES_DAYS,
    LOG_DRIFT,
    LOG_DRIFT_RATE,
    LOG_STEP,
    LOG_WANDER_PER_ROOT_DAY,
    LONGEST_IDLE_DAYS,
    MOST_SUSPECTS,
    POWER_CHANNEL,
    POWER_RISE,
    PRIOR_SD,
    SEASONAL_DAYS,
    SEASONAL_NOISE,
    SEASONAL_SD,
    SINCE_FIRST,
    SOURCES,
    SPEED,
    SPEED_CHANNEL,
    SPURT_EVERY_DAYS,
    SPURT_FICKLENESS,
    SPURT_ODDS,
    SPURT_ODDS_AT_START,
    SPURT_TRIAL_DAYS,
    STATES,
    STEADY_LOG_ODDS,
    USUAL_DRIFT,
    USUAL_GROWTH,
    WANDER_PER_ROOT_DAY,
    WAVE,
    WEATHER_DAYS,
    WEATHER_NOISE,
    WEATHER_SD,
    WEEKLY_DAYS,
    WEEKLY_NOISE,
    WEEKLY_SD,
    sources,
    terms,
    unexplained_sd,
)
from fairhull_core.fouling.trend import add_trend, brevity


@dataclass
class HullFilter:
    bank: Bank
    fouling: float  # the last estimate, about which the next observation is linearised
    fouling_sd: float
    # How the ship's readings stood on her last used day
    draught: float
    unexplained_sd: float
    sources: list[float]  # the multipliers of LOG_BIAS and the three offsets
    usual_terms: Fine  # a fading mean of the calibration's multipliers
    speed_gives_way: float = 0.6  # a fading mean of the days'
    days_since_log_check: int | None = None

    @classmethod
    def start(cls, running: Running) -> Self:
        mean, sd = np.zeros(STATES), np.zeros((len(WEEKLY_SD), STATES))
        mean[GROWTH] = FIRST_GROWTH.mean
        sd[:, list(PRIOR_SD)] = list(PRIOR_SD.values())
        sd[:, WEATHER_NOISE], sd[:, WEEKLY_NOISE] = WEATHER_SD, WEEKLY_SD
        sd[:, SEASONAL_NOISE] = np.maximum(SEASONAL_SD, unexplained_sd(running))
        return cls(
            Bank.start(mean, sd, white_sd=[0.015, 0.006]),
            0.0,
            0.0,
            running.draught,
            unexplained_sd(running),
            sources(running),
            np.array(terms(running, running.speed)),
        )

    def pass_time(self, days: int, *, fouls: bool) -> None:
        """Let days go by. Between a dry dock and the next sailing the hull is clean by definition."""
        matrix, variance = np.eye(STATES), np.zeros((len(WEEKLY_SD), STATES))
        for state, memory_days, stationary in (
            (WEATHER_NOISE, WEATHER_DAYS, WEATHER_SD**2),
            (WEEKLY_NOISE, WEEKLY_DAYS, WEEKLY_SD**2),
            (SEASONAL_NOISE, SEASONAL_DAYS, np.maximum(SEASONAL_SD, self.unexplained_sd) ** 2),
            (CURRENT_NOISE, CURRENT_DAYS, 1.0),
        ):
            matrix[state, state] = kept = math.exp(-days / memory_days)
            variance[:, state] = stationary * (1 - kept**2)
        if fouls:
            add_trend(matrix, variance, days, GROWTH_MEMORY_DAYS, WANDER_PER_ROOT_DAY)
            spurt = np.maximum(self.bank.mean[:, GROWTH] - USUAL_GROWTH, 0.0)
            variance[:, GROWTH] += (SPURT_FICKLENESS * spurt) ** 2 * min(days, SPURT_TRIAL_DAYS)
        if self.days_since_log_check is not None:
            self.days_since_log_check += days
        if self.log_is_checked:  # with nothing to check it against, drift could not be told from fouling
            add_trend(matrix, variance, days, DRIFT_RATE_MEMORY_DAYS, LOG_WANDER_PER_ROOT_DAY)
        self.bank.transform(matrix)
        self.bank.disturb(variance)
        self.bank.mean[:, GROWTH] += USUAL_GROWTH * (1 - matrix[GROWTH, GROWTH])

    @property
    def log_is_checked(self) -> bool:
        return self.days_since_log_check is not None and self.days_since_log_check <= LOG_CHECK_LAPSES_DAYS

    def lie_idle(self, from_days: int, to_days: int, *, seen: bool) -> None:
        """Growth at rest is fast and uncertain. Where the data has a gap, she may as well have been cleaned."""
        before, after = (min(max(days - HARMLESS_IDLE_DAYS, 0), LONGEST_IDLE_DAYS) for days in (from_days, to_days))
        if after > before:
            mean = IDLE_GROWTH.mean * (after - before) if seen else 0.0
            self.bank.step([FOULING], Normal(mean, IDLE_GROWTH.sd * math.sqrt(after**2 - before**2)))

    def clean(self, removed_share: float, doubt: float) -> None:
        """A logged event that takes off about this share of the fouling; the data will tell how much."""
        fouling = max(self.bank.belief().of(FOULING).mean, 0.0)
        self.bank.dismiss()
        size = Normal(-removed_share * fouling, 0.4 * fouling + doubt)
        self.bank.step([FOULING, LAST_STEP], size)
        self.fouling += size.mean

    def recalibrate(self) -> None:
        """The sensors were adjusted: the log's drift is probably gone, and the power reading may have moved."""
        drift = self.bank.belief().of(LOG_DRIFT).mean
        self.bank.step([LEVEL], Normal(0.0, 0.03))
        if self.log_is_checked:
            self.bank.step([LOG_DRIFT], Normal(-drift, 0.5 * abs(drift) + 0.01))
            self.bank.zero(LOG_DRIFT_RATE)

    def take_as_clean(self) -> None:
        """Make the present state the reference: what is left of the fouling becomes part of the calibration."""
        matrix = np.eye(STATES)
        matrix[[LEVEL, SINCE_FIRST], FOULING] = 1.0
        self.bank.transform(matrix)
        growth = max(self.bank.belief().of(GROWTH).mean, 0.0)  # a new coating may or may not do better
        for state in (FOULING, GROWTH):
            self.bank.zero(state)
        self.bank.step([GROWTH], Normal(0.5 * growth, 0.5 * growth + FIRST_GROWTH.sd))
        for state in (SPEED, DRAUGHT):
            self.bank.step([state], Normal(0.0, 0.03))
        self.fouling = 0.0

    def suspect_steps(self, time_s: int, stopped: bool, days_used: int) -> None:
        """Before a day's observations: something may have happened since the last."""
        fouling = max(self.fouling, 0.0)
        cleaning_odds = (0.0003 + 0.2 * min(fouling, 0.15)) * (1.0 if stopped else 0.01)
        cleaning = Suspect(CLEANING, time_s, math.log(cleaning_odds), -0.65 * fouling - 0.04, 0.15 * fouling + 0.025)
        steps = [(FOULING, cleaning), (FOULING, Suspect(POWER_RISE, time_s, math.log(3e-5), 0.12, 0.06))]
        if self.log_is_checked:
            steps.append((LOG_DRIFT, Suspect(LOG_STEP, time_s, math.log(2e-4), 0.0, 0.04)))
        if days_used % SPURT_EVERY_DAYS == 1:  # a change of rate is too slow to need a suspect for every day
            log_odds = math.log(SPURT_ODDS_AT_START if days_used == 1 else SPURT_ODDS)
            steps.append((GROWTH, Suspect(FAST_GROWTH, time_s, log_odds, *GROWTH_SPURT, SPURT_TRIAL_DAYS)))
        self.bank.suspect(steps)

    def observe_log(self, check: SpeedCheck) -> None:
        self.days_since_log_check = 0
        row = np.zeros(STATES)
        row[[LOG_DRIFT, LOG_BIAS, CURRENT_NOISE]] = 1.0, 1.0, 0.008 + 0.017 * check.without_current
        noise_factor = brevity(check.hours) * (1 + 3 * check.without_current)
        self.bank.observe(SPEED_CHANNEL, row, check.log_gap, noise_factor, least_sd=0.002)

    def observe_power(self, running: Running, meter_error: float, *, first_day: bool) -> None:
        """`meter_error` is the part of the gap that is known not to be the hull's."""
        self._note_conditions(running)
        fouling_gap, slope = self._linearised_fouling(running)
        value = running.power_gap - meter_error - fouling_gap
        row = self._row(running, running.speed, slope)
        if not first_day:
            # On a ship that holds her power, whatever the model missed has also slowed her. Fitting to her speed would
            # then bend the speed terms, so the fit is to the speed that she would have made without the surprise.
            surprise = value - self.bank.weights @ self.bank.mean @ (row * LASTING)
            lost_speed = self.speed_gives_way**2 * surprise / running.speed_exponent
            row = self._row(running, running.speed + lost_speed, slope)
        by_ground = (1 - running.by_log) * (3 + 6 * running.without_current)
        noise_factor = brevity(running.hours) * (1 + (running.weather_share / 0.2) ** 2 + by_ground)
        self.bank.observe(POWER_CHANNEL, row, value, noise_factor, least_sd=0.004)

    def _note_conditions(self, running: Running) -> None:
        # A new loading brings its own errors, of trim for one, which must not pass for a cleaning in that port.
        self.bank.step([WEEKLY_NOISE], Normal(0.0, LOADING_SD * abs(running.draught - self.draught)))
        self.draught, self.unexplained_sd, self.sources = running.draught, unexplained_sd(running), sources(running)
        self.usual_terms += 0.03 * (terms(running, running.speed) - self.usual_terms)
        if not math.isnan(running.speed_gives_way):
            self.speed_gives_way += 0.05 * (running.speed_gives_way - self.speed_gives_way)

    def _linearised_fouling(self, running: Running) -> tuple[float, float]:
        """Intercept and slope of what FOULING adds to the day's power gap."""
        # Where she needs less than the model's curve says, the same friction is a larger share. It is unknown whether
        # the model's error lies in friction or elsewhere, so half of this is allowed for.
        bend = float(self.bank.weights @ self.bank.mean[:, SPEED : WAVE + 1] @ terms(running, running.speed)[1:])
        share = running.fouling_share * math.exp(-0.5 * min(max(bend, -0.5), 0.5))
        excess = max(math.expm1(self.fouling), -0.3)
        with_fouling = max(1 + share * excess, 0.3)
        slope = share * (1 + excess) / with_fouling
        return math.log(with_fouling) - slope * math.log1p(excess), slope

    def proven_step(self, logged_s: float) -> Suspect | None:
        """After a day's observations: take in a step that is now beyond doubt. Returns it if it is a cleaning.

        A fall within days of the last logged event, at `logged_s`, is that event's doing.
        """
        index = self.bank.judge(MOST_SUSPECTS)
        if index is None:
            return None
        suspect = self.bank.suspects[index]
        unlogged = suspect.kind == CLEANING and abs(suspect.time_s - logged_s) > MISDATED_S
        if unlogged:
            self.bank.zero(LAST_STEP)
        if suspect.kind == CLEANING:
            self.bank.signature[:, index, LAST_STEP] += 1.0
        self.bank.accept(index)
        return suspect if unlogged else None

    def end_day(self) -> Belief:
        """At the end of a day."""
        belief = self.bank.belief().doubting(LOG_DRIFT, STEADY_LOG_ODDS, USUAL_DRIFT)
        self.fouling, self.fouling_sd = belief.of(FOULING)
        return belief

    def usual_gap(self, belief: Belief) -> float:
        """Clean power over model power, in the conditions of her recent sailing."""
        return math.exp(self.usual_terms @ belief.mean[LEVEL : WAVE + 1] + belief.mean[SOURCES] @ self.sources)

    @property
    def log_drift(self) -> float:
        return float(self.bank.weights @ self.bank.mean[:, LOG_DRIFT])

    @property
    def by_log(self) -> bool:
        return self.sources[0] < 0

    @property
    def by_fuel(self) -> bool:
        return self.sources[1] > 0.5

    def calibration(self, belief: Belief) -> Calibration:
        """For readings from the sources of her last used day, with the log's present error allowed for."""
        mean = belief.mean
        level = mean[LEVEL] + mean[SOURCES] @ self.sources + mean[LOG_DRIFT] * self.sources[0]
        return Calibration(float(level), *mean[SPEED : WAVE + 1].tolist())

    @property
    def noise_sd(self) -> float:
        return math.sqrt(self.bank.weights @ (WEEKLY_SD**2 + np.maximum(SEASONAL_SD, self.unexplained_sd) ** 2))

    def _row(self, running: Running, speed: float, fouling_slope: float) -> Floats:
        row = np.zeros(STATES)
        row[FOULING], row[LOG_DRIFT] = fouling_slope, self.sources[0]
        unseen_weather = 0.15 * running.without_wind * (1 + running.without_waves)
        row[WEATHER_NOISE], row[WEEKLY_NOISE], row[SEASONAL_NOISE] = running.weather_share + unseen_weather, 1.0, 1.0
        row[LEVEL : WAVE + 1] = terms(running, speed)
        row[SOURCES] = self.sources
        return row
