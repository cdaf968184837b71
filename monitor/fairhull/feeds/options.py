"""What every reader is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns
from fairhull.feeds.coverage import Coverage
from fairhull.feeds.instruments import ChannelList, Instruments
from fairhull.tabular.times import check_zone

if TYPE_CHECKING:
    from fairhull.fleet import Fleet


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
    is_in_any_file: Callable[[str], bool] | None = None
    """Whether any file of the run has this column. If so, a file that lacks it is read without it."""

    def __post_init__(self) -> None:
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


def no_ship_named(source_name: str) -> FairhullError:
    return FairhullError(f"{source_name} does not say which ship it is from. Name the ship with --ship")
