"""Reads a file of roll angles, and cuts it into evenly spaced records."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, FileWarning, Problem
from fairhull.feeds.columns import TimeRule
from fairhull.feeds.options import Format, ReadOptions
from fairhull.feeds.tables.layout import TIME_KEYS, time_columns
from fairhull.feeds.tables.reading.ships import ShipReader
from fairhull.feeds.tables.reading.times import TimeReader
from fairhull.feeds.tables.titles import kind_of_number
from fairhull.intake.rules import latest_allowed, limits, unknown_ship
from fairhull.messages import EARLIEST_TIME, READING_FIELDS, Cause, Reject, RollRecord, Stream
from fairhull.tabular.numbers import NumberReader, is_blank
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import Source
from fairhull.tabular.table import LINE, RAW, Table
from fairhull_core.arrays import Floats

RECORD_S = 900
LONGEST_GAP_S = 60
LONGEST_INTERVAL_S = 5
_SHORTEST_INTERVAL_S = 0.1  # no ship rolls fast enough to need more
_KNOWN = frozenset(("time_s", "roll_deg", "draught_m", "ship", *TIME_KEYS))
_OF_A_PERFORMANCE_LOG = set(READING_FIELDS) - {"draught_m", "lat", "lon", "heading_deg"}
_ANGLES = pl.Schema({"ship": pl.String(), "time_s": pl.Float64(), "roll_deg": pl.Float64(), "draught_m": pl.Float64()})


@dataclass(frozen=True)
class Stretch:
    """Evenly spaced angles with no long gap; NaN where one is missing."""

    start_s: float
    interval_s: float
    roll_deg: Floats
    draught_m: float | None


def read_angles(source: Source, options: ReadOptions, *, dated: bool) -> tuple[pl.DataFrame, Batch]:
    """The usable rows in order of time, and a batch with the others. If `dated`, time_s becomes Unix time."""
    table = open_table(source, _KNOWN)
    if "roll_deg" not in table.keys or not ("time_s" in table.keys or time_columns(table)):
        raise FileError(
            table.place(), Problem.NO_COLUMN, "it needs the columns roll_deg and time_s, or roll_deg and time"
        )
    for column in filter(table.is_repeated, _KNOWN):
        raise FileError(table.header_place(column), Problem.AMBIGUOUS_COLUMN, f"two columns are called {column}")
    reader = _RowReader(table, options, dated)
    unused = [table.titles[name] for name in table.keys if name in READING_FIELDS and name not in _KNOWN]
    warning = FileWarning(table.place(), Problem.UNREAD_COLUMN, f"it is read as roll data, without {', '.join(unused)}")
    frames, batches = [_ANGLES.to_frame()], [Batch(warnings=[warning] if unused and dated else [])]
    for rows in table.chunks():
        batches.append(rows.batch)
        if len(rows.cells):
            frames.append(reader.read(rows.cells, rows.batch))
    return pl.concat(frames).sort("time_s", "roll_deg"), Batch.merge(batches)


class _RowReader:
    def __init__(self, table: Table, options: ReadOptions, dated: bool) -> None:
        self._table, self._options, self._dated = table, options, dated
        self._numbers, self._ships = NumberReader(table), ShipReader(table, options)
        self._times = None
        if time_columns(table) and (dated or "time_s" not in table.keys):
            self._times = TimeReader(table, time_columns(table), TimeRule(), options.time_zone)

    def read(self, cells: pl.DataFrame, batch: Batch) -> pl.DataFrame:
        rows = self._numbers.read(
            cells, [name for name in ("time_s", "roll_deg", "draught_m") if name in cells.columns]
        )
        rows = rows.with_columns(
            ship=self._ship_of(cells),
            time_s=self._seconds(cells, rows),
            draught_m=rows.get_column("draught_m", default=pl.lit(None, pl.Float64)),
            no_angle=is_blank(cells["roll_deg"]),
            bad_draught=~is_blank(cells["draught_m"]) if "draught_m" in cells.columns else pl.lit(False),
        ).hstack([cells[LINE], cells[RAW]])
        other_ship = pl.col("ship").ne(self._options.ship).fill_null(False) if self._options.ship else pl.lit(False)
        for why, is_skipped in (("other ship", other_ship), ("no roll angle", pl.col("no_angle"))):
            kept = rows.filter(~is_skipped)
            batch.skipped += Counter({why: len(rows) - len(kept)})
            rows = kept
        for cause, is_sound, reason in self._rules():
            batch.rejects += [
                Reject(
                    source=self._table.name, position=line, cause=cause, reason=reason or unknown_ship(ship), raw=raw
                )
                for line, raw, ship in rows.filter(~is_sound.fill_null(False)).select(LINE, RAW, "ship").iter_rows()
            ]
            rows = rows.filter(is_sound)
        return rows.select(*_ANGLES)

    def _rules(self) -> Iterator[tuple[Cause, pl.Expr, str | None]]:
        time = pl.col("time_s")
        yield Cause.UNKNOWN_SHIP, pl.col("ship").is_in(list(self._options.fleet.ships)), None
        yield Cause.BAD_TIME, time.abs() < 1e11, "its time is missing or cannot be read"
        if self._dated:
            yield Cause.BAD_TIME, time >= EARLIEST_TIME.timestamp(), f"its time is before {EARLIEST_TIME.year}"
            yield Cause.FUTURE_TIME, time <= latest_allowed(Stream.ROLL).timestamp(), "its time is in the future"
        yield Cause.BAD_VALUE, pl.col("roll_deg").abs() <= 90, "roll_deg must be a number from -90 to 90"
        is_draught = pl.col("draught_m").is_between(*limits("draught_m"))
        yield Cause.BAD_VALUE, is_draught | ~pl.col("bad_draught"), "draught_m is not a ship's draught in metres"

    def _ship_of(self, cells: pl.DataFrame) -> pl.Series:
        is_named = "ship" in cells.columns
        ship = self._ships.read(cells["ship"]) if is_named else pl.lit(self._options.sole_ship(self._table.name))
        numbers = list(filter(kind_of_number, self._table.keys))
        return self._ships.by_numbers(cells.with_columns(ship=ship)["ship"], cells, numbers, are_named=is_named)

    def _seconds(self, cells: pl.DataFrame, numbers: pl.DataFrame) -> pl.Series:
        if self._times:
            return self._times.read(cells)[0].dt.epoch("us") / 1e6
        seconds = numbers["time_s"]
        if not self._dated or (seconds >= EARLIEST_TIME.timestamp()).mean() == 1:
            return seconds
        if self._options.start is None:
            place, advice = self._table.place("time_s"), "Give the start time with --start"
            raise FileError(place, Problem.TIME_FORMAT, "it counts time_s from zero", advice)
        return seconds + self._options.start.timestamp()


def split_at_gaps(angles: pl.DataFrame) -> list[pl.DataFrame]:
    run = (pl.col("time_s").diff() > LONGEST_GAP_S).fill_null(False).cum_sum()
    return angles.with_columns(run=run).partition_by("run", include_key=False)


def evenly_spaced(angles: pl.DataFrame) -> Stretch | None:
    """The rows on a regular clock; None if they are too far apart for that. Rows of one time are averaged."""
    time_s, place = np.unique(angles["time_s"].to_numpy().round(3), return_inverse=True)
    steps = np.diff(time_s)
    if not len(steps) or np.median(steps) > LONGEST_INTERVAL_S:
        return None
    roll_deg = np.bincount(place, angles["roll_deg"].to_numpy()) / np.bincount(place)
    interval_s = max(round(float(np.median(steps)), 3), _SHORTEST_INTERVAL_S)
    elapsed_s = time_s - time_s[0]
    grid_s = np.arange(int(elapsed_s[-1] / interval_s + 0.01) + 1) * interval_s
    nearest = np.rint(np.interp(grid_s, elapsed_s, np.arange(len(elapsed_s)))).astype(int)
    is_known = np.abs(elapsed_s[nearest] - grid_s) < 0.9 * interval_s
    draughts = angles["draught_m"].drop_nulls().to_numpy()
    return Stretch(
        start_s=float(time_s[0]),
        interval_s=interval_s,
        roll_deg=np.where(is_known, np.interp(grid_s, elapsed_s, roll_deg), np.nan),
        draught_m=float(np.median(draughts)) if len(draughts) else None,
    )


def _windows(angles: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """A short run, such as a decay test, stays whole. Others are cut on the clock, so overlapping files agree."""
    for run in split_at_gaps(angles):
        if run["time_s"][-1] - run["time_s"][0] < 2 * RECORD_S - LONGEST_GAP_S:
            yield run
        else:
            yield from run.with_columns(window=pl.col("time_s") // RECORD_S).partition_by("window")


def _read(source: Source, options: ReadOptions) -> Iterator[Batch]:
    angles, rest = read_angles(source, options, dated=True)
    for (ship,), own in angles.partition_by("ship", as_dict=True).items():
        for window in _windows(own):
            stretch = evenly_spaced(window)
            if stretch and len(stretch.roll_deg) > 1:
                yield Batch(rolls=[_record(str(ship), stretch)])
            else:
                rest.skipped[f"roll angles alone, or over {LONGEST_INTERVAL_S} s apart"] += len(window)
    yield rest


def _record(ship: str, stretch: Stretch) -> RollRecord:
    return RollRecord(
        ship=ship,
        time=datetime.fromtimestamp(stretch.start_s, UTC),
        interval_s=stretch.interval_s,
        roll_deg=[None if math.isnan(angle) else angle for angle in stretch.roll_deg.round(4).tolist()],
        draught_m=stretch.draught_m,
    )


def _is_roll_log(source: Source) -> bool:
    keys = open_table(source, _KNOWN).keys
    return "roll_deg" in keys and _OF_A_PERFORMANCE_LOG.isdisjoint(keys)


FORMATS = (Format("roll data", _is_roll_log, _read),)
