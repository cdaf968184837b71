"""Puts one hull's days through the filter bank, by the model in `hull_model`."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.fouling import causes, priors
from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.causes import Cause, Interlude, proposal
from fairhull_core.fouling.days import FuelCheck, SpeedCheck, UsedMeans
from fairhull_core.fouling.filter_bank import FilterBank, Noise, Proposal
from fairhull_core.fouling.hull_model import FOULING, GROWTH, LEVEL, SPEED_LOG_DRIFT
from fairhull_core.fouling.normal import Belief, Normal
from fairhull_core.fouling.shaftline import PitchCheck

_LEAST_EXCESS, _LEAST_POWER_RATIO, _LARGEST_BEND = -0.3, 0.3, 0.5  # keep the linearisation sane on mad data
_LEAST_WEATHER = 0.03  # of the power; with less, a wrong response would not matter


class Residual(NamedTuple):
    """ln(the day's power / what was expected of it beforehand, with the fouling and all known changes)."""

    value: float = math.nan
    disturbed: float = 0.0  # the chance that the day was so far off that it was left out


@dataclass
class SpeedResponse:
    """The speed that a ship loses for each unit of power that the model missed, from one day's change to the next.

    On a ship that holds her rpm or power, whatever the model missed has also slowed her. A fit to her speed would
    take storms for a speed term, and then explain her fouling away. So the fit is to the speed that she was set for.
    """

    speed: float
    passage_speed: float  # a fading mean of the speed that the ship was set for
    surprise: float = 0.0
    products: float = 0.0
    squares: float = 0.0

    @property
    def slope(self) -> float:
        prior_squares = (priors.SPEED_ORDER_SD / priors.SPEED_RESPONSE.sd) ** 2
        slope = (self.products + prior_squares * priors.SPEED_RESPONSE.mean) / (self.squares + prior_squares)
        return min(max(slope, 0.0), priors.MOST_SPEED_RESPONSE)

    def learn(self, speed: float, surprise: float, *, same_passage: bool) -> None:
        if same_passage:
            self.products = priors.NOISE_MEMORY * self.products - (speed - self.speed) * (surprise - self.surprise)
            self.squares = priors.NOISE_MEMORY * self.squares + (surprise - self.surprise) ** 2
        self.speed, self.surprise = speed, surprise

    def set_speed(self, surprise: float, *, same_passage: bool, is_noisy: bool) -> float:
        """The speed to fit to, on the day last learned from.

        Where surprises are large, a small error in the slope would still swamp the day's own change of speed. There
        the days before it in the passage stand in.
        """
        today = self.speed + self.slope * surprise
        before = self.passage_speed if same_passage else today
        self.passage_speed = before + (today - before) / priors.PASSAGE_SPEED_DAYS
        return before if is_noisy else today


@dataclass
class PortCalls:
    """How this ship's draught changes from leg to leg, to judge one that does not."""

    calls: float = 0.0
    changes: float = 0.0
    squares: float = 0.0  # of the changes

    def stale_draught(self, change: float) -> list[Proposal]:
        """Take in a call. AIS draughts and those of reports are typed in, and the crew may forget."""
        self.calls += 1
        if abs(change) > priors.NEW_LOADING:
            self.changes, self.squares = self.changes + 1, self.squares + change**2
        if abs(change) > priors.SAME_DRAUGHT or not self.changes:
            return []
        size = Normal(0.0, priors.STALE_POWER_PER_DRAUGHT * math.sqrt(self.squares / self.changes))
        return [proposal(Cause.STALE_DRAUGHT, priors.Step(priors.STALE_DRAUGHT_ODDS, size), self.changes / self.calls)]


@dataclass
class HullFilter:
    bank: FilterBank
    response: SpeedResponse
    last: UsedMeans  # of the last used day
    usual_terms: Floats  # a fading mean of what the calibration multiplies
    port_calls: PortCalls = field(default_factory=PortCalls)
    pitch: PitchCheck = field(default_factory=PitchCheck)
    first_fuel_check: FuelCheck | None = None
    noise_sd: float = math.nan  # of the power, over weeks
    weather_fits: bool = True
    days_used: int = 0
    days_since_speed_check: int | None = None

    @classmethod
    def start(cls, means: UsedMeans) -> Self:
        white_sds = [priors.POWER_WHITE_SD, priors.SPEED_WHITE_SD, priors.PROPELLER_WHITE_SD]
        bank = FilterBank.start(model.MEMBERS, model.STATES, model.first_belief(), white_sds)
        return cls(
            bank, SpeedResponse(means.speed, means.speed), means, np.array(model.calibration_terms(means, means.speed))
        )

    @property
    def speed_log_is_checked(self) -> bool:
        return self._checked_days_left > 0

    @property
    def fuel_is_checked(self) -> bool:
        """Whether rpm and speed tell the fuel and the engine from the hull."""
        return self.last.by_fuel > 0.5 and self.pitch.is_fixed

    @property
    def _checked_days_left(self) -> int:
        since = self.days_since_speed_check
        return 0 if since is None else max(priors.SPEED_CHECK_LAPSES_DAYS - since, 0)

    def pass_time(self, days: int, *, fouls: bool) -> None:
        """With nothing to check it against, a speed log's drift could not be told from fouling, so it is held."""
        checked_days, fuel = min(days, self._checked_days_left), priors.FUEL_DRIFT if self.last.by_fuel > 0.5 else None
        # With ground speed alone, rpm is needed to tell currents from fouling, and cannot watch the meter too.
        if self.fuel_is_checked and not model.meets_unseen_currents(self.last):
            fuel = priors.CHECKED_FUEL_DRIFT
        for part, drifts in ((checked_days, True), (days - checked_days, False)):
            if part:
                self.bank.predict(model.transition(part, fouls=fouls, speed_log_drifts=drifts, fuel_drift=fuel))
        if self.days_since_speed_check is not None:
            self.days_since_speed_check += days

    def lie_idle(self, from_days: int, to_days: int, *, seen: bool) -> None:
        """Growth at rest is fast and uncertain. Where the data has a gap, the hull may also have been cleaned."""
        before, after = harmful_idle_days(from_days), harmful_idle_days(to_days)
        if after > before:
            mean = priors.IDLE_GROWTH.mean * (after - before) if seen else 0.0
            self.bank.add_step({FOULING: 1}, Normal(mean, priors.IDLE_GROWTH.sd * math.sqrt(after**2 - before**2)))

    def recalibrate(self, time_s: int, *, speed_log: bool, power: bool) -> None:
        """A logged calibration is tested as a step, so that one which changed nothing leaves no doubt behind."""
        steps = []
        if speed_log and self.speed_log_is_checked:
            drift = self.bank.expected.item(SPEED_LOG_DRIFT)
            size = Normal(-drift, abs(drift) / 2 + priors.SPEED_LOG_CALIBRATION_SD)
            steps.append(proposal(Cause.SPEED_LOG, priors.Step(priors.SPEED_LOG_CALIBRATION_ODDS, size)))
        if power and self.fuel_is_checked:
            steps.append(proposal(Cause.FUEL, priors.RECALIBRATION))
        if (power and not self.fuel_is_checked) or (speed_log and not self.speed_log_is_checked):
            steps.append(proposal(Cause.RECALIBRATION, priors.RECALIBRATION))
        self.bank.propose(time_s, steps)

    def begin_leg(self, between: Interlude, means: UsedMeans) -> list[Proposal]:
        """A leg's own errors must pass neither for a cleaning in that port nor for growth there."""
        causes.end_leg(self.bank)
        steps, change = [proposal(Cause.ODD_LEG, priors.ODD_LEG)], means.draught - self.last.draught
        if max(means.without_draught, self.last.without_draught) < 0.5 and between.days < priors.LONGEST_PORT_CALL_DAYS:
            steps += self.port_calls.stale_draught(change)
        if abs(change) > priors.NEW_LOADING or means.without_draught > 0.5:
            self.bank.assign({model.LOADING_NOISE: {}})
            self.bank.add_step({model.LOADING_NOISE: 1}, Normal(0.0, 1.0))
            odds, (_, noise_sds) = priors.ODD_LOADING
            steps.append(proposal(Cause.ODD_LEG, priors.Step(odds, Normal(0.0, noise_sds * self.noise_sd))))
        return steps

    def expect_spurt(self) -> list[Proposal]:
        """A change of rate is too slow to need a test for each day. Fast growth may also end soon."""
        if (spurt_rate := self.bank.expected.item(GROWTH) - priors.FAST_GROWTH) > 0:
            self.bank.add_step({GROWTH: 1}, Normal(0.0, priors.SPURT_RATE_NOISE * spurt_rate))
        if self.days_used % priors.SPURT_EVERY_DAYS != 1:
            return []
        odds = priors.SPURT_ODDS_AT_START if self.days_used == 1 else priors.GROWTH_SPURT.odds * priors.SPURT_EVERY_DAYS
        return [proposal(Cause.GROWTH_SPURT, priors.Step(odds, priors.GROWTH_SPURT.size))]

    def observe_speed(self, check: SpeedCheck) -> None:
        self.days_since_speed_check = 0
        noise = Noise(model.speed_variance_factor(check), priors.LEAST_SPEED_WHITE_SD)
        self.bank.update(model.SPEED_CHANNEL, model.speed_rows(check), check.gap, noise)

    def observe_fuel(self, check: FuelCheck, means: UsedMeans) -> None:
        first = self.first_fuel_check = self.first_fuel_check or check
        coefficient, slip = check.coefficient - first.coefficient, check.slip - first.slip
        self.pitch.add(means.speed, slip)
        if self.pitch.is_fixed:
            value = coefficient - priors.TORQUE_TERMS[0].mean * slip
            noise = Noise(model.short_day_variance_factor(means.hours), priors.LEAST_METER_WHITE_SD)
            self.bank.update(model.FUEL_CHANNEL, model.fuel_rows(means, slip), value, noise)

    def observe_power(self, means: UsedMeans, meter_error: float, *, same_passage: bool) -> Residual:
        """`meter_error` is the part of the gap that is known not to be the hull's."""
        bank, expected, residual = self.bank, self.bank.expected, math.nan
        unseen = self._unseen_weather(expected, means)
        fouling_gap, slope = _linearised_fouling(expected, means)
        value, rows = means.power_gap - meter_error - fouling_gap, model.power_rows(means, means.speed, slope)
        if self.days_used:
            lasting = (bank.member_weights @ rows) * expected
            lasting[model.PASSING_NOISE] = 0.0
            residual = float(value - lasting.sum()) - unseen * self._unseen_weather_mean(self.response.passage_speed)
            is_noisy = means.by_reports > 0.5 or means.without_wind > 0.5
            # With the speed terms taken out, a wrong one would hide the very response that it comes from.
            raw_surprise = residual + float(lasting[model.SPEED_TERMS].sum())
            self.response.learn(means.speed, raw_surprise, same_passage=same_passage and self.days_used > 1)
            speed = self.response.set_speed(residual, same_passage=same_passage, is_noisy=is_noisy)
            rows = model.power_rows(means, speed, slope)
        one_sided = unseen * math.exp(-priors.UNSEEN_WEATHER_EXPONENT * self.response.passage_speed)
        factor = model.power_variance_factor(means, weather_fits=self.weather_fits)
        odds = priors.DISTURBANCE.odds + priors.COLD_WATER_ODDS * means.in_cold_water
        noise = Noise(factor, priors.LEAST_POWER_WHITE_SD, one_sided, odds)
        bank.update(model.POWER_CHANNEL, rows, value, noise)
        self.usual_terms += (model.calibration_terms(means, means.speed) - self.usual_terms) / priors.USUAL_SAILING_DAYS
        least, most = priors.WEATHER_FITS
        self.weather_fits = self.days_used < priors.DAYS_TO_TELL or least < self.weather_response(expected) < most
        self.last, self.days_used = means, self.days_used + 1
        self.noise_sd = self._learned_noise_sd()
        return Residual(residual, float(np.vdot(bank.weights, bank.disturbed)))

    def weather_response(self, mean: Floats) -> float:
        """What the ship's usual wind and waves add to her power, over what the model says that they add."""
        wind, wave = abs(self.usual_terms.item(-2)), abs(self.usual_terms.item(-1))
        more: float = wind * mean.item(model.WIND) + wave * mean.item(model.WAVE)
        return float(1 + more / max(wind + wave, _LEAST_WEATHER))

    def _unseen_weather(self, mean: Floats, means: UsedMeans) -> float:
        """A ship that hardly feels the weather in her data will hardly feel the rest."""
        felt = min(max(self.weather_response(mean) / priors.USUAL_WEATHER_RESPONSE, priors.LEAST_WEATHER_FELT), 1.0)
        return model.unseen_weather(means) * (felt if means.without_wind < 0.5 else 1.0)

    def _unseen_weather_mean(self, speed: float) -> float:
        mean = float(self.bank.member_weights @ self.bank.one_sided_mean)
        return mean * math.exp(-priors.UNSEEN_WEATHER_EXPONENT * speed)

    def belief(self) -> Belief:
        return self.bank.belief().with_point_mass_prior(
            SPEED_LOG_DRIFT, priors.STEADY_SPEED_LOG_ODDS, priors.USUAL_SPEED_LOG_DRIFT
        )

    def calibration(self, belief: Belief, base_fouling: float) -> Calibration:
        """Of the clean hull, for readings like those of the last used day, with the speed log's present error."""
        mean, last = belief.mean, self.last
        level = mean[LEVEL] + mean[model.SOURCES] @ model.source_terms(last) + mean @ model.other_changes(last)
        level -= mean[SPEED_LOG_DRIFT] * last.speed_exponent * last.by_speed_log
        unseen_weather = self._unseen_weather(mean, last) * self._unseen_weather_mean(self.response.passage_speed)
        return Calibration(float(level + unseen_weather - base_fouling), *mean[model.SPEED : model.WAVE + 1].tolist())

    def calm_level(self, belief: Belief) -> float:
        """The level at the base, with a true speed log and without unseen weather."""
        mean, last = belief.mean, self.last
        reported = priors.REPORTED_WEATHER_BIAS.mean * last.by_reports * (1 - last.without_wind)
        return float(mean[LEVEL] + mean[model.FUEL_OFFSET] * last.by_fuel + mean @ model.other_changes(last) - reported)

    def _learned_noise_sd(self) -> float:
        slow_sds = zip(priors.WEEKLY_SD, model.seasonal_sds(self.last), priors.BUNKER_SD, strict=True)
        variances = [weekly**2 + seasonal**2 + (self.last.by_fuel * fuel) ** 2 for weekly, seasonal, fuel in slow_sds]
        return math.sqrt(self.bank.member_weights @ variances)


def harmful_idle_days(idle_days: int) -> int:
    return min(max(idle_days - priors.HARMLESS_IDLE_DAYS, 0), priors.LONGEST_IDLE_DAYS)


def _linearised_fouling(mean: Floats, means: UsedMeans) -> tuple[float, float]:
    """Intercept and slope of what FOULING adds to the day's power gap."""
    # Where a ship needs less than the model's curve says, the same friction is a larger share.
    _, *curve, wind, wave = (mean[model.CALIBRATION] * model.calibration_terms(means, means.speed)).tolist()
    bend = (1 - priors.CALIBRATION_ERROR_IN_FRICTION) * min(max(sum(curve), -_LARGEST_BEND), _LARGEST_BEND)
    share = means.fouling_share * math.exp(-bend - min(max(wind + wave, -_LARGEST_BEND), _LARGEST_BEND))
    excess = max(math.expm1(mean[FOULING]), _LEAST_EXCESS)
    with_fouling = max(1 + share * excess, _LEAST_POWER_RATIO)
    slope = share * (1 + excess) / with_fouling
    return math.log(with_fouling) - slope * math.log1p(excess), slope
