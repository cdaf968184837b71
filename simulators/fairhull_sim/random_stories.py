"""Random stories: docks, cleanings, idling, gaps, faults and other changes, in any order and also close together.

No survey of these rates is public. Each is judgement for a merchant fleet, with its ground beside it.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np

from fairhull_sim import designs
from fairhull_sim.lives import CURRENT, Plot, without_growth
from fairhull_sim.scenarios import DOCKING, Draw
from fairhull_sim.story import WORK_STAY_S, Change, Ramp, Stop, Story, Work
from fairhull_sim.units import DAY_S, MONTH_S, YEAR_S

RANDOM = "random"

_CLEAN_CHANCE = 0.15  # new paint in cold water; more than a fleet has, so that false alerts can be counted
_LOGGED_CHANCE = 0.4  # of a change that is not work on the hull: few offices think of entering these
_SAME_STAY_CHANCE, _SOON_AFTER_CHANCE = 0.1, 0.2  # work is gathered at one call, and trouble leads to work
# In MJ/kg: heavy fuel, VLSFO, gas oil, blends with 30 % and with 100 % of FAME, and HVO (Regulation (EU) 2023/1805).
_FUELS_MJ_KG, _FUEL_SHARES = (40.5, 41.5, 42.7, 39.5, 37.0, 44.0), (0.25, 0.3, 0.15, 0.17, 0.1, 0.03)
_FIELDS = {  # of each sensor, and whether noon reports have it
    "speed_log": ("stw_kn", True),
    "fuel_meter": ("fuel_t_per_day", True),
    "torque_meter": ("shaft_power_kw", False),
    "anemometer": ("wind_rel_speed_ms", False),
}
_WIND_AND_WAVES = (
    *("wind_rel_speed_ms", "wind_rel_dir_deg", "wind_speed_ms", "wind_from_deg"),
    *("wave_height_m", "wave_period_s", "wave_from_deg"),
)


def draw_random(draw: Draw) -> Story:
    return _RandomPlot(draw).write()


class _RandomPlot(Plot):
    def __init__(self, draw: Draw) -> None:
        super().__init__(draw)
        self._taken_s: list[float] = []
        self._is_ferry = False

    def write(self) -> Story:
        is_clean = self._chance(_CLEAN_CHANCE)
        self._choose_ship()
        self._choose_instruments()
        self._choose_wear(is_clean)
        self._docks()
        self._fuels()
        for per_year, episode in self._episodes():
            for due_s in self._times_s(per_year):
                episode(due_s)
        for per_year, fault in self._faults():
            for due_s in self._times_s(per_year)[:1]:
                fault(due_s)
        if is_clean:
            self.set("nothing grows on it")
        return without_growth(self.story) if is_clean else self.story

    def _episodes(self) -> list[tuple[float, Callable[[float], None]]]:
        """How often each happens in a ship-year."""
        anywhere: list[tuple[float, Callable[[float], None]]] = [
            (0.5, self._cleaning),  # one or two between dockings on good paint, and yearly on poor
            (0.4, self._idle),  # waiting for cargo, a berth or repairs
            (0.5, self._inspection),  # the IMO's guidelines ask for one every 12 to 18 months, and not all are made
            (0.6, lambda due_s: self.gap(due_s, self._log_uniform(4, 90))),  # loggers, links and crews fail
            (0.3, lambda due_s: self.overhaul(due_s, logged=self._is_logged())),  # after 16,000 to 24,000 hours
            (0.04, lambda due_s: self.new_blades(due_s, logged=self._is_logged())),  # about once in a ship's life
            (0.04, lambda due_s: self.damaged_propeller(due_s, logged=self._is_logged())),  # the same
            (0.08, lambda due_s: self.net(due_s, logged=self._is_logged())),  # more often in coastal waters
            (0.3, self._stuck_logger),
        ]
        in_trade: list[tuple[float, Callable[[float], None]]] = [
            (0.2, self._new_trade),  # a new time charter
            (0.02, lambda due_s: self.tow(due_s, logged=self._is_logged())),  # a rescue
            (0.05, lambda due_s: self.deck_cargo(due_s, logged=self._is_logged())),  # project cargo
        ]
        return anywhere if self._is_ferry else anywhere + in_trade

    def _faults(self) -> list[tuple[float, Callable[[float], None]]]:
        """Each at most once. Together, up to 0.8 in a ship-year: speed logs are known as the least steady sensor."""
        log, torque, anemometer = map(self._has, ("speed_log", "torque_meter", "anemometer"))
        return [
            (0.2 * log, lambda due_s: self._drift(due_s, "speed_log", "log_error", 0.015, 0.055)),
            (0.1 * log, self._stuck_log),
            (0.1 * torque, lambda due_s: self._drift(due_s, "torque_meter", "torque_error", 0.03, 0.09)),
            (0.1 * torque, lambda due_s: self._drift(due_s, "torque_meter", "torque_offset", 0.03, 0.08, sudden=True)),
            (0.1, lambda due_s: self._drift(due_s, "fuel_meter", "fuel_error", 0.03, 0.12)),
            (0.1, self._new_meter),
            (0.1 * anemometer, lambda due_s: self.worn_cups()),
        ]

    def _has(self, sensor: str) -> bool:
        field, is_in_reports = _FIELDS[sensor]
        return field not in self.story.lacks and (is_in_reports or not self.story.on_reports)

    def _chance(self, chance: float) -> bool:
        return self.rng.random() < chance

    def _is_logged(self) -> bool:
        return self._chance(_LOGGED_CHANCE)

    def _log_uniform(self, least: float, most: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(least), np.log(most))))

    def _signed(self, least: float, most: float) -> float:
        return float(self.rng.choice([-1, 1]) * self.rng.uniform(least, most))

    def _times_s(self, per_year: float) -> list[float]:
        """A Poisson process, with some times drawn to those of other episodes."""
        others_s, times_s = list(self._taken_s), set()
        for _ in range(self.rng.poisson(per_year * self.draw.span_s / YEAR_S)):
            due_s, luck = self.draw.between(0.01, 1), self.rng.random()
            if others_s and luck < _SAME_STAY_CHANCE + _SOON_AFTER_CHANCE:
                apart_s = self.rng.uniform(-10, 25) * DAY_S * (luck >= _SAME_STAY_CHANCE)
                due_s = max(self.rng.choice(others_s) + apart_s, self.draw.start_s + DAY_S)
            times_s.add(float(due_s))
        self._taken_s += sorted(times_s)
        return sorted(times_s)

    def _choose_ship(self) -> None:
        """Most of the world's fleet is deep-sea, with one fixed propeller."""
        luck = self.rng.random()
        if luck < 0.04:
            self._is_ferry = True
            self.ferry(is_shoal=self._chance(0.6))
        elif luck < 0.1:
            self.ice()
        elif luck < 0.2:
            self.set(kinds=designs.SMALL_SHIPS)
            self.controllable_pitch()
        if not self._is_ferry:
            pace, slowed_s = self.rng.uniform(0.7, 1.0), self.draw.between(0.1, 1.2)
            self.set(f"slows to {pace:.0%} of its speed", slowed_s, slow_steaming_s=slowed_s, slow_pace=pace)
            if self._chance(0.3):
                following_kn = self._signed(0.1, 0.5)
                self.set(f"has {following_kn:+.1f} kn of current from astern", following_kn=following_kn)
        if self._chance(0.15):
            self.odd_in_weather()
        if self._chance(0.15):
            self.set("has a shaft generator", generator_load=self.rng.uniform(0.04, 0.085))

    def _choose_instruments(self) -> None:
        """Most ships still send only noon reports. Fewer do here, since sensors bring more ways to go wrong."""
        if not self._is_ferry and self._chance(0.35):
            self.noon_reports()
            if self._chance(0.25):
                self.shaded_reports()
        elif self._chance(0.25):
            self.fuel_meter_only()
        if self._chance(0.3 if self.story.on_reports else 0.08):
            self.ground_speed_only()
        if self._chance(0.08):
            self.lacks("has no weather", *_WIND_AND_WAVES, *CURRENT, "water_temp_c")
        if self._chance(0.1):
            self.lacks("has no rpm", "shaft_rpm")
        if not self.story.on_reports and self._chance(0.15):
            self.stale_draught()

    def _choose_wear(self, is_clean: bool) -> None:
        """Half of the ships join out of dock, since that is when loggers are fitted."""
        self.set(hull=self.draw.growth(0.05, 0.2, self.draw.end_s))
        self.set(cleaned_above=self.rng.uniform(0.3, 0.5))  # by then a ship has lost over a knot, which anyone notices
        if self._chance(0.5):
            self.joins_later(has_trial_curves=self._chance(0.7))
        if self._chance(0.1):
            self.engine_wear(self.rng.uniform(0.01, 0.03))
        elif self._chance(0.5):  # a well-kept engine wears by 1 to 2 % between overhauls
            self.engine_wear(self.rng.uniform(0.002, 0.007))
        if not is_clean and self._chance(0.5):
            self.worn_paint()
        if not is_clean and self._chance(0.4):  # a polish gains 1 to 3 %, and is usual about once a year
            per_year = self.rng.uniform(0.01, 0.03)
            self.set(f"the blades roughen by {per_year:.1%} a year", blades=self.yearly(per_year))
            for due_s in self._times_s(1):
                self._polish(due_s)

    def _docks(self) -> None:
        """Class asks for one every 30 to 60 months. Damage or a sale adds one in about twelve years."""
        planned_s = (self.story.docked_s or 0) + self.rng.uniform(30, 60) * MONTH_S
        planned_s = planned_s if planned_s > self.draw.start_s + MONTH_S else self.draw.between(0.1, 0.9)
        for due_s in sorted({planned_s, *self._times_s(0.08)}):
            self._dock(due_s)
        self._taken_s += [planned_s] * (planned_s < self.draw.end_s)

    def _dock(self, due_s: float) -> None:
        """A spot blast leaves the hull about 2 % worse than the docking before, and yards are where refits are made."""
        docking = self._as_entered(DOCKING, unlogged=0.07, misdated=0.15)
        if self._chance(0.4):
            drag = self.rng.uniform(0.005, 0.04)
            docking = replace(docking, change=Change(drag=drag), words=f"dry dock with a spot blast, {drag:+.1%}")
        luck = self.rng.random()
        (self.laid_up_after_dock if luck < 0.12 else self.gap_after_dock if luck < 0.24 else self.dock)(due_s, docking)
        if self._chance(0.25):  # a duct saves 4 ± 2 % and a bulb 4 ± 3 %, so a few cost power
            self.refit(due_s, self.rng.normal(-0.035, 0.03), logged=self._is_logged())
        if self._chance(0.5):
            self.overhaul(due_s, logged=self._is_logged())
        if self._chance(0.1):
            self._new_meter(due_s)

    def _fuels(self) -> None:
        """A lasting change of grade comes with a scrubber, a new rule or a trial of biofuel: once in four years."""
        mj_kg = float(self.rng.choice(_FUELS_MJ_KG[:3]))
        for due_s in self._times_s(0.25):
            if (new_mj_kg := float(self.rng.choice(_FUELS_MJ_KG, p=_FUEL_SHARES))) != mj_kg:
                self.fuel_change(due_s, mj_kg / new_mj_kg - 1, logged=self._is_logged())
                mj_kg = new_mj_kg

    def _as_entered(self, work: Work, *, unlogged: float, misdated: float) -> Work:
        """A wrong date is that of the order, the report or the invoice."""
        luck, wrong_s = self.rng.random(), round(self._log_uniform(2, 30)) * DAY_S * self.rng.choice([-1, 1, 1])
        return replace(work, logged=luck >= unlogged, misdated_s=wrong_s * (unlogged <= luck < unlogged + misdated))

    def _cleaning(self, due_s: float) -> None:
        """A charterer's cleaning often goes unlogged. Some are broken off, or reach only part of the hull."""
        work = replace(self.story.cleaning, hull_removed=self.rng.uniform(0.5, 0.92))
        if self._chance(0.12):
            work = replace(work, hull_removed=self.rng.uniform(0.01, 0.15), words="a failed hull cleaning")
        self.stop(Stop(due_s, WORK_STAY_S, (self._as_entered(work, unlogged=0.25, misdated=0.15),)))
        if self._chance(0.5):
            self._polish(due_s)
        if self._chance(0.3):
            self._inspection(due_s)

    def _polish(self, due_s: float) -> None:
        work = Work("propeller_polish", blades_removed=self.rng.uniform(0.7, 0.95))
        self.in_port(due_s, self._as_entered(work, unlogged=0.25, misdated=0.1), 2)

    def _idle(self, due_s: float) -> None:
        """An idle day in warm water adds about 0.15 points, and may add a third or three times that."""
        days = self._log_uniform(12, 75)
        growth = min(days * 0.0015 * np.exp(self.rng.normal(0, 0.6)), 0.3)
        self.stop(Stop(due_s, days * DAY_S, work_after=0.96, growth=growth))
        if self._chance(0.3):  # as a charter's fouling clause asks
            self._cleaning(due_s)

    def _inspection(self, due_s: float) -> None:
        reports: tuple[Literal["right", "vague", "wrong"], ...] = ("right", "vague", "wrong")
        self.inspection(due_s, reports[self.rng.choice(3, p=[0.55, 0.35, 0.1])])

    def _new_trade(self, due_s: float) -> None:
        self.new_trade(due_s, self.rng.normal(0, 0.25), logged=self._is_logged())

    def _drift(
        self, since_s: float, sensor: str, part: str, least: float, most: float, *, sudden: bool = False
    ) -> None:
        """Half of them are found and calibrated away within some months."""
        size, until_s = self._signed(least, most), since_s + (1 if sudden else self.rng.uniform(2, 14) * MONTH_S)
        how = "'s zero jumps by" if sudden else f" drifts for {(until_s - since_s) / MONTH_S:.0f} months, to"
        self.set(f"the {sensor.replace('_', ' ')}{how} {size:+.1%}", since_s, **{part: Ramp(since_s, until_s, size)})
        if self._chance(0.5):
            work = Work("sensor_calibration", self._chance(0.6), sensor=sensor, corrects=True)
            self.in_port(until_s + self.rng.uniform(0.5, 5) * MONTH_S, work)

    def _new_meter(self, due_s: float) -> None:
        """Two meters of one kind differ by a few per cent."""
        sensor = str(self.rng.choice(list(filter(self._has, ("speed_log", "torque_meter", "fuel_meter")))))
        size = self._signed(0.01, 0.03) if sensor == "speed_log" else self._signed(0.02, 0.08)
        words = f"a new {sensor.replace('_', ' ')}, {size:+.1%}"
        change = Change.of_meter(sensor, size)
        self.in_port(due_s, Work("sensor_calibration", self._chance(0.5), sensor=sensor, change=change, words=words))

    def _stuck_log(self, since_s: float) -> None:
        days = self._log_uniform(5, 45)
        self.set(f"the speed log is stuck for {days:.0f} days", since_s, log_frozen_s=(since_s, since_s + days * DAY_S))

    def _stuck_logger(self, since_s: float) -> None:
        if not self.story.on_reports:
            days = self._log_uniform(1, 10)
            spells = (*self.story.logger_frozen_s, (since_s, since_s + days * DAY_S))
            self.set(f"the logger is stuck for {days:.0f} days, once at sea", since_s, logger_frozen_s=spells)
