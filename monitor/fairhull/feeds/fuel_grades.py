"""The trade's names for the fuels of `fairhull_core.fuel.FUELS`."""

import re

from fairhull.tabular.table import key
from fairhull_core.fuel import FUELS

OWN = "own"
"""The `fuel` of each ship in the fleet file."""

# IMO resolution MEPC.364(79): ISO 8217 grades RME to RMK are heavy fuel, RMA to RMD light fuel, DMX to DMB diesel.
_NAMES = {
    "heavy_fuel_oil": "hfo hsfo hshfo lshfo hsifo ifo rme rmg rmk",
    "light_fuel_oil": "lfo rma rmb rmd",
    "diesel": "mgo mdo lsmgo lsmdo ulsmgo hsmgo lsgo gasoil do dma dmb dmx dmz",
    "propane": "lpgp",
    "butane": "lpgb",
    "methanol": "meoh",
}
_GRADES = {name: grade for grade, names in _NAMES.items() for name in names.split()}
_GRADES |= {grade.replace("_", ""): grade for grade in (*FUELS, OWN)}
UNDECIDED = dict.fromkeys(("vlsfo", "ulsfo", "lsfo"), "hfo (ISO 8217 RME to RMK) or lfo (RMA to RMD)")
UNDECIDED["lpg"] = "propane or butane"


def _letters(name: str) -> str:
    """Without a viscosity or sulphur content, as in "IFO 380" and "MGO 0.1 %"."""
    return re.sub(r"[\d_]|cst$", "", key(name))


def find_grade(name: str) -> str | None:
    return _GRADES.get(_letters(name))


def why_no_grade(name: str) -> str:
    if choice := UNDECIDED.get(_letters(name)):
        return f"{name!r:.40} may be {choice}. Check the bunker delivery note"
    return f"{name!r:.40} is not one of hfo, lfo, mgo, mdo, {', '.join(list(FUELS)[3:])} and {OWN}"


def check_grade(name: str) -> str:
    if grade := find_grade(name):
        return grade
    raise ValueError(why_no_grade(name))
