"""A batch: the checked inputs that feeds produce and the pipeline takes."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from fairhull.messages import READING_FIELDS, READING_STREAMS, Event, Load, Reject, RollRecord

TIME = pl.Datetime("us", "UTC")
STREAM = pl.Enum([stream.value for stream in READING_STREAMS])
READING_SCHEMA = pl.Schema(
    {"ship": pl.String(), "time": TIME, "stream": STREAM}
    | dict.fromkeys(READING_FIELDS, pl.Float64())
    | {"revised_at": TIME, "fuels": pl.String()}
)
MOMENT = ["ship", "stream", "time"]  # readings that share these are versions or parts of one reading
NO_READINGS = READING_SCHEMA.to_frame()


@dataclass
class Batch:
    readings: pl.DataFrame = field(default_factory=NO_READINGS.clone)
    """Onboard, AIS and weather readings in READING_SCHEMA, in any order; null is missing."""
    events: list[Event] = field(default_factory=list)
    rolls: list[RollRecord] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    """Inputs that are valid but not needed, such as other ships' AIS: counted by reason, and not stored."""
    warnings: list[str] = field(default_factory=list)
    derived: Counter[str] = field(default_factory=Counter)
    """The inputs that are no rows of their own, by what they are. A report may give a port call, for example."""
    load: Load | None = None
    """The file that all of it came from, if that can be undone. Merging forgets this, and the author."""
    author: str | None = None
    """Who entered its events, if there is no load."""

    @property
    def used(self) -> int:
        return len(self.readings) + len(self.events) + len(self.rolls)

    @property
    def ships(self) -> set[str]:
        return {*self.readings["ship"].unique(), *(each.ship for each in self.events), *(r.ship for r in self.rolls)}

    def of_ships(self, ships: Collection[str]) -> "Batch":
        """Without other ships' inputs."""
        return replace(
            self,
            readings=self.readings.filter(pl.col("ship").is_in(list(ships))),
            events=[event for event in self.events if event.ship in ships],
            rolls=[roll for roll in self.rolls if roll.ship in ships],
        )

    def part(self, start: int, end: int) -> "Batch":
        """Its inputs from the `start`-th to before the `end`-th, counting readings, then events, then roll records."""
        events, rolls = (
            slice(max(start - before, 0), max(end - before, 0))
            for before in (len(self.readings), len(self.readings) + len(self.events))
        )
        inputs = self.readings[start:end], self.events[events], self.rolls[rolls]
        return Batch(*inputs, load=self.load, author=self.author)

    @classmethod
    def merge(cls, batches: Iterable["Batch"]) -> "Batch":
        merged, frames = cls(), [NO_READINGS]
        for batch in batches:
            frames.append(batch.readings)
            merged.events += batch.events
            merged.rolls += batch.rolls
            merged.rejects += batch.rejects
            merged.skipped += batch.skipped
            merged.warnings += batch.warnings
            merged.derived += batch.derived
        merged.readings = pl.concat(frames)
        return merged
