"""What messages and table rows are both held to, in the same words."""

import math
from datetime import UTC, datetime
from functools import cache

from fairhull.messages import OnboardReading, Stream

NO_VALUES = "it has no usable value"
NOT_A_VALUE = "period_h"  # it only says what the other fields are means of


def latest_allowed(stream: Stream) -> datetime:
    return datetime.now(UTC) + stream.lead_time


def latest_revision() -> datetime:
    """A revision that is dated far ahead could never be corrected."""
    return latest_allowed(Stream.ONBOARD)


@cache
def limits(name: str) -> tuple[float, float]:
    """The lowest and highest value that the message model allows in a reading's field."""
    rules = OnboardReading.model_fields[name].metadata
    bound = {key: getattr(rule, key) for rule in rules for key in ("ge", "gt", "le") if hasattr(rule, key)}
    return (bound["ge"] if "ge" in bound else math.nextafter(bound["gt"], math.inf)), bound["le"]


def out_of_range(name: str, value: object) -> str:
    low, high = limits(name)
    start = f"above {round(low)} and at most" if low != round(low) else f"from {low:g} to"
    return f"{name} is {value!r:.40}, but must be a number {start} {high:g}"


def unknown_ship(ship: str | None) -> str:
    return f"ship {ship!r:.80} is not in the fleet" if ship else "it names no ship"


def in_future(time: datetime, field: str = "time") -> str:
    return f"its {field}, {time.isoformat()}, is in the future. Check the sender's clock"
