"""What an owner has on paper: particulars, trial curves, prices, and the events with the divers' reports."""

from collections.abc import Iterator
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from fairhull_sim.condition import Done
from fairhull_sim.designs import Design
from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.noise import Noise
from fairhull_sim.scenarios import DOCKING
from fairhull_sim.story import Inspection, Story, Work
from fairhull_sim.true_ship import TrueShip
from fairhull_sim.units import DAY_S, KNOT_M_S, YEAR_S, Columns, Floats, timestamps

# Round figures for each type: deadweight over displacement, and gross tonnage over deadweight.
_TONNAGE_RATIOS = {
    "tanker": (0.84, 0.56),
    "bulk_carrier": (0.86, 0.55),
    "container": (0.74, 0.92),
    "gas_carrier": (0.72, 0.88),
    "car_carrier": (0.52, 3.0),
    "general_cargo": (0.73, 0.7),
    "ro_ro": (0.5, 2.1),
    "ferry": (0.33, 5.5),
}
_BALLAST_LOADING = 0.65
_BALLAST_ONLY_CHANCE = 0.25

_MOST_MISDATED_S = 45 * DAY_S
_LONGEST_PASSAGE_S = 120 * DAY_S  # under tow

# Each zone's share of the wetted area, and its usual growth against the others: light favours the sides. Judgement.
_ZONES = {"bow": (0.14, 0.8), "sides": (0.4, 1.35), "flat_bottom": (0.33, 0.55), "stern": (0.13, 1.3)}
# The US Navy's ratings, and the friction coefficient that full cover adds to new paint. From the sand roughnesses of
# Schultz (2007) by Granville's method, for 180 m at 14 knots.
_RATINGS = ((10, 20), (30,), (40, 50, 60), (70, 80), (90, 100))
_FULL_COVER_FRICTION = 0.0024 * np.array([0.13, 0.26, 0.45, 0.68, 1.02])
_BLADES_FULLY_COVERED = 0.04  # the power that slime on all of a propeller costs. Judgement
_LOOKS_SPREAD = 0.35  # growth that looks the same differs in roughness by a factor of 2.5, and so in friction by this
_IMO_COVER_PCT = (15, 40)  # the most macrofouling of ratings 2 and 3, in MEPC.378(80)
_PLAINLY_FOULED = 0.08


def particulars(design: Design) -> dict[str, Any]:
    displacement_t = 1.025 * design.volume_m3
    deadweight_share, tonnage_per_t = _TONNAGE_RATIOS[design.type]
    return {
        "type": design.type,
        "lpp_m": design.lpp_m,
        "beam_m": design.beam_m,
        "design_draught_m": design.draught_m,
        "displacement_t": round(displacement_t),
        "deadweight_t": round(displacement_t * deadweight_share),
        "gross_tonnage": round(displacement_t * deadweight_share * tonnage_per_t),
        "service_speed_kn": design.service_speed_kn,
        "propeller_diameter_m": design.propeller_diameter_m,
    } | ({"propellers": design.propellers, "cii_type": "ro_ro_passenger"} if design.type == "ferry" else {})


def trial_curves(hull: TrueHull, rng: np.random.Generator) -> list[dict[str, Any]]:
    """The sea trial is run in ballast. The curve at design draught is only converted from it, and so is further off."""
    design = hull.design
    level, slope = rng.normal([-0.015, 0], [0.028, 0.12])  # yards are more often optimistic
    pace = np.linspace(rng.uniform(0.7, 0.8), rng.uniform(1.03, 1.1), rng.integers(4, 6))
    speed_kn = (pace * design.service_speed_kn).round(1)
    errors = {round(_BALLAST_LOADING * design.draught_m, 1): level}
    if rng.random() >= _BALLAST_ONLY_CHANCE:
        errors[design.draught_m] = float(np.clip(level + rng.normal(0, 0.035), -0.1, 0.1))

    def curve(draught_m: float, error: float) -> dict[str, Any]:
        power_w, _ = hull.shaft(Encounter(speed_kn * KNOT_M_S, np.array([draught_m]), speed_kn * KNOT_M_S))
        return {
            "draught_m": draught_m,
            "trim_m": round(float(hull.usual_trim_m(draught_m)), 1),
            "speed_kn": speed_kn.tolist(),
            "shaft_power_kw": (power_w / 1e3 * (1 + error) * (pace / pace.mean()) ** slope).round().tolist(),
        }

    return [curve(draught_m, error) for draught_m, error in errors.items()]


def cleaning_cost(design: Design, rng: np.random.Generator) -> float:
    """In US dollars: a call-out and a price for each square metre, both round guesses."""
    area_m2 = design.lpp_m * (design.beam_m + 2 * design.draught_m)
    return round((10_000 + 1.5 * area_m2) * rng.uniform(0.8, 1.2), -2)


