"""What every reader of a kind of file is given, and what it offers."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fairhull.batch import Batch
from fairhull.errors import FairhullError, FileError, Place, Problem
from fairhull.feeds.columns import Columns, OwnGrade
from fairhull.feeds.instruments import ChannelList, Instruments
from fairhull.tabular.source import Source
from fairhull.tabular.tag_lists import TagLists
from fairhull.tabular.times import check_zone

if TYPE_CHECKING:
    from fairhull.fleet import Fleet


@dataclass
class Coverage:
    """From when to when each source of one run has given a ship's field, in the order in which they began to."""

    _spans: dict[tuple[str, str], dict[str, tuple[float, float]]] = field(default_factory=dict)
    _rivals: dict[tuple[str, str, str], str] = field(default_factory=dict)

    def rival(self, ship: str, name: str, source: str, first_s: float, last_s: float) -> str | None:
        """The earlier source that gives this field for the same time. Files that follow each other are no rivals."""
        if (ship, name, source) in self._rivals:
            return self._rivals[ship, name, source]
        spans = self._spans.setdefault((ship, name), {})
        known = spans.get(source, (first_s, last_s))
        first_s, last_s = spans[source] = min(first_s, known[0]), max(last_s, known[1])
        for other, (other_first_s, other_last_s) in spans.items():
            if other == source:
                break
            overlap_s = min(last_s, other_last_s) - max(first_s, other_first_s)
            if overlap_s > min(last_s - first_s, other_last_s - other_first_s) / 2:
                del spans[source]
                self._rivals[ship, name, source] = other
                return other
        return None


class SourceOptions(NamedTuple):
    """What holds for one file alone, or for one member of an archive."""

    ship: str | None
    start: datetime | None
    columns: Mapping[str, Columns | None]
    """For each sheet, or under "" for the whole. The main one comes first, and None leaves one out."""
    sheets_are_ships: bool
    """Even if none is named after a known ship."""

    @property
    def described(self) -> list[Columns]:
        return [columns for columns in self.columns.values() if columns]


@dataclass(frozen=True)
class ReadOptions:
    fleet: "Fleet"
    ship: str | None = None
    """The ship of a file that names none. Of a file that names ships, only this one is read."""
    columns: Columns | None = None
    on_progress: Callable[[float], None] | None = None
    """Called after each batch with the fraction of the file that has been read."""
    time_zone: str | None = None
    """The zone of times that carry no offset, where neither the header nor the columns file names one."""
    start: datetime | None = None
    """When a recording without dates began: NMEA with only times of day, or roll data that counts from zero."""
    coverage: Coverage = field(default_factory=Coverage)
    """Which file each ship's values have come from so far. Use one ReadOptions for all files of a replay."""
    channel_lists: dict[str, ChannelList] = field(default_factory=dict)
    """The ISO 19848 channel lists read so far, by the ship that they name."""
    tag_lists: TagLists = field(default_factory=TagLists)
    """What Sparkplug's birth messages have said so far."""
    is_in_any_file: Callable[[str], bool] | None = None
    """Whether any file of the run has this column. If so, a file that lacks it is read without it."""
    delivery_notes: Callable[[], dict[str, OwnGrade]] = dict
    """The fuel of each bunker delivery that any file of the run lists, by the number of its note."""
    names: Mapping[Path, str] = field(default_factory=dict)
    """What files are called that are not at their own paths, as uploads are not."""
    by_source: Mapping[str, SourceOptions] = field(default_factory=dict)

    def for_source(self, source: Source) -> "ReadOptions":
        if not (own := self.by_source.get(source.name)):
            return self
        return replace(self, ship=own.ship, start=own.start, columns=next(iter(own.described), None))

    def leaves_out(self, source: Source) -> bool:
        return bool((own := self.by_source.get(source.name)) and own.columns and not own.described)

    def __post_init__(self) -> None:
        object.__setattr__(self, "ship", self.ship and (self.fleet.names.find(self.ship) or self.ship))
        try:
            object.__setattr__(self, "time_zone", check_zone(self.time_zone) if self.time_zone else None)
        except ValueError as error:
            raise FairhullError(f"--time-zone: {error}") from None

    @property
    def instruments(self) -> Instruments:
        return self.columns.instruments if self.columns else Instruments()

    def sole_ship(self, source_name: str) -> str:
        """The id of the ship that a file without ids belongs to."""
        if ship := self.ship or self.fleet.only_id:
            return ship
        raise no_ship_named(source_name)


def no_ship_named(source_name: str) -> FileError:
    return FileError(
        Place(source_name), Problem.SHIP, "it does not say which ship it is from", "Name the ship with --ship"
    )


class Format(NamedTuple):
    """A kind of file: how to know it by its content, and how to read it."""

    name: str
    matches: Callable[[Source], bool]
    read: Callable[[Source, ReadOptions], Iterator[Batch]]
