"""Values that a ship can have, but that are more likely typing errors. They are asked about, and never refused.

checks.py refuses what no ship has. The ranges here are round figures, wide enough for the real ships of the examples
and of Dale (2020). Each function gives sentences by the key that they concern.
"""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from itertools import pairwise
from math import sqrt

import numpy as np

from fairhull.fleet.charters import Charter
from fairhull.fleet.ship import Ship
from fairhull.words import day, number, rough
from fairhull_core import KNOT_M_S, Conditions, ShipModel
from fairhull_core.arrays import Floats
from fairhull_core.constants import GRAVITY_M_S2, SEA_WATER_T_M3
from fairhull_core.decisions.cleaning_plan import LONGEST_CYCLE_DAYS
from fairhull_core.fuel import best_sfoc_g_kwh
from fairhull_core.propulsion.propeller import WEATHER_MARGIN

Doubts = dict[str, str]
Found = Iterator[tuple[str, str]]

_FULL_SHIPS = ("tanker", "bulk_carrier")
_CARGO_SHIPS = (*_FULL_SHIPS, "container", "general_cargo", "gas_carrier")
_PRICE_STEP = 3  # a slipped decimal mark makes 10, and no month has seen bunker prices treble
_T_PER_DAY_IN_KG_S = 86.4


def of_particulars(ship: Ship, others: Iterable[Ship], today: date) -> Doubts:
    found = [*_identity(ship, others), *_proportions(ship), *_machinery(ship)]
    if ship.next_dry_dock and not ship.left_fleet:
        if ship.next_dry_dock < today:
            found.append(("next_dry_dock", "This day has passed. A past dry dock is recorded on the ship’s page."))
        elif ship.next_dry_dock > today + timedelta(days=LONGEST_CYCLE_DAYS):
            found.append(("next_dry_dock", f"{day(ship.next_dry_dock)} is more than seven years away."))
    return dict(found)


def _identity(ship: Ship, others: Iterable[Ship]) -> Found:
    if ship.imo and sum(int(digit) * (7 - at) for at, digit in enumerate(str(ship.imo)[:6])) % 10 != ship.imo % 10:
        yield "imo", f"{ship.imo} is no valid IMO number: its last digit does not fit the others."
    if ship.mmsi and not 200_000_000 <= ship.mmsi < 800_000_000:  # ITU-R M.585
        yield "mmsi", f"A ship’s MMSI has 9 digits and begins with 2 to 7, unlike {ship.mmsi}."
    for other in (each for each in others if each.id != ship.id):
        if ship.imo and other.imo == ship.imo:
            yield "imo", f"{other.name or other.id} has this IMO number too."
        if ship.name and ship.name.casefold() == (other.name or other.id).casefold():
            yield "name", f"Another ship is called {ship.name} too. Reports cannot tell them apart by name."


def _proportions(ship: Ship) -> Found:
    length, beam, draught = ship.lpp_m, ship.beam_m, ship.design_draught_m
    box, is_full = length * beam * draught, ship.type in _FULL_SHIPS
    if ship.loa_m and ship.loa_m <= length:
        yield "loa_m", f"{ship.loa_m:g} m is no more than the length between perpendiculars, which is {length:g} m."
    if ship.gross_tonnage and not 0.2 * box <= ship.gross_tonnage <= (1 if is_full else 3) * box:
        yield "gross_tonnage", f"{number(ship.gross_tonnage)} is unusual for a ship of these dimensions."
    if ship.deadweight_t and ship.displacement_t and ship.deadweight_t >= ship.displacement_t:
        yield "deadweight_t", f"This is no less than the displacement, which is {number(ship.displacement_t)} t."
    if ship.type not in _CARGO_SHIPS:
        return
    if not 4.3 <= length / beam <= 9:
        yield "lpp_m", f"The ship would be {length / beam:.1f} times as long as she is wide. 5 to 8 is usual."
    if not 1.9 <= beam / draught <= 4.8:
        yield "design_draught_m", f"The beam would be {beam / draught:.1f} times the draught. 2 to 4 is usual."
    kn_at_froude_1 = sqrt(GRAVITY_M_S2 * length) / KNOT_M_S
    low_kn, high_kn = 0.1 * kn_at_froude_1, min((0.26 if is_full else 0.32) * kn_at_froude_1, 18 if is_full else 28)
    if not low_kn <= ship.service_speed_kn <= high_kn:
        usual = f"Ships of this type and length make {low_kn:.0f} to {high_kn:.0f} kn"
        yield "service_speed_kn", f"{usual}, and this one {ship.service_speed_kn:g} kn."
    low_t, high_t = (share * box * SEA_WATER_T_M3 for share in ((0.5, 0.92) if is_full else (0.3, 0.85)))
    if ship.deadweight_t and not low_t <= ship.deadweight_t <= high_t:
        usual = f"Ships of this type and these dimensions carry {rough(low_t)} to {rough(high_t)} t"
        yield "deadweight_t", f"{usual}, and this one {number(ship.deadweight_t)} t."
    if ship.displacement_t and (block := ship.displacement_t / SEA_WATER_T_M3 / box) < (0.7 if is_full else 0.5):
        yield "displacement_t", f"This gives a block coefficient of only {block:.2f}. Is it the deadweight?"


