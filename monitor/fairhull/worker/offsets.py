"""Which fetched messages are not stored yet, and so how far each partition may be committed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from faust.types import TP

_OVERHEAD_BYTES = 1500  # what a message takes in memory beside its value


class UnstoredOffsets:
    """It must see all that is fetched from the committed offsets on. Acknowledgements may come in any order."""

    def __init__(self) -> None:
        self.unstored_bytes = 0
        self._unstored: dict[TP, dict[int, int]] = defaultdict(dict)
        self._positions: dict[TP, int] = {}
        self._committed: dict[TP, int] = {}

    def note_fetched(self, partition: TP, offsets_and_sizes: Iterable[tuple[int, int]]) -> None:
        unstored = self._unstored[partition]
        for offset, size in offsets_and_sizes:
            if offset not in unstored:
                unstored[offset] = size + _OVERHEAD_BYTES
                self.unstored_bytes += unstored[offset]

    def note_positions(self, positions: Mapping[TP, int]) -> None:
        """Where fetching goes on. That is also past transaction markers and aborted messages, which never arrive."""
        self._positions.update(positions)

    def note_stored(self, partition: TP, offsets: Iterable[int]) -> None:
        unstored = self._unstored[partition]
        self.unstored_bytes -= sum(unstored.pop(offset, 0) for offset in offsets)

    def note_committed(self, offsets: Mapping[TP, int]) -> None:
        self._committed.update(offsets)

    def stored_until(self) -> dict[TP, int]:
        """Each partition's first offset that is not stored."""
        return {tp: min(self._unstored[tp], default=position) for tp, position in self._positions.items()}

    def to_commit(self) -> dict[TP, int]:
        return {tp: offset for tp, offset in self.stored_until().items() if offset != self._committed.get(tp)}
