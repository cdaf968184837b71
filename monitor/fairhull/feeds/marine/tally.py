"""The account that a reader of one source keeps of what it could not use."""

from dataclasses import dataclass, field

from fairhull.batch import Batch
from fairhull.feeds.errors import UnreadableError
from fairhull.intake.ais import WITHHELD
from fairhull.messages import Reject

_MAX_RAW_CHARACTERS = 10_000
_MAX_WARNINGS = 50


@dataclass
class Tally:
    source: str
    _batch: Batch = field(default_factory=Batch)
    _warned: set[str] = field(default_factory=set)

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

    def warn(self, warning: str) -> None:
        """Say a thing once, however often it happens."""
        if warning not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(warning)
            self._batch.warnings.append(f"{self.source}: {warning}")

    def close(self, *batches: Batch) -> Batch:
        """These batches with all that was noted since the last call."""
        noted, self._batch = self._batch, Batch()
        return Batch.merge([noted, *batches])
