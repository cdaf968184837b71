"""The scenarios of hull and sensors, and how the dates and sizes of a story are drawn."""

from dataclasses import replace

import numpy as np

from fairhull_sim.story import NO_CEILING, WORK_STAY_S, Change, Growth, Ramp, Stop, Story, Work
from fairhull_sim.units import DAY_S, MONTH_S, YEAR_S

SCENARIOS = {
    "clean": "nothing happens",
    "steady": "fouls, and is never cleaned",
    "idle": "fouls fast during a month at anchor",
    "cleaned": "fouls; a recorded cleaning removes most of it",
    "unlogged": "fouls; a cleaning that nobody recorded removes most of it",
    "log-drift": "clean hull; the speed log drifts to read low",
    "log-frozen": "clean hull; the speed log is stuck for weeks",
    "fouled-drift": "fouls while the speed log drifts to read high, which hides it",
    "dry-dock": "fouls; a recorded dry dock removes all of it",
    "propeller": "clean hull; the blades roughen until a recorded polish",
    "torque-offset": "clean hull; the torque meter's zero shifts",
    "torque-drift": "clean hull; the torque meter drifts to read high",
    "silent": "clean hull; the ship sends nothing for weeks",
    "joins-fouled": "fouled before the data starts; sea trial curves and docking date are known; cleaned later",
    "joins-blind": "fouled before the data starts; only the docking date is known; cleaned later",
    "joins-unknown": "fouled before the data starts; no sea trial curves or docking date; cleaned later",
    "joins-clean": "clean, long after its dry dock; sea trial curves and docking date are known",
    "five-years": "three cleanings, of which one is not recorded and one fails; then a dry dock",
    "slows-down": "clean hull; the ship slows to two thirds of its speed",
    "new-meter": "clean hull; a new torque meter that nobody recorded reads high",
    "calibrated": "fouls; sensors are calibrated, and one calibration removes a torque offset",
    "logger-frozen": "clean hull; all values of the data log are stuck for days",
    "fuel-drift": "clean hull; the fuel meter drifts to read high",
    "shaft-generator": "clean hull; a shaft generator is on and off for weeks",
}

# Growth and drift keep realistic rates only if they have time.
_SHORTEST_STORY_S = 180 * DAY_S
_RATES_PER_MONTH = (0.003, 0.018)
_LATE_ONSET_CHANCE = 0.2
DOCKING_INTERVAL_S = 5 * YEAR_S
DOCKING = Work("dry_dock", hull_removed=1, blades_removed=1)


class Draw:
    """Dates and sizes for a story that plays out within `span_s`."""

    def __init__(self, start_s: float, span_s: float, rng: np.random.Generator) -> None:
        self.start_s, self.span_s, self.rng = start_s, max(span_s, _SHORTEST_STORY_S), rng
        self.end_s = start_s + self.span_s

    def plain(self) -> Story:
        return Story(
            slow_steaming_s=self.between(0.45, 0.65),
            cleaning=Work("hull_cleaning", hull_removed=self.rng.uniform(0.5, 0.9)),
            regrowth=self.rng.uniform(1.1, 1.5),
        )

    def between(self, early: float, late: float) -> float:
        return self.start_s + self.span_s * self.rng.uniform(early, late)

    def onset_s(self) -> float:
        return self.between(0.1, 0.22) if self.rng.random() < _LATE_ONSET_CHANCE else self.start_s

    def drift(self, least: float, most: float) -> Ramp:
        return Ramp(self.between(0.25, 0.4), self.between(0.75, 1.0), self.rng.uniform(least, most))

    def jump(self, at_s: float) -> Ramp:
        return Ramp(at_s, at_s + 1, self.rng.uniform(0.04, 0.08))

    def spell(self, since_s: float, shortest_days: float, longest_days: float) -> tuple[float, float]:
        return since_s, since_s + self.rng.uniform(shortest_days, longest_days) * DAY_S

    def docking(self, due_s: float) -> Stop:
        return Stop(due_s, self.rng.uniform(10, 16) * DAY_S, (DOCKING,))

    def growth(self, least: float, most: float, by_s: float) -> Growth:
        """At a real rate; but a short story is sped up, to reach between `least` and `most` at `by_s`."""
        onset_s, rank = self.onset_s(), self.rng.random()
        real = float(np.interp(rank, [0, 1], _RATES_PER_MONTH)) * (by_s - onset_s) / MONTH_S
        needed = (least + rank * (most - least)) * min(YEAR_S / self.span_s, 1)
        return self.shaped(0.0, max(real, needed), onset_s, by_s)

    def shaped(self, at_start: float, gain: float, onset_s: float, by_s: float) -> Growth:
        """Growth that is straight, speeds up, levels off or wanders, and adds about `gain` at `by_s`."""
        rng, period_s = self.rng, by_s - onset_s
        shape = rng.choice(["straight", "speeds up", "levels off", "wanders"])
        ageing = rng.uniform(1, 3) if shape == "speeds up" else 0.0
        ceiling = (at_start + gain) * rng.uniform(1.15, 1.6) if shape == "levels off" else NO_CEILING
        rate = -ceiling * np.log1p(-gain / (ceiling - at_start)) / (1 + ageing / 2)
        wander = rng.uniform(0.4, 0.7) if shape == "wanders" else 0.0
        return Growth(onset_s, rate / period_s, at_start, ageing / period_s, ceiling, wander)


