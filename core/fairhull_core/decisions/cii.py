"""The IMO's carbon intensity indicator (MARPOL Annex VI, regulation 28), in g CO₂ per capacity and nautical mile."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import Literal, NamedTuple

from fairhull_core.particulars import ShipType

CiiType = Literal[
    "bulk_carrier", "gas_carrier", "tanker", "container", "general_cargo", "refrigerated_cargo", "combination_carrier",
    "lng_carrier", "vehicle_carrier", "ro_ro_cargo", "ro_ro_passenger", "ro_ro_passenger_high_speed",
    "cruise_passenger", "none",
]  # fmt: skip
SMALLEST_GROSS_TONNAGE = 5000
# Z, the required reduction from the reference line: MEPC.338(76) and MEPC.400(83).
REDUCTION_PCT = {2023: 5, 2024: 7, 2025: 9, 2026: 11, 2027: 13.625, 2028: 16.25, 2029: 18.875, 2030: 21.5}
_BY_GROSS_TONNAGE = {
    "vehicle_carrier",
    "ro_ro_cargo",
    "ro_ro_passenger",
    "ro_ro_passenger_high_speed",
    "cruise_passenger",
}
_AMBIGUOUS = {"gas_carrier", "passenger", "ferry"}
_OF_SHIP_TYPE: dict[ShipType, CiiType] = {
    "tanker": "tanker", "bulk_carrier": "bulk_carrier", "container": "container", "general_cargo": "general_cargo",
    "ro_ro": "ro_ro_cargo", "car_carrier": "vehicle_carrier",
}  # fmt: skip


class ReferenceLine(NamedTuple):
    """a · capacity^−c from a size upwards (MEPC.353(78)), and the ratings' boundaries over it (MEPC.354(78))."""

    from_capacity: float
    a: float
    c: float
    boundaries: tuple[float, float, float, float]
    held_between: tuple[float, float] = (0, math.inf)  # the capacity, in the line only


_GENERAL, _SMALL_LNG = (0.83, 0.94, 1.06, 1.19), (0.78, 0.92, 1.10, 1.37)
_VEHICLES, _RO_PAX = (0.86, 0.94, 1.06, 1.16), (0.76, 0.92, 1.14, 1.30)
_LINES: dict[CiiType, list[ReferenceLine]] = {
    "bulk_carrier": [ReferenceLine(0, 4745, 0.622, (0.86, 0.94, 1.06, 1.18), (0, 279_000))],
    "gas_carrier": [
        ReferenceLine(65_000, 14405e7, 2.071, (0.81, 0.91, 1.12, 1.44)),
        ReferenceLine(0, 8104, 0.639, (0.85, 0.95, 1.06, 1.25)),
    ],
    "tanker": [ReferenceLine(0, 5247, 0.610, (0.82, 0.93, 1.08, 1.28))],
    "container": [ReferenceLine(0, 1984, 0.489, (0.83, 0.94, 1.07, 1.19))],
    "general_cargo": [ReferenceLine(20_000, 31948, 0.792, _GENERAL), ReferenceLine(0, 588, 0.3885, _GENERAL)],
    "refrigerated_cargo": [ReferenceLine(0, 4600, 0.557, (0.78, 0.91, 1.07, 1.20))],
    "combination_carrier": [ReferenceLine(0, 5119, 0.622, (0.87, 0.96, 1.06, 1.14))],
    "lng_carrier": [
        ReferenceLine(100_000, 9.827, 0, (0.89, 0.98, 1.06, 1.13)),
        ReferenceLine(65_000, 14479e10, 2.673, _SMALL_LNG),
        ReferenceLine(0, 14779e10, 2.673, _SMALL_LNG, (65_000, 65_000)),  # the two values of a do differ
    ],
    "vehicle_carrier": [
        ReferenceLine(30_000, 3627, 0.590, _VEHICLES, (0, 57_700)),
        ReferenceLine(0, 330, 0.329, _VEHICLES),
    ],
    "ro_ro_cargo": [ReferenceLine(0, 1967, 0.485, (0.76, 0.89, 1.08, 1.27))],
    "ro_ro_passenger": [ReferenceLine(0, 2023, 0.460, _RO_PAX)],
    "ro_ro_passenger_high_speed": [ReferenceLine(0, 4196, 0.460, _RO_PAX)],
    "cruise_passenger": [ReferenceLine(0, 930, 0.383, (0.87, 0.95, 1.06, 1.16))],
}


