"""Estimates of missing particulars, after Dale (2020), tables 3.17 to 3.19 and 5.5 to 5.7."""

from dataclasses import replace
from math import nan, pi, sqrt
from typing import Any

import numpy as np

from fairhull_core.constants import GRAVITY_M_S2, SEA_WATER_T_M3
from fairhull_core.fuel import best_sfoc_g_kwh
from fairhull_core.hull import Hull
from fairhull_core.particulars import Particulars, known

_FULL_SHIPS = ("tanker", "bulk_carrier")
_WITHOUT_BULB = ("offshore", "drilling", "fishing", "research", "speed_boat", "tender", "other")
_FULL_LENGTH_SUPERSTRUCTURE = ("container", "car_carrier", "passenger", "ferry")
_ESTIMATED_LINES = "estimated lines, not the ship's real lines"

# Round figures for deadweight over displacement. Dale had every ship's light weight and needed none.
_DEADWEIGHT_SHARE = {
    "tanker": 0.84, "bulk_carrier": 0.84, "container": 0.74, "general_cargo": 0.72, "gas_carrier": 0.68,
    "ro_ro": 0.5, "car_carrier": 0.48, "passenger": 0.2, "ferry": 0.3, "offshore": 0.55, "drilling": 0.55,
    "fishing": 0.45, "research": 0.35, "speed_boat": 0.2, "tender": 0.3, "other": 0.6,
}  # fmt: skip

# Entrance and run over length, each as a + b C_B (Liu and Papanikolaou 2020).
_ENTRANCE_AND_RUN = {
    "tanker": ((0.8158, -0.7833), (0.7821, -0.6875)),
    "gas_carrier": ((0.5828, -0.4258), (0.8244, -0.8447)),
    "bulk_carrier": ((0.5814, -0.4904), (1.081, -1.04)),
    "general_cargo": ((1.049, -1.061), (0.6952, -0.6722)),
    "container": ((0.787, -0.7414), (-0.6726, 1.247)),
    "ro_ro": ((0.7583, -0.655), (-1.28, 2.731)),
}
_SHAPED_LIKE = {"car_carrier": "ro_ro", "passenger": "ro_ro", "ferry": "ro_ro"}


class _Draft:
    """Particulars being completed, with a record of where each estimate came from."""

    def __init__(self, given: Particulars) -> None:
        self.given = given
        self.values: dict[str, Any] = {}
        self.sources: dict[str, str] = {}
        self.table_source = _ESTIMATED_LINES if given.offsets_estimated else None

    def fill(self, key: str, estimate: float, source: str | None) -> float:
        """The given value, or else the estimate. Without a source it follows exactly from what was given."""
        given: float | None = getattr(self.given, key)
        if given is not None:
            return given
        self.values[key] = estimate
        if source:
            self.sources[key] = source
        return estimate

    def fill_from_table(self, key: str, estimate: float, source: str) -> float:
        """As `fill`, but the ship's hydrostatic table comes before the estimate."""
        table = self.given.hydrostatics
        if table is None or getattr(table, key) is None:
            return self.fill(key, estimate, source)
        return self.fill(key, float(table.at(key, self.given.design_draught_m)[0]), self.table_source)


def complete(given: Particulars) -> tuple[Particulars, dict[str, str]]:
    """The particulars with hull and superstructure filled in, and the source of each estimate.

    Blade area, pitch and engine power follow from the resistance, so `ShipModel` adds them.
    """
    draft = _Draft(given)
    volume, block = _size(draft)
    _hull_form(draft, volume, block)
    _ends(draft, block)
    _superstructure(draft, volume)
    draft.fill("propeller_diameter_m", *_propeller_diameter_m(given))
    draft.fill("blades", 4, "Visch 2008")
    draft.fill("rudders", given.propellers, None)
    draft.fill("brackets", given.propellers if given.propellers > 1 else 0, None)
    draft.fill("sfoc_g_kwh", best_sfoc_g_kwh(given.engine, given.fuel), "Fourth IMO GHG Study")
    return replace(given, **draft.values), draft.sources


