"""What became of the rows of a replay."""

from collections import Counter
from collections.abc import Iterator

from fairhull.batch import Batch
from fairhull.messages import Cause, Reject


class Summary:
    def __init__(self) -> None:
        self.used = 0
        self._rolls = self._angles = 0
        self._skipped: Counter[str] = Counter()
        self._derived: Counter[str] = Counter()
        self._rejected: Counter[tuple[bool, Cause]] = Counter()
        self._examples: dict[tuple[bool, Cause], Reject] = {}

    def add(self, read: Batch, rejects: list[Reject]) -> None:
        """`rejects` are the batch's own, and any that the pipeline added."""
        self.used += max(read.used - (len(rejects) - len(read.rejects)), 0) - read.derived.total()
        self._derived += read.derived
        self._rolls += len(read.rolls)
        self._angles += sum(angle is not None for roll in read.rolls for angle in roll.roll_deg)
        self._skipped += read.skipped
        for reject in rejects:
            self._rejected[reject.partial, reject.cause] += 1
            self._examples.setdefault((reject.partial, reject.cause), reject)

    def lines(self) -> Iterator[str]:
        rejected = sum(count for (partial, _), count in self._rejected.items() if not partial)
        skipped = self._skipped.total()
        counts = f"{self._what(self.used + rejected + skipped)} read, {self.used:,} used, {rejected:,} rejected"
        yield counts + (f", {skipped:,} skipped" if skipped else "")
        for (partial, cause), count in sorted(self._rejected.items()):
            first = self._examples[partial, cause]
            fate = "used in part" if partial else "rejected"
            yield f"  {count:,} {fate} ({cause}), such as {first.source} line {first.position}: {first.reason}"
        for reason, count in self._skipped.most_common():
            yield f"  {count:,} skipped: {reason}"
        for what, count in self._derived.most_common():
            yield f"  {count:,} also found in these rows: {what}"
        if self._rejected:
            yield "`fairhull export rejects` lists each of them."

    def _what(self, inputs: int) -> str:
        """A roll record counts as one, though it is made of many rows."""
        if not self._rolls:
            return f"{inputs:,} rows"
        others = f" and {inputs - self._rolls:,} other rows" if inputs > self._rolls else ""
        return f"{self._rolls:,} roll records of {self._angles:,} angles{others}"