class Entry(NamedTuple):
    time_s: float
    kind: str
    sensor: str = ""
    cost: float = nan
    until_s: float = nan
    zone: str = ""
    fouling_rating: float = nan
    cover_pct: float = nan
    imo_rating: float = nan


class Records:
    """A ship's events: as they happened, as the office logged them, and as it could state them.

    Each list is of a period. What lies before the data comes with the period that holds its start.
    """

    def __init__(self, ship: TrueShip, story: Story, noise: Noise, cleaning_cost: float) -> None:
        self._ship, self._story, self._noise, self._cleaning_cost = ship, story, noise, cleaning_cost

    def happened(self, since_s: float, until_s: float) -> tuple[Floats, Columns]:
        done = [(at_s, work) for at_s, work in self._done(until_s) if self._is_within(at_s, since_s, until_s)]
        works = [work for _, work in done]
        return np.array([at_s for at_s, _ in done], dtype=float), {
            "kind": np.array([work.kind for work in works], dtype=str),
            "logged": np.array([work.logged for work in works], dtype=bool),
            "sensor": np.array([work.sensor for work in works], dtype=str),
            "cost": np.array([self._cost(work) for work in works], dtype=float),
        }

    def entered(self, since_s: float, until_s: float, *, everything: bool) -> tuple[Floats, Columns]:
        entries = [
            entry
            for at_s, work in self._done(until_s + _MOST_MISDATED_S)
            if work.logged or everything
            for entry in self._entries(at_s, work, everything)
            if self._is_within(entry.time_s, since_s, until_s)
        ]
        return self._as_columns(entries)

    def inspected(self, at_s: float) -> tuple[Floats, Columns]:
        """What divers would report at this moment. One report in ten is wrong, and two are vague."""
        report = self._noise.generator(f"ordered divers {at_s:.0f}").choice(
            ["right", "vague", "wrong"], p=[0.7, 0.2, 0.1]
        )
        entry = Entry(at_s, "hull_inspection")
        return self._as_columns(list(self._inspected(entry, at_s, Inspection(report, by_zone=False))))

    @staticmethod
    def _as_columns(entries: list[Entry]) -> tuple[Floats, Columns]:
        entries.sort(key=lambda entry: entry.time_s)
        columns: Columns = {
            name: np.array([getattr(entry, name) for entry in entries], dtype=kind)
            for name, kind in Entry.__annotations__.items()
        }
        columns = {name.removesuffix("_s"): values for name, values in columns.items()}
        return columns.pop("time"), columns | {"until": timestamps(columns["until"])}

    def outline(self, until_s: float) -> list[str]:
        lines, paint = list(self._story.notes), self._story.paint
        if paint.ageing_per_s:
            words = f"old paint adds {paint.ageing_per_s * YEAR_S:.1%} a year, and {paint.per_cleaning:.1%} a cleaning"
            lines.append((-inf, words))
        for call in self._ship.itinerary.calls(until_s):
            if call.stop.length_s and (days := (call.departure_s - call.arrival_s) / DAY_S) > 5:
                growth = f", and gains {call.stop.growth:.0%}" if call.stop.growth else ""
                lines.append((call.arrival_s, f"lies {days:.0f} days at {call.port}{growth}"))
        lines += [(at_s, self._words(at_s, work)) for at_s, work in self._done(until_s)]
        lines.sort(key=lambda line: line[0])
        return [f"{_day(at_s)} {words}" if at_s > -inf else words for at_s, words in lines if at_s < until_s]

    def _done(self, until_s: float) -> list[Done]:
        story = self._story
        earlier = [] if story.docked_s is None else [(story.docked_s, DOCKING)]
        ice = Work("excluded_period", logged=False, words="brash ice in the north")
        winters = [(max(winter.since_s, self._ship.start_s), ice) for winter in story.winters]
        return sorted([*earlier, *winters, *self._ship.works(until_s)], key=lambda done: done[0])

    def _is_within(self, at_s: float, since_s: float, until_s: float) -> bool:
        return since_s <= max(at_s, self._ship.start_s) < until_s

    def _cost(self, work: Work) -> float:
        return self._cleaning_cost if work.logged and work.kind == "hull_cleaning" else nan

    def _entries(self, at_s: float, work: Work, everything: bool) -> list[Entry]:
        if not everything:
            entry = Entry(at_s + work.misdated_s, work.logged_as or work.kind)
        elif work.logged and not (work.logged_as or work.misdated_s):
            entry = Entry(at_s, work.kind)
        else:
            entry = Entry(at_s // DAY_S * DAY_S, work.kind)
        entry = entry._replace(sensor=work.sensor, cost=self._cost(work))
        if work.inspection:
            return list(self._inspected(entry, at_s, work.inspection))
        if work.kind == "excluded_period":
            entry = entry._replace(until_s=(self._end_s(at_s, work) // DAY_S + 1) * DAY_S)
        return [entry]

    def _end_s(self, at_s: float, work: Work) -> float:
        if work.change is None:
            return next(winter.until_s for winter in self._story.winters if winter.until_s > at_s)
        itinerary = self._ship.itinerary
        changed = next(each for each in itinerary.condition.changes if each.change is work.change)
        if changed.until_s == inf:
            itinerary.plan_until(at_s + work.change.lasts_s + _LONGEST_PASSAGE_S)
        return changed.until_s

    def _words(self, at_s: float, work: Work) -> str:
        words = work.words or f"{work.kind.replace('_', ' ')} {work.sensor}".strip()
        if work.kind == "excluded_period":
            words += f", until {_day(self._end_s(at_s, work))}"
        if work.inspection:
            words += ": " + ", ".join(
                f"{entry.zone} ".lstrip()
                + (f"IMO {entry.imo_rating:g}" if entry.imo_rating >= 0 else "FR{6:g} on {7:g}%".format(*entry))
                for entry in self._inspected(Entry(at_s, work.kind), at_s, work.inspection)
            )
        if work.hull_removed and at_s > self._ship.start_s:
            before, after = self._ship.roughness(at_s + np.array([-1.0, 0.0]))[0]
            words += f", from {before:.0%} to {after:.0%}"
        if not work.logged:
            return f"{words} (not logged)"
        if work.misdated_s:
            return f"{words} (logged for {_day(at_s + work.misdated_s)})"
        return f"{words} (logged as {work.logged_as})" if work.logged_as else words

    def _inspected(self, entry: Entry, at_s: float, inspection: Inspection) -> Iterator[Entry]:
        """A wrong report has seen only a clean patch of a fouled hull, or only the niches of a clean one."""
        hull, rng = self._ship.hull, self._noise.generator(f"divers {at_s:.0f}")
        excess, blades = (float(values[0]) for values in self._ship.roughness(np.array([at_s])))
        excess -= float(self._ship.itinerary.condition.paint(np.array([at_s]))[0])  # divers do not see old paint
        if inspection.report == "wrong":
            excess = 0.0 if excess > _PLAINLY_FOULED else rng.uniform(0.25, 0.5)
        friction = hull.friction_for(excess) * hull.friction_coefficient(hull.design.service_speed_kn * KNOT_M_S)
        friction = friction * np.exp(rng.normal(0, _LOOKS_SPREAD))
        seen = {"": float(friction)}
        if inspection.by_zone:
            area, usual = np.array(list(_ZONES.values())).T
            growth = usual * np.exp(self._noise.generator("zones").normal(0, 0.35, len(_ZONES)))
            seen = dict(zip(_ZONES, friction * growth / (area @ growth), strict=True))
            seen["propeller"] = blades / _BLADES_FULLY_COVERED * _FULL_COVER_FRICTION[0]
        for zone, added in seen.items():
            rating, cover_pct = growth_seen(added, rng)
            if inspection.report == "vague":
                yield entry._replace(zone=zone, imo_rating=imo_rating(rating, cover_pct))
            else:
                yield entry._replace(zone=zone, fouling_rating=rating, cover_pct=cover_pct)


def growth_seen(added_friction: float, rng: np.random.Generator) -> tuple[int, int]:
    """The rating and cover of growth that adds this to the friction coefficient. A clean surface is all rating 0.

    It is the lightest growth that can do so, or patches of a heavier one with some slime between them.
    """
    lightest = int(np.searchsorted(_FULL_COVER_FRICTION, added_friction))
    kind = min(lightest + rng.choice(3, p=[0.5, 0.3, 0.2]), len(_RATINGS) - 1)
    slime = rng.uniform(0, 0.8) * min(added_friction, _FULL_COVER_FRICTION[0]) if kind else 0.0
    cover_pct = min(100 * (added_friction - slime) / (_FULL_COVER_FRICTION[kind] - slime), 100)
    cover_pct = round(cover_pct) if cover_pct < 5 else 5 * round(cover_pct / 5)
    return (int(rng.choice(_RATINGS[kind])), cover_pct) if cover_pct else (0, 100)


def imo_rating(fouling_rating: int, cover_pct: int) -> int:
    if fouling_rating <= _RATINGS[0][-1]:
        return min(fouling_rating, 1)
    return 2 + int(np.searchsorted(_IMO_COVER_PCT, cover_pct))


def _day(at_s: float) -> np.datetime64:
    return np.datetime64(int(at_s // DAY_S), "D")
