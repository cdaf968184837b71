"""All that is remembered of one ship from day to day. The inputs of `timeline` change it, and nothing else does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling import priors
from fairhull_core.fouling.alerts import AlertRules
from fairhull_core.fouling.blocks import LastBlock
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.causes import Interlude
from fairhull_core.fouling.days import Day, WindCheck
from fairhull_core.fouling.effects import Effect, Maintenance
from fairhull_core.fouling.estimates import Estimates, Status, carried_forward
from fairhull_core.fouling.hull_filter import Residual, harmful_idle_days
from fairhull_core.fouling.hull_state import Hull
from fairhull_core.fouling.iso19030 import IsoPeriods
from fairhull_core.fouling.jumps import Jump, JumpWatch
from fairhull_core.fouling.normal import UNKNOWN, Interval, Normal
from fairhull_core.fouling.reference import Past
from fairhull_core.fouling.shaftline import MeterErrors, Shaftline, proven

_UNSEEN_STOP_S = 30 * HOUR_S  # time enough for a port call


@dataclass
class Anemometer:
    """Fading sums over its daily gaps from the joined wind."""

    days: float = 0.0
    gaps: float = 0.0
    squares: float = 0.0

    def add(self, check: WindCheck) -> None:
        if not math.isnan(check.gap):
            kept = math.exp(-1 / priors.WIND_CHECK_DAYS)
            self.days, self.gaps = kept * self.days + 1, kept * self.gaps + check.gap
            self.squares = kept * self.squares + check.gap**2

    @property
    def error(self) -> Interval:
        """Its reading over the truth, less one. A hindcast's error lasts a few days, so days count half."""
        if self.days < priors.WIND_CHECK_DAYS / 2:
            return UNKNOWN
        mean = self.gaps / self.days
        variance = max(self.squares / self.days - mean**2, 0.0)
        return Normal(mean, math.sqrt(2 * variance / self.days + priors.WIND_CHECK_SD**2)).interval.as_ratio()


@dataclass
class Movements:
    """When the ship lay still, and how much she has sailed lately."""

    last_stop_s: float = 0.0
    idle_days: int = 0  # in a row; below zero while she may be in dock
    sailing_fuel_kg_s: float = 0.0  # a fading sum over days, and that of its weights
    sailing_weight: float = 0.0

    def add(self, day: Day, days: int) -> None:
        """At the end of a day that comes so many days after the last."""
        activity = day.activity
        if not math.isnan(activity.fouling_fuel_kg_s):
            kept, covered_days = math.exp(-days / priors.RECENT_SAILING_DAYS), min(_covered_days(day), days)
            self.sailing_fuel_kg_s = kept * self.sailing_fuel_kg_s + covered_days * activity.fouling_fuel_kg_s
            self.sailing_weight = kept * self.sailing_weight + covered_days

    def note_stops(self, day: Day) -> None:
        activity = day.activity
        self.last_stop_s = max(self.last_stop_s, activity.last_stop_s)
        if activity.longest_gap_hours * HOUR_S > _UNSEEN_STOP_S and not activity.blocks_used:
            self.last_stop_s = activity.last_s