def _size(draft: _Draft) -> tuple[float, float]:
    ship = draft.given
    box = ship.lpp_m * ship.beam_m * ship.design_draught_m
    source = None
    if ship.volume_m3 is not None:
        volume = ship.volume_m3
    elif ship.displacement_t is not None:
        volume = ship.displacement_t / SEA_WATER_T_M3
    elif ship.block_coefficient is not None:
        volume = ship.block_coefficient * box
    elif ship.hydrostatics is not None:
        volume = float(ship.hydrostatics.at("volume_m3", ship.design_draught_m)[0])
        source = draft.table_source
    elif ship.lightship_t is not None:
        volume = (known(ship.deadweight_t) + ship.lightship_t) / SEA_WATER_T_M3
    else:
        # Deadweight is often quoted at a deeper draught than the design's, so the form is kept plausible.
        volume = known(ship.deadweight_t) / _DEADWEIGHT_SHARE[ship.type] / SEA_WATER_T_M3
        volume = min(max(volume, 0.5 * box), 0.86 * box)
        source = "from deadweight, by a round figure for the type"
    if not 0.25 <= volume / box <= 0.95:
        raise ValueError(
            f"the size and main dimensions give a block coefficient of {volume / box:.2f}, not 0.25 to 0.95"
        )
    draft.fill("volume_m3", volume, source)
    draft.fill("displacement_t", volume * SEA_WATER_T_M3, None)
    draft.fill("block_coefficient", volume / box, None)
    return volume, volume / box


def _hull_form(draft: _Draft, volume: float, block: float) -> None:
    ship = draft.given
    draught = ship.design_draught_m
    fore = draft.fill("draught_fore_m", 2 * draught - (ship.draught_aft_m or draught), None)
    draft.fill("draught_aft_m", 2 * draught - fore, None)
    lwl = draft.fill("lwl_m", ship.lpp_m * (1.01 if ship.type in ("container", "ro_ro") else 1.02), "Kristensen 2017")
    cm = draft.fill_from_table("cm", min(0.93 + 0.08 * block, 0.999), "Schneekluth and Bertram 1998")
    draft.fill_from_table("cwp", *_waterplane_coefficient(ship, block, block / cm))
    draft.fill_from_table("wetted_surface_m2", *_wetted_surface_m2(ship, volume, lwl))
    froude = ship.service_speed_m_s / sqrt(GRAVITY_M_S2 * lwl)
    draft.fill_from_table("lcb_percent_lwl", min(max(9.4 - 44 * froude, -4.0), 3.5), "Guldhammer and Harvald 1974")

    if ship.bulb_area_m2 is None:
        bulb = draft.fill("bulb", ship.type not in _WITHOUT_BULB, "usual for the type")
    else:
        bulb = draft.fill("bulb", ship.bulb_area_m2 > 0, None)
    bulb_share = min(max(0.4 * froude - 0.035, 0.01), 0.12)
    draft.fill("bulb_area_m2", bulb * bulb_share * ship.beam_m * draught * cm, "Kracht 1978" if bulb else None)
    draft.fill("bulb_height_m", bulb * 0.6 * fore, "Birk 2019" if bulb else None)
    draft.fill("los_m", lwl * (1.04 if bulb else 1.0), "Dale 2020" if bulb else None)


def _waterplane_coefficient(ship: Particulars, block: float, prismatic: float) -> tuple[float, str]:
    if ship.type in (*_FULL_SHIPS, "general_cargo"):
        return max(0.763 * (prismatic + 0.34), block + 0.02), "Bertram and Wobig 1999"
    if ship.type == "container":
        # The line passes 1 at C_P 0.67 and falls below C_P itself under 0.52.
        return max(min(3.226 * (prismatic - 0.36), 0.9), block + 0.05), "Bertram and Wobig 1999"
    return (1 + 2 * block) / 3, "Papanikolaou 2014"


