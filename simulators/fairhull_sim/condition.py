"""The true state of hull, blades, engine and meters, from what the ship has been through and the work done on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from fairhull_sim.noise import Noise
from fairhull_sim.story import Change, Ramp, Stop, Story, Work
from fairhull_sim.units import DAY_S, Floats

Done = tuple[float, Work]  # when, and what

# Chosen to be mild, and so that an ordinary trade fouls at about the story's rate.
_PACE_AT_SEA, _PACE_IDLE = 0.88, 1.4
_USUAL_WATER_C, _PACE_PER_C = 23.0, 0.025
_FASTEST_REGROWTH = 2.5  # times that of a coating that was never cleaned
_WORST_EXCESS = 1.0


@dataclass
class Changed:
    """A change, with the times that it came to have. Its end may not be known yet."""

    change: Change
    since_s: float
    until_s: float


class Condition:
    """Known as far as the ship has been exposed.

    Exposure is the excess power that a coating would gain with no ceiling and no cleaning. It does not depend on the
    cleanings, so the hull under any list of them follows from it in closed form.
    """

    def __init__(self, story: Story, noise: Noise, start_s: float) -> None:
        self._story, self._noise, self._start_s = story, noise, start_s
        self.works: list[Done] = []
        self.changes: list[Changed] = []
        self._time_s, self._exposure = np.array([start_s]), np.zeros(1)

    def expose(self, time_s: Floats, water_temp_c: Floats, arrival_s: float, stop: Stop) -> None:
        """Add a passage and the stay after it, from departure to departure."""
        growth, middle_s = self._story.hull, (time_s[1:] + time_s[:-1]) / 2
        coated_s = max((at_s for at_s, work in self.works if work.kind == "dry_dock"), default=growth.onset_s)
        pace = np.where(middle_s > arrival_s, _PACE_IDLE, _PACE_AT_SEA)
        pace *= 1 + _PACE_PER_C * (water_temp_c[1:] - _USUAL_WATER_C)
        pace *= 1 + growth.ageing_per_s * (middle_s - coated_s)
        pace *= np.exp(growth.wander * self._noise.smooth("growth", middle_s, 60 * DAY_S) - growth.wander**2 / 2)
        gained = np.cumsum(growth.rate_per_s * pace * np.diff(np.maximum(time_s, growth.onset_s)))
        # Growth at anchor starts slowly, and then takes hold.
        anchored_s = arrival_s + stop.growth_after * (time_s[-1] - arrival_s)
        gained += stop.growth * np.interp(time_s[1:], [anchored_s, time_s[-1]], [0, 1]) ** 2
        new = time_s[1:] > self._time_s[-1]
        self._time_s = np.r_[self._time_s, time_s[1:][new]]
        self._exposure = np.r_[self._exposure, self._exposure[-1] + gained[new]]

    def undergo(self, at_s: float, work: Work) -> None:
        self.works.append((at_s, work))
        if work.kind == "dry_dock":
            self._end(at_s, lambda each: each.change.mended_in_dock)
        if change := work.change:
            self.changes.append(Changed(change, at_s, inf if change.ends_in_port else at_s + change.lasts_s))

    def arrive(self, at_s: float) -> None:
        self._end(at_s, lambda each: each.change.ends_in_port and each.since_s + each.change.lasts_s <= at_s)

    def hull(self, time_s: Floats, works: Sequence[Done] | None = None) -> Floats:
        """The hull's excess power, after the work that was done or after `works`, which are in order of time."""
        exposure = np.interp(time_s, self._time_s, self._exposure)
        level, since, pace = self._story.hull.at_start, 0.0, 1.0
        excess = self._grown(level, exposure)
        for at_s, work in self.works if works is None else works:
            if work.hull_removed:
                reached = float(np.interp(at_s, self._time_s, self._exposure))
                level = float(self._grown(level, pace * (reached - since))) * (1 - work.hull_removed)
                pace = 1.0 if work.kind == "dry_dock" else min(pace * self._story.regrowth, _FASTEST_REGROWTH)
                since, after = reached, time_s >= at_s
                excess[after] = self._grown(level, pace * (exposure[after] - since))
        return excess + self.paint(time_s, works)

    def paint(self, time_s: Floats, works: Sequence[Done] | None = None) -> Floats:
        """The part of that which no cleaning removes."""
        paint, docked_s = self._story.paint, self._story.docked_s
        excess = paint.ageing_per_s * (time_s - (self._start_s if docked_s is None else docked_s))
        for at_s, work in self.works if works is None else works:
            if work.kind == "dry_dock":
                excess = np.where(time_s >= at_s, paint.ageing_per_s * (time_s - at_s), excess)
            elif work.kind == "hull_cleaning":
                excess = excess + paint.per_cleaning * (time_s >= at_s)
        return excess

    def blades(self, time_s: Floats) -> Floats:
        return self._left(self._story.blades, time_s, lambda work: work.blades_removed)

    def fuel_per_kwh(self, time_s: Floats) -> Floats:
        """Over that of the engine as it began, on the fuel that it began with."""
        wear = self._left(self._story.engine_wear, time_s, lambda work: work.wear_removed)
        return (1 + wear) * (1 + self.changed("fuel_per_kwh", time_s)) - 1

    def changed(self, part: str, time_s: Floats, *, lasting_only: bool = False) -> Floats:
        """One field of `Change`, for all the changes in force together."""
        total = np.zeros_like(time_s)
        for each in self.changes:
            if (size := getattr(each.change, part)) and not (lasting_only and each.change.lasts_s < inf):
                total += size * (1 + total) * ((time_s >= each.since_s) & (time_s < each.until_s))
        return total

    def log_error(self, time_s: Floats) -> Floats:
        return self._drifted("speed_log", self._story.log_error, time_s) + self.changed("speed_log", time_s)

    def fuel_error(self, time_s: Floats) -> Floats:
        return self._drifted("fuel_meter", self._story.fuel_error, time_s) + self.changed("fuel_meter", time_s)

    def torque_meter(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Its error as a share of the reading, and its offset as a share of the torque at service speed."""
        error = self._drifted("torque_meter", self._story.torque_error, time_s) + self.changed("torque_meter", time_s)
        return error, self._drifted("torque_meter", self._story.torque_offset, time_s)

    def _drifted(self, sensor: str, drift: Ramp, time_s: Floats) -> Floats:
        return self._left(drift, time_s, lambda work: work.corrects and work.sensor == sensor)

    def _left(self, grown: Ramp, time_s: Floats, share_removed: Callable[[Work], float]) -> Floats:
        removed, total = np.zeros_like(time_s), 0.0
        for at_s, work in self.works:
            if share := share_removed(work):
                total += share * (grown(np.array([at_s]))[0] - total)
                removed[time_s >= at_s] = total
        return grown(time_s) - removed

    def _end(self, at_s: float, is_over: Callable[[Changed], bool]) -> None:
        for each in filter(is_over, self.changes):
            each.until_s = min(each.until_s, at_s)

    def _grown(self, level: float, exposure: Floats | float) -> Floats:
        ceiling = self._story.hull.ceiling
        return np.asarray(np.minimum(level - (ceiling - level) * np.expm1(-exposure / ceiling), _WORST_EXCESS))
