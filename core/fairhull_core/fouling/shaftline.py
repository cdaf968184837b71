"""What is known of the torque meter, the fuel meter and the propeller: the power gap that is not the hull's.

Two checks watch the torque meter. The torque coefficient at a given slip, ln(power / revolutions³), rises with a
rough propeller or a meter that reads high. Measured power over power from fuel moves with either meter.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from fairhull_core.fouling import priors
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.meter_filter import FIRST_TERM, MeterFilter
from fairhull_core.fouling.normal import Normal

_RUNNING_TORQUE_DAYS = 10


class MeterErrors(NamedTuple):
    """ln(reading / truth) since the data began; None where nothing tells."""

    torque: Normal | None = None
    fuel: Normal | None = None
    torque_is_by_fuel: bool = False  # there is no rpm, so it was the fuel that showed it
    correction_sd: float = 0.0  # of what is taken off the measured power
    surely_the_meters: float = 0.0  # the torque excess that the fuel did not follow, or else that came overnight

    @property
    def perhaps_spent(self) -> float:
        """Power that was put down to a meter, though it may be the propeller's, or the other meter may be wrong."""
        return max(proven(self.torque) - self.surely_the_meters, proven(self.fuel) * self.torque_is_by_fuel, 0.0)


def proven(error: Normal | None) -> float:
    """None of an error within its noise, so that a sound meter adds no noise to the hull; all of it well outside."""
    if error is None:
        return 0.0
    return error.mean * min(max(abs(error.mean) / error.sd - priors.METER_PROOF_SDS, 0.0), 1.0)


@dataclass
class Shaftline:
    by_slip: MeterFilter | None = None
    by_fuel: MeterFilter | None = None
    first_slip: float = 0.0
    first_load: float = 0.0
    zero_nm: float | None = None  # the torque last read with the shaft at rest
    running_torque_nm: float | None = None
    serviced: bool = False  # after a polish or a calibration, less torque is no fault

    def pass_time(self, days: int) -> None:
        """The filters catch up when they are next needed."""
        for meter in filter(None, (self.by_slip, self.by_fuel)):
            meter.days_unseen += days

    @property
    def zero_share(self) -> float:
        """The zero offset over the torque at sea."""
        return math.nan if self.zero_nm is None or not self.running_torque_nm else self.zero_nm / self.running_torque_nm

    def service(self, *, propeller: bool = False, torque_meter: bool = False, fuel_meter: bool = False) -> None:
        self.serviced |= propeller or torque_meter
        if self.by_slip and (propeller or torque_meter):
            self.by_slip.service()
        if self.by_fuel and (torque_meter or fuel_meter):
            self.by_fuel.service()

    def observe(self, day: Day, speed_log_drift: float) -> float:
        """Take in a used day. Returns what the zero offset added to ln(power)."""
        shaft, means, zero_error = day.shaft, day.means, 0.0
        if not math.isnan(shaft.torque_nm):
            running_nm = self.running_torque_nm or shaft.torque_nm
            self.running_torque_nm = running_nm + (shaft.torque_nm - running_nm) / _RUNNING_TORQUE_DAYS
            share = (self.zero_nm or 0.0) / shaft.torque_nm
            zero_error = -math.log1p(-min(max(share, -priors.LARGEST_ZERO_SHARE), priors.LARGEST_ZERO_SHARE))
        if not math.isnan(ratio := shaft.torque_coefficient - zero_error):
            if self.by_slip is None:
                self.by_slip = MeterFilter.start(
                    ratio, priors.TORQUE_TERMS, priors.TORQUE_NOISE_SD, priors.TORQUE_NOISE_DAYS
                )
                self.first_slip = shaft.slip
            slip = shaft.slip + speed_log_drift * means.by_speed_log - self.first_slip
            self.by_slip.observe(ratio, [slip, slip**2, means.speed, means.draught], int(means.first_s), means.hours)
        if not math.isnan(ratio := shaft.power_over_fuel - zero_error):
            if self.by_fuel is None:
                self.by_fuel = MeterFilter.start(
                    ratio,
                    [priors.FUEL_CURVE_BEND] * len(priors.FUEL_CURVE_BREAKS),
                    priors.FUEL_NOISE_SD,
                    priors.FUEL_NOISE_DAYS,
                )
                self.first_load = shaft.load
            load = shaft.load - self.first_load
            bends = [
                max(load - at, 0.0) if at > 0 else min(load - at, 0.0) if at else load
                for at in priors.FUEL_CURVE_BREAKS
            ]
            self.by_fuel.observe(ratio, bends, int(means.first_s), means.hours)
        return zero_error

    def errors(self, fouling: Normal, by_speed_log: float) -> MeterErrors:
        """`fouling` is the change since the base, whose thicker wake also raises the torque coefficient."""
        torque, correction_sd, sudden = None, 0.0, 0.0
        if self.by_slip and self.by_slip.is_informative and _has_fixed_pitch(self.by_slip):
            rise, leak = self.by_slip.drift, priors.WAKE_SHARE + priors.GROUND_SLIP_SHARE * (1 - by_speed_log)
            sd = math.hypot(rise.sd, priors.LEAST_SD, leak * (abs(fouling.mean) + fouling.sd))
            torque = Normal(rise.mean - priors.WAKE_SHARE * fouling.mean, sd)
            correction_sd, sudden = rise.sd * bool(proven(torque)), max(self.by_slip.stepped, 0.0)
        if not (self.by_fuel and self.by_fuel.is_informative):
            return MeterErrors(torque, correction_sd=correction_sd, surely_the_meters=sudden)
        parting, sd = self.by_fuel.drift.mean, math.hypot(self.by_fuel.drift.sd, priors.LEAST_SD)
        if torque is None:  # either meter may be wrong, and the one that shows less fouling is believed
            torque, fuel = Normal(max(parting, 0.0), sd), Normal(max(-parting, 0.0), sd)
            return MeterErrors(torque, fuel, torque_is_by_fuel=True, correction_sd=sd * bool(proven(torque)))
        of_torque = sorted([0.0, parting, torque.mean])[1]  # the rest of the torque excess is the propeller's
        return MeterErrors(
            torque,
            Normal(of_torque - parting, math.hypot(sd, torque.sd)),
            correction_sd=correction_sd,
            surely_the_meters=max(of_torque, 0.0),
        )


def _has_fixed_pitch(by_slip: MeterFilter) -> bool:
    """Whether torque follows slip as a fixed propeller's does. If not, the coefficient would follow the hull."""
    weights = by_slip.bank.weights
    return bool(weights @ by_slip.bank.mean[:, FIRST_TERM] > priors.LEAST_SLIP_EXPONENT and weights[-1] < 0.5)
