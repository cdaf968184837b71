"""The IMO's carbon intensity indicator (MARPOL Annex VI, regulation 28), in g CO₂ per capacity and nautical mile."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from typing import Any, Literal, NamedTuple

from scipy.special import stdtrit

from fairhull_core.constants import HOUR_S
from fairhull_core.decisions.proof import is_fouling_known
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
            "no CII ship type is given": self.type is None,
            "no gross tonnage is given": self.gross_tonnage is None,
            "no deadweight is given": self.capacity is None,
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


# Each calendar year, from monthly sums: as sailed, with a clean hull, and at the year's end

RECENT_MONTHS = 6  # the outlook takes the rest of the year to be like these
_LEAST_RECENT_HOURS = 30 * 24
_LEAST_RATED_HOURS = 30 * 24  # a judgement: less is one passage or one stay, which says little of a year
_LEAST_MONTHS = 3  # for the outlook's interval
_TELLING_COVERAGE_PCT = 75  # a judgement: a year with less says nothing of a corrective plan
_NEARLY_ALL = 0.95


class Month(NamedTuple):
    """Sums over the hours that have both distance and CO₂. What is unknown adds nothing."""

    last_s: float  # the end of its data, since 1970
    hours: float
    distance_nm: float
    co2_t: float
    reported_hours: float  # with the whole ship's CO₂
    estimated_co2_t: float  # in hours without a fuel reading
    cargo_co2_t: float  # as far as it is reported
    co2_less_t: float  # how much less and more it may be, where fuel is estimated or assumed
    co2_more_t: float
    fouling_co2_t: float
    fouling_co2_low_t: float
    fouling_co2_high_t: float
    co2_per_excess_t: float
    known_co2_per_excess_t: float  # the part of that for which the hull's figure is known

    @property
    def last_day(self) -> date:
        return date(1970, 1, 1) + timedelta(days=(self.last_s - 1) // (24 * HOUR_S))


class HullNow(NamedTuple):
    """NaN if unknown."""

    excess: float
    growth_per_day: float


def years(
    ship: CiiShip, months: Sequence[Month], hull: HullNow, deductible_co2_t_per_day: float, since_year: int,
    earlier_ratings: Mapping[int, str | None],
) -> Iterator[dict[str, Any]]:  # fmt: skip
    """A row for each year with data from `since_year` on. The months are in order, and end with the ship's last."""
    ratings = {year: letter for year, letter in earlier_ratings.items() if year < since_year}
    for year, group in groupby(months, lambda month: month.last_day.year):
        if year < since_year:
            continue
        whole = _sum(list(group))
        # The ship's stated mean and her reports are of the same fuel, and the reports may cover only part of the year.
        cargo_t_per_hour = max(deductible_co2_t_per_day / 24, whole.cargo_co2_t / (whole.hours or 1))
        deducted_t_per_hour = cargo_t_per_hour * deductible_share(year)
        row, limits = _as_sailed(ship, year, whole, deducted_t_per_hour)
        if (
            row["rating"]
            and row["coverage_pct"] >= _TELLING_COVERAGE_PCT
            and months[-1].last_s >= _new_year_s(year + 1)
        ):
            ratings[year] = row["rating"]
            row["corrective_plan"] = needs_corrective_plan([ratings.get(year - ago) for ago in (2, 1, 0)])
        if whole.last_s == months[-1].last_s and whole.hours:
            recent = [month for month in months if _number(months[-1]) - _number(month) < RECENT_MONTHS]
            row |= _outlook(ship, whole, recent, hull, deducted_t_per_hour)
            row["outlook_rating"] = rating(row.get("outlook", math.nan), limits)
            row["outlook_rating_clean"] = rating(row.get("outlook_clean", math.nan), limits)
        yield row


def _as_sailed(ship: CiiShip, year: int, sums: Month, deducted_t_per_hour: float) -> tuple[dict[str, Any], list[float]]:
    why_unrated = ship.why_unrated(year)
    required = math.nan if why_unrated else ship.required(REDUCTION_PCT[year])
    limits = [] if why_unrated else ship.boundaries(required)
    if not why_unrated and 0 < sums.hours < _LEAST_RATED_HOURS:
        why_unrated = "the year has less than 30 days of data"
    rated_by = [] if why_unrated else limits
    co2_t = max(sums.co2_t - deducted_t_per_hour * sums.hours, 0.0)
    fouling_t = [_fouling_t(sums, t) for t in (sums.fouling_co2_t, sums.fouling_co2_high_t, sums.fouling_co2_low_t)]
    less_t = 0, fouling_t[0], fouling_t[1] + sums.co2_less_t, fouling_t[2] - sums.co2_more_t
    attained, clean, low, high = (ship.attained(co2_t - tonnes, sums.distance_nm) for tonnes in less_t)
    best, worst = (ship.attained(max(co2_t + t, 0.0), sums.distance_nm) for t in (-sums.co2_less_t, sums.co2_more_t))
    start_s, end_s = _new_year_s(year), _new_year_s(year + 1)
    reported = sums.reported_hours / (sums.hours or math.nan)
    row = {
        "year": year,
        "distance_nm": sums.distance_nm if sums.hours else math.nan,
        "co2_t": sums.co2_t if sums.hours else math.nan,
        "attained": attained,
        "required": required,
        "rating": rating(attained, rated_by),
        "attained_low": best,
        "attained_high": worst,
        "rating_best": rating(best, rated_by),
        "rating_worst": rating(worst, rated_by),
        "attained_clean": clean,
        "rating_clean": rating(clean, rated_by),
        "attained_clean_low": low,
        "attained_clean_high": high,
        **dict(zip(("limit_a", "limit_b", "limit_c", "limit_d"), limits, strict=False)),
        "cii_type": ship.type,
        "capacity": ship.capacity,
        "attained_uncorrected": ship.attained(sums.co2_t, sums.distance_nm),
        "fouling_co2_t": fouling_t[0],
        "fouling_known_pct": round(100 * _known_share(sums), 1),
        "last_day": sums.last_day,
        "coverage_pct": min(round(100 * sums.hours * HOUR_S / (end_s - start_s), 1), 100),
        "coverage_to_date_pct": min(round(100 * sums.hours * HOUR_S / (sums.last_s - start_s), 1), 100),
        "auxiliaries": "reported" if reported >= _NEARLY_ALL else "partly assumed" if reported > 0 else "assumed",
        "estimated_co2_pct": round(100 * sums.estimated_co2_t / (sums.co2_t or math.nan), 1),
    }
    return row | {"note": _note(row, why_unrated)}, limits


