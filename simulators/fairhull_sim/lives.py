"""Lives in which something other than the hull changes, and the episodes that they are made of.

Sizes are judgement unless a source is named. Those of refits lie within what makers claim and trials have found.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime
from math import inf
from typing import Any, Literal

import numpy as np

from fairhull_sim import designs
from fairhull_sim.scenarios import DOCKING, Draw
from fairhull_sim.story import (
    WORK_STAY_S,
    Change,
    Growth,
    Incident,
    Inspection,
    Jump,
    Paint,
    Ramp,
    Shading,
    Stop,
    Story,
    Winter,
    Work,
)
from fairhull_sim.units import DAY_S, HOUR_S, MONTH_S, YEAR_S, seconds

SHAFT = ("shaft_power_kw", "shaft_torque_knm")
CURRENT = ("current_speed_kn", "current_to_deg")
CLEAN_TWIN = "-clean"

_FOR_EVER_S = 100 * YEAR_S


class Plot:
    """A story while it is being written. Each episode draws its own sizes, and is not logged unless it says so."""

    def __init__(self, draw: Draw, story: Story | None = None) -> None:
        """By default it begins with a clean ship, just out of dock."""
        self.draw, self.rng = draw, draw.rng
        if story is None:
            docked_s = (draw.start_s - self.rng.uniform(2, 15) * DAY_S) // DAY_S * DAY_S
            story = replace(draw.plain(), docked_s=docked_s, has_engine_rating=True)
        self.story = story

    def set(self, words: str = "", at_s: float = -inf, **parts: Any) -> None:
        notes = (*self.story.notes, (at_s, words)) if words else self.story.notes
        self.story = replace(self.story, notes=notes, **parts)

    def stop(self, stop: Stop) -> None:
        """Stops that are due at the same time are one stay, as long as the longer. Nothing is done twice in it."""
        stops = {each.due_s: each for each in self.story.stops}
        if other := stops.get(stop.due_s):
            distinct = {(work.kind, work.sensor): work for work in stop.works + other.works}
            works = sorted(distinct.values(), key=lambda work: -work.before_s)
            stop = replace(max(other, stop, key=lambda each: each.length_s or 0), works=tuple(works))
        stops[stop.due_s] = stop
        self.set(stops=tuple(stops[due_s] for due_s in sorted(stops)))

    def in_port(self, due_s: float, work: Work, days: float | None = None) -> None:
        self.stop(Stop(due_s, days and days * DAY_S, (work,)))

    def at_sea(self, due_s: float, work: Work) -> None:
        self.set(incidents=tuple(sorted([*self.story.incidents, Incident(due_s, work)], key=lambda each: each.due_s)))

    def yearly(self, per_year: float) -> Ramp:
        return Ramp(self.draw.start_s, self.draw.start_s + _FOR_EVER_S, per_year * _FOR_EVER_S / YEAR_S)

    # The ship and its instruments

    def joins_later(self, *, has_trial_curves: bool) -> None:
        """The data starts one to four years out of dock. The best coatings are some four times as good as the worst."""
        months = self.rng.uniform(12, 48)
        level = float(np.clip(months * 0.008 * np.exp(self.rng.normal(0, 0.45)), 0.04, 0.45))
        gain = level / months * self.rng.uniform(0.7, 1.3) * self.draw.span_s / MONTH_S
        self.set(
            f"joins {months:.0f} months out of dock, {'with' if has_trial_curves else 'without'} trial curves",
            hull=self.draw.shaped(level, gain, self.draw.start_s, self.draw.end_s),
            docked_s=(self.draw.start_s - months * MONTH_S) // DAY_S * DAY_S,
            has_trial_curves=has_trial_curves,
        )

    def lacks(self, words: str, *fields: str) -> None:
        self.set(words, lacks=self.story.lacks + fields)

    def fuel_meter_only(self) -> None:
        self.lacks("has no power meter", *SHAFT)

    def noon_reports(self) -> None:
        self.set("sends only noon reports", on_reports=True)

    def ground_speed_only(self) -> None:
        self.lacks("has ground speed only", "stw_kn", *CURRENT)

    def controllable_pitch(self) -> None:
        self.set("has a controllable pitch at constant rpm", constant_rpm=True)

    def ferry(self, *, is_shoal: bool) -> None:
        deepest_m = self.rng.uniform(21, 28) if is_shoal else 110
        kind = designs.NORTH_SEA_FERRY if is_shoal else designs.IRISH_SEA_FERRY
        words = f"crosses {kind.crossings_per_day} times a day, never in more than {deepest_m:.0f} m of water"
        self.set(words, kinds=(kind,), deepest_m=deepest_m, slow_pace=1.0)
        self.controllable_pitch()

    def odd_in_weather(self) -> None:
        """Tank tests of added resistance scatter about the simple formulas by a factor of two."""
        wind, waves = np.exp(self.rng.choice([-1, 1]) * self.rng.uniform(0.5, 0.95, 2))
        words = f"wind and waves cost it {wind:.1f} and {waves:.1f} times the usual"
        self.set(words, wind_factor=wind, wave_factor=waves)

    def stale_draught(self) -> None:
        chance = self.rng.uniform(0.12, 0.3)
        self.set(f"has only its AIS draught, forgotten on {chance:.0%} of the passages", draught_forgotten=chance)

    def shaded_reports(self) -> None:
        shading = Shading(hidden=self.rng.uniform(0.3, 0.7), overstated=self.rng.uniform(0.3, 0.8))
        words = "hides {:.0%} of the fuel above its warranty, and overstates the weather on {:.0%} of those days"
        self.set(words.format(shading.hidden, shading.overstated), shading=shading)

    def worn_cups(self) -> None:
        drift = self.draw.drift(-0.38, -0.2)
        self.set(f"the anemometer starts to drift, to {drift.size:+.0%}", drift.start_s, anemometer_error=drift)

    def ice(self) -> None:
        """In the northern Baltic. The thermometer sits in a sea chest that is warmed to keep it clear."""
        first_year = datetime.fromtimestamp(self.draw.start_s, UTC).year
        winters = []
        for year in range(first_year, first_year + int(self.draw.span_s / YEAR_S) + 3):
            since_s = datetime(year, 1, 1, tzinfo=UTC).timestamp() + self.rng.uniform(-15, 25) * DAY_S
            winter = Winter(*self.draw.spell(since_s, 70, 120), self.rng.uniform(0.12, 0.45))
            winters += [winter] * (winter.until_s > self.draw.start_s)
        error_c = int(self.rng.integers(0, 7))
        words = f"trades in the Baltic; its thermometer reads {error_c} °C high"
        self.set(words, kinds=designs.BALTIC_SHIPS, winters=tuple(winters), thermometer_error_c=error_c, deepest_m=140)

    def engine_wear(self, per_year: float) -> None:
        self.set(f"the engine needs {per_year:.1%} more fuel each year", engine_wear=self.yearly(per_year))

    def worn_paint(self) -> None:
        """Hulls roughen by 10 to 40 µm a year, which Townsin's formula puts at 0.3 to 1.3 % of power."""
        per_year, per_cleaning = self.rng.uniform(0.003, 0.013), self.rng.uniform(0.002, 0.012)
        self.set(paint=Paint(per_year / YEAR_S, per_cleaning))

    # Episodes

    def dock(self, due_s: float, docking: Work = DOCKING) -> None:
        self.stop(replace(self.draw.docking(due_s), works=(docking,)))

    def laid_up_after_dock(self, due_s: float, docking: Work = DOCKING) -> None:
        dock_days, idle_days = self.rng.uniform(10, 16), self.rng.uniform(55, 90)
        afloat = dock_days / (dock_days + idle_days)
        growth = idle_days * self.rng.uniform(0.002, 0.0035)  # in warm water, on paint that needs speed to work
        self.stop(Stop(due_s, (dock_days + idle_days) * DAY_S, (docking,), 0.9 * afloat, growth, afloat))

    def gap(self, since_s: float, days: float) -> None:
        spells = (*self.story.silent_s, (since_s, since_s + days * DAY_S))
        self.set(f"sends nothing for {days:.0f} days", since_s, silent_s=spells)

    def gap_after_dock(self, due_s: float, docking: Work = DOCKING) -> None:
        """The logger is taken out for the yard, and nobody connects it again."""
        self.dock(due_s, docking)
        self.gap(due_s - 20 * DAY_S, self.rng.uniform(120, 240))

    def fuel_change(self, due_s: float, fuel_per_kwh: float, *, logged: bool = False) -> None:
        """The new fuel is first burnt in port, or when the old tank runs out at sea."""
        words = f"another fuel, of which it needs {fuel_per_kwh:+.1%}"
        work = Work("fuel_change", logged, change=Change(fuel_per_kwh=fuel_per_kwh), words=words)
        (self.in_port if self.rng.random() < 0.5 else self.at_sea)(due_s, work)

    def overhaul(self, due_s: float, *, logged: bool = False) -> None:
        work = Work("engine_overhaul", logged, wear_removed=self.rng.uniform(0.7, 1))
        self.in_port(due_s, work, self.rng.uniform(3, 6))

    def new_trade(self, due_s: float, following_kn: float, *, logged: bool = False) -> None:
        words = f"a new trade, with {following_kn:+.1f} kn of current from astern"
        self.in_port(due_s, Work("trade_change", logged, following_kn=following_kn, words=words))

    def new_blades(self, due_s: float, *, logged: bool = False) -> None:
        """Fitted afloat, and entered as a polish unless it is `logged` for what it is."""
        change = Change(torque=-self.rng.uniform(0.035, 0.08), pitch=self.rng.uniform(-0.03, 0.03))
        words = f"new blades, {change.torque:+.1%}"
        work = Work("retrofit", blades_removed=1, change=change, logged_as="" if logged else "propeller_polish")
        self.in_port(due_s, replace(work, words=words), self.rng.uniform(3, 6))

    def refit(self, due_s: float, drag: float, *, logged: bool = False) -> None:
        """A duct, fins or a bulb, which also change the revolutions. In dock, if there is one at that time."""
        change = Change(drag=drag, pitch=self.rng.uniform(-0.015, 0.015))
        work = Work("retrofit", logged, change=change, words=f"a refit, {drag:+.1%}")
        self.in_port(due_s, work, self.rng.uniform(4, 8))

    def tow(self, due_s: float, *, logged: bool = False) -> None:
        drag, pace = self.rng.uniform(0.5, 1.5), -self.rng.uniform(0.2, 0.35)
        change = Change(drag=drag, pace=pace, lasts_s=0, ends_in_port=True)
        self.in_port(due_s, Work("excluded_period", logged, change=change, words=f"tows, {drag:+.0%}"))

    def deck_cargo(self, due_s: float, *, logged: bool = False) -> None:
        """Cranes or turbine blades, for one passage."""
        change = Change(windage=self.rng.uniform(1, 3), lasts_s=0, ends_in_port=True)
        words = f"a deck cargo, {change.windage:+.0%} of windage"
        self.in_port(due_s, Work("excluded_period", logged, change=change, words=words))

    def damaged_propeller(self, due_s: float, *, logged: bool = False) -> None:
        """A bent or cropped blade, until the next dock. The office can state it only as a change to the clean ship."""
        change = Change(torque=self.rng.uniform(0.04, 0.12), pitch=-self.rng.uniform(0, 0.02), mended_in_dock=True)
        self.at_sea(due_s, Work("retrofit", logged, change=change, words=f"a damaged propeller, {change.torque:+.0%}"))

    def net(self, due_s: float, *, logged: bool = False) -> None:
        """It stays until it falls off, or until divers cut it free in port."""
        size, days = self.rng.uniform(0.08, 0.35), float(np.exp(self.rng.uniform(np.log(0.5), np.log(30))))
        change = replace(_net(size), lasts_s=days * DAY_S, ends_in_port=self.rng.random() < 0.7)
        self.at_sea(due_s, Work("excluded_period", logged, change=change, words=f"a net in the propeller, {size:+.0%}"))

    def jump(self, jump: Jump) -> None:
        if not (jump.size > -0.5 and jump.hours > 0):
            raise ValueError(f"a jump needs a size above -0.5 and hours above 0, got {jump.size:g} and {jump.hours:g}")
        match jump.cause:
            case "net":
                work = Work("retrofit", change=_net(jump.size))
            case "drag":
                work = Work("retrofit", change=Change(drag=jump.size))
            case "speed_log" | "torque_meter" | "fuel_meter" | "rpm_meter" as meter:
                sensor = "" if meter == "rpm_meter" else meter
                work = Work("sensor_calibration", sensor=sensor, change=Change.of_meter(meter, jump.size))
            case _:
                raise ValueError(f"unknown cause of a jump: {jump.cause!r}")
        if work.change and jump.hours < inf:
            work = Work("excluded_period", change=replace(work.change, lasts_s=jump.hours * HOUR_S))
        self.at_sea(seconds(jump.at), replace(work, logged=False, words=f"a jump of {jump.size:+.0%}: {jump.cause}"))

    def inspection(self, due_s: float, report: Literal["right", "vague", "wrong"]) -> None:
        """Some hours before any other work of that stay."""
        inspection = Inspection(report, by_zone=self.rng.random() < 0.5)
        work = Work("hull_inspection", inspection=inspection, before_s=6 * HOUR_S, words=f"a {report} inspection")
        self.stop(Stop(due_s, WORK_STAY_S, (work,)))