class CiiShip(NamedTuple):
    type: CiiType | None  # None if it is not known
    deadweight_t: float | None = None
    gross_tonnage: float | None = None

    @property
    def capacity(self) -> float | None:
        if self.type not in _LINES:
            return None
        return self.gross_tonnage if self.type in _BY_GROSS_TONNAGE else self.deadweight_t

    def why_unrated(self, year: int) -> str | None:
        causes = {
            "the rule does not cover this type of ship": self.type == "none",
            "the rule does not cover ships under 5,000 GT": (self.gross_tonnage or math.inf) < SMALLEST_GROSS_TONNAGE,
            "the fleet file gives no cii_type": self.type is None,
            "the fleet file gives no gross_tonnage": self.gross_tonnage is None,
            "the fleet file gives no deadweight_t": self.capacity is None,
            f"the IMO has set ratings only for {min(REDUCTION_PCT)} to {max(REDUCTION_PCT)}": year not in REDUCTION_PCT,
        }
        return next((cause for cause, applies in causes.items() if applies), None)

    def attained(self, co2_t: float, distance_nm: float) -> float:
        """MEPC.352(78). NaN without a capacity or a distance."""
        return 1e6 * co2_t / ((self.capacity or math.nan) * (distance_nm or math.nan))

    def required(self, reduction_pct: float) -> float:
        line, capacity = self._line()
        lowest, highest = line.held_between
        return float((1 - reduction_pct / 100) * line.a * min(max(capacity, lowest), highest) ** -line.c)

    def boundaries(self, required: float) -> list[float]:
        """The highest values that are rated A, B, C and D."""
        return [required * factor for factor in self._line()[0].boundaries]

    def _line(self) -> tuple[ReferenceLine, float]:
        if self.type is None or (capacity := self.capacity) is None:
            raise ValueError("a reference line needs a type that the rule covers, and the ship's capacity")
        return next(line for line in _LINES[self.type] if capacity >= line.from_capacity), capacity


def cii_type_of(ship_type: ShipType) -> CiiType | None:
    """None where the type could be one of several."""
    return None if ship_type in _AMBIGUOUS else _OF_SHIP_TYPE.get(ship_type, "none")


def rating(attained: float, boundaries: Sequence[float]) -> str | None:
    """A value on a boundary gets the better letter.

    >>> rating(9.4, [8.6, 9.4, 10.6, 11.8])
    'B'
    """
    return None if math.isnan(attained) or not boundaries else "ABCDE"[bisect_left(boundaries, attained)]


def needs_corrective_plan(ratings: Sequence[str | None]) -> bool:
    """After one E, or three years of D or worse. The ratings are of years in a row, the latest last."""
    return ratings[-1] == "E" or (len(ratings) >= 3 and set(ratings[-3:]) <= {"D", "E"})


def deductible_share(year: int) -> float:
    """Of the fuel for reefers, cargo cooling, cargo heating and discharge pumps: MEPC.355(78)."""
    return 0.75 - 0.03 * (year - min(REDUCTION_PCT)) if year in REDUCTION_PCT else 0.0


def usual_auxiliary_fuel_t_per_day(mcr_kw: float) -> float:
    """The EEDI's auxiliary power at sea (MEPC.364(79)) at its reference lines' 215 g/kWh. It has no boilers.

    >>> round(usual_auxiliary_fuel_t_per_day(10_000), 2)  # 500 kW
    2.58
    """
    return min(0.05 * mcr_kw, 0.025 * mcr_kw + 250) * 215 * 24 / 1e6
