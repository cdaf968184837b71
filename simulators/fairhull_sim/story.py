"""The parts of a ship's story. Sizes are ratios: of the clean ship's power, or of a sensor's true value."""

from dataclasses import dataclass

import numpy as np

from fairhull_sim.units import Floats

NO_CEILING = 1e3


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
class Work:
    """What is done to a ship in port."""

    kind: str
    logged: bool = True
    hull_removed: float = 0.0
    blades_removed: float = 0.0
    sensor: str = ""
    torque_step: float = 0.0
    zeroes_torque: bool = False


@dataclass(frozen=True)
class Stop:
    """A stay that the story needs, made at the port call nearest to `due_s`."""

    due_s: float
    length_s: float
    work: Work | None = None
    work_after: float = 0.5  # share of the stay
    growth: float = 0.0  # excess power gained during the stay


@dataclass(frozen=True)
class Story:
    slow_steaming_s: float
    cleaning: Work  # what an ordinary cleaning does to this hull
    regrowth: float  # each cleaning multiplies the rate of growth by this, until the next dry dock
    slow_pace: float = 0.88
    hull: Growth = Growth()
    blades: Ramp = Ramp()
    log_error: Ramp = Ramp()
    torque_error: Ramp = Ramp()
    torque_offset: Ramp = Ramp()  # of the torque at service speed
    fuel_error: Ramp = Ramp()
    generator_load: float = 0.0  # of the power at service speed; the ship sails at about 0.7 of that
    log_frozen_s: tuple[float, float] = (0.0, 0.0)
    logger_frozen_s: tuple[tuple[float, float], ...] = ()
    silent_s: tuple[float, float] = (0.0, 0.0)
    stops: tuple[Stop, ...] = ()  # in order of time
    docked_s: float | None = None  # a recorded dry dock before the data
    has_trial_curves: bool = False

    @property
    def next_docking_s(self) -> float | None:
        return next((stop.due_s for stop in self.stops if stop.work and stop.work.kind == "dry_dock"), None)