def _note(row: Mapping[str, Any], why_unrated: str | None) -> str:
    no_rating = why_unrated or (None if row["rating"] else "no hours have both distance and fuel")
    sentences = {
        f"No rating: {no_rating}.": bool(no_rating),
        "This is an estimate, not a verified figure.": True,
        f"The data covers {row['coverage_pct']:g} % of the year.": True,
        f"Auxiliaries and boilers are {row['auxiliaries']}.": True,
        f"Fuel was not measured for {row['estimated_co2_pct']:.0f} % of the CO₂.": row["estimated_co2_pct"] >= 5,
        f"With the error of estimated fuel, the rating is {row['rating_best']} to {row['rating_worst']}.": (
            row["rating_best"] != row["rating_worst"]
        ),
        "The CO₂ from fouling is not known.": math.isnan(row["fouling_co2_t"]),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _outlook(
    ship: CiiShip, year: Month, months: Sequence[Month], hull: HullNow, deducted_t_per_hour: float
) -> dict[str, float]:
    """The year so far, its gaps like its data. Then the recent trade goes on, and the hull fouls at its present rate.

    The interval is that of a prediction from the scatter of the recent months' CO₂ about their miles, with the error
    of estimated fuel.
    """
    recent, number = _sum(months), year.last_day.year
    left_hours = (_new_year_s(number + 1) - year.last_s) / HOUR_S
    if recent.hours < _LEAST_RECENT_HOURS or left_hours < 24 or not recent.distance_nm:
        return {}
    past, ahead = (year.last_s - _new_year_s(number)) / HOUR_S / year.hours, left_hours / recent.hours
    distance_nm = past * year.distance_nm + ahead * recent.distance_nm
    co2_t = past * year.co2_t + ahead * recent.co2_t - deducted_t_per_hour * (past * year.hours + left_hours)
    recent_fouling_t = _fouling_t(recent, recent.fouling_co2_t)
    clean_t = co2_t - past * _fouling_t(year, year.fouling_co2_t) - ahead * recent_fouling_t
    excess = max(hull.excess + max(hull.growth_per_day, 0.0) * left_hours / 48, 0.0)
    if not math.isnan(more_t := excess * recent.co2_per_excess_t - recent_fouling_t):
        co2_t += ahead * more_t

    margin_t = math.nan
    if len(months := [month for month in months if month.hours]) >= _LEAST_MONTHS:
        per_nm = recent.co2_t / recent.distance_nm
        per_hour = sum((m.co2_t - per_nm * m.distance_nm) ** 2 / m.hours for m in months) / (len(months) - 1)
        unseen_hours = left_hours + (past - 1) * year.hours
        variance = per_hour * max(unseen_hours * (1 + unseen_hours / recent.hours), 0.0)
        margin_t = float(stdtrit(len(months) - 1, 0.975)) * math.sqrt(variance)
    less_t, more_t = (
        past * year.co2_less_t + ahead * recent.co2_less_t,
        past * year.co2_more_t + ahead * recent.co2_more_t,
    )
    low_t, high_t = co2_t - math.hypot(margin_t, less_t), co2_t + math.hypot(margin_t, more_t)
    tonnes = {"": co2_t, "_low": low_t, "_high": high_t, "_clean": clean_t}
    return {f"outlook{name}": ship.attained(max(t, 0.0), distance_nm) for name, t in tonnes.items()}


def _known_share(sums: Month) -> float:
    return sums.known_co2_per_excess_t / sums.co2_per_excess_t if sums.co2_per_excess_t else 0.0


def _fouling_t(sums: Month, tonnes: float) -> float:
    """A hull cannot be better than clean."""
    return max(tonnes, 0.0) if is_fouling_known(sums.known_co2_per_excess_t, sums.co2_per_excess_t) else math.nan


def _sum(months: Sequence[Month]) -> Month:
    return Month._make(map(math.fsum, zip(*months, strict=True)))._replace(last_s=months[-1].last_s)


def _number(month: Month) -> int:
    return 12 * month.last_day.year + month.last_day.month


def _new_year_s(year: int) -> float:
    return datetime(year, 1, 1, tzinfo=UTC).timestamp()
