"""The grades of fuel, and main-engine fuel and CO₂ from shaft power and back."""

import math
import re
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from fairhull_core.arrays import Numbers, clamp

FuelType = Literal[
    "heavy_fuel_oil", "light_fuel_oil", "diesel", "lng", "propane", "butane", "ethane", "methanol", "ethanol"
]
EngineType = Literal["slow_speed", "medium_speed", "high_speed"]
LngEngine = Literal["otto_medium", "otto_slow", "diesel_slow", "lean_burn"]


@dataclass(frozen=True)
class Grade:
    """What a tonne of a fuel holds and emits. NaN is unknown."""

    lcv_mj_kg: float  # the lower heating value
    co2_t_per_t: float  # at the funnel
    eu_lcv_mj_kg: float  # FuelEU has heating values of its own
    wtt_g_mj: float  # well to tank, in CO₂ equivalent. For a biofuel, the E of its sustainability certificate
    ch4_t_per_t: float = 0.00005
    n2o_t_per_t: float = 0.00018
    slip: float = 0.0  # the share that leaves the engine unburnt, as methane
    fossil: FuelType | None = None  # for a biofuel, the fuel that it counts as without a certificate

    @property
    def is_certified(self) -> bool:
        return self.fossil is not None and not math.isnan(self.wtt_g_mj)

    @property
    def cii_co2_t_per_t(self) -> float:
        """A biofuel certified at 33 g/MJ or less counts by its certificate, any other as fossil (MEPC.1/Circ.905)."""
        if self.fossil is None:
            return self.co2_t_per_t
        if self.wtt_g_mj <= _HIGHEST_CII_BIOFUEL_G_MJ:
            return max(self.wtt_g_mj * self.lcv_mj_kg / 1000, 0.0)
        return GRADES[self.fossil].co2_t_per_t


_HIGHEST_CII_BIOFUEL_G_MJ = 33.0
LNG_SLIP: dict[LngEngine, float] = {"otto_medium": 0.031, "otto_slow": 0.017, "diesel_slow": 0.002, "lean_burn": 0.026}
_LNG = Grade(48.0, 2.750, 49.1, 18.5, ch4_t_per_t=0.0, n2o_t_per_t=0.00011, slip=math.nan)
# The first two figures of a ship's own fuels are from IMO resolution MEPC.364(79). All others are from Annex II of
# Regulation (EU) 2023/1805, which has no well-to-tank figure for ethane or fossil ethanol. Its ammonia and hydrogen are
# made from natural gas.
GRADES: dict[str, Grade] = {
    "heavy_fuel_oil": Grade(40.2, 3.114, 40.5, 13.5),
    "light_fuel_oil": Grade(41.2, 3.151, 41.0, 13.2),
    "diesel": Grade(42.7, 3.206, 42.7, 14.4),
    "lng": _LNG,
    "propane": Grade(46.3, 3.000, 46.0, 7.8),
    "butane": Grade(45.7, 3.030, 46.0, 7.8),
    "ethane": Grade(46.4, 2.927, 46.4, math.nan),
    "methanol": Grade(19.9, 1.375, 19.9, 31.3),
    "ethanol": Grade(26.8, 1.913, 26.8, math.nan),
    "ammonia": Grade(18.6, 0.0, 18.6, 121.0),
    "hydrogen": Grade(120.0, 0.0, 120.0, 132.0, ch4_t_per_t=0.0),
    "fame": Grade(37.0, 2.834, 37.0, math.nan, fossil="diesel"),
    "hvo": Grade(44.0, 3.115, 44.0, math.nan, fossil="diesel"),
    "bio_lng": replace(_LNG, lcv_mj_kg=50.0, eu_lcv_mj_kg=50.0, wtt_g_mj=math.nan, fossil="lng"),
    "bio_methanol": Grade(19.9, 1.375, 20.0, math.nan, fossil="methanol"),
    "bio_ethanol": Grade(26.8, 1.913, 27.0, math.nan, fossil="ethanol"),
}
# Tonnes of CO₂ per tonne burnt, and lower heating value in MJ/kg, of the fuels that a ship can have as her own.
FUELS: dict[FuelType, tuple[float, float]] = {
    name: (GRADES[name].co2_t_per_t, GRADES[name].lcv_mj_kg) for name in get_args(FuelType)
}
# As they end the columns of DNV's Operational Vessel Data. Its "o", for other, is named in a column of its own.
OVD_CODES = {
    "hfo": "heavy_fuel_oil", "lfo": "light_fuel_oil", "mgo": "diesel", "mdo": "diesel", "lng": "lng",
    "lpgp": "propane", "lpgb": "butane", "m": "methanol", "e": "ethanol",
}  # fmt: skip
# MEPC.364(79): ISO 8217 grades RME to RMK are heavy fuel, RMA to RMD light fuel, and DMX to DMB diesel.
_TRADE_NAMES = {
    "heavy_fuel_oil": "hfo hsfo hshfo lshfo hsifo ifo rme rmg rmk",
    "light_fuel_oil": "lfo rma rmb rmd",
    "diesel": "mgo mdo lsmgo lsmdo ulsmgo hsmgo lsgo gasoil do dma dmb dmx dmz",
    "propane": "lpgp",
    "butane": "lpgb",
    "methanol": "meoh",
    "fame": "biodiesel ucome",
    "bio_lng": "lbm lbg biomethane",
}
_BY_LETTERS = {name: grade for grade, names in _TRADE_NAMES.items() for name in names.split()}
_BY_LETTERS |= {grade.replace("_", ""): grade for grade in GRADES}
_OILS = ("heavy_fuel_oil", "light_fuel_oil")
# Names that leave a choice: a sulphur content says nothing of viscosity.
UNDECIDED: dict[str, tuple[str, ...]] = {"vlsfo": _OILS, "ulsfo": _OILS, "lsfo": _OILS, "lpg": ("propane", "butane")}
_HEAVY_FUEL_G_KWH = {"slow_speed": 175.0, "medium_speed": 185.0, "high_speed": 195.0}
_HIGHEST_LOAD = 1.1  # specific consumption is held beyond it
G_KWH_IN_KG_J = 1e-3 / 3.6e6