def _net(size: float) -> Change:
    """Half of the power goes to lost thrust, and half to a heavier propeller."""
    half = (1 + size) ** 0.5 - 1
    return Change(drag=half, torque=half)


_LIVES: dict[str, tuple[str, Callable[[Plot, float], None]]] = {}


def _life(words: str) -> Callable[[Callable[[Plot, float], None]], None]:
    """A life is written onto a ship that fouls from its dry dock, and is given a time for its main episode."""
    return lambda write: _LIVES.update({write.__name__.strip("_").replace("_", "-"): (words, write)})


@_life("full instruments, and nothing else")
def _control(plot: Plot, due_s: float) -> None:
    pass


@_life("only the AIS draught, which the crew forgets on some passages")
def _stale_draught(plot: Plot, due_s: float) -> None:
    plot.set(kinds=designs.IN_BALLAST_TRADES)
    plot.stale_draught()


@_life("fuel meter only; changes to a fuel with less energy")
def _biofuel(plot: Plot, due_s: float) -> None:
    plot.fuel_meter_only()
    plot.fuel_change(due_s, plot.rng.uniform(0.05, 0.13))  # FAME has 37 MJ/kg, heavy fuel 40.5 and gas oil 42.7


@_life("fuel meter only; changes to a fuel with more energy")
def _richer_fuel(plot: Plot, due_s: float) -> None:
    plot.fuel_meter_only()
    plot.fuel_change(due_s, -plot.rng.uniform(0.04, 0.08))  # from heavy fuel to gas oil, or to HVO with 44 MJ/kg


