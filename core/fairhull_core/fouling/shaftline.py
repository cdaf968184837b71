"""What is known of the torque meter, the fuel meter and the propeller: the power gap that is not the hull's.

Two checks watch the torque meter. The torque coefficient at a given slip, ln(power / revolutions³), rises with a
rough propeller or a meter that reads high. Measured power over power from fuel moves with either meter.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from fairhull_core.fouling import priors
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.dynamics import Transition
from fairhull_core.fouling.filter_bank import FilterBank, Noise, Proposal
from fairhull_core.fouling.hull_model import short_day_variance_factor
from fairhull_core.fouling.normal import Normal

_RUNNING_TORQUE_DAYS = 10
DRIFT, RATE, NOISE, LEVEL, STEPPED, FIRST_TERM = range(6)  # STEPPED is a copy of the drift's sudden part
_STEP = Proposal("step", {DRIFT: 1, STEPPED: 1}, *priors.METER_STEP)


@dataclass
class MeterFilter:
    """Follows a ratio that a fouled hull hardly moves: drift + a constant + terms in the day's conditions + noise."""

    bank: FilterBank
    noise_sds: list[float]  # by member
    noise_days: float
    first_ratio: float
    drift: Normal
    stepped: float = 0.0  # the part of the drift that came in sudden steps
    stepped_s: int = 0  # when the last of them came
    days_used: int = 0
    days_unseen: int = 0

    @classmethod
    def start(cls, ratio: float, terms: Sequence[Normal], noise_sds: Sequence[float], noise_days: float) -> Self:
        sds = {RATE: priors.METER_FIRST_RATE_SD, NOISE: 1.0, LEVEL: priors.METER_LEVEL_SD}
        prior = {state: Normal(0.0, sd) for state, sd in sds.items()} | dict(enumerate(terms, FIRST_TERM))
        bank = FilterBank.start(len(noise_sds), FIRST_TERM + len(terms), prior, [priors.METER_WHITE_SD])
        return cls(bank, list(noise_sds), noise_days, ratio, Normal(0.0, 0.0))

    @property
    def is_informative(self) -> bool:
        return self.days_used >= priors.DAYS_TO_TELL and self.days_unseen <= priors.METER_CHECK_LAPSES_DAYS

    def service(self) -> None:
        """A calibration or a polish, which may or may not have been the cure."""
        share, least_sd = priors.METER_SERVICE
        self.bank.keep([])
        self.bank.assign({STEPPED: {}})
        self.stepped = 0.0
        self.bank.add_step(
            {DRIFT: 1}, Normal(-share.mean * self.drift.mean, share.sd * abs(self.drift.mean) + least_sd)
        )

    def observe(self, ratio: float, terms: Sequence[float], time_s: int, hours: float) -> None:
        if self.days_unseen:
            self.bank.predict(_transition(self.days_unseen, FIRST_TERM + len(terms), self.noise_days))
        bank, rows = self.bank, np.array([[1.0, 0.0, sd, 1.0, 0.0, *terms] for sd in self.noise_sds])
        bank.propose(time_s, [_STEP])
        noise = Noise(short_day_variance_factor(hours), priors.LEAST_METER_WHITE_SD)
        bank.update(0, rows, ratio - self.first_ratio, noise)
        for one in bank.hypotheses:
            one.age_days += 1
        chances, ages = bank.chances, [one.age_days for one in bank.hypotheses]
        ranked = sorted(range(1, len(chances)), key=chances.__getitem__, reverse=True)
        if 1 - chances[0] > priors.STEP_CERTAINTY and ages[ranked[0]] >= priors.SHORTEST_STEP_TEST_DAYS:
            self.stepped_s = bank.hypotheses[ranked[0]].time_s
            bank.merge(ranked)
            self.stepped = bank.expected.item(STEPPED)
        else:
            bank.keep(
                [index for index in ranked if ages[index] < priors.STEP_TEST_DAYS][: priors.MOST_METER_HYPOTHESES]
            )
        self.drift, self.days_used, self.days_unseen = bank.belief().of(DRIFT), self.days_used + 1, 0

    def change_level(self, size_sd: float) -> None:
        """The true ratio has changed, as with another fuel. A step that was found before the given date was this."""
        self.bank.assign({DRIFT: {DRIFT: 1, STEPPED: -1}, LEVEL: {LEVEL: 1, STEPPED: 1}, STEPPED: {}})
        self.bank.add_step({LEVEL: 1}, Normal(0.0, size_sd))
        self.drift, self.stepped = self.bank.belief().of(DRIFT), 0.0


