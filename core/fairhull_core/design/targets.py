"""What a ship's lines must meet: its particulars, with estimates for those that are missing."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.estimates import complete
from fairhull_core.particulars import Particulars, known

# Round figures from usual practice, which apply to estimates only.
_LEAST_PRISMATIC = 0.56  # finer ships take a slacker bilge, not hollower ends
_LEAST_BULB_SHARE = 0.08  # of the midship section: Kracht's line gives a slow ship a bulb too thin to draw
_BULB_LENGTHS = (0.02, 0.035)  # of the ship's length
_BOW_SHARE_OF_OVERHANG = 0.7

_KEYS = ("volume_m3", "lwl_m", "loa_m", "depth_m", "cm", "cwp", "lcb_percent_lwl", "bulb")
_BULB_KEYS = ("bulb_area_m2", "bulb_height_m", "los_m")


class NoFairHullError(ValueError):
    """The particulars contradict each other, or lie beyond the forms that can be drawn."""


@dataclass(frozen=True, kw_only=True)
class Bulb:
    area_m2: float  # at the forward perpendicular
    height_m: float  # of that area's centre
    length_m: float  # ahead of the perpendicular


@dataclass(frozen=True, kw_only=True)
class Targets:
    """The design waterline ends at the forward perpendicular, and the keel is level."""

    lpp_m: float
    lwl_m: float
    beam_m: float
    draught_m: float
    depth_m: float
    volume_m3: float
    cm: float
    cwp: float  # on lwl_m
    lcb_percent_lwl: float
    transom_area_m2: float
    bow_overhang_m: float  # of the deck beyond the waterline
    stern_overhang_m: float
    bulb: Bulb | None
    open_stern: bool  # the shafts run outside the hull, which has only a thin skeg
    estimated: frozenset[str]  # keys of `Particulars`

    @property
    def waterline_aft_m(self) -> float:
        return self.lpp_m - self.lwl_m

    @property
    def lcb_m(self) -> float:
        return self.lpp_m - self.lwl_m * (0.5 - self.lcb_percent_lwl / 100)

    @property
    def prismatic(self) -> float:
        """On the length between perpendiculars."""
        return self.volume_m3 / (self.lpp_m * self.beam_m * self.draught_m * self.cm)


def targets_for(given: Particulars) -> Targets:
    ship, sources = complete(given)
    length, beam, draught = ship.lpp_m, ship.beam_m, ship.design_draught_m
    volume, cm, lwl, loa = known(ship.volume_m3), known(ship.cm), known(ship.lwl_m), known(ship.loa_m)
    if "cm" in sources:
        cm = min(cm, max(volume / (length * beam * draught) / _LEAST_PRISMATIC, 0.65))
    if "lwl_m" in sources and given.loa_m:
        lwl = min(lwl, loa)
    if "loa_m" in sources:
        loa = max(loa, lwl + 0.02 * length)
    if loa < lwl:
        raise NoFairHullError(f"loa_m is {loa:g}, which is shorter than the waterline of {lwl:g} m")
    bow_overhang = (loa - lwl) * (1 if ship.transom_area_m2 else _BOW_SHARE_OF_OVERHANG)

    bulb = None
    if ship.bulb:
        area = known(ship.bulb_area_m2)
        if "bulb_area_m2" in sources:
            area = max(area, _LEAST_BULB_SHARE * beam * draught * cm)
        usual_length = float(np.clip(bow_overhang / length, *_BULB_LENGTHS)) * length
        bulb_length = given.los_m - lwl if given.los_m and given.los_m > lwl else usual_length
        bulb = Bulb(area_m2=area, height_m=known(ship.bulb_height_m), length_m=bulb_length)

    targets = Targets(
        lpp_m=length,
        lwl_m=lwl,
        beam_m=beam,
        draught_m=draught,
        depth_m=known(ship.depth_m),
        volume_m3=volume,
        cm=cm,
        cwp=known(ship.cwp),
        lcb_percent_lwl=known(ship.lcb_percent_lwl),
        transom_area_m2=ship.transom_area_m2,
        bow_overhang_m=bow_overhang,
        stern_overhang_m=loa - lwl - bow_overhang,
        bulb=bulb,
        open_stern=ship.open_stern or ship.propellers > 1,
        estimated=frozenset(sources).intersection(_KEYS + _BULB_KEYS * bool(bulb)),
    )
    _refuse_contradictions(targets)
    return targets


def _refuse_contradictions(ship: Targets) -> None:
    block = ship.volume_m3 / (ship.lwl_m * ship.beam_m * ship.draught_m)
    if ship.depth_m <= ship.draught_m:
        raise NoFairHullError(f"depth_m is {ship.depth_m:g}, so the deck is not above the water")
    if not 0.55 <= ship.cm <= 1:
        raise NoFairHullError(f"cm is {ship.cm:.3g}, but a midship section with a round bilge has 0.55 to 1")
    if not 0.45 <= ship.prismatic <= 0.93:
        raise NoFairHullError(
            f"the size and a cm of {ship.cm:.3f} give a prismatic coefficient of {ship.prismatic:.3f}, "
            "but a hull with fair ends has 0.45 to 0.93"
        )
    if "cwp" not in ship.estimated and ship.cwp < block / ship.cm:
        raise NoFairHullError(
            f"cwp is {ship.cwp:g}, below the prismatic coefficient of {block / ship.cm:.3f}: "
            "the sections would be wider under water than at the waterline"
        )
    if ship.bulb and not 0.15 <= ship.bulb.height_m / ship.draught_m <= 0.85:
        raise NoFairHullError(
            f"bulb_height_m is {ship.bulb.height_m:.3g}, but a bulb under water has its centre at 0.15 to 0.85 of "
            "the draught"
        )