@_life("fuel meter only; a neglected engine needs more fuel each year")
def _engine_wear(plot: Plot, due_s: float) -> None:
    plot.fuel_meter_only()
    plot.engine_wear(plot.rng.uniform(0.015, 0.035))


@_life("fuel meter only; a neglected engine needs more fuel each year, until an overhaul")
def _overhaul(plot: Plot, due_s: float) -> None:
    plot.fuel_meter_only()
    plot.engine_wear(plot.rng.uniform(0.015, 0.035))
    plot.overhaul(plot.draw.between(0.55, 0.8))


@_life("noon reports with ground speed only; a helpful current ends")
def _new_trade(plot: Plot, due_s: float) -> None:
    plot.noon_reports()
    plot.ground_speed_only()
    following_kn = plot.rng.uniform(0.25, 0.6)
    plot.set(f"has {following_kn:+.1f} kn of current from astern", following_kn=following_kn)
    plot.new_trade(due_s, plot.rng.uniform(-0.1, 0.05))


@_life("brash ice each winter, and a thermometer that may read high")
def _ice(plot: Plot, due_s: float) -> None:
    plot.ice()


@_life("new blades save power, and are logged as a polish")
def _retrofit_afloat(plot: Plot, due_s: float) -> None:
    plot.new_blades(due_s)


