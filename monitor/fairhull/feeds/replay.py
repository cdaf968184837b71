"""Plays several recorded files as one stream, in event time and at any pace."""

import time
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from itertools import chain
from pathlib import Path
from typing import cast

import polars as pl

from fairhull.batch import NO_READINGS, Batch
from fairhull.errors import FairhullError
from fairhull.feeds.files import allow_differences, check_file, open_file, read_file
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.weather.grids import is_grid, open_grids
from fairhull.messages import Load
from fairhull.tabular.source import Source

_ROWS_PER_BATCH = 25_000
_FILES_AT_ONCE = 12  # each open file holds a batch in memory
_TICK_S = 0.25


def check_paths(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.is_dir() or not path.exists():
            raise FairhullError(
                f"{path}: " + ("this is a folder, so name the files in it" if path.is_dir() else "no such file")
            )


class Replay:
    """Recorded files, and the weather grids among them."""

    def __init__(self, paths: list[Path], options: ReadOptions) -> None:
        check_paths(paths)
        grids = [path for path in paths if is_grid(path, options.names.get(path))]
        self._sizes = {path: path.stat().st_size for path in paths if path not in grids}
        if not self._sizes:
            raise FairhullError(
                "weather grids need a track. Add a file with the ship's positions, or use `fairhull weather` for "
                "stored tracks"
            )
        self.files, self.grid_files = list(self._sizes), grids
        self._grids = open_grids(grids, options.names) if grids else None
        self._on_disk = [path for path in self._sizes if path.is_file()]
        self._options = options
        if len(self._sizes) > 1:
            self._options = allow_differences(self._sources, options)
        if len(self._sizes) > _FILES_AT_ONCE:  # `interleave` checks those that are opened together
            for path in self._on_disk:
                check_file(path, self._options)
        self._fractions = dict.fromkeys(self._sizes, 0.0)

    @property
    def fraction_read(self) -> float:
        read_bytes = sum(self._fractions[path] * size for path, size in self._sizes.items())
        return read_bytes / (sum(self._sizes.values()) or 1)

    def batches(self, *, in_step: bool) -> Iterator[Batch]:
        return map(Batch.merge, self.rounds({}, in_step=in_step))

    def rounds(self, loads: Mapping[Path, Load], *, in_step: bool) -> Iterator[list[Batch]]:
        """Batches that belong together in time, each of one file and with its load.

        `in_step` keeps all files in step, as pacing needs, however many they are.
        """

        def read(path: Path) -> Iterator[Batch]:
            options = replace(self._options, on_progress=partial(self._fractions.__setitem__, path))
            return (replace(batch, load=loads.get(path)) for batch in read_file(path, options))

        files = list(map(read, self._sizes))
        size = len(files) if in_step else _FILES_AT_ONCE
        groups = (interleave(files[start : start + size]) for start in range(0, len(files), size))
        return _read_ahead(chain.from_iterable(groups))

    def _sources(self) -> Iterator[Source]:
        for path in self._on_disk:
            with open_file(path, self._options) as sources:
                yield from sources

    def weather_for(self, batches: list[Batch]) -> list[Batch]:
        """The grids' weather at a round's positions. Each reading belongs to the load of the next position."""
        if not (self._grids and batches):
            return []
        tracks = pl.concat(batch.readings.with_columns(place=place) for place, batch in enumerate(batches))
        weather = self._grids.along(tracks.drop("place"))
        positions = tracks.drop_nulls("lat").select("ship", "time", "place").sort("time", maintain_order=True)
        rows = weather.readings.sort("time").join_asof(
            positions, on="time", by="ship", strategy="forward", check_sortedness=False
        )
        parts = rows.with_columns(pl.col("place").fill_null(0)).partition_by("place", as_dict=True, include_key=False)
        rest = replace(weather, readings=NO_READINGS, load=batches[0].load)
        return [rest, *(Batch(part, load=batches[place].load) for (place,), part in parts.items())]


def _read_ahead(rounds: Iterator[list[Batch]]) -> Iterator[list[Batch]]:
    """Parses the next round while the database takes this one."""
    with ThreadPoolExecutor(1, "reader") as reader:
        coming = reader.submit(next, rounds, None)
        while (batches := coming.result()) is not None:
            coming = reader.submit(next, rounds, None)
            yield batches


def interleave(files: list[Iterator[Batch]]) -> Iterator[list[Batch]]:
    """Merges files that are each in time order. The results do not depend on it, but late data costs more.

    Every file is opened before anything is yielded, so one that cannot be read stops a replay before it starts.
    """
    waiting = dict.fromkeys(range(len(files)), NO_READINGS)
    loads: dict[int, Load | None] = {}
    while waiting:
        others = []
        for file in [file for file, rows in waiting.items() if rows.is_empty()]:
            if (batch := next(files[file], None)) is None:
                del waiting[file]
            else:
                waiting[file], loads[file] = batch.readings, batch.load
                others.append(replace(batch, readings=NO_READINGS))
        if waiting and not any(rows.is_empty() for rows in waiting.values()):
            is_ready = pl.col("time") <= min(cast(datetime, rows["time"].max()) for rows in waiting.values())
            ready = pl.concat(rows.filter(is_ready).with_columns(file=file) for file, rows in waiting.items())
            waiting = {file: rows.filter(~is_ready) for file, rows in waiting.items()}
            for rows in ready.sort("time", maintain_order=True).iter_slices(_ROWS_PER_BATCH):
                parts = rows.partition_by("file", as_dict=True, include_key=False)
                yield [*others, *(Batch(part, load=loads[file]) for (file,), part in parts.items())]
                others = []
        elif others:
            yield others


def pace(rounds: Iterable[list[Batch]], rate: float) -> Iterator[list[Batch]]:
    """Releases readings, roll records and events at `rate` times real time, from the first reading or record on.

    Events never make it wait: those that are dated after all else come at the end.
    """
    start: tuple[float, datetime] | None = None
    later_events: list[Batch] = []
    for batches in rounds:
        yield [replace(batch, readings=NO_READINGS, rolls=[], events=[]) for batch in batches]
        batches = [*later_events, *batches]
        while times := [
            at for each in batches for at in (*each.readings["time"].sort().head(1), *(r.time for r in each.rolls))
        ]:
            start = start or (time.monotonic(), min(times))
            clock = start[1] + timedelta(seconds=min((time.monotonic() - start[0]) * rate, 1e10))
            due, batches = (list(part) for part in zip(*(_cut(batch, clock) for batch in batches), strict=True))
            yield due
            if any(batch.rolls or len(batch.readings) for batch in batches):
                time.sleep(_TICK_S)
        later_events = [Batch(events=batch.events, load=batch.load) for batch in batches if batch.events]
    if later_events:
        yield later_events


def _cut(batch: Batch, clock: datetime) -> tuple[Batch, Batch]:
    """Its inputs up to that time, and those after it."""

    def part(is_due: bool) -> Batch:
        return Batch(
            batch.readings.filter((pl.col("time") <= clock) == is_due),
            events=[event for event in batch.events if (event.time <= clock) == is_due],
            rolls=[roll for roll in batch.rolls if (roll.time <= clock) == is_due],
            load=batch.load,
        )

    return part(True), part(False)