@dataclass
class ShipState:
    day: int | None = None  # the state stands at this day
    last_block: LastBlock = field(default_factory=LastBlock)
    movements: Movements = field(default_factory=Movements)
    past: Past = field(default_factory=Past)
    hull: Hull | None = None
    shaftline: Shaftline = field(default_factory=Shaftline)
    anemometer: Anemometer = field(default_factory=Anemometer)
    jump_watch: JumpWatch = field(default_factory=JumpWatch)
    iso: IsoPeriods = field(default_factory=IsoPeriods)
    alert_rules: AlertRules = field(default_factory=AlertRules)
    unmeasured: list[Effect] = field(default_factory=list)  # work with no usable data before it, until it is taken
    last_recorded_s: float = 0.0  # of work or a stated change

    def take_effects(self) -> list[Effect]:
        """Those that have become final since the last call."""
        final, self.unmeasured = self.unmeasured, []
        return final + self.hull.effects.take_final() + self.hull.refits.take_final() if self.hull else final

    @property
    def open_effects(self) -> list[Effect]:
        return self.hull.effects.effects + self.hull.refits.effects if self.hull else []

    def begin_day(self, day: Day) -> None:
        self.movements.add(day, 1 if self.day is None else day.number - self.day)
        self._restart_after_isolated_days(day)

    def end_day(self, day: Day, known: Sequence[Estimates | None]) -> Estimates:
        """`known` is what each input returned. After a later input, the measured figures stand, but less surely."""
        self.last_block = day.last_block
        self.movements.note_stops(day)
        estimates, measured = known[-1] or self._estimates(day.number, None), next(filter(None, known), None)
        if measured and measured is not estimates and self.hull and not self.hull.dock_days_left:
            return estimates._replace(status=measured.status, residual=measured.residual)
        return estimates

    def find_jumps(self, day: Day, least_rise: float) -> list[Jump]:
        """By the curves that were known before this day. Until they are, any change of speed would look like one."""
        if self.hull is None or self.hull.filter.days_used < priors.DAYS_TO_CALIBRATE:
            return []
        curves = Calibration._make(self.hull.filter.bank.expected[model.CALIBRATION].tolist())
        return self.jump_watch.take(day.steady, curves, math.log1p(least_rise))

    def note_record(self, time_s: float) -> None:
        self.last_recorded_s = time_s

    def _restart_after_isolated_days(self, day: Day) -> None:
        hull = self.hull
        if (
            hull
            and hull.filter.days_used < priors.ISOLATED_DAYS
            and day.activity.first_s - hull.filter.last.last_s > priors.ISOLATING_GAP_DAYS * DAY_S
        ):
            hull.effects.close(day.number)
            hull.refits.close(day.number)
            self.unmeasured = self.take_effects()
            self.hull, self.shaftline, self.iso, self.past.had_data = None, Shaftline(), IsoPeriods(), True
            self.alert_rules.silent_hours.clear()

    def pass_time(self, to_day: int, next_data: Day) -> None:
        """The days up to those that the next data covers are unseen. They count as idle, but add no growth."""
        if self.day is None or to_day <= self.day:
            self.day = to_day if self.day is None else self.day
            return
        last_unseen = min(next_data.number - _covered_days(next_data), to_day)
        is_idle = next_data.activity.under_way_share < priors.IDLE_SHARE
        for until, seen in ((last_unseen, False), (to_day, True)):
            if (days := until - self.day) > 0:
                before = self.movements.idle_days
                after = self.movements.idle_days = before + days if is_idle or not seen else 0
                self.past.idle_days += seen * max(harmful_idle_days(after) - harmful_idle_days(before), 0)
                self.shaftline.pass_time(days)
                if self.hull:
                    self.hull.pass_days(days, (before, after), seen=seen)
                self.day = until

    def sail(self, day: Day, wind_limit: float) -> Estimates:
        """Take in a day with usable data."""
        self.anemometer.add(day.wind_check)
        if self.anemometer.error.least_size > wind_limit / 2 and not math.isnan(day.wind_check.gap):
            day = day._replace(means=day.means._replace(power_gap=day.wind_check.power_gap, wind=day.wind_check.wind))
        hull = self.hull = self.hull or Hull.start(day, self.past)
        means, between = day.means, self._since_last_used_day(hull, day)
        hull.begin_sailing(day, between)
        stepped = self.shaftline.stepped
        zero_error, errors = self.shaftline.observe(day, hull.speed_log_drift), self._meter_errors(hull)
        sudden = self.shaftline.stepped - stepped
        if self.shaftline.by_fuel and sudden > 2 * errors.surely_the_meters:
            hull.take_torque_step(self.shaftline.stepped_s, sudden)
        meter_error = (zero_error + proven(errors.torque)) * (1 - means.by_fuel) + proven(errors.fuel) * means.by_fuel
        residual = hull.sail(day, meter_error, same_passage=not between.stopped)
        return self._estimates(day.number, residual)

    def _since_last_used_day(self, hull: Hull, day: Day) -> Interlude:
        last, means, stop_s = hull.filter.last, day.means, day.activity.last_stop_s
        has_gap = day.activity.longest_gap_hours * HOUR_S > _UNSEEN_STOP_S
        is_new_leg = has_gap or stop_s < means.last_s or self.movements.last_stop_s > last.first_s
        is_new_leg |= abs(means.draught - last.draught) > priors.NEW_LOADING
        # A short call hides in a report's mean, which the screening then leaves out.
        may_hide_stop = means.by_reports > 0.5 and means.first_s - last.last_s > _UNSEEN_STOP_S
        stopped = is_new_leg or may_hide_stop or self.movements.last_stop_s >= last.last_s // DAY_S * DAY_S
        moment_s = stop_s if means.first_s < stop_s < means.last_s else (last.last_s + means.first_s) / 2
        moment_s = self.last_recorded_s if self.last_recorded_s > last.last_s else moment_s
        days = max((means.last_s - last.last_s) / DAY_S, 1.0)
        is_polished = hull.effects.days_measured <= 1 and any(
            effect.work is Maintenance.PROPELLER_POLISH for effect in hull.effects.open
        )
        idle_days = harmful_idle_days(int((means.first_s - last.last_s) / DAY_S))
        return Interlude(int(moment_s), days, stopped, is_new_leg, idle_days, is_polished)

    def _meter_errors(self, hull: Hull) -> MeterErrors:
        return self.shaftline.errors(hull.change, hull.filter.last.by_speed_log)

    def _estimates(self, today: int, residual: Residual | None) -> Estimates:
        """What is known now. `residual` is that of a day's sailing which has just been taken in."""
        hull, without_hull = self.hull, (self.iso.indicators(), self.shaftline.zero_nm, self.shaftline.zero_share)
        if hull is None:
            return Estimates(*without_hull)
        errors, days_used = self._meter_errors(hull), hull.filter.days_used
        belief, fouling = hull.update(errors, today)
        if residual:
            hull.measure_effects(today, belief, fouling)
        known: dict[str, Any] = {
            "days_used": days_used,
            "last_used": hull.filter.last,
            "reference": hull.reference.kind,
            "reference_day": hull.reference.day,
            "base_day": hull.reference.base_day,
            "base_origin": hull.reference.origin,
            "inspected": hull.inspected,
            "questions": tuple(hull.questions.open),
            "gain": hull.effects.gain,
            "was_serviced": self.shaftline.serviced,
            "anemometer_error": self.anemometer.error,
        }
        if days_used >= priors.DAYS_TO_CALIBRATE:
            known["calibration"] = hull.filter.calibration(belief, fouling.at_base.mean)
        if days_used < priors.DAYS_TO_TELL:
            return Estimates(*without_hull, **known)
        figures = hull.figures(belief, fouling, errors, today)
        if residual or hull.last_measured is None:
            hull.last_measured = figures
        is_checked, movements = hull.filter.speed_log_is_checked, self.movements
        engine_gap = self.shaftline.engine_gap * (1 - hull.filter.last.by_fuel)
        usual_ratio = math.exp(hull.filter.usual_terms @ known["calibration"] - engine_gap)
        return Estimates(
            *without_hull,
            **known,
            status=Status.MEASURED if residual else Status.CARRIED_FORWARD,
            hull=figures if residual else carried_forward(hull.last_measured, figures),
            other_change=belief.along(model.other_changes(hull.filter.last)).interval.as_ratio(),
            weather_response=hull.filter.weather_response(belief.mean),
            weather_fits=hull.filter.weather_fits,
            residual=residual.value if residual else math.nan,
            speed_log_drift=belief.of(model.SPEED_LOG_DRIFT).interval.as_ratio() if is_checked else UNKNOWN,
            speed_log_bias=math.expm1(belief.mean[model.SPEED_LOG_BIAS]) if is_checked else math.nan,
            meters=MeterErrors(fuel=belief.of(model.FUEL_DRIFT)) if hull.filter.fuel_is_checked else errors,
            noise=hull.filter.noise_sd,
            calm_level=hull.filter.calm_level(belief),
            fuel_per_excess_kg_s=movements.sailing_fuel_kg_s / (movements.sailing_weight or math.nan) * usual_ratio,
        )


def _covered_days(day: Day) -> int:
    """More than one for a long report."""
    return max(day.number - int(day.activity.covered_since_s // DAY_S), 1) if day.activity.blocks else 0
