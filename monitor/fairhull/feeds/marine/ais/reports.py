"""Collects AIS of any marine form: matches the ship, and hands the reports to the screening."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from fairhull.batch import Batch
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.intake.ais import AIS_FIELDS, NO_AIS_VALUES, AisScreen
from fairhull.intake.rows import admit
from fairhull.messages import Cause, Stream

OTHER_SHIPS = "AIS of other ships"
_ROW_SCHEMA = {"line": pl.Int64, "mmsi": pl.Int64, "time": pl.Float64} | dict.fromkeys(AIS_FIELDS, pl.Float64)
_POSITION_TYPES = (1, 2, 3, 18, 19, 27)

Values = Mapping[str, object]


def from_message(kind: object, message: Mapping[str, Any]) -> Values:
    """The values of a decoded message, in the names that pyais, gpsd and AIS-catcher share."""
    if kind == 5:
        return {"draught_m": message.get("draught")}
    if kind not in _POSITION_TYPES:
        return {}
    speed = message.get("speed")
    return {
        "lat": message.get("lat"),
        "lon": message.get("lon"),
        "sog_kn": None if kind == 27 and speed == 63 else speed,  # the long-range message's own "not available"
        "cog_deg": message.get("course"),
        "heading_deg": message.get("heading"),
    }


class AisReports:
    """Collects the reports of one source."""

    def __init__(self, options: ReadOptions, tally: Tally) -> None:
        self._ships = {mmsi: ship for mmsi, ship in options.fleet.by_mmsi.items() if options.ship in (None, ship.id)}
        self._tally = tally
        self._screen = AisScreen(options.fleet.design_draughts_m)
        self._rows: list[tuple[float | None, ...]] = []
        self.seen = False
        """Whether the source has sent any AIS."""
        self.untimed = 0

    @property
    def mmsis(self) -> list[int]:
        return list(self._ships)

    def wants(self, mmsi: int) -> bool:
        self.seen = True
        if mmsi not in self._ships:
            self._tally.skip(OTHER_SHIPS)
        return mmsi in self._ships

    def add(self, line: int, mmsi: int, time_s: float | None, values: Values) -> None:
        if not values:
            self._tally.skip(NO_AIS_VALUES)
        elif time_s is None:
            self._tally.skip("sentences with no known time")
            self.untimed += 1
        else:
            self._rows.append((line, mmsi, time_s, *(_number(name, values.get(name)) for name in AIS_FIELDS)))

    def flush(self) -> Batch:
        if not self._rows:
            return Batch()
        rows, self._rows = pl.DataFrame(self._rows, _ROW_SCHEMA, orient="row"), []
        return self.admit(rows.with_columns(timestamps.as_time(pl.col("time"))))

    def admit(self, rows: pl.DataFrame) -> Batch:
        """Take our ships' `line`, `mmsi`, `time` and the AIS fields, with "not available" codes still in them."""
        ids = {mmsi: ship.id for mmsi, ship in self._ships.items()}
        rows = rows.with_columns(ship=pl.col("mmsi").replace_strict(ids, default=None, return_dtype=pl.String))
        rows, account = self._screen.screen(rows, self._tally.source)
        rows = rows.sort("time", maintain_order=True)
        return Batch.merge([account, admit(rows, stream=Stream.AIS, source=self._tally.source, ships=ids.values())])


def _number(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e6:
        raise UnreadableError(f"its {name} is not a number that AIS can carry", Cause.BAD_VALUE)
    return float(value)
