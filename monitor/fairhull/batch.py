"""A batch: the checked inputs that feeds produce and the pipeline takes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from fairhull.messages import READING_FIELDS, READING_STREAMS, Event, Reject, RollRecord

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

    @property
    def used(self) -> int:
        return len(self.readings) + len(self.events) + len(self.rolls)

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
