"""The ships of `fairhull demo`, chosen so that the page shows each kind of finding."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from fairhull.fleet import Ship
from fairhull.messages import Event
from fairhull_sim import Voyage, simulate_fleet
from fairhull_sim.units import Columns

# New ships go at the end: a database kept from an earlier release holds the first ones.
_WITH_DATA_LOGS = ("steady", "cleaned", "idle", "log-drift", "clean", "unlogged", "joins-fouled")
_SEED = 1
_STORY_DAYS = 440  # so that a year of history ends soon after the cleanings
_FRESH_FROM_DOCK = ("steady", "cleaned", "idle", "clean")
_DOCKING_INTERVAL = timedelta(days=913)  # two dockings in five years


class _OnAisAlone(Voyage):
    def log(self, *arguments: Any, **options: Any) -> Iterator[Columns]:
        return iter(())


class _SisterOnNoonReports(Voyage):
    """The same design as the fleet's first ship."""

    def __init__(self, sister: Voyage) -> None:
        super().__init__("clean", seed=_SEED, start=sister.start, days=_STORY_DAYS, drive="rpm")
        self.id, self.name, self._sister_id = "noon-reports-8", "Amber Plover", sister.id

    def fleet_entry(self) -> dict[str, Any]:
        return super().fleet_entry() | {"mmsi": None, "sister_of": self._sister_id}

    def log(
        self, interval_s: float = 0, since: datetime | None = None, until: datetime | None = None, **options: Any
    ) -> Iterator[Columns]:
        return self.reports(since, until)

    def ais(self, *arguments: Any, **options: Any) -> Iterator[Columns]:
        return iter(())

    weather = ais


def demo_fleet(start: datetime) -> list[Voyage]:
    fleet = simulate_fleet(len(_WITH_DATA_LOGS), seed=_SEED, start=start, days=_STORY_DAYS, scenarios=_WITH_DATA_LOGS)
    tracked = _OnAisAlone("clean", number=8, seed=_SEED, start=start, days=_STORY_DAYS)
    tracked.id = "ais-alone-9"
    return [*fleet, _SisterOnNoonReports(fleet[0]), tracked]


def as_ship(voyage: Voyage) -> Ship:
    """With what its owner knows of the next dry dock and of the price of a cleaning."""
    entry = voyage.fleet_entry() | {"costs": {"cleaning_cost": voyage.cleaning_cost}}
    if voyage.scenario in _FRESH_FROM_DOCK:
        entry["next_dry_dock"] = (voyage.start + _DOCKING_INTERVAL).date()
    return Ship.model_validate(entry)


def dry_docks(fleet: list[Voyage]) -> list[Event]:
    """Ships that begin clean, and whose owner recorded the dry dock. The others have no such event."""
    return [
        Event(ship=voyage.id, time=voyage.start - timedelta(days=1), kind="dry_dock")
        for voyage in fleet
        if voyage.scenario in _FRESH_FROM_DOCK
    ]
