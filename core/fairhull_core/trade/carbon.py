"""Estimates of EU ETS allowances and of the FuelEU balance, from fuel by grade. NaN is unknown."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

from fairhull_core.fuel import GRADES, LNG_SLIP, Grade, LngEngine, possible_grades
from fairhull_core.trade import schemes
from fairhull_core.trade.schemes import SchemeShip, Share, Warming

# Judgements: how wide the range from unknown ports and grades may be, for its middle to be given as a figure.
_TELLING_WIDTH = 0.1
_TELLING_WIDTH_G_MJ = 0.5
_WASTE_OIL_G_MJ = 14.9  # the default for biodiesel from cooking oil: the cleanest that an unknown fuel is taken to be
_FOSSIL_WTT_G_MJ = (GRADES["propane"].wtt_g_mj, GRADES["methanol"].wtt_g_mj)  # the lowest and the highest


class Fuel(NamedTuple):
    """As a reading names it."""

    consumer: str
    grade: str
    lcv_mj_kg: float | None = None
    co2_t_per_t: float | None = None
    wtt_g_mj: float | None = None


class Use(NamedTuple):
    """Some fuel burnt in one year, and what is not known of it."""

    grades: tuple[Grade, ...]  # that it may be
    fuel_t: float
    ets: Share
    fueleu: Share
    less_t: float = 0.0  # how much less it may truly be, if it was estimated
    more_t: float = 0.0
    is_provisional: bool = False  # its voyage has not ended. A figure has the share that is certain, and a range all

    def for_figure(self) -> "Use":
        exact = self._replace(less_t=0.0, more_t=0.0)
        if not self.is_provisional:
            return exact
        return exact._replace(ets=Share(self.ets.low, self.ets.low), fueleu=Share(self.fueleu.low, self.fueleu.low))


class Estimate(NamedTuple):
    value: float = math.nan  # NaN also where the range is too wide for one figure
    low: float = math.nan
    high: float = math.nan


class FuelEu(NamedTuple):
    energy_gj: Estimate
    intensity_g_mj: Estimate
    balance_t: Estimate  # of CO₂ equivalent. A deficit is negative
    penalty_eur: Estimate


@cache
def grades_of(fuel: Fuel, lng_engine: LngEngine | None = None) -> tuple[Grade, ...]:
    """The extremes of what a fuel may be, each with all its figures."""
    grades = possible_grades(*fuel[1:])
    if math.isnan(grades[0].lcv_mj_kg + grades[0].co2_t_per_t):
        return _unknown(fuel, lng_engine)
    slips = (
        [0.0] if "boiler" in fuel.consumer.casefold()
        else [LNG_SLIP[lng_engine]] if lng_engine
        else [min(LNG_SLIP.values()), max(LNG_SLIP.values())]
    )  # fmt: skip
    return tuple(
        replace(grade, slip=slip, wtt_g_mj=wtt_g_mj)
        for grade in grades
        for slip in (slips if math.isnan(grade.slip) else [grade.slip])
        for wtt_g_mj in (_FOSSIL_WTT_G_MJ if math.isnan(grade.wtt_g_mj) and not grade.fossil else [grade.wtt_g_mj])
    )


def _unknown(fuel: Fuel, lng_engine: LngEngine | None) -> tuple[Grade, ...]:
    """Any listed fuel, with the figures that this one has."""
    fossil = [fuel._replace(grade=name) for name, grade in GRADES.items() if not grade.fossil]
    bio = [fuel._replace(grade="fame", wtt_g_mj=_WASTE_OIL_G_MJ)] if fuel.wtt_g_mj is None else []
    return tuple(grade for listed in fossil + bio for grade in grades_of(listed, lng_engine))


def tank_to_wake_t_per_t(grade: Grade, warming: Warming, *, with_co2: bool = True) -> float:
    """Annex I of Regulation 2023/1805, and Regulation 2023/2776. Fuel that slips yields methane, and no CO₂."""
    burnt = with_co2 * grade.co2_t_per_t + warming.ch4 * grade.ch4_t_per_t + warming.n2o * grade.n2o_t_per_t
    return (1 - grade.slip) * burnt + grade.slip * warming.ch4


def ets_t_per_t(grade: Grade, year: int) -> float:
    """Before the phase-in. The CO₂ of a certified biofuel is rated zero, but its other gases are not."""
    warming = schemes.in_force(schemes.ETS_WARMING, year) or Warming(0, 0)
    return tank_to_wake_t_per_t(grade, warming, with_co2=not grade.is_certified)


def intensity_g_mj(grade: Grade, warming: Warming = schemes.FUELEU_WARMING) -> float:
    """Well to wake. A certificate's figure already counts the CO₂ from burning as zero."""
    if grade.fossil and not grade.is_certified:
        stand_ins = grades_of(Fuel("", grade.fossil))
        return max(intensity_g_mj(replace(fossil, slip=grade.slip), warming) for fossil in stand_ins)
    credit = grade.co2_t_per_t * grade.is_certified
    return grade.wtt_g_mj + 1000 * (tank_to_wake_t_per_t(grade, warming) - credit) / grade.eu_lcv_mj_kg


def penalty_eur(balance_t: float, intensity: float, years_running: int = 1) -> float:
    """Annex IV of Regulation 2023/1805. `years_running` counts the years in a row with a penalty, this one too."""
    if balance_t >= 0:
        return 0.0
    return -balance_t * 1e6 / intensity * schemes.FUELEU_PENALTY_EUR_PER_MJ * (1 + (years_running - 1) / 10)


