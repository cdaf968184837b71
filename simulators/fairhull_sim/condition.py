"""The true state of hull, blades and torque meter, from what the ship has been through and the work done on it."""

from collections.abc import Sequence

import numpy as np

from fairhull_sim.noise import Noise
from fairhull_sim.story import Story, Work
from fairhull_sim.units import DAY_S, Floats

Done = tuple[float, Work]  # when, and what

# Chosen to be mild, and so that an ordinary trade fouls at about the story's rate.
_PACE_AT_SEA, _PACE_IDLE = 0.88, 1.4
_USUAL_WATER_C, _PACE_PER_C = 23.0, 0.025
_FASTEST_REGROWTH = 2.5  # times that of a coating that was never cleaned
_WORST_EXCESS = 1.0


class Condition:
    """Known as far as the ship has been exposed.

    Exposure is the excess power that a coating would gain with no ceiling and no cleaning. It does not depend on the
    cleanings, so the hull under any list of them follows from it in closed form.
    """

    def __init__(self, story: Story, noise: Noise, start_s: float) -> None:
        self._story, self._noise = story, noise
        self.works: list[Done] = []
        self._time_s, self._exposure = np.array([start_s]), np.zeros(1)

    def expose(self, time_s: Floats, water_temp_c: Floats, arrival_s: float, idle_growth: float) -> None:
        """Add a passage and the stay after it, from departure to departure."""
        growth, middle_s = self._story.hull, (time_s[1:] + time_s[:-1]) / 2
        coated_s = max((at_s for at_s, work in self.works if work.kind == "dry_dock"), default=growth.onset_s)
        pace = np.where(middle_s > arrival_s, _PACE_IDLE, _PACE_AT_SEA)
        pace *= 1 + _PACE_PER_C * (water_temp_c[1:] - _USUAL_WATER_C)
        pace *= 1 + growth.ageing_per_s * (middle_s - coated_s)
        pace *= np.exp(growth.wander * self._noise.smooth("growth", middle_s, 60 * DAY_S) - growth.wander**2 / 2)
        gained = np.cumsum(growth.rate_per_s * pace * np.diff(np.maximum(time_s, growth.onset_s)))
        # Growth at anchor starts slowly, and then takes hold.
        gained += idle_growth * np.interp(time_s[1:], [arrival_s, time_s[-1]], [0, 1]) ** 2
        new = time_s[1:] > self._time_s[-1]
        self._time_s = np.r_[self._time_s, time_s[1:][new]]
        self._exposure = np.r_[self._exposure, self._exposure[-1] + gained[new]]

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
        return excess

    def blades(self, time_s: Floats) -> Floats:
        grown, removed = self._story.blades, np.zeros_like(time_s)
        total = 0.0
        for at_s, work in self.works:
            total += work.blades_removed * (grown(np.array([at_s]))[0] - total)
            removed[time_s >= at_s] = total
        return grown(time_s) - removed

    def torque_meter(self, time_s: Floats) -> tuple[Floats, Floats]:
        """Its error as a share of the reading, and its offset as a share of the torque at service speed."""
        story = self._story
        error, zero = story.torque_error(time_s), np.zeros_like(time_s)
        for at_s, work in self.works:
            error[time_s >= at_s] += work.torque_step
            if work.zeroes_torque:
                zero[time_s >= at_s] = story.torque_offset(np.array([at_s]))[0]
        return error, story.torque_offset(time_s) - zero

    def _grown(self, level: float, exposure: Floats | float) -> Floats:
        ceiling = self._story.hull.ceiling
        return np.asarray(np.minimum(level - (ceiling - level) * np.expm1(-exposure / ceiling), _WORST_EXCESS))