def draw_scenario(scenario: str, draw: Draw) -> Story:
    plain = draw.plain()
    if scenario.startswith("joins-"):
        return _joining(scenario, plain, draw)
    return _fouling(scenario, plain, draw) or _clean_hull(scenario, plain, draw)


def _joining(scenario: str, plain: Story, draw: Draw) -> Story:
    """The ship's data starts in the middle of a docking cycle."""
    rng = draw.rng
    months = rng.uniform(12, 48)
    docked_s = (draw.start_s - months * MONTH_S) // DAY_S * DAY_S
    docking = draw.docking(max(docked_s + DOCKING_INTERVAL_S, draw.end_s + rng.uniform(6, 12) * MONTH_S))
    if scenario == "joins-clean":
        return replace(plain, stops=(docking,), docked_s=docked_s, has_trial_curves=True)
    if scenario == "joins-fouled":
        level = 0.12 + 0.28 * (0.35 * (months - 12) / 36 + 0.65 * rng.random())
    else:  # the best coatings are some four times as good as the worst
        level = float(np.clip(months * 0.008 * np.exp(rng.normal(0, 0.45)), 0.04, 0.45))
    per_month = np.clip(level / months * rng.uniform(0.7, 1.3), *_RATES_PER_MONTH)
    cleaning = Stop(draw.between(0.5, 0.7), WORK_STAY_S, (plain.cleaning,))
    hull = draw.shaped(level, per_month * draw.span_s / MONTH_S, draw.start_s, draw.end_s)
    if scenario == "joins-unknown":
        return replace(plain, hull=hull, stops=(cleaning,))
    curves = scenario == "joins-fouled"
    return replace(plain, hull=hull, stops=(cleaning, docking), docked_s=docked_s, has_trial_curves=curves)


