"""ISO 19848 packages in JSON: time series of text values, whose units are in a separate list of channels."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.instruments import ChannelList, ListedChannel
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.gather import ROW_SCHEMA, Value, from_channel, join_parts
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables.reading.ships import is_of_another
from fairhull.intake.rows import admit
from fairhull.messages import Cause, Stream
from fairhull.tabular.json_text import parse_json
from fairhull.tabular.source import Source

# The kinds of channel that hold something other than the measured value or its mean.
_NOT_MEASURED = ("max", "min", "standarddeviation", "setpoint", "command", "controloutput", "alert", "status")
OTHER_PACKAGES = "ISO 19848 packages of other ships"
_SHIP_NUMBER = re.compile(r"(?i)(?:\S*?(imo|mmsi)\W*)?([0-9]{7,9})")
_GOOD_IN_OPC_DA, _BAD_IN_OPC_DA = "192", "0"  # the latter is good in OPC UA, and in the published examples


class _Part(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, str_strip_whitespace=True)


class _Row(_Part):
    time: str = Field(alias="TimeStamp")
    values: list[str | None] = Field(alias="Value")
    qualities: list[str | None] | None = Field(None, alias="Quality")


class _Table(_Part):
    channels: list[str] = Field(alias="DataChannelID")
    rows: list[_Row] = Field([], alias="DataSet")


class _Change(_Part):
    time: str = Field(alias="TimeStamp")
    channel: str = Field(alias="DataChannelID")
    value: str | None = Field(alias="Value")
    quality: str | None = Field(None, alias="Quality")


class _Changes(_Part):
    changes: list[_Change] = Field([], alias="DataSet")


class _Series(_Part):
    tables: list[_Table] | None = Field(None, alias="TabularData")
    events: _Changes | None = Field(None, alias="EventData")


class _Header(_Part):
    ship: str = Field("", validation_alias=AliasChoices("ShipID", "ShipId"))


class _Names(_Part):
    local: str = Field(alias="LocalID")
    short: str | None = Field(None, alias="ShortID")


class _Unit(_Part):
    symbol: str = Field(alias="UnitSymbol")


class _Kind(_Part):
    name: str = Field("", alias="Type")


class _Property(_Part):
    kind: _Kind = Field(_Kind(), alias="DataChannelType")
    unit: _Unit | None = Field(None, alias="Unit")


class _Channel(_Part):
    names: _Names = Field(alias="DataChannelID")
    about: _Property = Field(alias="Property")


class _Channels(_Part):
    channels: list[_Channel] = Field(alias="DataChannel")


class Package(_Part):
    header: _Header = Field(_Header(), alias="Header")
    series: list[_Series] = Field([], alias="TimeSeriesData")
    channel_list: _Channels | None = Field(None, alias="DataChannelList")


class Point(NamedTuple):
    time: str
    channel: str
    value: str | None
    quality: str | None


def parse_package(message: Any) -> Package:
    try:
        return Package.model_validate(message.get("Package") if isinstance(message, dict) else None)
    except ValidationError as error:
        detail = error.errors()[0]
        place = ".".join(["Package", *map(str, detail["loc"])])
        raise UnreadableError(f"it is not an ISO 19848 package: {place}: {detail['msg']}") from None


def points(package: Package) -> Iterator[Point]:
    """Every value of a package. A table's values belong to its channels by position."""
    for series in package.series:
        for table in series.tables or ():
            for row in table.rows:
                qualities = row.qualities or [None] * len(row.values)
                if not len(table.channels) == len(row.values) == len(qualities):
                    raise UnreadableError(f"its row of {row.time:.40} does not have one value for each channel")
                yield from (Point(row.time, *cell) for cell in zip(table.channels, row.values, qualities, strict=True))
        for change in series.events.changes if series.events else ():
            yield Point(change.time, change.channel, change.value, change.quality)


