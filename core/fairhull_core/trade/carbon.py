"""Estimates of EU ETS allowances and of the FuelEU balance, from fuel by grade. NaN is unknown."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from fairhull_core.fuel import FUELS, GRADES, LNG_SLIP, Grade, LngEngine, possible_grades
from fairhull_core.trade import schemes
from fairhull_core.trade.schemes import SchemeShip, Share, Warming

# Judgements: how wide the range from unknown ports and grades may be, for its middle to be given as a figure.
_TELLING_WIDTH = 0.1
_TELLING_WIDTH_G_MJ = 0.5
_WHOLE, _BEYOND_ANY_G_MJ = Share(1.0, 1.0), 1e4
_WASTE_OIL_G_MJ = 14.9  # the default for biodiesel from cooking oil: the cleanest that an unknown fuel is taken to be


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


class Estimate(NamedTuple):
    value: float = math.nan  # NaN also where the range is too wide for one figure
    low: float = math.nan
    high: float = math.nan


class FuelEu(NamedTuple):
    energy_gj: Estimate
    intensity_g_mj: Estimate
    balance_t: Estimate  # of CO₂ equivalent. A deficit is negative
    penalty_eur: Estimate


@lru_cache(maxsize=1024)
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
        for wtt_g_mj in _possible_wtt_g_mj(grade)
    )


def _possible_wtt_g_mj(grade: Grade) -> tuple[float, ...]:
    """Where it is unknown, the lowest and the highest that are listed. A fuel without carbon gave it off when made."""
    if grade.fossil or not math.isnan(grade.wtt_g_mj):
        return (grade.wtt_g_mj,)
    return GRADES["propane"].wtt_g_mj, GRADES["methanol" if grade.co2_t_per_t else "hydrogen"].wtt_g_mj


def _unknown(fuel: Fuel, lng_engine: LngEngine | None) -> tuple[Grade, ...]:
    """Any of the usual fuels, with the figures that this one has."""
    fossil = [fuel._replace(grade=name) for name in FUELS]
    bio = [fuel._replace(grade="fame", wtt_g_mj=_WASTE_OIL_G_MJ)] if fuel.wtt_g_mj is None else []
    return tuple(grade for listed in fossil + bio for grade in grades_of(listed, lng_engine))


def tank_to_wake_t_per_t(grade: Grade, warming: Warming, *, with_co2: bool = True) -> float:
    """Annex I of Regulation 2023/1805, and Regulation 2023/2776. Fuel that slips yields methane, and no CO₂."""
    burnt = with_co2 * grade.co2_t_per_t + warming.ch4 * grade.ch4_t_per_t + warming.n2o * grade.n2o_t_per_t
    return (1 - grade.slip) * burnt + grade.slip * warming.ch4


@lru_cache(maxsize=1024)
def ets_t_per_t(grade: Grade, year: int) -> float:
    """Before the phase-in. The CO₂ of a certified biofuel is rated zero, but its other gases are not."""
    warming = schemes.in_force(schemes.ETS_WARMING, year) or Warming(0, 0)
    return tank_to_wake_t_per_t(grade, warming, with_co2=not grade.is_certified)


@lru_cache(maxsize=1024)
def intensity_g_mj(grade: Grade, warming: Warming = schemes.FUELEU_WARMING) -> float:
    """Well to wake. A certificate's figure already counts the CO₂ from burning as zero."""
    if grade.fossil and not grade.is_certified:
        stand_ins = grades_of(Fuel("", grade.fossil))
        return max(intensity_g_mj(replace(fossil, slip=grade.slip), warming) for fossil in stand_ins)
    credit = grade.co2_t_per_t * grade.is_certified
    return grade.wtt_g_mj + 1000 * (tank_to_wake_t_per_t(grade, warming) - credit) / grade.eu_lcv_mj_kg


def penalty_eur(balance: float, intensity: float, years_running: int = 1) -> float:
    """For a balance in tonnes: Annex IV of Regulation 2023/1805."""
    if balance >= 0:
        return 0.0
    return -balance * 1e6 / intensity * schemes.FUELEU_PENALTY_EUR_PER_MJ * (1 + (years_running - 1) / 10)


def co2_t(uses: Sequence[Use]) -> Estimate:
    """At the funnel, in scope or not."""
    return _total([(use, _WHOLE, [grade.co2_t_per_t for grade in use.grades]) for use in uses])


def allowances_t(uses: Sequence[Use], ship: SchemeShip, year: int) -> Estimate:
    due = ship.surrendered(year)
    return _total([(use, use.ets, [due * ets_t_per_t(g, year) for g in use.grades]) for use in uses if use.ets.high])


def energy_gj(uses: Sequence[Use]) -> Estimate:
    """In FuelEU's scope."""
    return _total([(use, use.fueleu, [grade.eu_lcv_mj_kg for grade in use.grades]) for use in uses if use.fueleu.high])


def balance_t(uses: Sequence[Use], ship: SchemeShip, year: int) -> Estimate:
    """FuelEU's, with each fuel at its share. So the balances of voyages add up to that of their year."""
    target, reward = schemes.fueleu_target_g_mj(year), ship.wind_reward

    def per_t(grade: Grade) -> float:
        return (target - reward * intensity_g_mj(grade)) * grade.eu_lcv_mj_kg / 1000

    return _total([(use, use.fueleu, list(map(per_t, use.grades))) for use in uses if use.fueleu.high])


