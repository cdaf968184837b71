"""A sudden need for more power, told within hours: each steady block against what the ship needed just before.

Only earlier blocks count, so a live ship gets what a replay gives. Fouling is part of what she needed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fairhull_core.constants import HOUR_S
from fairhull_core.fouling import priors
from fairhull_core.fouling.blocks import REPORT_HOURS
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import SteadyBlocks
from fairhull_core.fouling.normal import UNKNOWN, Interval, Normal


class Readings(NamedTuple):
    """Natural logarithms of ratios, which are NaN without the sensor. They tell which readings moved."""

    power: float  # over what is expected at this speed, draught and weather
    speed_log: float  # over ground speed less current
    slip: float  # rpm over speed
    fuel: float  # power from fuel over measured power
    speed: float
    draught: float
    weather: float  # its share of the power


class Lacks(NamedTuple):
    """1 for the weather that a block does not have."""

    wind: float
    waves: float


@dataclass
class Jump:
    """Blocks in a row that need much more power, or one report that is far off either way."""

    since_s: int
    before: Readings
    sd: float  # of the difference, had nothing happened
    sums: list[float] = field(default_factory=lambda: [0.0] * len(Readings._fields))
    blocks: int = 0
    hours: float = 0.0
    normal_hours: float = 0.0  # at the end
    raised_s: int | None = None
    ended_s: int | None = None
    is_report: bool = False
    change: Readings | None = None  # when it was raised

    @property
    def moved(self) -> Readings:
        return Readings._make(total / self.blocks - then for total, then in zip(self.sums, self.before, strict=True))


@dataclass
class Usual:
    """A fading mean of the power, and the variance around it in calm weather."""

    power: float = 0.0
    variance: float = priors.JUMP_FIRST_SD**2

    def add(self, now: Readings, share: float, noise_share: float) -> None:
        square = ((now.power - self.power) / _roughness(now.weather)) ** 2
        self.variance += noise_share * (min(square, priors.JUMP_SDS**2 * self.variance) - self.variance)
        self.power += share * (now.power - self.power)


@dataclass
class JumpWatch:
    latest: Readings | None = None  # a fading mean over the last minutes; weather takes longer than that to build
    over_hours: Usual = field(default_factory=Usual)
    over_days: Usual = field(default_factory=Usual)
    blocks: int = 0
    last_s: int = 0
    last_hours: float = 1.0
    meters: float = 0.0  # of those blocks
    with_waves: float = 0.0  # a fading share of the blocks
    last_terms: list[float] = field(default_factory=list)  # of the calibration, in the last block
    fit: list[float] = field(default_factory=list)
    jump: Jump | None = None

    def take(self, steady: SteadyBlocks, calibration: Calibration, least_rise: float) -> list[Jump]:
        """Take in a day. Returns the jumps that are raised in it, or were open at its start."""
        raised = [self.jump] if self.jump and self.jump.raised_s else []
        if not len(steady.time_s):
            return raised
        self._refit(list(calibration[1:]))
        power = steady.power_gap - steady.terms @ self.fit
        kinds = [steady.hours, steady.is_lone_row, steady.meters, steady.lacks_wind, steady.lacks_waves]
        rows = zip(*[column.tolist() for column in (steady.time_s, *kinds, power, steady.witnesses)], strict=True)
        for time_s, longest_hours, is_lone_row, meters, no_wind, no_waves, gap, others in rows:
            # A row after a gap does not stand for the gap.
            hours, self.last_hours = min(longest_hours, self.last_hours if is_lone_row else math.inf), longest_hours
            if self._is_comparable(time_s, meters):
                self._take_block(int(time_s), hours, Readings(gap, *others), least_rise, Lacks(no_wind, no_waves))
            if self.jump and self.jump.raised_s == time_s:
                raised.append(self.jump)
        self.last_terms = steady.terms[-1].tolist()
        return raised

    def usual(self, calibration: Calibration) -> Interval:
        """The power that the ship has needed in its last days, over what this calibration expects."""
        if self.latest is None or self.blocks < priors.JUMP_LEARNING_BLOCKS:
            return UNKNOWN
        mean = self.over_days.power + self._shift(calibration[1:]) - calibration.level
        return Normal(mean, math.sqrt(self.over_days.variance) * _roughness(self.latest.weather)).interval.as_ratio()

    def suspected_hours(self, time_s: float) -> float:
        """Of a rise that the next blocks may make an alert. NaN if there is none."""
        is_recent = time_s - self.last_s <= priors.JUMP_LONGEST_DOUBT_HOURS * HOUR_S
        return self.jump.hours if self.jump and not self.jump.raised_s and is_recent else math.nan

    def _shift(self, fit: Sequence[float]) -> float:
        return sum((old - new) * term for old, new, term in zip(self.fit, fit, self.last_terms, strict=True))

    def _is_comparable(self, time_s: float, meters: float) -> bool:
        """Fuel in the place of a torque meter, or ground speed in that of a log, reads differently.

        So a short outage is skipped, and after a longer one the comparison starts again.
        """
        if meters != self.meters and self.latest:
            is_raised = self.jump and self.jump.raised_s
            wait_hours = 24 * priors.HARMLESS_IDLE_DAYS if is_raised else priors.JUMP_LONGEST_DOUBT_HOURS
            if time_s - self.last_s <= wait_hours * HOUR_S:
                return False
            self.latest = None
        self.meters = meters
        return True

    def _refit(self, fit: list[float]) -> None:
        """The calibration improves from day to day. That must not look like a change in power."""
        if self.latest:
            shift = self._shift(fit)
            self.latest = self.latest._replace(power=self.latest.power + shift)
            self.over_hours.power += shift
            self.over_days.power += shift
        self.fit = fit

    def _take_block(self, time_s: int, hours: float, now: Readings, least_rise: float, lacks: Lacks) -> None:
        unseen_hours, self.last_s = max((time_s - self.last_s) / HOUR_S - hours, 0.0), time_s
        if self.latest is None or unseen_hours > 24 * priors.HARMLESS_IDLE_DAYS:  # the hull may have fouled since
            self._start_afresh(time_s, now)
            return
        if self.jump and not self.jump.raised_s and unseen_hours > priors.JUMP_LONGEST_DOUBT_HOURS:
            self._end(time_s)
        memory_share = max(min(hours / (24 * priors.JUMP_NOISE_DAYS), 1.0), 1 / (self.blocks + 1))
        self.with_waves += memory_share * (1 - lacks.waves - self.with_waves)
        if self.jump is None:
            is_report, usual = hours > REPORT_HOURS, (self.over_hours.power + self.over_days.power) / 2
            before = self.latest._replace(power=usual if is_report else max(self.latest.power, usual))
            sd, rise = self._sd(self.latest, now, unseen_hours), now.power - before.power
            if priors.JUMP_SLOW_ROW_HOURS < hours <= REPORT_HOURS:  # such rows cannot tell a squall from a jump
                sd *= priors.JUMP_SLOW_ROW_FACTOR
            elif is_report:  # its errors in distance and fuel are spread over its hours
                sd = max(sd, priors.JUMP_LEAST_REPORT_SD) * math.sqrt(max(24 / hours, 1.0))
            if lacks.waves:  # the noise that was learned with wave data does not hold without it
                sd = math.hypot(sd, priors.JUMP_LOST_WAVES_SD * self.with_waves)
            if lacks.waves and lacks.wind and rise > 0:  # a gale looks just the same
                sd *= priors.JUMP_UNSEEN_WEATHER_FACTOR
            if (abs(rise) if is_report else rise) < max(least_rise, priors.JUMP_SDS * sd) * priors.JUMP_AT_ONCE:
                self._learn(self.latest, now, hours, unseen_hours)
                return
            self.jump = Jump(int(time_s - hours * HOUR_S * is_report), before, sd, is_report=is_report)
        self._follow(self.jump, time_s, hours, now, least_rise)

    def _sd(self, latest: Readings, now: Readings, unseen_hours: float) -> float:
        """The model is least sure of what has just changed: the weather, the speed, the loading, or all after a gap."""
        roughness = _roughness(max(now.weather, latest.weather))
        after_gap = priors.JUMP_GAP_SD**2 + self.over_days.variance * roughness**2
        return math.hypot(
            math.sqrt(self.over_hours.variance) * roughness,
            math.sqrt(after_gap * min(max(unseen_hours - 0.5, 0.0) / priors.JUMP_GAP_HOURS, 1.0)),
            priors.JUMP_WEATHER_SD * (now.weather - latest.weather),
            priors.JUMP_SPEED_SD * (now.speed - latest.speed),
            priors.JUMP_DRAUGHT_SD * (now.draught - latest.draught),
        )

    def _follow(self, jump: Jump, time_s: int, hours: float, now: Readings, least_rise: float) -> None:
        size = jump.change.power if jump.change else max(least_rise, priors.JUMP_SDS * jump.sd)
        rise = now.power - jump.before.power
        if (abs(rise) if jump.is_report and not jump.change else math.copysign(1, size) * rise) < abs(size) / 2:
            jump.normal_hours += hours
            if jump.normal_hours >= (priors.JUMP_ENDS_HOURS if jump.raised_s else priors.JUMP_LAPSES_HOURS):
                self._end(time_s)
                self._learn(now, now, hours, 0.0)
            return
        jump.sums = [total + value for total, value in zip(jump.sums, now, strict=True)]
        jump.blocks, jump.hours, jump.normal_hours = jump.blocks + 1, jump.hours + hours, 0.0
        has_lasted = jump.is_report or (jump.hours >= priors.JUMP_HOURS and jump.blocks >= priors.JUMP_BLOCKS)
        if jump.raised_s:
            if jump.hours > priors.JUMP_LONGEST_DAYS * 24:  # this is what she needs now
                self._start_afresh(time_s, now)
        elif has_lasted and abs(jump.moved.power) > size and self.blocks >= priors.JUMP_LEARNING_BLOCKS:
            jump.raised_s, jump.change = time_s, jump.moved
        elif jump.hours > priors.JUMP_LONGEST_DOUBT_HOURS:
            self._end(time_s)
            self._learn(now, now, jump.hours, 0.0)

    def _end(self, time_s: int) -> None:
        if self.jump:
            self.jump.ended_s, self.jump = time_s, None

    def _start_afresh(self, time_s: int, now: Readings) -> None:
        self._end(time_s)
        self.latest, self.over_hours.power, self.over_days.power = now, now.power, now.power

    def _learn(self, latest: Readings, now: Readings, hours: float, unseen_hours: float) -> None:
        self.blocks += 1
        passed, most = hours + unseen_hours, priors.JUMP_REPORT_SHARE if hours > REPORT_HOURS else 1.0
        noise_share = max(min(hours / (24 * priors.JUMP_NOISE_DAYS), priors.JUMP_NOISE_SHARE), 1 / (self.blocks + 3))
        in_a_row = unseen_hours < 1 or hours > REPORT_HOURS
        self.over_hours.add(now, min(passed / priors.JUMP_RECENT_HOURS, most), noise_share * in_a_row)
        self.over_days.add(now, min(hours / (24 * priors.JUMP_USUAL_DAYS), most), noise_share)
        share = min(passed / priors.JUMP_LATEST_HOURS, 1.0)
        pairs = zip(latest, now, strict=True)
        self.latest = Readings._make([then + share * (new - then) if then == then else new for then, new in pairs])


def _roughness(weather_share: float) -> float:
    return math.hypot(1, weather_share / priors.TELLING_WEATHER_SHARE)


def cause_of(jump: Jump) -> str:
    """What the readings point to: `speed_log`, `torque_meter`, `propeller`, `resistance`, `report` or only `power`."""
    assert jump.change
    power, speed_log, slip, fuel, *_ = jump.change
    if jump.is_report:
        return "report"
    if -priors.USUAL_SPEED_EXPONENT * speed_log > power / 2:
        return "speed_log"
    if -fuel > power / 2:
        return "torque_meter"
    if math.isnan(slip):
        return "power"
    # A propeller that works harder against more resistance turns faster for the speed.
    return "resistance" if (3 + priors.TORQUE_TERMS[0].mean) * slip > power / 2 else "propeller"


def percentages(jump: Jump) -> dict[str, float]:
    """What each reading did at the same speed, draught and weather, as far as the ship has it."""
    assert jump.change
    power, speed_log, slip, fuel, *_ = jump.change
    moved = {"rpm_pct": slip, "fuel_pct": power + fuel, "speed_log_pct": speed_log}
    return {name: round(100 * math.expm1(value), 3) for name, value in moved.items() if not math.isnan(value)}
