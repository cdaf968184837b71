"""Keeps two sensors of a kind apart: a mix of two speed logs that differ by 5 % would look like fouling."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple

from fairhull.feeds.instruments import Instruments
from fairhull.feeds.marine.onboard.values import TRUE_WIND_OFF_BOW_DEG, UNDER_KEEL_M
from fairhull.feeds.marine.tally import Tally

_LEADERS = {
    "lon": "lat",
    "cog_deg": "sog_kn",
    "wind_rel_dir_deg": "wind_rel_speed_ms",
    "wind_from_deg": "wind_speed_ms",
    TRUE_WIND_OFF_BOW_DEG: "wind_speed_ms",
    "current_to_deg": "current_speed_kn",
    UNDER_KEEL_M: "water_depth_m",
}
# Sensors of these agree closely enough for one to stand in for another.
_INTERCHANGEABLE = ("lat", "sog_kn", "heading_deg", "water_depth_m", "wind_speed_ms", "water_temp_c")


def leader(name: str) -> str:
    """Fields that must come from one sensor share a leader."""
    return _LEADERS.get(name, name)


class SensorId(NamedTuple):
    station: str = ""
    talker: str = ""
    kind: str = ""

    def __str__(self) -> str:
        return self.station or self.talker + self.kind


class SensorChoice:
    """Within one source: the sensor that the user names, or else the first to be heard."""

    def __init__(self, instruments: Instruments, tally: Tally) -> None:
        self._wanted = {leader(name): pattern for name, pattern in instruments.use.items()}
        self._mapped = instruments.channels
        self._tally = tally
        self._first: dict[tuple[str | None, str], SensorId] = {}

    def accepts(self, ship: str | None, name: str, sensor: SensorId) -> bool:
        if name in self._wanted and not any(fnmatchcase(alias, self._wanted[name]) for alias in self._aliases(sensor)):
            return False
        if name in _INTERCHANGEABLE or name in self._mapped:
            return True
        first = self._first.setdefault((ship, name), sensor)
        if (first.station, first.talker) != (sensor.station, sensor.talker):
            self.warn_of_two(name, str(first), str(sensor))
            return False
        return True

    def warn_of_two(self, name: str, used: str, unused: str) -> None:
        self._tally.warn(
            f"{name} comes from both {used} and {unused}. Only {used} is used, because it came first. To choose, "
            f'write {name} = "{used}" under [instruments.use] in the columns file'
        )

    def _aliases(self, sensor: SensorId) -> Iterator[str]:
        source = self._tally.source
        yield from (sensor.station, sensor.talker + sensor.kind, sensor.talker, sensor.kind)
        yield from (source, PurePath(source).name, PurePath(source).stem)