def grade_letters(name: str) -> str:
    """Without a viscosity or a sulphur content.

    >>> grade_letters("IFO 380 cSt"), grade_letters("MGO 0.1 %")
    ('ifo', 'mgo')
    """
    return re.sub(r"[\W\d_]", "", name.casefold()).removesuffix("cst")


def find_grade(name: str) -> str | None:
    """The key in `GRADES` for one of the trade's names. None if it is unknown, or could be one of several."""
    return _BY_LETTERS.get(grade_letters(name))


def possible_grades(
    name: str, lcv_mj_kg: float | None = None, co2_t_per_t: float | None = None, wtt_g_mj: float | None = None
) -> tuple[Grade, ...]:
    """Every grade that a name may stand for, with the delivery's own figures in place of the table's.

    Most names give one, and "VLSFO" gives two. An unknown name gives one that has only the figures given. A biofuel is
    certified if it has a `wtt_g_mj`. FuelEU keeps its own heating value for the fossil fuels that it lists.

    >>> [grade.co2_t_per_t for grade in possible_grades("VLSFO")]
    [3.114, 3.151]
    """
    found = find_grade(name)
    listed = [GRADES[key] for key in ([found] if found else UNDECIDED.get(grade_letters(name), ()))]

    def own(given: float | None, usual: float) -> float:
        return usual if given is None or math.isnan(given) else given

    return tuple(
        replace(
            grade,
            lcv_mj_kg=own(lcv_mj_kg, grade.lcv_mj_kg),
            co2_t_per_t=own(co2_t_per_t, grade.co2_t_per_t),
            eu_lcv_mj_kg=own(lcv_mj_kg if math.isnan(grade.wtt_g_mj) else None, grade.eu_lcv_mj_kg),
            wtt_g_mj=own(wtt_g_mj, grade.wtt_g_mj),
        )
        for grade in listed or [Grade(math.nan, math.nan, math.nan, math.nan)]
    )


def best_sfoc_g_kwh(engine: EngineType, fuel: FuelType) -> float:
    """Consumption at the best load of an engine built after 2000 (Fourth IMO GHG Study 2020).

    The study gives heavy fuel and diesel. Other fuels are scaled by heating value.
    """
    if fuel == "diesel":
        return _HEAVY_FUEL_G_KWH[engine] - 10
    return _HEAVY_FUEL_G_KWH[engine] * FUELS["heavy_fuel_oil"][1] / FUELS[fuel][1]


def load_factor(load: Numbers) -> Numbers:
    """Specific consumption over its best, at a share of rated power (Fourth IMO GHG Study 2020)."""
    load = clamp(load, 0.0, _HIGHEST_LOAD)
    return 1.28 + load * (0.455 * load - 0.71)


@dataclass(frozen=True, kw_only=True)
class Engine:
    """A ship's main engines taken together, or one ship's per reading."""

    rated_shaft_power_w: Numbers
    best_fuel_kg_j: Numbers  # per joule at the shaft
    co2_per_fuel: Numbers

    def fuel_kg_s(self, power_w: Numbers) -> Numbers:
        return np.maximum(power_w, 0.0) * self.best_fuel_kg_j * load_factor(power_w / self.rated_shaft_power_w)

    def co2_kg_s(self, power_w: Numbers) -> Numbers:
        return self.co2_per_fuel * self.fuel_kg_s(power_w)

    def power_from_fuel_w(self, fuel_kg_s: Numbers) -> Numbers:
        """The inverse of `fuel_kg_s`. It is based on a generic engine curve, so it is no measurement of power."""
        load = burn = np.maximum(fuel_kg_s, 0.0) / (self.best_fuel_kg_j * self.rated_shaft_power_w)
        for _ in range(14):  # each round cuts the error at least threefold
            load = burn / load_factor(load)
        return load * self.rated_shaft_power_w
