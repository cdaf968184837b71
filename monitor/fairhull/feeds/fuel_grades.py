"""What the name of a fuel stands for: a grade of `fairhull_core.fuel`, a code of DNV's OVD, or a blend."""

import re
from typing import NamedTuple

from fairhull.tabular.table import key
from fairhull_core.fuel import GRADES, UNDECIDED, find_grade, grade_letters

OWN = "own"
"""The `fuel` of each ship in the fleet file."""


class Component(NamedTuple):
    """A grade, its share of a fuel's mass, and the figures that are not to be taken from the grade."""

    grade: str
    share: float = 1.0
    lcv_mj_kg: float | None = None
    co2_t_per_t: float | None = None
    wtt_g_mj: float | None = None


Blend = tuple[Component, ...]

# The codes of OVD's sheet "Fuel types" that the core does not know. Its biofuels for oil engines are taken as FAME.
_OVD_NAMES = {
    "heavy_fuel_oil": "vlsfo2020 ulsfo2020",
    "light_fuel_oil": "lslfo vlslfo2020 ulslfo2020",
    "diesel": "ulsmdo2020 emdo emgo",  # without a certificate, a synthetic fuel counts as the fossil one
    "lng": "elng",
    "methanol": "emethanol",
    "ammonia": "nh3 enh3",
    "hydrogen": "h2 eh2 bioh2",
    "fame": "biolfo biomgo otherbio",
    "lpg": "elpg",
}
_OTHERS: dict[str, Blend] = {name: (Component(grade),) for grade, names in _OVD_NAMES.items() for name in names.split()}
# The ether's heating value is from Directive 2018/2001, Annex III. Its carbon factor follows from its formula, C₂H₆O.
_OTHERS |= dict.fromkeys(("dme", "edme"), (Component("dme", 1, 28.0, 1.911),))
_OTHERS |= {"lngn2": (), OWN: (Component(OWN),)}  # the nitrogen in boil-off gas is no fuel
_BIO_BLEND = re.compile(r"b(?P<percent>100|[1-9]\d?)(?P<fossil>[a-z]+)")
_CHOICES = dict.fromkeys(UNDECIDED, "hfo (ISO 8217 RME to RMK) or lfo (RMA to RMD)") | {"lpg": "propane or butane"}


def listed_blend(name: str) -> Blend | None:
    """None if the name is unknown. A name such as VLSFO, which leaves a choice, stays as it is."""
    plain = key(name).replace("_", "")
    if plain in _OTHERS:
        return _OTHERS[plain]
    if (blend := _BIO_BLEND.fullmatch(plain)) and (fossil := _grade(blend["fossil"])):
        share = int(blend["percent"]) / 100
        return tuple(part for part in (Component("fame", share), Component(fossil, 1 - share)) if part.share)
    return (Component(grade),) if (grade := _grade(name)) else None


def choice_left_by(name: str) -> str | None:
    """For a name such as VLSFO, the grades that it may be, in words."""
    blend = listed_blend(name)
    return _CHOICES.get(blend[0].grade) if blend and len(blend) == 1 else None


def why_no_grade(name: str) -> str:
    if choice := choice_left_by(name):
        return f"{name!r:.40} may be {choice}. Check the bunker delivery note"
    return f"{name!r:.40} is not one of hfo, lfo, mgo, mdo, {', '.join(list(GRADES)[3:])} and {OWN}"


def _grade(name: str) -> str | None:
    return find_grade(name) or (grade_letters(name) if grade_letters(name) in UNDECIDED else None)
