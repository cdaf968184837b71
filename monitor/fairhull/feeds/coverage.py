"""Finds two files that give one field of a ship for the same time."""

from dataclasses import dataclass, field


@dataclass
class Coverage:
    """From when to when each source of one run has given a ship's field, in the order in which they began to."""

    _spans: dict[tuple[str, str], dict[str, tuple[float, float]]] = field(default_factory=dict)
    _rivals: dict[tuple[str, str, str], str] = field(default_factory=dict)

    def rival(self, ship: str, name: str, source: str, first_s: float, last_s: float) -> str | None:
        """The earlier source that gives this field for the same time. Files that follow each other are no rivals."""
        if (ship, name, source) in self._rivals:
            return self._rivals[ship, name, source]
        spans = self._spans.setdefault((ship, name), {})
        known = spans.get(source, (first_s, last_s))
        first_s, last_s = spans[source] = min(first_s, known[0]), max(last_s, known[1])
        for other, (other_first_s, other_last_s) in spans.items():
            if other == source:
                break
            overlap_s = min(last_s, other_last_s) - max(first_s, other_first_s)
            if overlap_s > min(last_s - first_s, other_last_s - other_first_s) / 2:
                del spans[source]
                self._rivals[ship, name, source] = other
                return other
        return None
