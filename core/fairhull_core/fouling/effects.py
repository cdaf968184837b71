"""Maintenance on the ship, logged or detected, and the step in excess power that each piece made."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from fairhull_core.constants import DAY_S
from fairhull_core.fouling.alerts import Interval
from fairhull_core.fouling.bank import Normal

MISDATED_S = 14 * DAY_S  # a cleaning this near to a logged one is the same
SETTLING_DAYS = 30  # with data, after which an effect is final


class Maintenance(StrEnum):
    DRY_DOCK = "dry_dock"
    HULL_CLEANING = "hull_cleaning"
    PROPELLER_POLISH = "propeller_polish"
    SENSOR_CALIBRATION = "sensor_calibration"


class LoggedEvent(NamedTuple):
    time_s: float
    work: Maintenance


@dataclass
class Effect:
    time_s: float
    work: Maintenance
    detected: bool
    step: list[float] | None = None  # an Interval, once she has sailed
    final_on: int | None = None


@dataclass
class OpenEffects:
    """The effects being measured, and those made final since `take_final` was last called.

    Events with no sailing between them cannot be told apart, so they share one step.
    """

    effects: list[Effect] = field(default_factory=list)
    days_measured: int = 0
    fouling_before: float = 0.0
    torque_excess_before: float = 0.0

    @property
    def awaits_sailing(self) -> bool:
        return self.days_measured == 0 and bool(self._open())

    @property
    def last_logged_s(self) -> float:
        return max((effect.time_s for effect in self._open() if not effect.detected), default=-math.inf)

    @property
    def last_gain_s(self) -> float:
        """When the latest work was done that has surely lowered the excess power."""
        return max((effect.time_s for effect in self.effects if effect.step and effect.step[2] < 0), default=-math.inf)

    def claim(self, event: LoggedEvent) -> bool:
        """A cleaning that is logged with a slightly late date takes the place of the one detected."""
        for effect in self._open():
            if effect.detected and event.work is effect.work and event.time_s - effect.time_s <= MISDATED_S:
                effect.time_s, effect.detected = event.time_s, False
                return True
        return False

    def begin(self, day: int, fouling: float, torque_excess: float) -> None:
        """A new step ends the measuring of the one before."""
        self.close(day)
        self.days_measured, self.fouling_before, self.torque_excess_before = 0, fouling, torque_excess

    def measure(self, day: int, hull_step: Normal, torque_excess: float) -> None:
        """After a day with data. What a polish gives back shows in the torque excess, not in the hull's figure."""
        effects = self._open()
        works = {effect.work for effect in effects}
        # A dry dock resets the torque excess.
        polished = Maintenance.PROPELLER_POLISH in works and Maintenance.DRY_DOCK not in works
        propeller_step = torque_excess - self.torque_excess_before if polished else 0.0
        step = Interval.from_log(hull_step._replace(mean=hull_step.mean + propeller_step))
        for effect in effects:
            effect.step = [math.exp(self.fouling_before) * value for value in step]
        self.days_measured += 1
        if self.days_measured >= SETTLING_DAYS:
            self.close(day)

    def close(self, day: int) -> None:
        for effect in self._open():
            effect.final_on = day

    def take_final(self) -> list[Effect]:
        final = [effect for effect in self.effects if effect.final_on is not None]
        self.effects = self._open()
        return final

    def _open(self) -> list[Effect]:
        return [effect for effect in self.effects if effect.final_on is None]
