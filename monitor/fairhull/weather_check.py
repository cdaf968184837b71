"""Where the crew's weather and an archive's disagree: the rule that `ship_weather_check` applies, and its words.

A crew may report the weather at noon, the day's mean or its worst. So a report disagrees only if it lies outside all
that the archive has for its period, by more than both can be wrong. The margins are judgement: about one Beaufort force
or one sea state, and they grow with the weather, since a model of 25 to 50 km flattens storms.
"""

from enum import StrEnum
from typing import Any, NamedTuple


class Finding(StrEnum):
    AGREES = "agrees"
    HIGHER = "higher"
    LOWER = "lower"
    OTHER_DIRECTION = "other_direction"
    """More than 90° from the archive's in every hour, as when "towards" is given as "from"."""


class Margin(NamedTuple):
    least: float
    share: float

    def is_above(self, reported: Any, highest: Any) -> Any:
        return reported > highest * (1 + self.share) + self.least

    def is_below(self, reported: Any, lowest: Any) -> Any:
        return lowest * (1 - self.share) - self.least > reported


WIND_MS, WAVE_M = Margin(2.5, 0.15), Margin(0.75, 0.2)
STEADY_WIND_MS = 5.5  # from force 4. A lighter wind's direction wanders
LEAST_COVER = 0.75  # of a report's hours, as for the mean that replaces the crew's weather


class Comparison(NamedTuple):
    """Of one ship's reports that could be compared."""

    reports: int
    higher: int
    lower: int
    other_direction: int
    mean_difference: float


def sentence(what: str, unit: str, found: Comparison) -> str:
    """`what` is "wind" or "waves"."""
    counts = {"higher": found.higher, "lower": found.lower, "from another direction": found.other_direction}
    parts = [f"{words} in {count:,}" for words, count in counts.items() if count]
    reports = f"{found.reports:,} report{'s' * (found.reports != 1)}"
    finding = f"{', '.join(parts)} of {reports}" if parts else f"no disagreement in {reports}"
    return (
        f"The crew's {what} against the archive: {finding}. The mean difference is {found.mean_difference:+.1f} {unit}."
    )
