"""Plays several recorded files as one stream, in event time and at any pace."""

import time
from collections.abc import Iterable, Iterator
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
from fairhull.tabular.source import Source

_ROWS_PER_BATCH = 25_000
_FILES_AT_ONCE = 12  # each open file holds a batch in memory
_TICK_S = 0.25


class Replay:
    """Recorded files, and the weather grids among them."""

    def __init__(self, paths: list[Path], options: ReadOptions) -> None:
        for path in paths:
            if path.is_dir() or not path.exists():
                raise FairhullError(
                    f"{path}: " + ("this is a folder, so name the files in it" if path.is_dir() else "no such file")
                )
        grids = [path for path in paths if path.is_file() and is_grid(path)]  # looking would use up a pipe
        self._sizes = {path: path.stat().st_size for path in paths if path not in grids}
        if not self._sizes:
            raise FairhullError(
                "weather grids need a track. Add a file with the ship's positions, or use `fairhull weather` for "
                "stored tracks"
            )
        self._grids = open_grids(grids) if grids else None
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
        """`in_step` keeps all files in step, as pacing needs, however many they are."""
        files = [
            read_file(path, replace(self._options, on_progress=partial(self._fractions.__setitem__, path)))
            for path in self._sizes
        ]
        size = len(files) if in_step else _FILES_AT_ONCE
        groups = (interleave(files[start : start + size]) for start in range(0, len(files), size))
        return _read_ahead(chain.from_iterable(groups))

    def _sources(self) -> Iterator[Source]:
        for path in self._on_disk:
            with open_file(path, self._options) as sources:
                yield from sources

    def with_weather(self, batch: Batch) -> Batch:
        """The batch, and the grids' weather at its positions."""
        return Batch.merge([batch, self._grids.along(batch.readings)]) if self._grids else batch


def _read_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Parses the next batch while the database takes this one."""
    with ThreadPoolExecutor(1, "reader") as reader:
        coming = reader.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = reader.submit(next, batches, None)
            yield batch


def interleave(files: list[Iterator[Batch]]) -> Iterator[Batch]:
    """Merges files that are each in time order. The results do not depend on it, but late data costs more.

    Every file is opened before anything is yielded, so one that cannot be read stops a replay before it starts.
    """
    waiting = dict.fromkeys(files, NO_READINGS)
    while waiting:
        others = []
        for file in [file for file, rows in waiting.items() if rows.is_empty()]:
            if (batch := next(file, None)) is None:
                del waiting[file]
            else:
                waiting[file] = batch.readings
                others.append(replace(batch, readings=NO_READINGS))
        ready = NO_READINGS
        if waiting and not any(rows.is_empty() for rows in waiting.values()):
            is_ready = pl.col("time") <= min(cast(datetime, rows["time"].max()) for rows in waiting.values())
            ready = pl.concat(rows.filter(is_ready) for rows in waiting.values()).sort("time", maintain_order=True)
            waiting = {file: rows.filter(~is_ready) for file, rows in waiting.items()}
        yield replace(Batch.merge(others), readings=ready.head(_ROWS_PER_BATCH))
        yield from map(Batch, ready.slice(_ROWS_PER_BATCH).iter_slices(_ROWS_PER_BATCH))


def pace(batches: Iterable[Batch], rate: float) -> Iterator[Batch]:
    """Releases readings and roll records at `rate` times real time, from the first one's time on."""
    start: tuple[float, datetime] | None = None
    for batch in batches:
        rows, rolls = batch.readings, batch.rolls
        yield replace(batch, readings=NO_READINGS, rolls=[])
        while times := [*rows["time"].sort().head(1), *(roll.time for roll in rolls)]:
            start = start or (time.monotonic(), min(times))
            clock = start[1] + timedelta(seconds=min((time.monotonic() - start[0]) * rate, 1e10))
            yield Batch(rows.filter(pl.col("time") <= clock), rolls=[roll for roll in rolls if roll.time <= clock])
            rows, rolls = rows.filter(pl.col("time") > clock), [roll for roll in rolls if roll.time > clock]
            if len(rows) or rolls:
                time.sleep(_TICK_S)