@_life("a duct or a new bulb saves power; only the dry dock is logged")
def _retrofit_in_dock(plot: Plot, due_s: float) -> None:
    plot.dock(due_s)
    plot.refit(due_s, -plot.rng.uniform(0.03, 0.09))


@_life("a refit costs power, in dock or afloat")
def _bad_refit(plot: Plot, due_s: float) -> None:
    if plot.rng.random() < 0.5:
        plot.dock(due_s)
    plot.refit(due_s, plot.rng.uniform(0.04, 0.1))


@_life("two or three months at anchor straight after a dry dock")
def _laid_up(plot: Plot, due_s: float) -> None:
    plot.laid_up_after_dock(due_s)


@_life("no data from before a dry dock until months after it")
def _gap_after_dock(plot: Plot, due_s: float) -> None:
    plot.gap_after_dock(due_s)


@_life("the crew shades weather and fuel to meet a warranty")
def _noon_shaded(plot: Plot, due_s: float) -> None:
    plot.noon_reports()
    plot.shaded_reports()


@_life("a twin-screw ferry at constant rpm, always in shallow water")
def _ferry_shoal(plot: Plot, due_s: float) -> None:
    plot.ferry(is_shoal=True)


@_life("a twin-screw ferry with four crossings of three hours a day")
def _ferry(plot: Plot, due_s: float) -> None:
    plot.ferry(is_shoal=False)