def _wetted_surface_m2(ship: Particulars, volume: float, lwl: float) -> tuple[float, str]:
    draught = ship.design_draught_m
    bottom = volume / draught
    if ship.type in (*_FULL_SHIPS, "container"):
        return (0.995 if ship.type == "container" else 0.99) * (bottom + 1.9 * lwl * draught), "Kristensen 2017"
    if ship.type == "ro_ro" and ship.propellers == 1:
        return 0.87 * (bottom + 2.7 * lwl * draught) * (1.2 - 0.34 * bottom / (lwl * ship.beam_m)), "Kristensen 2017"
    return 1.025 * (bottom + 1.7 * ship.lpp_m * draught), "Mumford"


def _ends(draft: _Draft, block: float) -> None:
    ship = draft.given
    lines = _ENTRANCE_AND_RUN.get(_SHAPED_LIKE.get(ship.type, ship.type), _ENTRANCE_AND_RUN["general_cargo"])
    for key, (intercept, slope) in zip(("entrance_m", "run_m"), lines, strict=True):
        draft.fill(key, ship.lpp_m * min(max(intercept + slope * block, 0.08), 0.5), "Liu and Papanikolaou 2020")


def _superstructure(draft: _Draft, volume: float) -> None:
    ship = draft.given
    loa = draft.fill("loa_m", 1.05 * ship.lpp_m, "round figure")
    depth = draft.fill("depth_m", max(0.087 * ship.lpp_m, 1.2 * ship.design_draught_m), "Bertram and Wobig 1999")
    freeboard = depth - ship.design_draught_m
    height = draft.fill("superstructure_height_m", *_superstructure_height_m(ship, volume))
    length_share = 1.0 if ship.type in _FULL_LENGTH_SUPERSTRUCTURE else 0.5 if ship.type == "ro_ro" else 1 / 7
    length = draft.fill("superstructure_length_m", length_share * ship.lpp_m, "Tillig 2020")
    draft.fill("frontal_area_m2", ship.beam_m * (freeboard + height), "Dale 2020")
    draft.fill("lateral_area_m2", loa * freeboard + length * height, "Tillig 2018")
    draft.fill("anemometer_height_m", freeboard + height + 6, "a 6 m mast on the superstructure")


def _superstructure_height_m(ship: Particulars, volume: float) -> tuple[float, str]:
    if ship.type == "container":
        teu = ship.teu or volume / 14
        return float(np.interp(teu, (1, 3000, 3001, 6000, 16000), (11, 20.6, 24.2, 24.2, 26.8))), "Kristensen 2017"
    if ship.decks is not None:
        return 3.0 * ship.decks + 2, "Kristensen 2017"
    if ship.lpp_m <= 100:
        return 14.0, "Tillig 2020"
    return (26.0 if ship.type == "car_carrier" else 17.0), "Tillig 2020"


def _propeller_diameter_m(ship: Particulars) -> tuple[float, str]:
    draught = ship.design_draught_m
    full, container = 0.395 * draught + 1.30, 0.623 * draught - 0.16
    by_type = {"tanker": full, "bulk_carrier": full, "container": container, "ro_ro": 0.713 * draught - 0.08}
    if ship.type in by_type:
        return by_type[ship.type], "Kristensen 2017"
    return (0.5 * (full + container) if ship.type == "general_cargo" else 0.7 * draught), "Dale 2020"


def design_hull(ship: Particulars, estimated: dict[str, str]) -> Hull:
    """The hull at design draught, from completed particulars."""
    same = {name: getattr(ship, name) for name in Hull.__dataclass_fields__ if hasattr(ship, name)}
    tunnel_area = 2 * pi * ship.thruster_diameter_m**2 * ship.thruster_drag_coefficient  # Holtrop's ρV²πd²C_BTO
    return Hull(
        **same | {"entrance_half_angle_deg": ship.entrance_half_angle_deg or nan},
        wetted_surface_known=estimated.get("wetted_surface_m2") in (None, _ESTIMATED_LINES),
        bulb_height_known="bulb_height_m" not in estimated,
        tunnel_drag_area_m2=ship.thrusters * tunnel_area,
        is_tanker_or_bulker=ship.type in _FULL_SHIPS,
        is_container_ship=ship.type == "container",
    )
