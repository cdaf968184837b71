"""The torque coefficient at a given slip, which a fouled hull hardly moves.

A rise means a rougher propeller or a torque meter that reads high; speed, torque and rpm cannot tell which.

    ln(power / revolutions³) = torque excess + a polynomial in ln(revolutions / speed), speed and draught + noise
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from fairhull_core.fouling.alerts import UNKNOWN, Interval
from fairhull_core.fouling.bank import Bank, Normal, Suspect
from fairhull_core.fouling.days import Day, Running, Shaft
from fairhull_core.fouling.trend import add_trend, brevity

STATES = 8
EXCESS, RATE, NOISE, LEVEL, SLIP, SLIP_SQUARED, SPEED, DRAUGHT = range(STATES)
NOISE_SD = np.array([0.004, 0.015, 0.06])  # the last is for controllable pitch, where the indicator says little
NOISE_DAYS = 8.0
RATE_MEMORY_DAYS = 300.0
WANDER_PER_ROOT_DAY = {EXCESS: 5e-4, RATE: 2e-5}
PRIOR_SD = {RATE: 1e-4, LEVEL: 0.3, SLIP: 0.6, SLIP_SQUARED: 1.0, SPEED: 0.15, DRAUGHT: 0.2}
USUAL_SLIP_EXPONENT = 0.7  # of a B-series propeller near its design point
LEAST_SLIP_EXPONENT = -0.5  # at constant rpm it is about −3
WAKE_SHARE = 0.1  # fouling thickens the wake, which can raise the indicator by about this share of the excess power
UNLOGGED_SLIP_SHARE = 0.15  # and by this much more without a log, when currents blur the slip
MOST_SUSPECTS = 2
DAYS_TO_TELL, LAPSES_DAYS = 14, 60
LARGEST_ZERO = 0.3  # of the running torque


@dataclass
class TorqueFilter:
    bank: Bank
    first_coefficient: float
    first_slip: float

    @classmethod
    def start(cls, shaft: Shaft) -> Self:
        mean, sd = np.zeros(STATES), np.zeros((len(NOISE_SD), STATES))
        mean[SLIP] = USUAL_SLIP_EXPONENT
        sd[:, list(PRIOR_SD)] = list(PRIOR_SD.values())
        sd[:, NOISE] = NOISE_SD
        return cls(Bank.start(mean, sd, white_sd=[0.005]), shaft.torque_coefficient, shaft.slip)

    def pass_time(self, days: int) -> None:
        matrix, variance = np.eye(STATES), np.zeros((len(NOISE_SD), STATES))
        matrix[NOISE, NOISE] = kept = math.exp(-days / NOISE_DAYS)
        variance[:, NOISE] = NOISE_SD**2 * (1 - kept**2)
        add_trend(matrix, variance, days, RATE_MEMORY_DAYS, WANDER_PER_ROOT_DAY)
        self.bank.transform(matrix)
        self.bank.disturb(variance)

    def service(self) -> None:
        """The propeller was polished or the meter calibrated, which may or may not have been the cure."""
        excess = self.excess().mean
        self.bank.dismiss()
        self.bank.step([EXCESS], Normal(-0.5 * excess, 0.5 * abs(excess) + 0.02))

    def observe(self, shaft: Shaft, running: Running, *, zero_error: float, log_drift: float) -> None:
        """`zero_error` and `log_drift` are the known errors in ln(torque) and ln(speed)."""
        slip = shaft.slip + log_drift * running.by_log - self.first_slip
        row = np.array([1.0, 0.0, 1.0, 1.0, slip, slip**2, running.speed, running.draught])
        value = shaft.torque_coefficient - zero_error - self.first_coefficient
        self.bank.suspect([(EXCESS, Suspect("torque_step", int(running.first_s), math.log(2e-4), 0.0, 0.08))])
        self.bank.observe(0, row, value, brevity(running.hours), least_sd=0.002)
        if (proven := self.bank.judge(MOST_SUSPECTS)) is not None:
            self.bank.accept(proven)

    @property
    def is_fixed_pitch(self) -> bool:
        """Whether torque follows slip as a fixed propeller's does. If not, the indicator would follow the hull."""
        weights = self.bank.weights
        return bool(weights @ self.bank.mean[:, SLIP] > LEAST_SLIP_EXPONENT and weights[-1] < 0.5)

    def excess(self) -> Normal:
        return self.bank.belief().of(EXCESS)


