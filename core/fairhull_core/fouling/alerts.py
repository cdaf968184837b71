"""Alerts in event time. Each is raised and cleared at different levels, so that it does not flap."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.constants import HOUR_S
from fairhull_core.fouling.bank import Normal
from fairhull_core.fouling.blocks import Sensor
from fairhull_core.fouling.days import Day, SensorDay

STUCK_HOURS = 12.0
CONTRADICTED_HOURS = 2.0
LIVE_HOURS = 3.0
ALL_SENSORS = "all_sensors"


class AlertKind(StrEnum):
    HULL_DEGRADED = "hull_degraded"
    SPEED_LOG_DRIFT = "speed_log_drift"
    PROPELLER_OR_TORQUE_METER = "propeller_or_torque_meter"
    TORQUE_OFFSET = "torque_offset"
    SENSOR_FROZEN = "sensor_frozen"
    SENSOR_SILENT = "sensor_silent"


class Limits(NamedTuple):
    """Ratios, not per cent."""

    hull_degraded: float
    hull_recovered: float
    speed_log_drift: float
    propeller_or_torque_meter: float
    torque_offset: float
    silence_hours: float


class Interval(NamedTuple):
    """An estimate and its 95 % interval."""

    value: float
    low: float
    high: float

    @classmethod
    def from_log(cls, estimate: Normal) -> "Interval":
        """Of x, given an estimate of ln(1 + x)."""
        return cls(math.expm1(estimate.mean), math.expm1(estimate.low), math.expm1(estimate.high))

    @property
    def least_size(self) -> float:
        """How far the whole interval lies from zero."""
        return max(self.low, -self.high, 0.0)


UNKNOWN = Interval(math.nan, math.nan, math.nan)


@dataclass
class Alert:
    kind: AlertKind
    subject: str
    raised_s: int
    evidence: dict[str, float]
    cleared_s: int | None = None


@dataclass
class Watch:
    """One ship's open alerts, and those cleared since `take_cleared` was last called."""

    alerts: list[Alert] = field(default_factory=list)
    last_heard_s: int | None = None
    stuck_hours: dict[str, float] = field(default_factory=dict)
    silent_hours: dict[str, float] = field(default_factory=dict)  # of the sensors that have ever reported

    def take_cleared(self) -> list[Alert]:
        cleared = [alert for alert in self.alerts if alert.cleared_s is not None]
        self.alerts = [alert for alert in self.alerts if alert.cleared_s is None]
        return cleared

    def check_hull(self, excess: Interval, limits: Limits, time_s: int, days_used: int, cleaned_s: float) -> None:
        """`cleaned_s` is the time of a cleaning with a proven gain, which needs no margin below the limit.

        Otherwise the estimate itself must have fallen well: an interval that merely widens clears nothing.
        """
        alert = self._open(AlertKind.HULL_DEGRADED, "hull")
        if alert is None and excess.low > limits.hull_degraded:
            evidence = _evidence(excess, limits.hull_degraded) | {"days_used": days_used}
            self.alerts.append(Alert(AlertKind.HULL_DEGRADED, "hull", time_s, evidence))
        elif alert:
            halfway = (alert.evidence["estimate_pct"] / 100 + limits.hull_degraded) / 2
            recovered = excess.low < limits.hull_recovered and excess.value < halfway
            if recovered or (cleaned_s > alert.raised_s and excess.low < limits.hull_degraded):
                alert.cleared_s = time_s

    def check_drift(self, kind: AlertKind, subject: str, drift: Interval, limit: float, time_s: int) -> None:
        alert = self._open(kind, subject)
        if alert is None and drift.least_size > limit:
            self.alerts.append(Alert(kind, subject, time_s, _evidence(drift, limit)))
        elif alert and drift.least_size < limit / 2 and abs(drift.value) < limit:
            alert.cleared_s = time_s

    def check_sensors(self, day: Day, limits: Limits, *, expected: bool) -> None:
        """`expected` is false until the ship's data has begun in earnest; a gap before that is no silence."""
        first_s, last_s = int(day.traffic.first_s), int(day.traffic.last_s)
        lead_in_hours = 0.0 if self.last_heard_s is None else (first_s - self.last_heard_s) / HOUR_S
        if expected:
            self._check_gap(lead_in_hours, first_s, limits)
            self._check_gap(day.traffic.longest_gap_hours, int(day.traffic.longest_gap_end_s), limits)
        self.last_heard_s = last_s
        for sensor, hours in day.sensors.items():
            self._check_frozen(sensor, hours, last_s)
            self._check_silent(sensor, hours, min(lead_in_hours, 24.0), limits, last_s)

    def _check_gap(self, hours: float, end_s: int, limits: Limits) -> None:
        """In event time a silence shows only when it ends, so it is raised and cleared at once."""
        if hours > limits.silence_hours:
            raised_s = round(end_s - (hours - limits.silence_hours) * HOUR_S)
            self.alerts.append(Alert(AlertKind.SENSOR_SILENT, ALL_SENSORS, raised_s, {"hours": hours}, end_s))

    def _check_frozen(self, sensor: Sensor, hours: SensorDay, time_s: int) -> None:
        alert = self._open(AlertKind.SENSOR_FROZEN, sensor)
        if hours.stuck_hours:
            stuck_hours = self.stuck_hours[sensor] = self.stuck_hours.get(sensor, 0.0) + hours.stuck_hours
            if alert is None and (stuck_hours >= STUCK_HOURS or hours.contradicted_hours >= CONTRADICTED_HOURS):
                self.alerts.append(Alert(AlertKind.SENSOR_FROZEN, sensor, time_s, {"hours": stuck_hours}))
        elif hours.live_hours >= LIVE_HOURS:
            self.stuck_hours.pop(sensor, None)
            if alert:
                alert.cleared_s = time_s

    def _check_silent(
        self, sensor: Sensor, hours: SensorDay, lead_in_hours: float, limits: Limits, time_s: int
    ) -> None:
        """Only hours under way count, since instruments are switched off in port."""
        alert = self._open(AlertKind.SENSOR_SILENT, sensor)
        if hours.readings:
            self.silent_hours[sensor] = hours.silent_hours
        elif sensor in self.silent_hours and hours.silent_hours:
            self.silent_hours[sensor] += hours.silent_hours + lead_in_hours
        silent_hours = self.silent_hours.get(sensor, 0.0)
        if alert is None and silent_hours > limits.silence_hours:
            self.alerts.append(Alert(AlertKind.SENSOR_SILENT, sensor, time_s, {"hours": silent_hours}))
        elif alert and hours.readings and silent_hours <= limits.silence_hours:
            alert.cleared_s = time_s

    def _open(self, kind: AlertKind, subject: str) -> Alert | None:
        for alert in self.alerts:
            if alert.kind is kind and alert.subject == subject and alert.cleared_s is None:
                return alert
        return None


def _evidence(estimate: Interval, limit: float) -> dict[str, float]:
    names = ("estimate_pct", "low_pct", "high_pct", "limit_pct")
    return {name: round(100 * value, 2) for name, value in zip(names, (*estimate, limit), strict=True)}
