"""Conversions and array types. Inside the simulator, time is seconds since 1970 and angles are radians."""

from datetime import UTC, date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Columns = dict[str, NDArray[Any]]

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
NOON_S = 12 * HOUR_S
YEAR_S = 365.25 * DAY_S
MONTH_S = YEAR_S / 12
NAUTICAL_MILE_M = 1852.0
KNOT_M_S = NAUTICAL_MILE_M / HOUR_S
GRAVITY_M_S2 = 9.80665


def bearing_deg(angle_rad: Floats) -> Floats:
    """An angle on the compass: at least 0, less than 360, to a tenth of a degree."""
    return np.asarray(np.round(np.degrees(angle_rad) * 10) % 3600 / 10)


def seconds(when: date, time_of_day_s: float = 0.0) -> float:
    """Of a moment, or of that time on a date. Without a zone, as in the simulator's own columns, it is UTC."""
    if isinstance(when, datetime):
        return (when if when.tzinfo else when.replace(tzinfo=UTC)).timestamp()
    return datetime(when.year, when.month, when.day, tzinfo=UTC).timestamp() + time_of_day_s


def timestamps(time_s: Floats) -> NDArray[np.datetime64]:
    return np.round(time_s * 1e6).astype("datetime64[us]")
