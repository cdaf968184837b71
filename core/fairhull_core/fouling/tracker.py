"""Carries one ship's estimates from day to day. A day's figures use nothing that came later."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling.alerts import UNKNOWN, AlertKind, Interval, Limits, Watch
from fairhull_core.fouling.bank import Z_95, Belief, Normal
from fairhull_core.fouling.blocks import Pace, Sensor
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.effects import Effect, LoggedEvent, Maintenance, OpenEffects
from fairhull_core.fouling.hull import HullFilter
from fairhull_core.fouling.hull_model import FOULING, GROWTH, LAST_STEP, LOG_BIAS, LOG_DRIFT, SINCE_FIRST
from fairhull_core.fouling.iso19030 import Indicators, IsoPeriods
from fairhull_core.fouling.torque import Shaftline

DAYS_TO_CALIBRATE = 3
DAYS_TO_TELL = 14
STRAY_DAYS, STRAY_GAP_DAYS = 5, 30  # so few days before so long a gap were not the start of her data
RECENT_SAILING_DAYS = 90.0
LEAST_SD = 0.003
UNCHECKED_LOG_SD_PER_ROOT_YEAR = 0.015  # in power: half a per cent in speed
# The share of the fouling that each kind of work usually removes, and how far off that guess may be regardless.
USUAL_RESULTS = {
    Maintenance.DRY_DOCK: (0.9, 0.08),
    Maintenance.HULL_CLEANING: (0.75, 0.035),
    Maintenance.PROPELLER_POLISH: (0.1, 0.015),
    Maintenance.SENSOR_CALIBRATION: (0.0, 0.005),
}


class Status(StrEnum):
    MEASURED = "measured"
    CARRIED_FORWARD = "carried forward"
    NOT_ENOUGH_DATA = "not enough data yet"


class Figures(NamedTuple):
    """What is known at the end of a day, as ratios. NaN is "cannot tell"."""

    status: Status
    days_used: int
    reference_day: int | None
    by_fuel: bool | None
    iso: Indicators
    torque_offset_nm: float
    excess: Interval = UNKNOWN
    excess_over_first: Interval = UNKNOWN
    trend_per_day: Interval = UNKNOWN
    log_drift: Interval = UNKNOWN
    log_bias: float = math.nan
    torque_excess: Interval = UNKNOWN
    noise: float = math.nan
    fuel_per_excess_kg_s: float = math.nan  # what an excess of 100 % would burn in her recent sailing
    calibration: Calibration = Calibration._make([math.nan] * len(Calibration._fields))


@dataclass
class Tracker:
    """All that is remembered of one ship."""

    day: int | None = None
    pace: Pace | None = None
    hull: HullFilter | None = None
    shaftline: Shaftline = field(default_factory=Shaftline)
    ledger: OpenEffects = field(default_factory=OpenEffects)
    iso: IsoPeriods = field(default_factory=IsoPeriods)
    watch: Watch = field(default_factory=Watch)
    days_used: int = 0
    last_used_s: float = 0.0
    last_stop_s: float = 0.0
    idle_days: int = 0
    reference_day: int | None = None
    awaits_reference: bool = True  # she has not sailed since the start of the data or the last dry dock
    dockings: int = 0
    may_beat_reference: bool = False  # she has been cleaned since, and the reference may not have been clean
    sailing_fuel_kg_s: float = 0.0  # a fading sum over days, and that of its weights
    sailing_weight: float = 0.0

    def advance(self, day: Day, events: Sequence[LoggedEvent], limits: Limits) -> Figures:
        """Take in the ship's next day. `events` are all her logged ones in order of time, of which it picks its own."""
        since_s = -math.inf if self.day is None else (self.day + 1) * DAY_S
        due = [event for event in events if since_s <= event.time_s < (day.number + 1) * DAY_S]
        midday_s = (day.running.first_s + day.running.last_s) / 2
        if self.days_used < STRAY_DAYS and day.traffic.first_s - self.last_used_s > STRAY_GAP_DAYS * DAY_S:
            self._forget_strays(day.number)

        self._pass_time(day)
        for event in due:
            if not event.time_s > midday_s:
                self._apply(event, day.number)
        self.shaftline.read_zero(day.shaft)
        if day.traffic.blocks_used:
            self._observe(day)
        self.iso.add(day.number, day.traffic.iso_value, day.traffic.iso_blocks)
        for event in due:
            if event.time_s > midday_s:
                self._apply(event, day.number)
        self._remember(day)

        figures = self._figures(day)
        self._alert(day, figures, limits)
        return figures

    def _remember(self, day: Day) -> None:
        traffic = day.traffic
        speeds = (None if math.isnan(speed) else speed for speed in (traffic.last_stw_m_s, traffic.last_revolutions_hz))
        self.day, self.pace = day.number, Pace(traffic.last_s, *speeds)
        if not math.isnan(traffic.last_stop_s):
            self.last_stop_s = traffic.last_stop_s

    def _forget_strays(self, day: int) -> None:
        if self.hull is not None:
            self.hull, self.shaftline, self.iso = None, Shaftline(), IsoPeriods()
            self.days_used, self.reference_day, self.awaits_reference = 0, None, True
            self.ledger.close(day)
            self.watch.silent_hours.clear()

    def _pass_time(self, day: Day) -> None:
        days = 1 if self.day is None else day.number - self.day
        idle_before, idle_now = self.idle_days, self.idle_days + days - 1
        self.idle_days = idle_now + 1 if day.traffic.under_way_share < 0.2 else 0
        self.shaftline.pass_time(days)
        if self.hull is not None:
            self.hull.pass_time(days, fouls=not self.awaits_reference)
            if not self.awaits_reference:
                self.hull.lie_idle(idle_before, idle_now, seen=False)
                self.hull.lie_idle(idle_now, self.idle_days, seen=True)
        if not math.isnan(day.traffic.fouling_fuel_kg_s):
            kept = math.exp(-days / RECENT_SAILING_DAYS)
            self.sailing_fuel_kg_s = kept * self.sailing_fuel_kg_s + day.traffic.fouling_fuel_kg_s
            self.sailing_weight = kept * self.sailing_weight + 1

    def _apply(self, event: LoggedEvent, day: int) -> None:
        hull, work = self.hull, event.work
        if work is Maintenance.SENSOR_CALIBRATION:
            self.shaftline.zero_nm = None
        if hull is None:
            self.ledger.effects.append(Effect(event.time_s, work, detected=False, final_on=day))
            self.dockings = 1 if work is Maintenance.DRY_DOCK else self.dockings
            return
        if self.ledger.claim(event):
            self.iso.maintain(int(event.time_s // DAY_S))
            return
        if not self.ledger.awaits_sailing:
            self.ledger.begin(day, hull.fouling, self.shaftline.torque_excess)
            hull.bank.zero(LAST_STEP)
        self.ledger.effects.append(Effect(event.time_s, work, detected=False))
        if work is Maintenance.SENSOR_CALIBRATION:
            hull.recalibrate()
        else:
            self.iso.maintain(int(event.time_s // DAY_S))
        if work is not Maintenance.HULL_CLEANING:
            self.shaftline.service(polished=work is not Maintenance.SENSOR_CALIBRATION)
        if not self.awaits_reference:
            hull.clean(*USUAL_RESULTS[work])
            self.may_beat_reference |= work is not Maintenance.SENSOR_CALIBRATION
            if work is Maintenance.DRY_DOCK:
                self._dock(hull, int(event.time_s // DAY_S))

    def _dock(self, hull: HullFilter, day: int) -> None:
        """The first clean state is the first dry dock once there is a second, and until then the start of the data."""
        if self.dockings == 1:
            hull.bank.zero(SINCE_FIRST)
        hull.take_as_clean()
        self.iso.dock()
        self.shaftline = Shaftline(zero_nm=self.shaftline.zero_nm)
        self.dockings += 1
        self.reference_day, self.awaits_reference, self.may_beat_reference, self.idle_days = day, True, False, 0

    def _observe(self, day: Day) -> None:
        running = day.running
        if self.hull is None:
            self.hull, self.reference_day = HullFilter.start(running), day.number
        hull = self.hull
        if not self.awaits_reference:
            hull.suspect_steps(*self._likeliest_moment(day), self.days_used)
        if not math.isnan(day.speed_check.log_gap):
            hull.observe_log(day.speed_check)
        meter_error = self.shaftline.observe(day, hull.log_drift, Normal(hull.fouling, hull.fouling_sd))
        hull.observe_power(running, meter_error, first_day=self.days_used == 0)
        if step := hull.proven_step(self.ledger.last_logged_s):
            after = hull.bank.belief()
            self.ledger.begin(day.number, after.of(FOULING).mean - after.of(LAST_STEP).mean, 0.0)
            self.ledger.effects.append(Effect(step.time_s, Maintenance.HULL_CLEANING, detected=True))
            self.may_beat_reference = True
        self.days_used += 1
        self.last_used_s, self.awaits_reference = running.last_s, False

    def _likeliest_moment(self, day: Day) -> tuple[int, bool]:
        """When work could have been done since the last used day, and whether she stopped or went unseen."""
        first_s, stop_s = day.running.first_s, day.traffic.last_stop_s
        stopped = first_s - self.last_used_s > 30 * HOUR_S or stop_s < day.running.last_s
        stopped |= self.last_stop_s >= self.last_used_s // DAY_S * DAY_S
        return int(stop_s if first_s < stop_s < day.running.last_s else (self.last_used_s + first_s) / 2), stopped

    def _figures(self, day: Day) -> Figures:
        hull, zero_nm = self.hull, self.shaftline.zero_nm
        figures = Figures(
            Status.NOT_ENOUGH_DATA,
            self.days_used,
            self.reference_day,
            None if hull is None else hull.by_fuel,
            self.iso.indicators(),
            math.nan if zero_nm is None else zero_nm,
        )
        if hull is None:
            return figures
        belief = hull.end_day()
        if day.traffic.blocks_used and not self._worked_on_since(day.running.first_s):
            self.ledger.measure(day.number, belief.of(LAST_STEP), self.shaftline.torque_excess)
        calibration = hull.calibration(belief)
        if self.days_used < DAYS_TO_TELL:
            return figures._replace(calibration=calibration) if self.days_used >= DAYS_TO_CALIBRATE else figures
        excess, growth = self._excess(hull, belief.of(FOULING), day.number), belief.of(GROWTH)
        return figures._replace(
            status=Status.MEASURED if day.traffic.blocks_used else Status.CARRIED_FORWARD,
            excess=excess,
            excess_over_first=self._over_first(hull, belief, day.number) if self.dockings else excess,
            trend_per_day=Interval(*((1 + excess.value) * rate for rate in (growth.mean, growth.low, growth.high))),
            log_drift=Interval.from_log(belief.of(LOG_DRIFT)) if hull.log_is_checked else UNKNOWN,
            log_bias=math.expm1(belief.of(LOG_BIAS).mean) if hull.log_is_checked else math.nan,
            torque_excess=self.shaftline.indicator,
            noise=hull.noise_sd,
            fuel_per_excess_kg_s=self.sailing_fuel_kg_s / (self.sailing_weight or math.nan) * hull.usual_gap(belief),
            calibration=calibration,
        )

    def _worked_on_since(self, time_s: float) -> bool:
        return any(effect.time_s > time_s and not effect.detected for effect in self.ledger.effects)

    def _over_first(self, hull: HullFilter, belief: Belief, day: int) -> Interval:
        return self._excess(hull, belief.of(FOULING, SINCE_FIRST), day, floor=False)

    def _excess(self, hull: HullFilter, fouling: Normal, day: int, *, floor: bool = True) -> Interval:
        """The filter's estimate, widened by what it cannot see."""
        sd = math.hypot(fouling.sd, LEAST_SD, self.shaftline.correction_sd)
        if hull.by_log and not hull.log_is_checked and self.reference_day is not None:
            sd = math.hypot(sd, UNCHECKED_LOG_SD_PER_ROOT_YEAR * math.sqrt((day - self.reference_day) / 365))
        mean = fouling.mean
        if floor and not self.may_beat_reference:  # no hull cleans herself: a slightly negative estimate is noise
            mean = max(mean, min(mean + sd, 0.0))
        # The torque excess was taken out as the meter's error. If it is the propeller's, the power is really spent.
        low, high = fouling.mean - Z_95 * sd, fouling.mean + Z_95 * sd + max(self.shaftline.correction, 0.0)
        return Interval(math.expm1(mean), math.expm1(low), math.expm1(high))

    def _alert(self, day: Day, figures: Figures, limits: Limits) -> None:
        watch, time_s = self.watch, int(day.traffic.last_s)
        watch.check_sensors(day, limits, expected=self.days_used > 1)
        if figures.status is Status.MEASURED or self.awaits_reference:
            watch.check_hull(figures.excess, limits, time_s, self.days_used, self.ledger.last_gain_s)
        if figures.status is Status.MEASURED:
            watch.check_drift(
                AlertKind.SPEED_LOG_DRIFT, Sensor.SPEED_LOG, figures.log_drift, limits.speed_log_drift, time_s
            )
            torque = figures.torque_excess
            if self.shaftline.polished:  # a fall is then no fault
                torque = Interval(*(0.0 if value < 0 else value for value in torque))
            watch.check_drift(
                AlertKind.PROPELLER_OR_TORQUE_METER, "torque", torque, limits.propeller_or_torque_meter, time_s
            )
        offset = self.shaftline.zero_share
        watch.check_drift(
            AlertKind.TORQUE_OFFSET, "torque", Interval(offset, offset, offset), limits.torque_offset, time_s
        )