class Iso19848:
    def __init__(self, options: ReadOptions, tally: Tally) -> None:
        self._options, self._tally = options, tally
        self._instruments = options.instruments
        self._fields: dict[str, list[str]] = defaultdict(list)
        for field, channel in self._instruments.channels.items():
            for name in channel.names:
                self._fields[name].append(field)
        self._good_quality = set(self._instruments.good_quality)
        self._rows: list[dict[str, Any]] = []
        self._listed = _load_channels(self._instruments.channel_list) if self._instruments.channel_list else {}

    def take(self, line: int, message: dict[str, Any], own_ship: str | None) -> None:
        package = parse_package(message)
        if package.channel_list:
            self._options.channel_lists[package.header.ship] = _describe(package)
            self._tally.skip("ISO 19848 channel lists")
        if not package.series:
            return
        if not self._fields:
            self._tally.warn("say which ISO 19848 channels to read, under [instruments.channels] in a columns file")
        ship = self._ship(package.header.ship, own_ship)
        if self._options.ship not in (None, ship):
            self._tally.skip(OTHER_PACKAGES)
            return
        listed = self._options.channel_lists.get(package.header.ship, {}) | self._listed
        parts: dict[float, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        given = list(points(package))
        if "good_quality" not in self._instruments.model_fields_set and any(
            p.quality == _GOOD_IN_OPC_DA for p in given
        ):
            self._good_quality.discard(_BAD_IN_OPC_DA)
        for point in given:
            try:
                for value in self._read(point, listed):
                    parts[timestamps.from_iso(point.time)][value.field][value.part] = value.number
            except UnreadableError as error:
                self._tally.reject(line, error, ",".join(map(str, point)), partial=True)
        channels = self._instruments.channels
        for time_s, fields in parts.items():
            values = {field: join_parts(field, numbers, channels[field]) for field, numbers in fields.items()}
            self._rows.append({"ship": ship, "time": time_s, "line": line} | values)

    def flush(self) -> Batch:
        if not self._rows:
            return Batch()
        rows, self._rows = pl.from_dicts(self._rows, ROW_SCHEMA).with_columns(timestamps.as_time(pl.col("time"))), []
        return admit(rows, stream=Stream.ONBOARD, source=self._tally.source, ships=self._options.fleet.ships)

    def _ship(self, name: str, own_ship: str | None) -> str:
        """The only ship of a fleet is not assumed for a package that names another, nor --ship for another's number."""
        number = _SHIP_NUMBER.fullmatch(name)
        if number and is_of_another(self._options.fleet, self._options.ship, (number[1] or "imo").lower(), number[2]):
            return self._options.fleet.names.find(name) or name
        return self._options.fleet.names.find(name) or self._options.ship or name or own_ship or ""

    def _read(self, point: Point, listed: ChannelList) -> Iterator[Value]:
        names, unit, kind = listed.get(point.channel, ListedChannel((point.channel,)))
        mapped = [(field, name) for name in names for field in self._fields.get(name, ())]
        if not mapped:
            self._tally.skip("ISO 19848 values of other channels")
            self._tally.unread(names[0], self._instruments.channels)
        elif not point.value:
            self._tally.skip("ISO 19848 values that are empty")
        elif point.quality and point.quality not in self._good_quality:
            self._tally.skip("ISO 19848 values of poor quality")
        else:
            for field, name in mapped:
                if kind.lower() in _NOT_MEASURED:
                    self._tally.warn(f"channel {name} is used as {field}, but its type is {kind}, not a measured value")
                if value := self._convert(field, name, _number(point), unit):
                    yield value
                else:
                    self._tally.skip("ISO 19848 values with no usable unit")

    def _convert(self, field: str, name: str, number: float, unit: str | None) -> Value | None:
        channel = self._instruments.channels[field]
        try:
            if channel.unit or unit:
                return from_channel(field, channel, name, number, unit)
            self._tally.warn(
                f"the unit of channel {name} is unknown, so it is left out. Put the channel list before this file on "
                f"the command line, or give channel_list under [instruments], or give a unit for {field}"
            )
        except ValueError as error:
            self._tally.warn(f"channel {name} is left out: {error}")
        return None


def _describe(package: Package) -> ChannelList:
    described: ChannelList = {}
    for channel in package.channel_list.channels if package.channel_list else ():
        names = tuple(dict.fromkeys(name for name in (channel.names.local, channel.names.short) if name))
        unit = channel.about.unit.symbol if channel.about.unit else None
        described |= dict.fromkeys(names, ListedChannel(names, unit, channel.about.kind.name))
    return described


def _load_channels(path: Path) -> ChannelList:
    try:
        described = _describe(parse_package(parse_json(Source(path, str(path)).text())))
    except ValueError as error:
        raise FairhullError(f"cannot read the channel list {path}: {error}") from None
    if not described:
        raise FairhullError(f"{path} lists no ISO 19848 channels")
    return described


def _number(point: Point) -> float:
    try:
        if math.isfinite(number := float(point.value or "")):
            return number
    except ValueError:
        pass
    raise UnreadableError(f"channel {point.channel:.80} is {point.value!r:.40}, which is not a number", Cause.BAD_VALUE)
