"""Averages the values of one source's instruments into a reading for each interval, one sensor to a field."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import PurePath
from statistics import fmean
from typing import NamedTuple

import polars as pl

from fairhull.batch import Batch
from fairhull.feeds.fields import DRAUGHTS, POSITIONS, SUMMED_OVER_SHAFTS
from fairhull.feeds.instruments import Instruments, MappedChannel
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.intake import rules
from fairhull.intake.ais import Tracks
from fairhull.intake.rows import admit
from fairhull.messages import READING_FIELDS, Stream, is_direction
from fairhull.tabular.units import conversion
from fairhull_core.added_resistance.wind import Wind, true_wind_from_anemometer

# Two quantities that become fields only with the help of another instrument.
UNDER_KEEL_M = "under_keel_m"
TRUE_WIND_OFF_BOW_DEG = "true_wind_off_bow_deg"

ROW_SCHEMA = {"ship": pl.String, "time": pl.Float64, "line": pl.Int64} | dict.fromkeys(READING_FIELDS, pl.Float64)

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

_LIMITS = {name: rules.limits(name) for name in READING_FIELDS}
_JUDGED_AS = {UNDER_KEEL_M: "water_depth_m", TRUE_WIND_OFF_BOW_DEG: "wind_rel_dir_deg"}
LATE_VALUES_S = 5
TOO_LATE = "values that came after their reading was sent"
_LONGEST_PAUSE_S = 600  # as long as a silent TCP connection is kept
_REMEMBERED_READINGS = 240  # an hour, at the usual interval
_MAX_SENDERS = 10_000
_MAX_VALUES = 2_000_000  # in one interval, which would never end if the sender's clock stood still

Numbers = dict[tuple[str, str, bool], list[float]]
"""By field, part, and whether they are stand-ins."""


class Value(NamedTuple):
    field: str
    number: float
    part: str = ""
    """Which shaft, rudder or channel, where a field is made of several."""
    is_stand_in: bool = False
    """True if it counts only in an interval that has no better value of its field."""


def from_channel(field: str, channel: MappedChannel, name: str, number: float, unit: str | None = None) -> Value:
    """A mapped channel's number in the field's unit. Raises ValueError for a unit that the field cannot have."""
    scale, offset = conversion(field, channel.unit or unit or "")
    return Value(field, (number * scale + offset) * channel.scale, name)


def mean(field: str, numbers: Sequence[float]) -> float | None:
    """Directions are averaged as unit vectors, and have no mean if they cancel. Of positions the last is taken."""
    if field in POSITIONS:
        return numbers[-1]
    if not is_direction(field):
        return fmean(numbers)
    east = fmean([math.sin(math.radians(angle)) for angle in numbers])
    north = fmean([math.cos(math.radians(angle)) for angle in numbers])
    return round(math.degrees(math.atan2(east, north)), 6) % 360 if math.hypot(east, north) > 1e-6 else None


def join_parts(field: str, parts: Mapping[str, float], channel: MappedChannel | None) -> float | None:
    """Power, torque and fuel are summed over the shafts, and are missing if one is. The rest is averaged."""
    numbers = list(parts.values())
    if field in SUMMED_OVER_SHAFTS:
        return sum(numbers) if not channel or parts.keys() == set(channel.names) else None
    if field == "shaft_rpm":
        # Twin screws turn opposite ways, and some senders sign them so.
        return math.copysign(fmean(map(abs, numbers)), max(numbers))
    return mean(field, numbers) if numbers else None


def leader(name: str) -> str:
    """Fields that must come from one sensor share a leader."""
    return _LEADERS.get(name, name)


class SensorId(NamedTuple):
    station: str = ""
    talker: str = ""
    kind: str = ""
    rank: int = 0
    """Of two kinds of sentence that give one field, the lower is preferred."""

    def __str__(self) -> str:
        return self.station or self.talker + self.kind


_MAPPED = SensorId()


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


class _Beat(NamedTuple):
    """When one kind of message last came, and how long after the one before it."""

    last_s: float
    step_s: float | None = None

    def then(self, time_s: float) -> "_Beat":
        return _Beat(time_s, time_s - self.last_s) if time_s > self.last_s else self


@dataclass
class _Interval:
    line: int
    end_s: float
    numbers: dict[str, dict[SensorId, Numbers]] = field(default_factory=dict)
    """By leading field and sensor."""
    beats: dict[str, _Beat] = field(default_factory=dict)
    is_dated_by_arrival: bool = False
    quiet_flushes: int = 0
    count: int = 0

    @property
    def expects_more(self) -> bool:
        return any(step_s and last_s + step_s < self.end_s for last_s, step_s in self.beats.values())

    def keep(self, lead: str, sensor: SensorId, name: tuple[str, str, bool], numbers: Iterable[float]) -> None:
        self.numbers.setdefault(lead, {}).setdefault(sensor, {}).setdefault(name, []).extend(numbers)

    def series(self) -> Iterator[tuple[str, SensorId, tuple[str, str, bool], list[float]]]:
        for lead, by_sensor in self.numbers.items():
            for sensor, by_name in by_sensor.items():
                yield from ((lead, sensor, name, numbers) for name, numbers in by_name.items())


@dataclass
class _Sender:
    """What a feed remembers of one ship in one source."""

    beats: dict[str, _Beat] = field(default_factory=dict)
    sent: dict[float, list[str]] = field(default_factory=dict)
    """The leading fields of its last readings, by their time."""
    part: _Interval | None = None
    waits_s: float = 0


class SplitIntervals:
    """Joins the parts of an interval that a pause, a new connection or a restart has split.

    Each part would otherwise be a reading, and the two would contradict each other. One object serves a whole feed, and
    outlasts its readers. It acts only on what they have closed, so playing back a journal never involves it.
    """

    def __init__(self, interval_s: int, saved: bytes | None = None) -> None:
        # As long as the rest may take to arrive, and then to be closed by its reader.
        self._short_wait_s = 2 * (interval_s + LATE_VALUES_S)
        self._senders: dict[tuple[str, str], _Sender] = {}
        self.has_changed = False
        for source, ship, beats, sent, part in json.loads(saved or "[]"):
            sender = _Sender({kind: _Beat(*beat) for kind, beat in beats.items()}, dict(sent))
            self._senders[source, ship] = sender
            if part:
                line, end_s, is_dated_by_arrival, series = part
                interval = _Interval(line, end_s, {}, dict(sender.beats), is_dated_by_arrival)
                for lead, sensor, name, numbers in series:
                    interval.keep(lead, SensorId(*sensor), tuple(name), numbers)
                self._hold(sender, interval)

    def saved(self) -> bytes:
        """For the next start."""
        self.has_changed, senders = False, []
        for key, sender in self._senders.items():
            part = sender.part
            held = part and (part.line, part.end_s, part.is_dated_by_arrival, list(part.series()))
            senders.append((*key, sender.beats, list(sender.sent.items())[-2:], held))
        return json.dumps(senders).encode()

    def offer(self, source: str, ship: str, interval: _Interval, *, is_newest: bool, is_cut: bool) -> list[_Interval]:
        """The intervals that are now whole. `is_cut`: its connection has ended, rather than fallen silent."""
        sender, whole = self._senders.setdefault((source, ship), _Sender()), []
        if sender.part and not is_newest and interval.end_s < sender.part.end_s:
            return [interval]
        for kind, beat in interval.beats.items():
            if not beat.step_s and (earlier := sender.beats.get(kind)) and earlier.last_s <= beat.last_s:
                interval.beats[kind] = earlier.then(beat.last_s)
        if part := sender.part:
            sender.part, self.has_changed = None, True
            if part.end_s == interval.end_s:
                for series in interval.series():
                    part.keep(*series)
                interval = replace(interval, line=part.line, numbers=part.numbers, beats=part.beats | interval.beats)
            else:
                whole.append(part)
        sender.beats = interval.beats
        if is_newest and interval.expects_more and (is_cut or not interval.is_dated_by_arrival):
            self._hold(sender, interval)
            self.has_changed = True
            return whole
        return [*whole, interval]

    def claim(self, source: str, ship: str, interval: _Interval) -> int:
        """Takes out the fields that were already sent for its time, and returns how many values they had."""
        sent = self._senders[source, ship].sent
        leads = sent[interval.end_s] = sent.pop(interval.end_s, [])
        late = sum(len(numbers) for lead, *_, numbers in interval.series() if lead in leads)
        interval.numbers = {lead: numbers for lead, numbers in interval.numbers.items() if lead not in leads}
        leads += interval.numbers
        if len(sent) > _REMEMBERED_READINGS:
            del sent[next(iter(sent))]
        return late

    def pass_time(self, seconds: float, options: ReadOptions) -> Batch:
        """The readings of the parts that have waited long enough."""
        for sender in self._senders.values():
            sender.waits_s -= seconds
        if len(self._senders) > _MAX_SENDERS:
            self._senders = {key: sender for key, sender in self._senders.items() if sender.part}
        return self._release(options, 0)

    def finish(self, options: ReadOptions, *, will_resume: bool) -> Batch:
        self.has_changed |= bool(self._senders)
        return Batch() if will_resume else self._release(options, math.inf)

    def rename(self, old_source: str, source: str) -> None:
        self._senders = {(source if s == old_source else s, ship): one for (s, ship), one in self._senders.items()}

    def _hold(self, sender: _Sender, part: _Interval) -> None:
        sender.part, sender.waits_s = part, self._short_wait_s + (0 if part.is_dated_by_arrival else _LONGEST_PAUSE_S)

    def _release(self, options: ReadOptions, within_s: float) -> Batch:
        batches = []
        for (source, ship), sender in self._senders.items():
            if (part := sender.part) and sender.waits_s <= within_s:
                sender.part, self.has_changed, tally = None, True, Tally(source)
                if ship in options.fleet.ships:
                    batches.append(Gatherer(options, tally).readings([(ship, part)], self))
                else:
                    tally.skip("intervals of a ship that has left the fleet")
                batches.append(tally.close())
        return Batch.merge(batches)


def _rank(lead: str, sensor: SensorId, numbers: Numbers) -> tuple[int, bool, bool]:
    """The lowest is the best: by kind of sentence, then by having the leading field, then by needing no stand-in."""
    has_lead = any(name == lead for name, _, _ in numbers)
    needs_stand_in = any((name, part, False) not in numbers for name, part, _ in numbers)
    return sensor.rank, not has_lead, needs_stand_in


class Gatherer:
    """Intervals are counted from 1970, so that those of separate sources meet, and a reading is dated at its end."""

    def __init__(self, options: ReadOptions, tally: Tally, *, live: bool = False) -> None:
        self._options, self._tally = options, tally
        self._instruments = options.instruments
        self._choice = SensorChoice(self._instruments, tally)
        self._tracks = Tracks()
        self._open: dict[tuple[str | None, float], _Interval] = {}
        self._newest_end_s: dict[str | None, float] = {}
        self._is_live = live
        self._draught_m: dict[str, float] = {}
        self.untimed = 0
        self.unowned = 0

    def add(
        self,
        ship: str | None,
        time_s: float,
        line: int,
        sensor: SensorId,
        values: list[Value],
        received_s: float | None,
    ) -> list[str]:
        """Returns what is wrong with the values that are out of range. No ship means the source's own."""
        length_s = self._instruments.interval_s
        end_s = self._newest_end_s[ship] = (math.floor(time_s / length_s) + 1) * length_s
        interval = self._open.get((ship, end_s)) or self._open.setdefault((ship, end_s), _Interval(line, end_s))
        interval.quiet_flushes = 0
        interval.count += len(values)
        if self._is_live:
            kind = " ".join((*sensor[:3], values[0].field, values[0].part))
            interval.beats[kind] = interval.beats.get(kind, _Beat(time_s)).then(time_s)
            interval.is_dated_by_arrival = time_s == received_s
        faults = []
        for name, number, part, is_stand_in in values:
            judged_as, lead = _JUDGED_AS.get(name, name), leader(name)
            if not _LIMITS[judged_as][0] <= number <= _LIMITS[judged_as][1]:
                faults.append(rules.out_of_range(judged_as, number))
            elif self._choice.accepts(ship, lead, sensor):
                by_sensor = interval.numbers.setdefault(lead, {})
                numbers = by_sensor.setdefault(_MAPPED if name in self._instruments.channels else sensor, {})
                numbers.setdefault((name, part, is_stand_in), []).append(number)
            elif name == lead:
                self._tally.skip(f"{name} from a sensor that is not in use")
        return faults

    def flush(
        self, own_ship: str | None, split: SplitIntervals | None, *, patience: int, patience_with_newest: int
    ) -> Batch:
        """Close the intervals that have had no value for so many flushes."""
        whole = []
        for (ship, end_s), interval in sorted(self._open.items(), key=lambda item: item[1].end_s):
            interval.quiet_flushes += 1
            is_newest = end_s == self._newest_end_s[ship] and interval.count <= _MAX_VALUES
            if (
                interval.quiet_flushes > (patience_with_newest if is_newest else patience)
                or interval.count > _MAX_VALUES
            ):
                del self._open[ship, end_s]
                if not (owner := ship or own_ship):
                    self._tally.skip("intervals of instruments with no ship")
                    self.unowned += 1
                elif split:
                    ready = split.offer(self._tally.source, owner, interval, is_newest=is_newest, is_cut=not patience)
                    whole += [(owner, each) for each in ready]
                else:
                    whole.append((owner, interval))
        return self.readings(whole, split)

    def clear(self) -> int:
        """Returns how many values were waiting."""
        intervals, self._open = self._open, {}
        return sum(interval.count for interval in intervals.values())

    def readings(self, intervals: list[tuple[str, _Interval]], split: SplitIntervals | None) -> Batch:
        rows = []
        for ship, interval in intervals:
            if split:
                self._tally.skip(TOO_LATE, split.claim(self._tally.source, ship, interval))
            if values := self._reading(ship, interval):
                rows.append({"ship": ship, "time": interval.end_s, "line": interval.line} | values)
        return self._admit(pl.from_dicts(rows, ROW_SCHEMA)) if rows else Batch()

    def _reading(self, ship: str, interval: _Interval) -> dict[str, float]:
        parts: dict[str, dict[str, float]] = defaultdict(dict)
        for lead, by_sensor in interval.numbers.items():
            best = min(by_sensor, key=lambda sensor: _rank(lead, sensor, by_sensor[sensor]))
            chosen = by_sensor[best] | by_sensor.get(_MAPPED, {})
            for (name, part, is_stand_in), numbers in chosen.items():
                if not (is_stand_in and (name, part, False) in chosen) and (number := mean(name, numbers)) is not None:
                    parts[name][part] = number
        values = {}
        for name in parts:
            if (number := join_parts(name, parts[name], self._instruments.channels.get(name))) is None:
                self._tally.skip(f"{name} that lacks one of its channels")
            else:
                values[name] = number
        self._complete_depth(ship, values)
        self._complete_true_wind(ship, values)
        return values

    def _complete_depth(self, ship: str, values: dict[str, float]) -> None:
        if gauges := [values[name] for name in DRAUGHTS if name in values]:
            self._draught_m[ship] = sum(gauges) / len(gauges)
        if (under_keel_m := values.pop(UNDER_KEEL_M, None)) is not None:
            draught_m = self._draught_m.get(ship, self._options.fleet.ship(ship).design_draught_m)
            values.setdefault("water_depth_m", under_keel_m + draught_m)

    def _complete_true_wind(self, ship: str, values: dict[str, float]) -> None:
        off_bow_deg = values.pop(TRUE_WIND_OFF_BOW_DEG, None)
        if off_bow_deg is not None and "heading_deg" in values:
            values.setdefault("wind_from_deg", (values["heading_deg"] + off_bow_deg) % 360)
        elif off_bow_deg is not None and "wind_from_deg" not in values:
            values.pop("wind_speed_ms", None)
            self._tally.skip("true wind from the bow, with no heading in the same source")
        height_m = self._options.fleet.ship(ship).anemometer_height_m
        if height_m and "wind_speed_ms" in values and "wind_speed_ms" not in self._instruments.channels:
            at_ten_metres = true_wind_from_anemometer(Wind(values["wind_speed_ms"], 0), 0, height_m)
            values["wind_speed_ms"] = float(at_ten_metres.speed_m_s)

    def _admit(self, rows: pl.DataFrame) -> Batch:
        rows = self._without_rivals(rows).with_columns(timestamps.as_time(pl.col("time"))).sort("time")
        is_jump, rejects = self._tracks.jumps(rows, self._tally.source)
        rows = rows.with_columns(pl.when(~is_jump).then(pl.col("lat", "lon")))
        rows = rows.filter(pl.any_horizontal(pl.col(READING_FIELDS).is_not_null()))
        batch = admit(rows, stream=Stream.ONBOARD, source=self._tally.source, ships=rows["ship"].unique().to_list())
        return Batch.merge([Batch(rejects=rejects), batch])

    def _without_rivals(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Leave out the fields that another file or port of this run already gives for the same time."""
        given = rows.unpivot(READING_FIELDS, index=["ship", "time"]).drop_nulls()
        spans = given.group_by("ship", "variable", maintain_order=True).agg(
            first_s=pl.min("time"), last_s=pl.max("time"), count=pl.len()
        )
        for ship, name, first_s, last_s, count in spans.iter_rows():
            if rival := self._options.coverage.rival(ship, leader(name), self._tally.source, first_s, last_s):
                self._choice.warn_of_two(leader(name), rival, self._tally.source)
                self._tally.skip(f"{name} from a sensor that is not in use", count)
                rows = rows.with_columns(pl.when(pl.col("ship") != ship).then(name))
        return rows
