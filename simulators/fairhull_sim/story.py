"""The parts of a ship's story. Sizes are ratios: of the clean ship's power, or of a sensor's true value."""

from dataclasses import dataclass
from datetime import datetime
from math import inf
from typing import Any, Literal, NamedTuple

import numpy as np

from fairhull_sim.designs import DESIGNS, Design
from fairhull_sim.units import DAY_S, Floats

NO_CEILING = 1e3
WORK_STAY_S = 2 * DAY_S

Spell = tuple[float, float]  # since and until


@dataclass(frozen=True)
class Ramp:
    """Zero until `start_s`, then rising evenly to `size` at `end_s`, where it stays."""

    start_s: float = 0.0
    end_s: float = 1.0
    size: float = 0.0

    def __call__(self, time_s: Floats) -> Floats:
        return np.interp(time_s, [self.start_s, self.end_s], [0, self.size])


@dataclass(frozen=True)
class Growth:
    """How the hull's excess power x grows: dx/dt = rate × (1 + ageing × time since docking) × (1 − x / ceiling)."""

    onset_s: float = 0.0
    rate_per_s: float = 0.0
    at_start: float = 0.0
    ageing_per_s: float = 0.0
    ceiling: float = NO_CEILING
    wander: float = 0.0  # standard deviation of the rate's logarithm, over months


@dataclass(frozen=True)
class Paint:
    """The part of the hull's excess power that only a dry dock removes."""

    ageing_per_s: float = 0.0
    per_cleaning: float = 0.0  # the brushes scratch it


@dataclass(frozen=True)
class Change:
    """What alters a ship or its meters, other than growth. It is a passing change if `lasts_s` is finite."""

    drag: float = 0.0  # power gained through resistance, at service speed
    torque: float = 0.0  # power gained at the same thrust and revolutions
    pitch: float = 0.0
    windage: float = 0.0
    pace: float = 0.0  # of the speed that is ordered
    fuel_per_kwh: float = 0.0
    speed_log: float = 0.0
    torque_meter: float = 0.0
    fuel_meter: float = 0.0
    rpm_meter: float = 0.0
    lasts_s: float = inf
    ends_in_port: bool = False  # at the first call after `lasts_s`
    mended_in_dock: bool = False

    @staticmethod
    def of_meter(meter: str, error: float) -> "Change":
        sizes: dict[str, Any] = {meter: error}
        return Change(**sizes)


class Jump(NamedTuple):
    """A sudden change, `at` that time if the ship is then on the open sea, or else as soon as it is.

    With a net in the propeller or with drag, the ship needs `size` more power at service speed. A net also makes the
    propeller heavier to turn. With a meter, only its reading changes.
    """

    at: datetime
    size: float
    cause: Literal["net", "drag", "speed_log", "torque_meter", "fuel_meter", "rpm_meter"] = "net"
    hours: float = inf


class Inspection(NamedTuple):
    report: Literal["right", "vague", "wrong"]
    by_zone: bool


@dataclass(frozen=True)
class Work:
    """What is done to a ship, or befalls it. `kind` is the event that would state it."""

    kind: str
    logged: bool = True
    hull_removed: float = 0.0
    blades_removed: float = 0.0
    wear_removed: float = 0.0
    sensor: str = ""
    corrects: bool = False  # a calibration that removes the sensor's drift and offset so far
    change: Change | None = None
    following_kn: float | None = None  # a new trade, with this mean current from astern
    inspection: Inspection | None = None
    before_s: float = 0.0  # ahead of the other work at its stop
    logged_as: str = ""  # another kind than the true one
    misdated_s: float = 0.0
    words: str = ""


@dataclass(frozen=True)
class Stop:
    """A stay that the story needs, made at the port call nearest to `due_s`."""

    due_s: float
    length_s: float | None  # None for an ordinary stay
    works: tuple[Work, ...] = ()
    work_after: float = 0.5  # share of the stay
    growth: float = 0.0  # excess power gained during the stay
    growth_after: float = 0.0  # share of the stay

    def has(self, kind: str) -> bool:
        return any(work.kind == kind for work in self.works)


class Incident(NamedTuple):
    """It happens at `due_s` if the ship is then on the open sea, or else as soon as it is."""

    due_s: float
    work: Work


class Winter(NamedTuple):
    since_s: float
    until_s: float
    drag: float  # mean power gained in the ice, at service speed


@dataclass(frozen=True)
class Shading:
    """How a crew makes its noon reports meet a warranty."""

    hidden: float = 0.0  # share of the fuel above the warranty that is left out on days of good weather
    overstated: float = 0.0  # chance that such a day's weather is written down as worse


@dataclass(frozen=True)
class Story:
    slow_steaming_s: float
    cleaning: Work  # what an ordinary cleaning does to this hull
    regrowth: float  # each cleaning multiplies the rate of growth by this, until the next dry dock
    slow_pace: float = 0.88
    stops: tuple[Stop, ...] = ()  # in order of time
    incidents: tuple[Incident, ...] = ()  # in order of time
    cleaned_above: float = inf  # the hull's excess at which the owner has it cleaned, whatever else is planned
    notes: tuple[tuple[float, str], ...] = ()  # when and what, for all that is no work

    # The ship and its waters
    kinds: tuple[Design, ...] = DESIGNS
    constant_rpm: bool = False
    wind_factor: float = 1.0
    wave_factor: float = 1.0
    generator_load: float = 0.0  # of the power at service speed; the ship sails at about 0.7 of that
    following_kn: float = 0.0  # mean current from astern
    deepest_m: float = inf
    winters: tuple[Winter, ...] = ()

    # What wears
    hull: Growth = Growth()
    paint: Paint = Paint()
    blades: Ramp = Ramp()
    engine_wear: Ramp = Ramp()

    # What the instruments and the crew make of it
    on_reports: bool = False  # noon reports in place of a data log
    by_grade: bool = False  # those have the fuel of each consumer and grade
    lacks: tuple[str, ...] = ()  # fields that the ship never sends
    log_error: Ramp = Ramp()
    torque_error: Ramp = Ramp()
    torque_offset: Ramp = Ramp()  # of the torque at service speed
    fuel_error: Ramp = Ramp()
    anemometer_error: Ramp = Ramp()
    thermometer_error_c: float = 0.0
    draught_forgotten: float | None = None  # chance on each passage, if the only draught is the one typed into AIS
    shading: Shading = Shading()
    log_frozen_s: Spell = (0.0, 0.0)
    logger_frozen_s: tuple[Spell, ...] = ()
    silent_s: tuple[Spell, ...] = ()

    # What the owner has on paper
    docked_s: float | None = None  # a recorded dry dock before the data
    has_trial_curves: bool = False
    has_engine_rating: bool = False

    @property
    def next_docking_s(self) -> float | None:
        return next((stop.due_s for stop in self.stops if stop.has("dry_dock")), None)
