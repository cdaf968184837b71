"""A passage against a charter party's warranty of speed and fuel, by the good-weather method. NaN is unknown.

A shortfall is proved in good weather and then applied to the whole passage (The Didymi, 1988; The Gas Enterprise,
1993). The results are estimates, and no legal advice.
"""

import math
from collections.abc import Sequence
from enum import StrEnum
from itertools import groupby
from typing import Literal, NamedTuple

from fairhull_core.particulars import ShipType

Currents = Literal["exclude_adverse", "correct_speed", "ignore"]
Loading = Literal["laden", "ballast"]
# Judgements, as shares of the design draught. A gas carrier lies deep in ballast, and other ships seldom sail full.
_LADEN_FROM: dict[ShipType, float] = {"tanker": 0.8, "bulk_carrier": 0.8, "gas_carrier": 0.88}
_PART_LADEN_FROM = 0.7
_LEAST_MEASURED = 0.5  # of the good weather: a judgement on how much must have a fuel reading
_SPEED_EXPONENT = 3  # of power, near the service speed
_LARGEST_FOULING_SHARE = 0.9  # of the fuel: the end of a wide interval may be more than all of it


class Reason(StrEnum):
    """Why a period counts or not. It gets the first that applies, and the first four are not warranted at all."""

    OUTSIDE_CHARTER = "outside the charter"
    EXCLUDED = "excluded by agreement"
    SUSPENDED = "warranty suspended after idling"
    NOT_SEA_PASSAGE = "not at sea speed"
    NO_SPEED = "no speed"
    NO_WIND = "no wind data"
    WIND = "wind above the limit"
    NO_WAVES = "no wave data"
    WAVES = "waves above the limit"
    NO_CURRENT = "no current data"
    ADVERSE_CURRENT = "adverse current"
    PART_DAY = "partly not on passage"
    SET_ASIDE = "in an excluded period"
    SHALLOW_WATER = "shallow water"
    MANOEUVRING = "manoeuvring"
    FAULTY_DATA = "faulty readings"
    ENGINE_EASED = "slowed down or stopped"
    TOO_SHORT = "too short a spell of good weather"
    GOOD = "good weather"

    @property
    def is_warranted(self) -> bool:
        return self not in (Reason.OUTSIDE_CHARTER, Reason.EXCLUDED, Reason.SUSPENDED, Reason.NOT_SEA_PASSAGE)


class Terms(NamedTuple):
    """The defaults are the customary ones."""

    wind_kn: float = 16.0
    wave_m: float = 1.25
    needs_waves: bool = True
    currents: Currents = "exclude_adverse"
    adverse_current_kn: float = 0.0
    speed_allowance_kn: float = 0.5  # "about"
    fuel_allowance: float = 0.05
    shortest_spell_hours: float = 0.0
    least_good_hours: float = 20.0
    least_good_share: float = 0.05


class Warranty(NamedTuple):
    speed_kn: float
    fuel_t_per_day: float


class Period(NamedTuple):
    hours: float
    distance_nm: float  # over ground
    fuel_t: float = math.nan  # as measured
    wind_kn: float = math.nan
    wave_m: float = math.nan
    following_current_kn: float = math.nan
    obstacle: Reason | None = None  # any reason but the weather


class Performance(NamedTuple):
    """In good weather."""

    hours: float
    speed_kn: float
    fuel_t_per_day: float


class Shortfall(NamedTuple):
    """Negative values are credits, which are only set off."""

    hours_lost: float = math.nan
    over_consumption_t: float = math.nan

    def values(self, hire_per_day: float, fuel_price_per_t: float) -> tuple[float, float]:
        """Of the time and of the fuel."""
        return self.hours_lost and self.hours_lost * hire_per_day / 24, self.over_consumption_t * fuel_price_per_t

    def claim(self, hire_per_day: float, fuel_price_per_t: float) -> float:
        """A saving is set off against a loss (The Ioanna), but a net gain is not paid (The Al Bida)."""
        if self.hours_lost <= 0 and self.over_consumption_t <= 0:
            return 0.0
        net = sum(self.values(hire_per_day, fuel_price_per_t))
        return net if math.isnan(net) else max(net, 0.0)


class Working(NamedTuple):
    """What the whole distance needs as the ship performed in good weather, and the two ends of "about"."""

    needed_hours: float
    gain_below_hours: float
    allowed_hours: float
    needed_fuel_t: float
    saving_below_t: float
    allowed_fuel_t: float


class Assessment(NamedTuple):
    reasons: list[Reason]  # for each period
    distance_nm: float  # that is warranted
    hours: float
    good: Performance
    warranty: Warranty | None
    why_not: str | None  # it is assessable
    shortfall: Shortfall = Shortfall()


def loading_of(draught_m: float, laden_from_m: float) -> Loading | None:
    return None if math.isnan(draught_m) else "laden" if draught_m >= laden_from_m else "ballast"


def usual_laden_from_m(ship_type: ShipType, design_draught_m: float) -> float:
    return _LADEN_FROM.get(ship_type, _PART_LADEN_FROM) * design_draught_m


def working(distance_nm: float, good: Performance, warranty: Warranty, terms: Terms) -> Working:
    hours = distance_nm / good.speed_kn
    longest, shortest = (distance_nm / (warranty.speed_kn + sign * terms.speed_allowance_kn) for sign in (-1, 1))
    most_t, least_t = ((1 + sign * terms.fuel_allowance) * warranty.fuel_t_per_day * longest / 24 for sign in (1, -1))
    return Working(hours, shortest, longest, good.fuel_t_per_day * hours / 24, least_t, most_t)


