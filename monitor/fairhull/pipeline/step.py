"""What the stages share while they work off some ships' marks in one transaction."""

from dataclasses import dataclass, field

import polars as pl

from fairhull.pipeline import span_math
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.store import events, pending
from fairhull.store.pending import Stage


@dataclass
class Step:
    """A live ship has few new rows, so a query costs more than the work. What one stage has, the next does not read."""

    locked: LockedShips
    max_rows: int
    last_blocks: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Each `ship` with its `last_block_at` before this step."""
    new_blocks: pl.DataFrame | None = None
    """From the stage `blocks`. They are stored by the stage `estimate`, which adds whether it used them."""
    judged_blocks: pl.DataFrame | None = None
    """From the stage `estimate`, as stored: all of each ship's in `judged_spans`."""
    judged_spans: pl.DataFrame = field(default_factory=span_math.NO_SPANS.clone)
    _left: dict[Stage, pl.DataFrame] = field(default_factory=dict)
    _events: dict[frozenset[str], pl.DataFrame] = field(default_factory=dict)

    def leave(self, stage: Stage, spans: pl.DataFrame) -> None:
        """Marks what a stage did not get to, for the next step."""
        self._left[stage] = spans
        if not spans.is_empty():
            pending.replace(self.locked.connection, spans["ship"].to_list(), stage, spans)

    def left(self, stage: Stage) -> pl.DataFrame:
        return self._left.get(stage, span_math.NO_SPANS)

    def events(self, ships: list[str]) -> pl.DataFrame:
        if (key := frozenset(ships)) not in self._events:
            self._events[key] = events.logged(self.locked.connection, ships)
        return self._events[key]
