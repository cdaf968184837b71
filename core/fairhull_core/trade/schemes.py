"""The dated facts of the EU ETS (Directive 2003/87/EC) and FuelEU Maritime (Regulation 2023/1805).

They are as of December 2026, and come from public secondary sources. A table by year holds from each year on.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from fairhull_core.particulars import ShipType
from fairhull_core.trade.ports import Port

_T = TypeVar("_T")


class Warming(NamedTuple):
    """Tonnes of CO₂ that a tonne of each gas counts as."""

    ch4: float
    n2o: float


_EU = "AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IT LT LU LV MT NL PL PT RO SE SI SK"
EU = frozenset(_EU.split())
EEA = EU | {"IS", "LI", "NO"}
ETS_COUNTRIES = {2024: EEA}
ETS_PHASE_IN = {2024: 0.4, 2025: 0.7, 2026: 1.0}
ETS_WARMING = {2024: Warming(0, 0), 2026: Warming(28, 265)}
ETS_OFFSHORE_FROM = 2027
ETS_RELIEF_UNTIL = 2030  # for ice class, and between an outermost region and its own state
ETS_ICE_CLASS_SHARE = 0.95
FUELEU_COUNTRIES = {2025: EU}  # Norway and Iceland follow when the regulation enters the EEA Agreement
FUELEU_REFERENCE_G_MJ = 91.16
FUELEU_REDUCTION_PCT = {2025: 2.0, 2030: 6.0, 2035: 14.5, 2040: 31.0, 2045: 62.0, 2050: 80.0}
FUELEU_WARMING = Warming(25, 298)
FUELEU_PENALTY_EUR_PER_MJ = 2400 / 41_000  # of a tonne of VLSFO
FUELEU_WIND_REWARD = {0.0: 1.0, 0.05: 0.99, 0.1: 0.97, 0.15: 0.95}  # by the wind's share of the propulsion power
TRANSHIPMENT_PORTS = {2024: frozenset({"MAPTM", "EGPSE"})}  # no ports of call for a container ship
SMALLEST_GROSS_TONNAGE = 5000

_FRENCH_OUTERMOST = {"GF", "GP", "MF", "MQ", "RE", "YT"}
_NORTHERN_CYPRUS = {"CYFMG", "CYKAL", "CYKAR", "CYKYR"}  # where the EU's law is suspended
_CANARIES_SOUTH_OF, _PORTUGUESE_ISLANDS_WEST_OF = 30.0, -15.0
_OFFSHORE: set[ShipType] = {"offshore", "drilling"}
_NO_TRANSPORT: set[ShipType] = {"fishing", "research", "speed_boat", "tender"}
# A judgement, for a ship without a stated tonnage: 5,000 GT is a coaster of 110 m, or a ferry of 80 m.
_SURELY_LARGER_M, _SURELY_SMALLER_M = 140.0, 60.0


def in_force(table: dict[int, _T], year: int) -> _T | None:
    """None before the table's first year."""
    for first in reversed(table):
        if first <= year:
            return table[first]
    return None


class Region(NamedTuple):
    """All that the schemes ask of a port."""

    state: str
    is_outermost: bool = False


_THIRD_COUNTRY = Region("")
ANYWHERE = frozenset(
    {_THIRD_COUNTRY, Region("NO"), *(Region(state, far) for state in ("ES", "FR", "PT") for far in (False, True))}
)  # one of each kind that a share can depend on


def region_of(port: Port) -> Region:
    if port.country in _FRENCH_OUTERMOST:
        return Region("FR", is_outermost=True)
    state = "FI" if port.country == "AX" else port.country
    if state not in EEA or port.code in _NORTHERN_CYPRUS:
        return _THIRD_COUNTRY
    is_island = {"ES": port.lat < _CANARIES_SOUTH_OF, "PT": port.lon < _PORTUGUESE_ISLANDS_WEST_OF}
    return Region(state, is_island.get(state, False))


class Share(NamedTuple):
    """The part of some fuel that a scheme covers: the least and the most that it can be."""

    low: float
    high: float

    @classmethod
    def among(cls, shares: Collection[float]) -> "Share":
        return cls(min(shares), max(shares))


