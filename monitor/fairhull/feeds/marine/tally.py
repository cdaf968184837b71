"""The account that a reader of one source keeps of what it could not use."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from fairhull.batch import Batch
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.tables.titles import worth_of_title
from fairhull.intake.ais import WITHHELD
from fairhull.messages import Reject

_MAX_RAW_CHARACTERS = 10_000
_MAX_WARNINGS = 50
_MAX_UNREAD = 5  # of each kind; a large ship has hundreds
_FIELDS_OF_WORTH = {"fuel": ("fuel_t_per_day",), "power": ("shaft_power_kw", "shaft_torque_knm")}


@dataclass
class Tally:
    source: str
    _batch: Batch = field(default_factory=Batch)
    _warned: set[str] = field(default_factory=set)
    _unread: Counter[str] = field(default_factory=Counter)

    def reject(self, line: int, error: UnreadableError, raw: str = WITHHELD, *, partial: bool = False) -> None:
        self._batch.rejects.append(
            Reject(
                source=self.source,
                position=line,
                cause=error.cause,
                reason=str(error),
                raw=raw[:_MAX_RAW_CHARACTERS].encode(errors="backslashreplace").decode(),
                partial=partial,
            )
        )

    def skip(self, reason: str, count: int = 1) -> None:
        if count:
            self._batch.skipped[reason] += count

    def warn(self, warning: str) -> bool:
        """Say a thing once, however often it happens. Returns whether it was said now."""
        if is_new := warning not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(warning)
            self._batch.warnings.append(f"{self.source}: {warning}")
        return is_new

    def unread(self, name: str, mapped: Collection[str], title: str = "") -> None:
        """Names a value that seems to be fuel or power, unless the user has chosen another for that."""
        worth = worth_of_title((title or name)[:200])
        if (
            worth in _FIELDS_OF_WORTH
            and not any(field in mapped for field in _FIELDS_OF_WORTH[worth])
            and self._unread[worth] < _MAX_UNREAD
        ):
            self._unread[worth] += self.warn(
                f"{name!r:.120} looks like {worth}, but is not read. If it is the main engine's, name it under "
                "[instruments.channels] in a columns file"
            )

    def close(self, *batches: Batch) -> Batch:
        """These batches with all that was noted since the last call."""
        noted, self._batch = self._batch, Batch()
        return Batch.merge([noted, *batches])
