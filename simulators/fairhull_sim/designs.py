"""Kinds of ship, and the particulars of one ship drawn from a kind."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Design:
    type: str
    lpp_m: float
    beam_m: float
    draught_m: float
    block_coefficient: float
    service_speed_kn: float
    propeller_diameter_m: float
    windage_height_m: float  # frontal area over beam, at design draught
    returns_in_ballast: bool
    trades: tuple[tuple[str, ...], ...]  # rounds of ports, of which a ship keeps to one
    propellers: int = 1
    crossings_per_day: int = 0  # of a ferry's timetable

    @property
    def volume_m3(self) -> float:
        return self.lpp_m * self.beam_m * self.draught_m * self.block_coefficient


_LINER = (
    ("Rotterdam", "Algeciras", "Piraeus", "Jebel Ali", "Singapore", "Shanghai", "Colombo", "Piraeus"),
    ("Shanghai", "Busan", "Los Angeles", "Vancouver", "Yokohama"),
    ("Rotterdam", "New York", "Houston", "Santos", "Algeciras"),
)
_REGIONAL = (
    ("Singapore", "Colombo", "Mumbai", "Jebel Ali", "Durban"),
    ("Rotterdam", "Algeciras", "Lagos", "Algeciras", "Piraeus"),
    ("Singapore", "Shanghai", "Yokohama", "Newcastle"),
)
_OIL_AND_GAS = (
    ("Houston", "Rotterdam", "Lagos", "New York"),
    ("Jebel Ali", "Singapore", "Mumbai", "Durban"),
    ("Lagos", "Santos", "Houston", "Algeciras"),
)
_BULK = (
    ("Port Hedland", "Shanghai", "Newcastle", "Busan"),
    ("Richards Bay", "Mumbai", "Port Hedland", "Singapore"),
    ("Vancouver", "Yokohama", "Newcastle", "Busan"),
)

# Eleven kinds against twenty-four scenarios: a large fleet meets every pairing.
DESIGNS = (
    Design("container", 286, 42.8, 13.0, 0.64, 19.5, 8.7, 36, False, _LINER),
    Design("tanker", 174, 32.2, 11.0, 0.79, 14.0, 6.0, 19, True, _OIL_AND_GAS),
    Design("bulk_carrier", 222, 32.3, 12.5, 0.84, 13.5, 6.9, 19, True, _BULK),
    Design("container", 160, 27.0, 9.0, 0.65, 17.0, 6.2, 26, False, _REGIONAL),
    Design("gas_carrier", 216, 36.6, 11.2, 0.76, 16.0, 7.2, 24, True, _OIL_AND_GAS),
    Design("car_carrier", 190, 32.3, 9.0, 0.58, 18.5, 6.5, 33, False, _LINER),
    Design("tanker", 318, 58.0, 20.8, 0.81, 15.0, 9.9, 21, True, _OIL_AND_GAS),
    Design("general_cargo", 132, 21.0, 8.0, 0.73, 13.5, 5.0, 17, False, _REGIONAL),
    Design("bulk_carrier", 280, 45.0, 16.5, 0.85, 14.0, 8.2, 20, True, _BULK),
    Design("ro_ro", 180, 26.5, 7.4, 0.61, 18.0, 5.6, 27, False, _REGIONAL),
    Design("bulk_carrier", 172, 28.4, 9.8, 0.80, 13.5, 5.6, 18, True, _BULK),
)
IN_BALLAST_TRADES = tuple(kind for kind in DESIGNS if kind.returns_in_ballast)
SMALL_SHIPS = tuple(kind for kind in DESIGNS if kind.lpp_m <= 180)
BALTIC_SHIPS = tuple(
    replace(kind, trades=(("Lulea", "Kotka"), ("Rotterdam", "Lulea", "Gdansk", "Kotka"))) for kind in SMALL_SHIPS
)
NORTH_SEA_FERRY = Design("ferry", 175, 27.5, 6.3, 0.61, 19.0, 4.9, 30, False, (("Harwich", "Hook of Holland"),), 2, 2)
IRISH_SEA_FERRY = Design("ferry", 150, 25.0, 5.8, 0.59, 19.5, 4.5, 28, False, (("Dublin", "Holyhead"),), 2, 4)

_FIRST_NAMES = ("Amber", "Boreal", "Coral", "Dawn", "Ember", "Fjord", "Golden", "Halcyon", "Indigo", "Jade", "Kelp")
_LAST_NAMES = (
    *("Petrel", "Tern", "Gannet", "Fulmar", "Skua", "Osprey", "Heron"),
    *("Plover", "Curlew", "Puffin", "Eider", "Avocet", "Dunlin"),
)


def draw_design(kinds: tuple[Design, ...], number: int, rng: np.random.Generator) -> Design:
    """The kind whose turn it is, up to a tenth larger or smaller and with proportions of its own."""
    kind = kinds[number % len(kinds)]
    scale = rng.uniform(0.9, 1.1)

    def varied(length_m: float) -> float:
        return round(length_m * scale * rng.uniform(0.97, 1.03), 1)

    return replace(
        kind,
        lpp_m=varied(kind.lpp_m),
        beam_m=varied(kind.beam_m),
        draught_m=varied(kind.draught_m),
        propeller_diameter_m=varied(kind.propeller_diameter_m),
        windage_height_m=varied(kind.windage_height_m),
        block_coefficient=kind.block_coefficient + rng.uniform(-0.015, 0.015),
        service_speed_kn=round(kind.service_speed_kn * scale**0.5 * rng.uniform(0.97, 1.03), 1),
    )


def ship_name(number: int) -> str:
    name = f"{_FIRST_NAMES[number % len(_FIRST_NAMES)]} {_LAST_NAMES[number % len(_LAST_NAMES)]}"
    namesakes = number // (len(_FIRST_NAMES) * len(_LAST_NAMES))
    return f"{name} {namesakes + 1}" if namesakes else name
