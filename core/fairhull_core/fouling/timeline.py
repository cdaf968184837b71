"""One ship's inputs, each applied at its own time to her one state. A day's figures use nothing that came later."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter
from typing import ClassVar, NamedTuple

from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S
from fairhull_core.fouling import priors
from fairhull_core.fouling.alerts import Limits
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.effects import Effect, Maintenance
from fairhull_core.fouling.estimates import Estimates
from fairhull_core.fouling.inspections import Finding, Report
from fairhull_core.fouling.shaftline import Shaftline
from fairhull_core.fouling.ship_state import ShipState

CALIBRATED_SENSORS = ("speed_log", "torque_meter", "fuel_meter")
_LATEST_INSPECTION_DAYS = 90  # after the last data; a later date may be a typing error, and waits for more data
_CLEAN_ENOUGH = 0.03  # a report that allows so little excess, and is dated as a cleaning is, was made after it


def advance(ship: ShipState, day: Day, recorded: Sequence["Input"], limits: Limits) -> Estimates:
    """Take in the ship's next day. `recorded` are all her events in order, of which it picks those that are due.

    1. Look for a jump. 2. Apply each input at its own time. 3. Say what is known at the end. 4. Check the alerts.
    """
    since_s = -math.inf if ship.day is None else (ship.day + 1) * DAY_S
    inputs = [event for event in recorded if since_s <= event.time_s < (day.number + 1) * DAY_S]
    if not math.isnan(day.shaft.torque_at_rest_nm):
        inputs.append(TorqueAtRest(day.shaft.rest_since_s))
    middle_s = (day.means.first_s + day.means.last_s) / 2
    inputs.append(Sailing(middle_s if day.activity.blocks_used else day.activity.last_s, limits.anemometer))

    ship.alert_rules.note_jumps(ship.find_jumps(day, limits.power_jump), limits)
    ship.begin_day(day)
    known = []
    for item in sorted(inputs, key=attrgetter("time_s")):
        ship.pass_time(int(item.time_s // DAY_S), day)
        known.append(item.apply(ship, day))
    estimates = ship.end_day(day, known)
    ship.alert_rules.check(day, estimates, limits)
    return estimates._replace(
        usual_deviation=ship.jump_watch.usual(estimates.calibration),
        suspected_jump_hours=ship.jump_watch.suspected_hours(day.activity.last_s),
    )


@dataclass(frozen=True)
class Input(ABC):
    time_s: float

    @abstractmethod
    def apply(self, ship: ShipState, day: Day) -> Estimates | None:
        """`day` is the first with data that does not end before the input. A measurement returns what it showed."""


@dataclass(frozen=True)
class Sailing(Input):
    anemometer_limit: float

    def apply(self, ship: ShipState, day: Day) -> Estimates | None:
        ship.iso.add(day.number, day.activity.iso_value, day.activity.iso_blocks)
        return ship.sail(day, self.anemometer_limit) if day.activity.blocks_used else None


class TorqueAtRest(Input):
    def apply(self, ship: ShipState, day: Day) -> None:
        ship.shaftline.zero_nm = day.shaft.torque_at_rest_nm


class Work(Input):
    """Its effect is measured, if there is usable data before it."""

    work: ClassVar[Maintenance]

    def begin(self, ship: ShipState, day: Day) -> int:
        """Returns the day of the work."""
        ship.note_record(self.time_s)
        if ship.hull is None:
            ship.unmeasured.append(Effect(self.time_s, self.work, detected=False, final_on=day.number))
        elif self.work is not Maintenance.RETROFIT:
            ship.iso.maintain(int(self.time_s // DAY_S))
        return int(self.time_s // DAY_S)


class DryDock(Work):
    work = Maintenance.DRY_DOCK

    def apply(self, ship: ShipState, day: Day) -> None:
        ship.past.dock(self.begin(ship, day))
        ship.movements.idle_days = priors.HARMLESS_IDLE_DAYS - priors.FRESH_FROM_DOCK_DAYS
        if ship.hull and ship.hull.dock(self.time_s, day.number):
            ship.shaftline = Shaftline(zero_nm=ship.shaftline.zero_nm)
            ship.iso.dock()


class HullCleaning(Work):
    work = Maintenance.HULL_CLEANING

    def apply(self, ship: ShipState, day: Day) -> None:
        ship.past.clean(self.begin(ship, day))
        if ship.hull:
            ship.hull.clean(self.time_s, day.number)


class PropellerPolish(Work):
    work = Maintenance.PROPELLER_POLISH

    def apply(self, ship: ShipState, day: Day) -> None:
        self.begin(ship, day)
        if ship.hull:
            ship.hull.polish(self.time_s, day.number)
            ship.shaftline.service(propeller=True)


class Retrofit(Work):
    work = Maintenance.RETROFIT

    def apply(self, ship: ShipState, day: Day) -> None:
        self.begin(ship, day)
        if ship.hull:
            ship.hull.retrofit(self.time_s, day.number)
            ship.shaftline.change_propeller()


class FuelChange(Input):
    def apply(self, ship: ShipState, day: Day) -> None:
        ship.note_record(self.time_s)
        ship.shaftline.change_fuel()
        if ship.hull:
            ship.hull.change_fuel(self.time_s)


class EngineOverhaul(Input):
    def apply(self, ship: ShipState, day: Day) -> None:
        ship.note_record(self.time_s)
        ship.shaftline.overhaul_engine()
        if ship.hull:
            ship.hull.overhaul_engine(self.time_s)


class TradeChange(Input):
    def apply(self, ship: ShipState, day: Day) -> None:
        ship.note_record(self.time_s)
        if ship.hull:
            ship.hull.change_trade(self.time_s)


class OtherChange(Input):
    """A lasting change that has no kind of its own, such as damage. It also denies a detected cleaning."""

    def apply(self, ship: ShipState, day: Day) -> None:
        ship.note_record(self.time_s)
        if ship.hull:
            ship.hull.change_otherwise(self.time_s)
            ship.shaftline.change_propeller()


@dataclass(frozen=True)
class ExcludedPeriod(Input):
    """The screening leaves out its blocks. Here it only answers questions."""

    until_s: float

    def apply(self, ship: ShipState, day: Day) -> None:
        if ship.hull:
            ship.hull.exclude(self.time_s)


@dataclass(frozen=True)
class SensorCalibration(Input):
    sensor: str | None  # None may be any

    def apply(self, ship: ShipState, day: Day) -> None:
        speed_log, torque, fuel = (self.sensor in (name, None) for name in CALIBRATED_SENSORS)
        ship.shaftline.service(torque_meter=torque, fuel_meter=fuel)
        if torque:
            ship.shaftline.zero_nm = None
            ship.alert_rules.clear_torque_offset(int(day.activity.last_s))
        if ship.hull:
            power = fuel if ship.hull.filter.last.by_fuel > 0.5 else torque
            ship.hull.recalibrate(self.time_s, speed_log=speed_log, power=power)


@dataclass(frozen=True)
class Inspection(Input):
    report: Report

    def apply(self, ship: ShipState, day: Day) -> None:
        ship.past.inspected_day, ship.past.report = int(self.time_s // DAY_S), self.report
        if ship.hull:
            ship.hull.inspect(self.report, int(self.time_s // DAY_S))


def with_inspection_days(ship: ShipState, days: list[Day], recorded: Sequence[Input]) -> list[Day]:
    """Adds the days without data on which the ship was inspected, so that a report need not wait for her to sail."""
    by_number = {day.number: day for day in days}
    for item in recorded:
        number = int(item.time_s // DAY_S)
        if isinstance(item, Inspection) and number not in by_number and number > (ship.day or -math.inf):
            before = [ship.last_block, *(day.last_block for day in days if day.number < number)][-1]
            if item.time_s - before.time_s < _LATEST_INSPECTION_DAYS * DAY_S:
                by_number[number] = Day.without_data(item.time_s, before)
    return sorted(by_number.values(), key=attrgetter("number"))


class LoggedEvent(NamedTuple):
    """An event as the operator records it, with the monitor's names."""

    time_s: float
    kind: str
    sensor: str | None = None
    until_s: float | None = None
    finding: Finding = Finding()