def _fouling(scenario: str, plain: Story, draw: Draw) -> Story | None:
    """The ship is clean on its first day, and fouls."""
    rng, due_s = draw.rng, draw.between(0.7, 0.8)
    match scenario:
        case "steady":
            return replace(plain, hull=draw.growth(0.16, 0.28, draw.end_s))
        case "idle":
            anchored = Stop(draw.between(0.4, 0.6), rng.uniform(25, 40) * DAY_S, growth=rng.uniform(0.13, 0.22))
            return replace(plain, hull=Growth(draw.start_s, rng.uniform(0.01, 0.03) / draw.span_s), stops=(anchored,))
        case "cleaned" | "unlogged":
            thorough = replace(plain.cleaning, hull_removed=rng.uniform(0.78, 0.92))
            stop = Stop(due_s, WORK_STAY_S, (replace(thorough, logged=scenario == "cleaned"),))
            return replace(plain, hull=draw.growth(0.15, 0.22, due_s), cleaning=thorough, stops=(stop,))
        case "fouled-drift":
            return replace(plain, hull=draw.growth(0.2, 0.28, draw.end_s), log_error=draw.drift(0.03, 0.045))
        case "dry-dock":
            return replace(plain, hull=draw.growth(0.15, 0.25, due_s), stops=(draw.docking(due_s),))
        case "five-years":
            cycle_s = min(DOCKING_INTERVAL_S, 0.85 * draw.span_s)
            failed = replace(plain.cleaning, hull_removed=rng.uniform(0, 0.1))
            works = {0.4: plain.cleaning, 0.6: replace(plain.cleaning, logged=False), 0.8: failed}
            stops = [
                Stop(draw.start_s + cycle_s * (share + rng.uniform(-0.03, 0.03)), WORK_STAY_S, (work,))
                for share, work in works.items()
            ]
            hull = draw.shaped(0.0, rng.uniform(0.11, 0.19), draw.start_s, stops[0].due_s)
            # The coating ages over the whole cycle, not only until the first cleaning.
            hull = replace(hull, ageing_per_s=0.4 * hull.ageing_per_s)
            return replace(plain, hull=hull, stops=(*stops, draw.docking(draw.start_s + cycle_s)))
        case "calibrated":
            checks = {0.2: "speed_log", 0.55: "torque_meter", 0.7: "fuel_meter", 0.85: "torque_meter"}
            stops = [
                Stop(
                    draw.between(share - 0.03, share + 0.03),
                    WORK_STAY_S,
                    (Work("sensor_calibration", sensor=sensor, corrects=True),),
                    work_after=rng.uniform(0.25, 0.75),  # any hour of the day
                )
                for share, sensor in checks.items()
            ]
            offset = draw.jump(draw.between(0.3, 0.38))
            return replace(plain, hull=draw.growth(0.16, 0.28, draw.end_s), torque_offset=offset, stops=tuple(stops))
    return None


def _clean_hull(scenario: str, plain: Story, draw: Draw) -> Story:
    rng, fault_s = draw.rng, draw.between(0.4, 0.6)
    match scenario:
        case "log-drift":
            return replace(plain, log_error=draw.drift(-0.055, -0.035))
        case "log-frozen":
            return replace(plain, log_frozen_s=draw.spell(fault_s, 25, 45))
        case "propeller":
            onset_s, due_s = draw.onset_s(), draw.between(0.7, 0.8)
            blades = Ramp(onset_s, onset_s + 3 * (due_s - onset_s), 3 * rng.uniform(0.04, 0.07))
            polish = Stop(due_s, WORK_STAY_S, (Work("propeller_polish", blades_removed=0.9),))
            return replace(plain, blades=blades, stops=(polish,))
        case "torque-offset":
            return replace(plain, torque_offset=draw.jump(fault_s))
        case "torque-drift":
            return replace(plain, torque_error=draw.drift(0.05, 0.09))
        case "silent":
            return replace(plain, silent_s=(draw.spell(fault_s, 10, 25),))
        case "slows-down":
            return replace(plain, slow_steaming_s=draw.between(0.3, 0.5), slow_pace=2 / 3)
        case "new-meter":
            step = Change(torque_meter=rng.uniform(0.06, 0.1))
            fitting = Work("sensor_calibration", False, sensor="torque_meter", change=step)
            return replace(plain, stops=(Stop(fault_s, WORK_STAY_S, (fitting,)),))
        case "logger-frozen":
            spells = (draw.spell(draw.between(share, share + 0.1), 3, 10) for share in (0.15, 0.45, 0.75))
            return replace(plain, logger_frozen_s=tuple(spells))
        case "fuel-drift":
            return replace(plain, fuel_error=draw.drift(0.06, 0.12))
        case "shaft-generator":
            return replace(plain, generator_load=rng.uniform(0.04, 0.085))
    return plain