def co2_t(uses: Sequence[Use]) -> Estimate:
    """At the funnel, in scope or not."""
    return _total(uses, lambda use: [grade.co2_t_per_t for grade in use.grades])


def allowances_t(uses: Sequence[Use], ship: SchemeShip, year: int) -> Estimate:
    due = ship.surrendered(year)
    return _total(uses, lambda use: [due * share * ets_t_per_t(g, year) for g in use.grades for share in use.ets])


def _total(uses: Sequence[Use], factors: Callable[[Use], list[float]]) -> Estimate:
    """Of fuels that each have some possible factors."""

    def ends(some: Sequence[Use]) -> tuple[float, float]:
        low = math.fsum((use.fuel_t - use.less_t) * min(factors(use)) for use in some)
        return low, math.fsum((use.fuel_t + use.more_t) * max(factors(use)) for use in some)

    least, most = ends([use.for_figure() for use in uses])
    return Estimate((least + most) / 2 if abs(most - least) <= _TELLING_WIDTH * abs(most) else math.nan, *ends(uses))


class _Burnt(NamedTuple):
    """One reading of a `Use`."""

    intensity_g_mj: float
    energy_gj: float  # in scope or not
    share: float


def fueleu(uses: Sequence[Use], ship: SchemeShip, year: int, *, cleanest_first: bool = False) -> FuelEu:
    """For a year, or the part of its balance that a voyage makes.

    A share fixes only how much energy is in scope. With `cleanest_first` that energy is filled from the cleanest fuels
    of the voyages in scope, as the Commission's guidance of October 2025 allows. Otherwise each fuel has its share.
    """
    target = schemes.fueleu_target_g_mj(year)
    reward = min(factor for least, factor in schemes.FUELEU_WIND_REWARD.items() if ship.wind_share >= least)
    years_running = next(n for n in range(1, year) if year - n not in ship.penalty_years)

    def extremes(some: Sequence[Use]) -> list[list[float]]:
        options = [
            [
                _Burnt(reward * intensity_g_mj(grade), tonnes * grade.eu_lcv_mj_kg, share)
                for grade, tonnes, share in product(
                    use.grades, {use.fuel_t - use.less_t, use.fuel_t + use.more_t}, {*use.fueleu}
                )
            ]
            for use in some
        ]
        corners = _corners(options, target) if any(own[1:] for own in options) else [[own[0] for own in options]]
        results = [_result(burnt, target, years_running, cleanest_first) for burnt in corners]
        return [
            [value for value in values if not math.isnan(value)] or [math.nan] for values in zip(*results, strict=True)
        ]

    for_figures = [use.for_figure() for use in uses]
    as_given = extremes(for_figures)
    with_error = as_given if for_figures == list(uses) else extremes(uses)
    energy, intensity, balance, _ = as_given
    tells_balance = max(balance) - min(balance) <= _TELLING_WIDTH * max(map(abs, balance))
    tells = (
        max(energy) - min(energy) <= _TELLING_WIDTH * max(energy),
        min(energy) > 0 and max(intensity) - min(intensity) <= _TELLING_WIDTH_G_MJ,
        tells_balance,
        tells_balance or min(balance) >= 0,
    )
    return FuelEu._make(
        Estimate((min(given) + max(given)) / 2 if is_telling else math.nan, min(wide + given), max(wide + given))
        for given, wide, is_telling in zip(as_given, with_error, tells, strict=True)
    )


def _corners(options: list[list[_Burnt]], target: float) -> Iterable[list[_Burnt]]:
    """The readings that make the energy, the balance and the intensity least and greatest."""

    def choose(pivot: float, sign: int) -> list[_Burnt]:
        return [max(own, key=lambda b: sign * (b.intensity_g_mj - pivot) * b.energy_gj * b.share) for own in options]

    for sign in (1, -1):
        yield [max(own, key=lambda burnt: sign * burnt.energy_gj * burnt.share) for own in options]
        yield (chosen := choose(target, sign))
        # Dinkelbach's iteration: a mean is at its extreme once no choice can pull it further from itself.
        mean = _mean(chosen)[1]
        pivot = -sign * 1e4 if math.isnan(mean) else mean
        for _ in range(8):
            yield (chosen := choose(pivot, sign))
            if not sign * ((mean := _mean(chosen)[1]) - pivot) > 1e-9:
                break
            pivot = mean


def _mean(burnt: Sequence[_Burnt]) -> tuple[float, float]:
    """The energy in scope, and its intensity."""
    energy_gj = math.fsum(one.energy_gj * one.share for one in burnt)
    return energy_gj, math.fsum(one.intensity_g_mj * one.energy_gj * one.share for one in burnt) / (
        energy_gj or math.nan
    )


def _result(burnt: list[_Burnt], target: float, years_running: int, cleanest_first: bool) -> tuple[float, ...]:
    energy_gj, intensity = _mean(burnt)
    if not energy_gj:
        return 0.0, math.nan, 0.0, 0.0
    if cleanest_first:
        left_gj, filled = energy_gj, []
        for one in sorted(one for one in burnt if one.share):
            filled.append(_Burnt(one.intensity_g_mj, min(one.energy_gj, left_gj), 1.0))
            left_gj -= filled[-1].energy_gj
        intensity = _mean(filled)[1]
    balance_t = (target - intensity) * energy_gj / 1000
    return energy_gj, intensity, balance_t, penalty_eur(balance_t, intensity, years_running)