@dataclass
class Shaftline:
    """What is known of the torque meter and the propeller, and so how much of the power gap is not the hull's."""

    filter: TorqueFilter | None = None
    days_used: int = 0
    days_unseen: int = 0
    zero_nm: float | None = None  # the torque last read with the shaft at rest
    running_torque_nm: float | None = None
    polished: bool = False
    telling: bool = False
    torque_excess: float = 0.0
    torque_excess_sd: float = 0.0
    correction: float = 0.0  # the part of the torque excess that is taken out of the hull's figure
    correction_sd: float = 0.0

    def pass_time(self, days: int) -> None:
        """The filter catches up when it is next needed."""
        self.days_unseen += days

    def read_zero(self, shaft: Shaft) -> None:
        if not math.isnan(shaft.torque_at_rest_nm):
            self.zero_nm = shaft.torque_at_rest_nm

    @property
    def zero_share(self) -> float:
        """The zero offset over the torque at sea."""
        return math.nan if self.zero_nm is None or not self.running_torque_nm else self.zero_nm / self.running_torque_nm

    def service(self, *, polished: bool) -> None:
        self.polished |= polished
        if self.filter is not None:
            self.filter.service()

    def observe(self, day: Day, log_drift: float, fouling: Normal) -> float:
        """Take in a used day, and return the part of its power gap that the shaftline accounts for."""
        shaft, zero_error = day.shaft, 0.0
        if not math.isnan(shaft.torque_nm):
            self.running_torque_nm = 0.9 * (self.running_torque_nm or shaft.torque_nm) + 0.1 * shaft.torque_nm
            zero_error = -math.log1p(-min(max((self.zero_nm or 0.0) / shaft.torque_nm, -LARGEST_ZERO), LARGEST_ZERO))
        if not math.isnan(shaft.torque_coefficient):
            if self.filter is None:
                self.filter = TorqueFilter.start(shaft)
            else:
                self.filter.pass_time(self.days_unseen)
            self.filter.observe(shaft, day.running, zero_error=zero_error, log_drift=log_drift)
            self.days_used, self.days_unseen = self.days_used + 1, 0
            self.telling = self.days_used >= DAYS_TO_TELL and self.filter.is_fixed_pitch
            self._weigh(self.filter.excess(), fouling, day.running.by_log)
        return (zero_error + self.correction) * (1 - day.running.by_fuel)

    def _weigh(self, rise: Normal, fouling: Normal, by_log: float) -> None:
        """Allow for what fouling itself does to the coefficient, and decide how much of the rest is proven."""
        leak = WAKE_SHARE + UNLOGGED_SLIP_SHARE * (1 - by_log)
        self.torque_excess = rise.mean - WAKE_SHARE * fouling.mean
        self.torque_excess_sd = math.hypot(rise.sd, 0.003, leak * (abs(fouling.mean) + fouling.sd))
        # None of it within its noise, so that a sound meter adds no noise to the hull; all of it well outside.
        proven = self.telling * min(max(abs(self.torque_excess) / self.torque_excess_sd - 1.5, 0.0), 1.0)
        self.correction, self.correction_sd = proven * self.torque_excess, proven * rise.sd

    @property
    def indicator(self) -> Interval:
        if not self.telling or self.days_unseen > LAPSES_DAYS:
            return UNKNOWN
        return Interval.from_log(Normal(self.torque_excess, self.torque_excess_sd))