def shortfall(distance_nm: float, good: Performance, warranty: Warranty, terms: Terms) -> Shortfall:
    """A loss starts at one end of "about", and a saving only at the other (The Gaz Energy (No 2), 2012)."""
    worked = working(distance_nm, good, warranty, terms)
    return Shortfall(_beyond(*worked[:3]), _beyond(*worked[3:]))


def _beyond(value: float, low: float, high: float) -> float:
    if math.isnan(value):
        return value
    nearest = min(max(value, low), high)
    return 0.0 if math.isclose(value, nearest, rel_tol=1e-6) else value - nearest  # stored readings have 7 digits


def assess(periods: Sequence[Period], warranties: Sequence[Warranty], terms: Terms) -> Assessment:
    """The periods follow each other. Of several warranties, the engine's setting tells which was ordered."""
    reasons = _in_long_spells(periods, [_reason(period, terms) for period in periods], terms)
    warranted = [period for period, reason in zip(periods, reasons, strict=True) if reason.is_warranted]
    distance_nm = math.fsum(period.distance_nm for period in warranted if not math.isnan(period.distance_nm))
    hours = math.fsum(period.hours for period in warranted)
    good = _performance([p for p, reason in zip(periods, reasons, strict=True) if reason is Reason.GOOD], terms)

    def distance_from(warranty: Warranty) -> float:
        if math.isnan(good.fuel_t_per_day):
            return abs(warranty.speed_kn - good.speed_kn)
        return abs(warranty.fuel_t_per_day - good.fuel_t_per_day)

    warranty = min(warranties, key=distance_from, default=None)
    if why_not := _why_not(reasons, hours, good, terms) or (None if warranty else "no warranty fits the loading"):
        return Assessment(reasons, distance_nm, hours, good, warranty, why_not)
    assert warranty
    return Assessment(reasons, distance_nm, hours, good, warranty, None, shortfall(distance_nm, good, warranty, terms))


def with_clean_hull(found: Assessment, fouling_share: float, terms: Terms) -> Shortfall:
    """What would be left of a shortfall without fouling, which took this share of the fuel in good weather.

    The clean ship burns the same each day and sails faster. Fouling explains a claim and is never added to it (The
    Divinegate, 2022).
    """
    if found.why_not or found.warranty is None or math.isnan(fouling_share):
        return Shortfall()
    clean_share = 1 - min(max(fouling_share, 0.0), _LARGEST_FOULING_SHARE)
    faster = found.good._replace(speed_kn=found.good.speed_kn / clean_share ** (1 / _SPEED_EXPONENT))
    return shortfall(found.distance_nm, faster, found.warranty, terms)


def _reason(period: Period, terms: Terms) -> Reason:
    """An unknown current is not held against a period, unless speed must be corrected for it: few reports give one."""
    if period.obstacle and not period.obstacle.is_warranted:
        return period.obstacle
    # Rounded, so that a report of exactly the limit is within it.
    faults = {
        Reason.NO_SPEED: not period.distance_nm > 0,
        Reason.NO_WIND: math.isnan(period.wind_kn),
        Reason.WIND: round(period.wind_kn, 2) > terms.wind_kn,
        Reason.NO_WAVES: terms.needs_waves and math.isnan(period.wave_m),
        Reason.WAVES: round(period.wave_m, 3) > terms.wave_m,
        Reason.NO_CURRENT: terms.currents == "correct_speed" and math.isnan(period.following_current_kn),
        Reason.ADVERSE_CURRENT: terms.currents == "exclude_adverse"
        and -round(period.following_current_kn, 3) > terms.adverse_current_kn,
    }
    return next((reason for reason, applies in faults.items() if applies), period.obstacle or Reason.GOOD)


def _in_long_spells(periods: Sequence[Period], reasons: list[Reason], terms: Terms) -> list[Reason]:
    found: list[Reason] = []
    for reason, run in groupby(zip(reasons, periods, strict=True), lambda pair: pair[0]):
        hours = [period.hours for _, period in run]
        is_short = reason is Reason.GOOD and round(math.fsum(hours), 3) < terms.shortest_spell_hours
        found += [Reason.TOO_SHORT if is_short else reason] * len(hours)
    return found


def _performance(good: Sequence[Period], terms: Terms) -> Performance:
    """Totals over total time. A favourable current is not deducted, unless the charter corrects for all currents."""
    hours = math.fsum(period.hours for period in good)
    distance_nm = math.fsum(period.distance_nm for period in good)
    if terms.currents == "correct_speed":
        distance_nm -= math.fsum(period.following_current_kn * period.hours for period in good)
    measured = [period for period in good if not math.isnan(period.fuel_t)]
    fuel_hours = math.fsum(period.hours for period in measured)
    has_fuel = fuel_hours and fuel_hours >= _LEAST_MEASURED * hours
    fuel_t_per_day = 24 * math.fsum(period.fuel_t for period in measured) / fuel_hours if has_fuel else math.nan
    return Performance(hours, distance_nm / (hours or math.nan), fuel_t_per_day)


def _why_not(reasons: Sequence[Reason], hours: float, good: Performance, terms: Terms) -> str | None:
    if not hours:
        if Reason.SUSPENDED in reasons:
            return "the warranty was suspended after idling"
        return "no part of the passage is warranted"
    if not good.speed_kn > 0:
        return "no period counts as good weather"
    if round(good.hours, 3) < (least := max(terms.least_good_hours, terms.least_good_share * hours)):
        return f"only {good.hours:.0f} hours count as good weather, and {least:.0f} are needed"
    return None
