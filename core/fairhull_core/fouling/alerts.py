"""Alerts in event time. Each is raised and cleared at different levels, so that it does not flap."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling import priors
from fairhull_core.fouling.blocks import Sensor
from fairhull_core.fouling.days import Day, SensorDay
from fairhull_core.fouling.estimates import Estimates, Status
from fairhull_core.fouling.jumps import Jump, cause_of, percentages
from fairhull_core.fouling.normal import UNKNOWN, Interval, Normal
from fairhull_core.fouling.questions import DOUBT
from fairhull_core.fouling.reference import ReferenceKind

STUCK_HOURS, STUCK_REPORTS = 12.0, 3
CONTRADICTED_HOURS = 2.0
LIVE_HOURS = 3.0
ALL_SENSORS = "all_sensors"
FOLLOWS_JUMP = "follows_jump"  # a key of the evidence


class AlertKind(StrEnum):
    HULL_DEGRADED = "hull_degraded"
    SPEED_LOG_DRIFT = "speed_log_drift"
    PROPELLER_OR_TORQUE_METER = "propeller_or_torque_meter"
    FUEL_METER = "fuel_meter"
    TORQUE_OFFSET = "torque_offset"
    SENSOR_FROZEN = "sensor_frozen"
    SENSOR_SILENT = "sensor_silent"
    UNEXPLAINED_CHANGE = "unexplained_change"
    ANEMOMETER = "anemometer"
    POWER_JUMP = "power_jump"


class Limits(NamedTuple):
    """Ratios, not per cent."""

    hull_degraded: float = 0.05
    hull_recovered: float = 0.025
    speed_log_drift: float = 0.015
    propeller_or_torque_meter: float = 0.03
    fuel_meter: float = 0.04
    torque_offset: float = 0.03
    silence_hours: float = 72.0
    anemometer: float = 0.12
    power_jump: float = 0.15


@dataclass
class Alert:
    kind: AlertKind
    subject: str
    raised_s: int
    evidence: dict[str, float]
    cleared_s: int | None = None


@dataclass
class AlertRules:
    """One ship's open alerts, and those cleared since `take_cleared` was last called."""

    alerts: list[Alert] = field(default_factory=list)
    recovered_days: int = 0  # in a row, with data
    doubtful_days: int = 0  # the same
    drifted_days: dict[str, int] = field(default_factory=dict)  # the same
    stuck_hours: dict[str, float] = field(default_factory=dict)
    silent_hours: dict[str, float] = field(default_factory=dict)  # of the sensors that have ever reported

    def take_cleared(self) -> list[Alert]:
        cleared = [alert for alert in self.alerts if alert.cleared_s is not None]
        self.alerts = [alert for alert in self.alerts if alert.cleared_s is None]
        return cleared

    def check(self, day: Day, known: Estimates, limits: Limits) -> None:
        """At the end of a day."""
        time_s, offset = int(day.activity.last_s), known.torque_offset_share
        self._check_sensors(day, limits, expected=known.days_used > 1)
        self._check_hull(known, limits, time_s)
        self._check_questions(known, limits, time_s)
        self._check_drift(
            AlertKind.TORQUE_OFFSET, "torque", Interval(offset, offset, offset), limits.torque_offset, time_s
        )
        if known.status is not Status.MEASURED:
            return
        torque = known.torque_excess
        torque = Interval._make(max(end, 0.0) for end in torque) if known.was_serviced else torque
        of_torque = "torque_against_fuel" if known.meters.torque_is_by_fuel else "torque"
        self._check_drift(
            AlertKind.SPEED_LOG_DRIFT, Sensor.SPEED_LOG, known.speed_log_drift, limits.speed_log_drift, time_s
        )
        self._check_drift(
            AlertKind.PROPELLER_OR_TORQUE_METER, of_torque, torque, limits.propeller_or_torque_meter, time_s
        )
        self._check_drift(AlertKind.FUEL_METER, "fuel", known.fuel_meter_error, limits.fuel_meter, time_s)
        self._check_drift(AlertKind.ANEMOMETER, Sensor.ANEMOMETER, known.anemometer_error, limits.anemometer, time_s)

    def note_jumps(self, jumps: Sequence[Jump], limits: Limits) -> None:
        """Before the day's other checks. A jump is raised and cleared at the block that shows it."""
        for jump in jumps:
            assert jump.raised_s
            assert jump.change
            alert = self._open(AlertKind.POWER_JUMP)
            if alert is None:
                size = Normal(jump.change.power, jump.sd).interval.as_ratio()
                evidence = _evidence(size, limits.power_jump) | percentages(jump) | {"since_s": jump.since_s}
                self.alerts.append(alert := Alert(AlertKind.POWER_JUMP, cause_of(jump), jump.raised_s, evidence))
            alert.cleared_s = jump.ended_s

    def clear_torque_offset(self, time_s: int) -> None:
        if alert := self._open(AlertKind.TORQUE_OFFSET):
            alert.cleared_s = time_s

    def _check_hull(self, known: Estimates, limits: Limits, time_s: int) -> None:
        """Only a dry dock, a proven gain or a lasting fall clears it. A wider interval is no recovery."""
        alert, excess = self._open(AlertKind.HULL_DEGRADED), known.hull.excess
        is_measured, gain = known.status is Status.MEASURED, known.gain
        if alert is None:
            was_inspected = known.inspected and known.inspected.agrees and known.inspected.day == time_s // DAY_S
            if (is_measured or was_inspected) and excess.low > limits.hull_degraded:
                evidence = _evidence(excess, limits.hull_degraded) | {"days_used": known.days_used}
                self.alerts.append(Alert(AlertKind.HULL_DEGRADED, "hull", time_s, evidence))
                self.recovered_days = 0
            return
        if is_measured:
            has_fallen = excess.value < limits.hull_degraded and 100 * excess.high < alert.evidence["estimate_pct"]
            has_fallen &= not any(question.size.mean < 0 for question in known.questions)
            self.recovered_days = self.recovered_days + 1 if has_fallen and excess.low < limits.hull_recovered else 0
        was_docked = known.reference is ReferenceKind.DRY_DOCK and (known.base_day or 0) >= alert.raised_s // DAY_S
        # A cleaning that nobody logged may be an odd passage, so it must also bring the estimate near to the limit.
        is_near = excess.value < 2 * limits.hull_degraded
        has_gained = is_measured and gain and gain.time_s > alert.raised_s and (is_near or not gain.detected)
        if (
            (was_docked or has_gained) and excess.low < limits.hull_degraded
        ) or self.recovered_days >= priors.RECOVERY_DAYS:
            alert.cleared_s = time_s

    def _check_questions(self, known: Estimates, limits: Limits, time_s: int) -> None:
        """One question is asked at a time: the newest. An older one returns when that is answered."""
        alert, doubt = self._open(AlertKind.UNEXPLAINED_CHANGE), self._doubt(known, limits, time_s)
        question = known.questions[-1] if known.questions else None
        asked = question and (question.subject, question.size.interval.as_ratio(), question.time_s)
        subject, size, since_s = asked or doubt or (None, UNKNOWN, None)
        if alert and (alert.subject, alert.evidence["since_s"]) != (subject, since_s):
            alert.cleared_s, alert = time_s, None
        if alert is None and subject and since_s is not None:
            evidence = _evidence(size, priors.LEAST_QUESTION) | {"since_s": since_s}
            self._raise(Alert(AlertKind.UNEXPLAINED_CHANGE, subject, time_s, evidence))

    def _doubt(self, known: Estimates, limits: Limits, time_s: int) -> tuple[str, Interval, int] | None:
        """A large rise that noisy data cannot pin on the hull must not pass in silence."""
        rise, least = known.hull.change, priors.DOUBTFUL_RISE + limits.hull_degraded - Limits().hull_degraded
        was_inspected = known.inspected and time_s // DAY_S - known.inspected.day < priors.INSPECTION_HOLDS_DAYS
        is_asked = self.doubtful_days >= priors.RECOVERY_DAYS
        if was_inspected or self._open(AlertKind.HULL_DEGRADED) or not rise.value > least / (2 if is_asked else 1):
            self.doubtful_days = 0
        else:
            self.doubtful_days += known.status is Status.MEASURED
        return (DOUBT, rise, (known.base_day or 0) * int(DAY_S)) if self.doubtful_days >= priors.RECOVERY_DAYS else None

    def _check_drift(self, kind: AlertKind, subject: str, drift: Interval, limit: float, time_s: int) -> None:
        alert = self._open(kind)
        days = self.drifted_days[kind] = self.drifted_days.get(kind, 0) + 1 if drift.least_size > limit else 0
        # A zero offset is read directly, and is best fixed before the ship sails.
        if alert is None and days >= (1 if kind is AlertKind.TORQUE_OFFSET else priors.DRIFT_ALERT_DAYS):
            self._raise(Alert(kind, subject, time_s, _evidence(drift, limit)))
        elif alert and drift.least_size < limit / 2 and abs(drift.value) < limit:
            alert.cleared_s = time_s

    def _check_sensors(self, day: Day, limits: Limits, *, expected: bool) -> None:
        """`expected` is false until the ship's data has begun in earnest; a gap before that is no silence."""
        activity, time_s = day.activity, int(day.activity.last_s)
        # In event time a silence shows only when it ends, so it is raised and cleared at once.
        if expected and (hours := activity.longest_gap_hours) > limits.silence_hours:
            end_s = int(activity.longest_gap_end_s)
            raised_s = round(end_s - (hours - limits.silence_hours) * HOUR_S)
            self.alerts.append(Alert(AlertKind.SENSOR_SILENT, ALL_SENSORS, raised_s, {"hours": hours}, end_s))
        stuck_limit_hours = max(STUCK_HOURS, STUCK_REPORTS * min(activity.block_hours, 23))
        self._check_frozen(ALL_SENSORS, day.logger, stuck_limit_hours, time_s)
        for sensor, hours_of_sensor in day.sensors.items():
            self._check_frozen(sensor, hours_of_sensor, STUCK_HOURS, time_s)
            self._check_silent(sensor, hours_of_sensor, limits, time_s)

    def _check_frozen(self, sensor: str, hours: SensorDay, limit_hours: float, time_s: int) -> None:
        if hours.stuck_hours:
            stuck_hours = self.stuck_hours[sensor] = self.stuck_hours.get(sensor, 0.0) + hours.stuck_hours
            is_due = stuck_hours >= limit_hours or hours.contradicted_hours >= CONTRADICTED_HOURS
            if is_due and not self._open(AlertKind.SENSOR_FROZEN, sensor):
                self.alerts.append(Alert(AlertKind.SENSOR_FROZEN, sensor, time_s, {"hours": stuck_hours}))
        elif hours.live_hours >= LIVE_HOURS:
            self.stuck_hours.pop(sensor, None)
            if alert := self._open(AlertKind.SENSOR_FROZEN, sensor):
                alert.cleared_s = time_s

    def _check_silent(self, sensor: Sensor, hours: SensorDay, limits: Limits, time_s: int) -> None:
        """Only hours under way count, since instruments are switched off in port."""
        alert = self._open(AlertKind.SENSOR_SILENT, sensor)
        if hours.readings:
            self.silent_hours[sensor] = hours.silent_hours
        elif sensor in self.silent_hours and hours.silent_hours:
            self.silent_hours[sensor] += hours.silent_hours
        silent_hours = self.silent_hours.get(sensor, 0.0)
        if alert is None and silent_hours > limits.silence_hours:
            self.alerts.append(Alert(AlertKind.SENSOR_SILENT, sensor, time_s, {"hours": silent_hours}))
        elif alert and hours.readings and silent_hours <= limits.silence_hours:
            alert.cleared_s = time_s

    def _raise(self, alert: Alert) -> None:
        """One that only says what became of an open jump is marked, so that it is not sent as news."""
        if self._open(AlertKind.POWER_JUMP):
            alert.evidence[FOLLOWS_JUMP] = 1
        self.alerts.append(alert)

    def _open(self, kind: AlertKind, subject: str | None = None) -> Alert | None:
        for alert in self.alerts:
            if alert.kind is kind and subject in (alert.subject, None) and alert.cleared_s is None:
                return alert
        return None


def _evidence(estimate: Interval, limit: float) -> dict[str, float]:
    names = ("estimate_pct", "low_pct", "high_pct", "limit_pct")
    return {name: round(100 * value, 3) for name, value in zip(names, (*estimate, limit), strict=True)}