def _amounts_t(use: Use, share: Share) -> tuple[tuple[float, float], tuple[float, float]]:
    """The ends of the tonnes in scope: those that decide a figure, and those of its range."""
    for_figure = use.fuel_t * share.low, use.fuel_t * (share.low if use.is_provisional else share.high)
    ends = [tonnes * part for tonnes in (use.fuel_t - use.less_t, use.fuel_t + use.more_t) for part in share]
    return for_figure, (min(ends), max(ends))


def _total(rated: Sequence[tuple[Use, Share, list[float]]]) -> Estimate:
    """Of fuels that each have a share in scope, and some possible factors."""
    least = most = low = high = 0.0
    for use, share, factors in rated:
        for_figure, for_range = ([t * factor for t in ends for factor in factors] for ends in _amounts_t(use, share))
        least, most = least + min(for_figure), most + max(for_figure)
        low, high = low + min(for_range), high + max(for_range)
    is_telling = most - least <= _TELLING_WIDTH * max(abs(least), abs(most))
    return Estimate((least + most) / 2 if is_telling else math.nan, low, high)


def fueleu(uses: Sequence[Use], ship: SchemeShip, year: int) -> FuelEu:
    """For a year. The penalty's range joins the ends of the balance and of the intensity, so it is a little wide."""
    energy, balance, uses = energy_gj(uses), balance_t(uses, ship, year), [use for use in uses if use.fueleu.high]
    amounts = [_amounts_t(use, use.fueleu) for use in uses]
    least, most, low, high = (
        ship.wind_reward * _extreme_g_mj(uses, [ends[which] for ends in amounts], sign)
        for which in (0, 1)
        for sign in (-1, 1)
    )
    is_telling = most - least <= _TELLING_WIDTH_G_MJ and any(min(for_figure) > 0 for for_figure, _ in amounts)
    intensity = Estimate((least + most) / 2 if is_telling else math.nan, low, high)
    # A deficit needs an intensity above the limit.
    ends = (
        (balance.value, (least + most) / 2),
        (balance.high, high),
        (balance.low, max(low, schemes.fueleu_target_g_mj(year))),
    )
    penalty = Estimate._make(penalty_eur(*end, ship.penalty_years_running(year)) for end in ends)
    return FuelEu(energy, intensity, balance, penalty if penalty.high else Estimate(0.0, 0.0, 0.0))


def _extreme_g_mj(uses: Sequence[Use], ends_t: Sequence[tuple[float, float]], sign: int) -> float:
    """The lowest or the highest intensity, by Dinkelbach's iteration: until no choice pulls the mean any further."""
    options = [
        {(intensity_g_mj(grade), tonnes * grade.eu_lcv_mj_kg) for grade in use.grades for tonnes in ends}
        for use, ends in zip(uses, ends_t, strict=True)
    ]
    mean, pivot = math.nan, -sign * _BEYOND_ANY_G_MJ
    while True:
        chosen = [max((sign * (g_mj - pivot) * gj, g_mj, gj) for g_mj, gj in own) for own in options]
        total_gj = sum(gj for *_, gj in chosen)
        further = sum(g_mj * gj for _, g_mj, gj in chosen) / total_gj if total_gj > 0 else math.nan
        if not sign * (further - pivot) > 1e-9:
            return mean
        mean = pivot = further


def allocated(uses: Sequence[Use], ship: SchemeShip, year: int) -> FuelEu:
    """The same with the cleanest fuels first, as the Commission's guidance of October 2025 allows.

    A share fixes only how much energy is in scope. It may be filled from any fuel of the voyages that are in scope.
    """

    def filled(end: int) -> FuelEu:
        """With the least that is in scope and the cleanest that each grade may be, or the most and the dirtiest."""
        pool, left_gj = [], 0.0
        for use in uses:
            grade, in_scope_t = (min, max)[end](use.grades, key=intensity_g_mj), _amounts_t(use, use.fueleu)[0][end]
            left_gj += in_scope_t * grade.eu_lcv_mj_kg
            pool += [(grade, use.fuel_t)] * bool(in_scope_t)
        taken = []
        for grade, tonnes in sorted(pool, key=lambda fuel: intensity_g_mj(fuel[0])):
            taken.append(Use((grade,), min(tonnes, max(left_gj, 0.0) / grade.eu_lcv_mj_kg), _WHOLE, _WHOLE))
            left_gj -= tonnes * grade.eu_lcv_mj_kg
        return fueleu(taken, ship, year)

    def joined(ends: tuple[Estimate, Estimate], width: float | None) -> Estimate:
        low, high = sorted(end.value for end in ends)
        is_telling = high - low <= (width or _TELLING_WIDTH * max(abs(low), abs(high)))
        return Estimate((low + high) / 2 if is_telling else math.nan, low, high)

    widths = None, _TELLING_WIDTH_G_MJ, None, None
    return FuelEu._make(map(joined, zip(filled(0), filled(1), strict=True), widths))
