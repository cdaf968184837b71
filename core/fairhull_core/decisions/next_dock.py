"""The dry dock up to which a plan counts."""

from enum import Enum, auto
from typing import NamedTuple

CYCLE_DAYS = 1826  # class rules ask for a docking every five years
LONGEST_CYCLE_DAYS = 2740  # or every seven and a half, in an extended scheme
UNKNOWN_DAYS = 730  # a little under half a cycle, since a nearer dock makes a cleaning harder to justify [judged]
SLIP_DAYS = 90  # a docking is often so much earlier or later than planned [judged]


class DockBasis(Enum):
    PLANNED = auto()
    OVERDUE = auto()  # the planned day has just passed, and no docking is logged
    CYCLE = auto()
    UNKNOWN = auto()


class NextDock(NamedTuple):
    day: int
    basis: DockBasis
    unused_day: int | None = None  # a planned day that cannot be the next docking

    @property
    def is_assumed(self) -> bool:
        return self.basis is not DockBasis.PLANNED


def next_dock(today: int, planned_day: int | None, docked_day: int | None) -> NextDock:
    """`docked_day` is the last logged dry dock. One that is logged for a day after the data is the next."""
    if docked_day is not None and docked_day > today:
        if docked_day <= today + LONGEST_CYCLE_DAYS:
            return NextDock(docked_day, DockBasis.PLANNED)
        docked_day = None
    is_done = planned_day is not None and docked_day is not None and docked_day >= planned_day - SLIP_DAYS
    if planned_day is not None and not is_done:
        if today <= planned_day <= today + LONGEST_CYCLE_DAYS:
            return NextDock(planned_day, DockBasis.PLANNED)
        if today - SLIP_DAYS <= planned_day < today:
            return NextDock(today, DockBasis.OVERDUE, planned_day)
    if docked_day is not None and docked_day + CYCLE_DAYS > today:
        return NextDock(docked_day + CYCLE_DAYS, DockBasis.CYCLE, planned_day)
    return NextDock(today + UNKNOWN_DAYS, DockBasis.UNKNOWN, planned_day)