@dataclass(frozen=True, kw_only=True)
class SchemeShip:
    type: ShipType
    gross_tonnage: float | None = None
    length_m: float = math.nan
    has_ice_class: bool = False  # IA or higher
    wind_share: float = 0.0
    fueleu_in_eea_from: int | None = None
    penalty_years: tuple[int, ...] = ()  # for which a FuelEU penalty was paid

    def why_no_ets(self, year: int) -> str | None:
        if year < min(ETS_PHASE_IN):
            return f"it covers ships from {min(ETS_PHASE_IN)}"
        if self.type in _OFFSHORE and year < ETS_OFFSHORE_FROM:
            return f"it covers offshore ships from {ETS_OFFSHORE_FROM}"
        return self._why_exempt(_NO_TRANSPORT, "under", SMALLEST_GROSS_TONNAGE)

    def why_no_fueleu(self, year: int) -> str | None:
        if year < min(FUELEU_REDUCTION_PCT):
            return f"it applies from {min(FUELEU_REDUCTION_PCT)}"
        return self._why_exempt(_NO_TRANSPORT | _OFFSHORE, "up to", math.nextafter(SMALLEST_GROSS_TONNAGE, math.inf))

    def _why_exempt(self, types: set[ShipType], below: str, least_tonnage: float) -> str | None:
        if self.type in types:
            return "it does not cover this type of ship"
        if self.gross_tonnage is None and _SURELY_SMALLER_M < self.length_m < _SURELY_LARGER_M:
            return "no gross tonnage is given"
        is_large = self.gross_tonnage >= least_tonnage if self.gross_tonnage else self.length_m >= _SURELY_LARGER_M
        return None if is_large else f"it does not cover ships {below} {SMALLEST_GROSS_TONNAGE:,} GT"

    def is_port_of_call(self, port: Port, year: int) -> bool:
        return self.type != "container" or port.code not in (in_force(TRANSHIPMENT_PORTS, year) or ())

    def surrendered(self, year: int) -> float:
        """The share of the emissions in scope for which allowances are due."""
        relief = ETS_ICE_CLASS_SHARE if self.has_ice_class and year <= ETS_RELIEF_UNTIL else 1.0
        return relief * (in_force(ETS_PHASE_IN, year) or 0.0)

    @property
    def wind_reward(self) -> float:
        return min(factor for least, factor in FUELEU_WIND_REWARD.items() if self.wind_share >= least)

    def penalty_years_running(self, year: int) -> int:
        """How many in a row have a penalty, if this one has."""
        return next(count for count in range(1, year) if year - count not in self.penalty_years)

    def ets_share(self, origin: Region, destination: Region, year: int) -> float:
        if is_relieved(origin, destination, year):
            return 0.0
        return (self.ets_share_in_port(origin, year) + self.ets_share_in_port(destination, year)) / 2

    def ets_share_in_port(self, region: Region, year: int) -> float:
        return float(region.state in (in_force(ETS_COUNTRIES, year) or ()))

    def fueleu_share(self, origin: Region, destination: Region, year: int) -> float:
        share = (self.fueleu_share_in_port(origin, year) + self.fueleu_share_in_port(destination, year)) / 2
        return min(share, 0.5) if origin.is_outermost or destination.is_outermost else share

    def fueleu_share_in_port(self, region: Region, year: int) -> float:
        countries = in_force(FUELEU_COUNTRIES, year) or frozenset()
        return float(
            region.state in (EEA if countries and year >= (self.fueleu_in_eea_from or math.inf) else countries)
        )


def is_relieved(origin: Region, destination: Region, year: int) -> bool:
    """Whether a voyage is free of the ETS, because it joins an outermost region to its own state."""
    is_outermost = origin.is_outermost or destination.is_outermost
    return is_outermost and origin.state == destination.state and year <= ETS_RELIEF_UNTIL


def fueleu_target_g_mj(year: int) -> float:
    """NaN before the regulation applies."""
    return FUELEU_REFERENCE_G_MJ * (1 - (in_force(FUELEU_REDUCTION_PCT, year) or math.nan) / 100)
