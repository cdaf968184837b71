"""A ship's CII for each calendar year, from her monthly sums: as sailed, with a clean hull, and at the year's end."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from scipy.special import stdtrit

from fairhull_core.constants import HOUR_S
from fairhull_core.decisions import cii
from fairhull_core.decisions.cii import CiiShip

RECENT_MONTHS = 6  # the outlook takes the rest of the year to be like these
_LEAST_RECENT_HOURS = 30 * 24
_LEAST_RATED_HOURS = 30 * 24  # a judgement: less is one passage or one stay, which says little of a year
_LEAST_MONTHS = 3  # for the outlook's interval
_LEAST_KNOWN = 0.5  # of the fuel: the share for which fouling's part must be known to state a clean hull's CII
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
    ratings = {year: rating for year, rating in earlier_ratings.items() if year < since_year}
    for year, group in groupby(months, lambda month: month.last_day.year):
        if year < since_year:
            continue
        whole = _sum(list(group))
        deducted_t_per_hour = deductible_co2_t_per_day / 24 * cii.deductible_share(year)
        row, limits = _as_sailed(ship, year, whole, deducted_t_per_hour)
        if (
            row["rating"]
            and row["coverage_pct"] >= _TELLING_COVERAGE_PCT
            and months[-1].last_s >= _new_year_s(year + 1)
        ):
            ratings[year] = row["rating"]
            row["corrective_plan"] = cii.needs_corrective_plan([ratings.get(year - ago) for ago in (2, 1, 0)])
        if whole.last_s == months[-1].last_s and whole.hours:
            recent = [month for month in months if _number(months[-1]) - _number(month) < RECENT_MONTHS]
            row |= _outlook(ship, whole, recent, hull, deducted_t_per_hour)
            row["outlook_rating"] = cii.rating(row.get("outlook", math.nan), limits)
            row["outlook_rating_clean"] = cii.rating(row.get("outlook_clean", math.nan), limits)
        yield row


def _as_sailed(ship: CiiShip, year: int, sums: Month, deducted_t_per_hour: float) -> tuple[dict[str, Any], list[float]]:
    why_unrated = ship.why_unrated(year)
    required = math.nan if why_unrated else ship.required(cii.REDUCTION_PCT[year])
    limits = [] if why_unrated else ship.boundaries(required)
    if not why_unrated and 0 < sums.hours < _LEAST_RATED_HOURS:
        why_unrated = "the year has less than 30 days of data"
    rated_by = [] if why_unrated else limits
    co2_t = max(sums.co2_t - deducted_t_per_hour * sums.hours, 0.0)
    fouling_t = [_fouling_t(sums, t) for t in (sums.fouling_co2_t, sums.fouling_co2_high_t, sums.fouling_co2_low_t)]
    attained, clean, low, high = (ship.attained(co2_t - less_t, sums.distance_nm) for less_t in (0, *fouling_t))
    start_s, end_s = _new_year_s(year), _new_year_s(year + 1)
    reported = sums.reported_hours / (sums.hours or math.nan)
    row = {
        "year": year,
        "distance_nm": sums.distance_nm if sums.hours else math.nan,
        "co2_t": sums.co2_t if sums.hours else math.nan,
        "attained": attained,
        "required": required,
        "rating": cii.rating(attained, rated_by),
        "attained_clean": clean,
        "rating_clean": cii.rating(clean, rated_by),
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
        "The CO₂ from fouling is not known.": math.isnan(row["fouling_co2_t"]),
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _outlook(
    ship: CiiShip, year: Month, months: Sequence[Month], hull: HullNow, deducted_t_per_hour: float
) -> dict[str, float]:
    """The year so far, its gaps like its data. Then the recent trade goes on, and the hull fouls at its present rate.

    The interval is that of a prediction from the scatter of the recent months' CO₂ about their miles.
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
    tonnes = {"": co2_t, "_low": co2_t - margin_t, "_high": co2_t + margin_t, "_clean": clean_t}
    return {f"outlook{name}": ship.attained(max(t, 0.0), distance_nm) for name, t in tonnes.items()}


def _known_share(sums: Month) -> float:
    return sums.known_co2_per_excess_t / sums.co2_per_excess_t if sums.co2_per_excess_t else 0.0


def _fouling_t(sums: Month, tonnes: float) -> float:
    """A hull cannot be better than clean."""
    return max(tonnes, 0.0) if _known_share(sums) >= _LEAST_KNOWN else math.nan


def _sum(months: Sequence[Month]) -> Month:
    return Month._make(map(math.fsum, zip(*months, strict=True)))._replace(last_s=months[-1].last_s)


def _number(month: Month) -> int:
    return 12 * month.last_day.year + month.last_day.month


def _new_year_s(year: int) -> float:
    return datetime(year, 1, 1, tzinfo=UTC).timestamp()
