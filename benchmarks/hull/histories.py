"""Ships on which something other than the hull changes, as blocks that can be kept on disk between runs."""

import hashlib
import pickle
import tomllib
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from benchmarks.hull.cases import DAYS, INSTRUMENTS, START, as_events, as_readings, simulated_readings
from fairhull.fleet import Ship
from fairhull.pipeline.blocks import make_blocks
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import Assessment, assess
from fairhull.pipeline.join import join
from fairhull_sim import LIVES, Voyage
from fairhull_sim.files import frame
from fairhull_sim.lives import CLEAN_TWIN
from fairhull_sim.random_stories import RANDOM

QUIET = "quiet"  # ordinary fouling and logged work, with each set of instruments in turn
KINDS = (*(name for name in LIVES if not name.endswith(CLEAN_TWIN)), QUIET)
_QUIET_STORIES = ("steady", "cleaned", "slows-down", "idle", "dry-dock")
_PROBE = timedelta(days=5)


@dataclass(frozen=True)
class History:
    entry: dict[str, Any]  # in the fleet file
    blocks: pl.DataFrame
    logged: pl.DataFrame
    told: pl.DataFrame  # in its place, all that the office could state
    truth: pl.DataFrame
    cleaned_at: Sequence[datetime] = ()  # beyond those that the truth shows as a fall
    outline: Sequence[str] = ()

    def assess(self, events: pl.DataFrame) -> Assessment:
        return assess(self.blocks, events, {}, Models([Ship(**self.entry)]))


class Source(NamedTuple):
    """A history that is yet to be made. `probe` gives its first readings, cheaply."""

    name: str
    kind: str
    make: Callable[[], History]
    probe: Callable[[], pl.DataFrame]

    def history(self, cache: Path | None) -> History:
        """The cache notices a change in how blocks are made, but not one in a story's later days."""
        if cache is None:
            return self.make()
        digest = hashlib.sha256(_blocks(self.probe()).write_csv().encode()).hexdigest()[:12]
        path = cache / f"{self.name}.{digest}.pickle"
        if not path.exists():
            cache.mkdir(parents=True, exist_ok=True)
            unfinished = path.with_suffix(".part")
            unfinished.write_bytes(zlib.compress(pickle.dumps(self.make()), 1))
            unfinished.replace(path)
        history: History = pickle.loads(zlib.decompress(path.read_bytes()))
        return history


def _blocks(readings: pl.DataFrame) -> pl.DataFrame:
    return make_blocks(join(readings))


def simulated(story: str, kind: str, seed: int, number: int, instruments: str = "everything") -> Source:
    """Each ship starts on its own day of the year. A ferry logs every 15 minutes, and the others every hour."""
    start = START + timedelta(days=zlib.crc32(f"{seed}/{number}".encode()) % 365)
    voyage = Voyage(story, number=number, seed=seed, start=start, days=DAYS)
    missing, interval_s = INSTRUMENTS["rows 15 minutes apart" if _is_ferry(voyage) else instruments]

    def readings(until: datetime | None = None) -> pl.DataFrame:
        whole = simulated_readings(voyage, interval_s, until=until)
        return whole.with_columns(pl.lit(None, pl.Float64).alias(name) for name in missing)

    def make() -> History:
        logged, told = as_events(frame(voyage.logged())), as_events(frame(voyage.told()))
        cleanings = frame(voyage.events()).filter(pl.col("kind").is_in(["hull_cleaning", "dry_dock"]))
        truth, cleaned_at = pl.DataFrame(voyage.truth()), cleanings["time"].to_list()
        return History(voyage.fleet_entry(), _blocks(readings()), logged, told, truth, cleaned_at, voyage.outline())

    return Source(f"{voyage.id}-seed-{seed}", kind, make, partial(readings, start + _PROBE))


def _is_ferry(voyage: Voyage) -> bool:
    return voyage.fleet_entry()["type"] == "ferry"


def fresh(kinds: Sequence[str], seeds: Sequence[int], pairs: int) -> Iterator[Source]:
    """For each kind and seed, ships that foul and their clean twins. The seed also moves the type of ship on."""
    for kind in kinds:
        for seed in seeds:
            first = zlib.crc32(kind.encode()) % 1000 + seed % 1000
            if kind == QUIET:
                for number, instruments in enumerate(pairs * list(INSTRUMENTS), first):
                    yield simulated(_QUIET_STORIES[number % len(_QUIET_STORIES)], kind, seed, number, instruments)
            else:
                for number in range(first, first + pairs):
                    yield from (simulated(story, kind, seed, number) for story in (kind, kind + CLEAN_TWIN))


def random(seeds: Sequence[int], stories: int) -> Iterator[Source]:
    """So many in all, from the seeds in turn."""
    for place in range(stories):
        yield simulated(RANDOM, RANDOM, seeds[place % len(seeds)], place // len(seeds))


def practice(folder: Path, kinds: Sequence[str]) -> Iterator[Source]:
    """The ships of a separate simulator."""
    logged, told = (as_events(pl.read_csv(folder / name, try_parse_dates=True)) for name in ("events.csv", "told.csv"))

    def readings(ship: str, rows: int | None = None) -> pl.DataFrame:
        return as_readings(pl.read_csv(folder / f"{ship}.csv.gz", try_parse_dates=True, n_rows=rows), ship)

    def make(entry: dict[str, Any]) -> History:
        ship = entry["id"]
        truth = pl.read_csv(folder / f"{ship}.truth.csv", try_parse_dates=True)
        return History(entry, _blocks(readings(ship)), logged.filter(ship=ship), told.filter(ship=ship), truth)

    for entry in tomllib.loads((folder / "fleet.toml").read_text())["ship"]:
        kind = entry["id"].rstrip("-0123456789").removesuffix(CLEAN_TWIN)
        if kind in kinds:
            yield Source(f"practice-{entry['id']}", kind, partial(make, entry), partial(readings, entry["id"], 200))