def _machinery(ship: Ship) -> Found:
    given = ship.particulars()
    usual_g_kwh = best_sfoc_g_kwh(given.engine, given.fuel)
    if ship.sfoc_g_kwh and not 0.8 * usual_g_kwh <= ship.sfoc_g_kwh <= 1.35 * usual_g_kwh:
        usual = f"About {usual_g_kwh:.0f} g/kWh is usual for this engine and fuel"
        yield "sfoc_g_kwh", f"{usual}, and this is {ship.sfoc_g_kwh:g}."
    if ship.mcr_kw:
        needed_kw = ShipModel(given).propeller_design.engine_power_w / 1e3 / (1 + WEATHER_MARGIN)
        if not 0.85 <= ship.mcr_kw / needed_kw <= (4 if ship.type in _CARGO_SHIPS else 9):
            needs = f"The ship needs about {rough(needed_kw)} kW at her service speed"
            yield "mcr_kw", f"{needs}, and this is {number(ship.mcr_kw)} kW."


def of_money(ship: Ship) -> Doubts:
    """Only ratios are judged, since the currency may be any."""
    found = {}
    periods = ship.dated_costs()
    for (_, before), (since, costs) in pairwise(periods):
        for key in ("fuel_price_per_t", "carbon_price_per_t"):
            old, new = getattr(before, key), getattr(costs, key)
            if old and new and not 1 / _PRICE_STEP <= new / old <= _PRICE_STEP:
                step = f"On {day(since)} the price would go from {old:,.10g} to {new:,.10g} {costs.currency}."
                found[f"prices.{since}.{key}"] = step
    now = periods[-1][1]
    if now.cleaning_cost and not 2 <= (tonnes := now.cleaning_cost / now.fuel_price_per_t) <= 1000:
        same = f"A cleaning would cost as much as {rough(tonnes)} t of fuel."
        found["costs.cleaning_cost"] = f"{same} Check its cost and the fuel price, both in {now.currency}."
    return found


def of_charter(ship: Ship, charter: Charter) -> Doubts:
    if not charter.warranties:
        return {"warranties": "With no warranty, no passage of this charter can be judged."}
    found = {}
    model = ShipModel(ship.particulars())
    speeds_kn = np.array([each.speed_kn for each in charter.warranties])
    usual = _T_PER_DAY_IN_KG_S * np.asarray(
        model.fuel_kg_s(1e3 * calm_power_kw(model, speeds_kn, ship.design_draught_m))
    )
    for row, (each, t_per_day) in enumerate(zip(charter.warranties, usual, strict=True)):
        if not 0.4 <= each.speed_kn / ship.service_speed_kn <= 1.25:
            service = f"the service speed, which is {ship.service_speed_kn:g} kn"
            found[f"warranties.{row}.speed_kn"] = f"{each.speed_kn:g} kn is far from {service}."
        elif not 0.4 <= each.fuel_t_per_day / t_per_day <= 2.5:
            burns = f"At {each.speed_kn:g} kn this ship burns about {rough(t_per_day)} t a day, laden and clean"
            found[f"warranties.{row}.fuel_t_per_day"] = f"{burns}, and this is {each.fuel_t_per_day:g}."
    return found


def calm_power_kw(model: ShipModel, speed_kn: Floats, draught_m: float, trim_m: float | None = None) -> Floats:
    """Of the clean hull. With no trim, it has that of the design."""
    trim_m = model.hull.trim_m if trim_m is None else trim_m
    fore_m, aft_m = draught_m - trim_m / 2, draught_m + trim_m / 2
    sailing = Conditions(stw_m_s=speed_kn * KNOT_M_S, draught_fore_m=fore_m, draught_aft_m=aft_m)
    return model.predict(sailing).shaft_power_w / 1e3