_BY_DATE_ALONE: dict[str, type[Input]] = {
    "dry_dock": DryDock,
    "hull_cleaning": HullCleaning,
    "propeller_polish": PropellerPolish,
    "retrofit": Retrofit,
    "engine_overhaul": EngineOverhaul,
    "fuel_change": FuelChange,
    "trade_change": TradeChange,
    "other_change": OtherChange,
}
EVENT_KINDS = (*_BY_DATE_ALONE, "sensor_calibration", "excluded_period", "hull_inspection", "port_call")


def inputs_of(events: Iterable[LoggedEvent], excess_on_grid: Floats) -> list[Input]:
    """In the order in which they apply, whatever their order was. `excess_on_grid` is as for `Report.of`."""
    inputs: list[Input] = []
    ordered = sorted(set(events), key=lambda event: (event.time_s, EVENT_KINDS.index(event.kind), repr(event)))
    for time_s, group in groupby(ordered, attrgetter("time_s")):
        at_once, first = list(group), len(inputs)
        for event in at_once:
            if event.kind in _BY_DATE_ALONE:
                inputs.append(_BY_DATE_ALONE[event.kind](time_s))
            elif event.kind == "sensor_calibration":
                inputs.append(SensorCalibration(time_s, event.sensor))
            elif event.kind == "excluded_period":
                inputs.append(ExcludedPeriod(time_s, event.until_s or time_s + DAY_S))
        if report := Report.of([event.finding for event in at_once if event.kind == "hull_inspection"], excess_on_grid):
            inputs.insert(len(inputs) if report.low < _CLEAN_ENOUGH else first, Inspection(time_s, report))
    return inputs
