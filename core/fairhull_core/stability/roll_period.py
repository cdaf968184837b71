"""A ship's natural roll period from a record of its roll angle."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.stability.errors import CannotTellError
from fairhull_core.stability.roll_decay import fit_decay
from fairhull_core.stability.roll_spectrum import fit_resonance

MIN_ANGLES = 30
MAX_MISSING = 0.2


@dataclass(frozen=True)
class RollPeriod:
    period_s: float
    relative_error: float  # one standard deviation
    method: Literal["decay", "spectrum"]


def natural_period(roll_deg: Floats, interval_s: float) -> RollPeriod:
    """From evenly spaced angles (NaN where missing) of a decay test or of rolling at sea, or CannotTellError."""
    known = roll_deg[np.isfinite(roll_deg)]
    if len(known) < MIN_ANGLES:
        raise CannotTellError(f"the record is too short: it has {len(known)} angles")
    if len(known) < (1 - MAX_MISSING) * len(roll_deg):
        raise CannotTellError(f"over {MAX_MISSING:.0%} of the angles are missing")
    if np.ptp(known) == 0:
        raise CannotTellError("the angle never changes, so the sensor may be frozen")

    roll_deg = _without_spikes(roll_deg)
    if decay := fit_decay(roll_deg, interval_s):
        return RollPeriod(*decay, "decay")
    return RollPeriod(*fit_resonance(roll_deg, interval_s), "spectrum")


def _without_spikes(roll_deg: Floats) -> Floats:
    """Blank the rare angles far outside all the others: one such glitch would drown the spectrum."""
    distance = np.abs(roll_deg - np.nanmedian(roll_deg))
    usual = np.nanquantile(distance, 0.99)
    return np.where(distance <= 2.5 * usual, roll_deg, np.nan)
