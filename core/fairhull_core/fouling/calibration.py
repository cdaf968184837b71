"""How one clean hull departs from the model: ln(expected / model power) as a polynomial in the conditions."""

from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.fouling.blocks import Blocks

SPEED_RANGE = (0.4, 1.4)  # of service speed; the correction is held beyond


class Calibration(NamedTuple):
    """The coefficients. Speed is ln(speed / service speed), draught is draught / design draught − 1, and wind and
    wave are their shares of the model power."""

    level: float
    speed: float
    speed_squared: float
    draught: float
    speed_draught: float
    wind: float
    wave: float


def gap_at(
    fit: Calibration, speed_share: Floats, draught_share: Floats, wind_share: Floats, wave_share: Floats
) -> Floats:
    """ln(expected / model power). The coefficients may be arrays too."""
    speed, draught = np.log(np.clip(speed_share, *SPEED_RANGE)), draught_share - 1
    gap: Floats = (
        fit.level
        + fit.draught * draught
        + (fit.speed + fit.speed_squared * speed + fit.speed_draught * draught) * speed
        + fit.wind * np.clip(wind_share, -1, 1)
        + fit.wave * np.clip(wave_share, -1, 1)
    )
    return gap


def speed_term(blocks: Blocks) -> Floats:
    term: Floats = np.log(np.clip(blocks.stw_m_s / blocks.service_speed_m_s, *SPEED_RANGE))
    return term


def draught_term(blocks: Blocks) -> Floats:
    term: Floats = blocks.draught_m / blocks.design_draught_m - 1
    return term