@_life("the anemometer comes to read low")
def _worn_cups(plot: Plot, due_s: float) -> None:
    plot.worn_cups()


@_life("tows another ship for one passage")
def _towing(plot: Plot, due_s: float) -> None:
    plot.tow(due_s)


@_life("carries a tall deck cargo for one passage")
def _deck_cargo(plot: Plot, due_s: float) -> None:
    plot.set(kinds=designs.SMALL_SHIPS)
    plot.deck_cargo(due_s)


@_life("a blade is damaged at sea, and stays so")
def _damaged_propeller(plot: Plot, due_s: float) -> None:
    plot.damaged_propeller(due_s)


@_life("catches a net in the propeller, for hours or weeks")
def _net_in_propeller(plot: Plot, due_s: float) -> None:
    plot.net(due_s)


@_life("is cleaned three times, and its paint ages and wears")
def _worn_paint(plot: Plot, due_s: float) -> None:
    plot.worn_paint()
    for share in (0.35, 0.6, 0.85):
        plot.in_port(plot.draw.between(share - 0.05, share + 0.05), plot.story.cleaning, 2)


@_life("controllable pitch at constant rpm and a fuel meter only; slows down")
def _pitch_and_fuel(plot: Plot, due_s: float) -> None:
    plot.set(kinds=designs.SMALL_SHIPS)
    plot.controllable_pitch()
    plot.fuel_meter_only()
    pace = plot.rng.uniform(0.72, 0.88)
    plot.set(f"slows to {pace:.0%} of its speed", due_s, slow_steaming_s=due_s, slow_pace=pace)


@_life("wind and waves cost about twice or half the usual")
def _odd_weather(plot: Plot, due_s: float) -> None:
    plot.odd_in_weather()


@_life("joins with trial curves; wind and waves cost about twice or half the usual")
def _odd_weather_joins(plot: Plot, due_s: float) -> None:
    plot.odd_in_weather()
    plot.joins_later(has_trial_curves=True)


@_life("joins with only a docking date; divers report the type and cover of the growth")
def _inspected(plot: Plot, due_s: float) -> None:
    plot.joins_later(has_trial_curves=False)
    plot.inspection(plot.draw.start_s + plot.rng.uniform(10, 40) * DAY_S, "right")


@_life("joins with only a docking date; divers give only the IMO's rating")
def _inspected_vaguely(plot: Plot, due_s: float) -> None:
    plot.joins_later(has_trial_curves=False)
    plot.inspection(plot.draw.start_s + plot.rng.uniform(10, 40) * DAY_S, "vague")


@_life("after months of data, divers call a fouled hull clean, or a clean one fouled")
def _inspected_wrongly(plot: Plot, due_s: float) -> None:
    plot.inspection(plot.draw.between(0.6, 0.85), "wrong")


LIVES = {
    name + twin: f"{hull}; {words}"
    for name, (words, _) in _LIVES.items()
    for twin, hull in (("", "fouls"), (CLEAN_TWIN, "clean hull"))
}


def draw_life(name: str, draw: Draw) -> Story:
    """A clean twin has the same draws, and nothing grows on it."""
    plot = Plot(draw)
    plot.set(hull=draw.growth(0.16, 0.28, draw.end_s))
    _LIVES[name.removesuffix(CLEAN_TWIN)][1](plot, draw.between(0.3, 0.6))
    return without_growth(plot.story) if name.endswith(CLEAN_TWIN) else plot.story


def without_cleanings(story: Story) -> Story:
    """A stop that was made only for a cleaning goes too."""
    kind = story.cleaning.kind
    kept = (stop for stop in story.stops if stop.growth or [work.kind for work in stop.works] != [kind])
    stops = (replace(stop, works=tuple(work for work in stop.works if work.kind != kind)) for stop in kept)
    return replace(story, stops=tuple(stops), cleaned_above=inf)


def without_growth(story: Story) -> Story:
    stops = tuple(replace(stop, growth=0.0) for stop in story.stops)
    return replace(story, hull=Growth(), paint=Paint(), blades=Ramp(), stops=stops)