@lru_cache(maxsize=256)
def _transition(days: int, size: int, noise_days: float) -> Transition:
    return Transition.of_a_day(size, {DRIFT: priors.METER_DRIFT}, {NOISE: noise_days}).repeated(days)


@dataclass
class PitchCheck:
    """Whether rpm follows speed. At constant rpm, power over rpm³ would follow the hull and blame a meter for it."""

    sums: list[float] = field(default_factory=lambda: [0.0] * 6)  # fading; of 1, speed, rpm and their products
    is_fixed: bool = False
    is_constant: bool = False  # the speed has changed, and the rpm has not

    def add(self, speed: float, slip: float) -> None:
        rpm = speed + slip
        terms = zip(self.sums, (1.0, speed, rpm, speed**2, speed * rpm, rpm**2), strict=True)
        self.sums = days, speeds, rpms, *products = [priors.NOISE_MEMORY * total + term for total, term in terms]
        of_speed, together = days * products[0] - speeds**2, days * products[1] - speeds * rpms
        self.is_fixed = days > priors.RPM_PROOF_DAYS - 1 and together > priors.RPM_FOLLOWS_SPEED * of_speed > 0
        self.is_constant = days * products[2] - rpms**2 < priors.CONSTANT_RPM_SHARE**2 * of_speed


class MeterErrors(NamedTuple):
    """ln(reading / truth) since the data began; None where nothing tells."""

    torque: Normal | None = None
    fuel: Normal | None = None
    torque_is_by_fuel: bool = False  # there is no rpm, so it was the fuel that showed it
    correction_sd: float = 0.0  # of what is taken off the measured power
    surely_the_meters: float = 0.0  # the torque excess that the fuel did not follow, or else that came overnight

    @property
    def unattributed_power(self) -> float:
        """Power that was put down to a meter, though it may be the propeller's, or the other meter may be wrong."""
        return max(proven(self.torque) - self.surely_the_meters, proven(self.fuel) * self.torque_is_by_fuel, 0.0)


def proven(error: Normal | None) -> float:
    """None of an error within its noise, so that a sound meter adds no noise to the hull; all of it well outside."""
    if error is None or not error.sd:
        return 0.0
    return error.mean * min(max(abs(error.mean) / error.sd - priors.METER_PROOF_SDS, 0.0), 1.0)


@dataclass
class Shaftline:
    by_slip: MeterFilter | None = None
    by_fuel: MeterFilter | None = None
    pitch: PitchCheck = field(default_factory=PitchCheck)
    first_slip: float = 0.0
    first_load: float = 0.0
    engine_gap: float = 0.0  # a fading mean of ln(power / a typical engine's from the same fuel), with sound meters
    zero_nm: float | None = None  # the torque last read with the shaft at rest
    running_torque_nm: float | None = None
    serviced: bool = False  # after a polish or a calibration, less torque is no fault

    def pass_time(self, days: int) -> None:
        """The filters catch up when they are next needed."""
        for meter in filter(None, (self.by_slip, self.by_fuel)):
            meter.days_unseen += days

    @property
    def stepped(self) -> float:
        """The torque excess that came in sudden steps."""
        return self.by_slip.stepped if self.by_slip else 0.0

    @property
    def stepped_s(self) -> int:
        return self.by_slip.stepped_s if self.by_slip else 0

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

    def change_propeller(self) -> None:
        """Ducts, fins and new blades all change the torque at a given rpm."""
        if self.by_slip:
            self.by_slip.change_level(priors.RETROFIT_PROPELLER_SD)

    def change_fuel(self) -> None:
        if self.by_fuel:
            self.by_fuel.change_level(priors.FUEL_CHANGE.sd)

    def overhaul_engine(self) -> None:
        if self.by_fuel:
            self.by_fuel.change_level(priors.OVERHAUL.least_sd)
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
            self.pitch.add(means.speed, shaft.slip - self.first_slip)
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
            days = min(self.by_fuel.days_used, priors.USUAL_SAILING_DAYS)
            self.engine_gap += (ratio - self.by_fuel.drift.mean - self.engine_gap) / days
        return zero_error

    def errors(self, fouling: Normal, by_speed_log: float) -> MeterErrors:
        """`fouling` is the change since the base, whose thicker wake also raises the torque coefficient."""
        torque, correction_sd, sudden = None, 0.0, 0.0
        if (
            self.by_slip
            and self.by_slip.is_informative
            and _has_fixed_pitch(self.by_slip)
            and not self.pitch.is_constant
        ):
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
    bank = by_slip.bank
    return bool(bank.expected[FIRST_TERM] > priors.LEAST_SLIP_EXPONENT and bank.member_weights[-1] < 0.5)
