"""Half-days at sea, brought to calm water and one draught so that they can be set against one clean curve."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from fairhull.web.queries import Row
from fairhull_core.arrays import Floats

_FEWEST_HALF_DAYS = 12


@dataclass(frozen=True)
class SpeedPower:
    draught_m: float
    times: list[datetime]
    speed_kn: Floats
    power_kw: Floats
    curve_speed_kn: Floats
    curve_power_kw: Floats


def normalise(half_days: list[Row]) -> SpeedPower | None:
    """None with too few points to draw a curve through.

    The views hold the clean ship's power only in the conditions that it met, so its calm-water curve is a smooth
    fit to that. A point lies above the curve by the same ratio as measured power lay above expected power.
    """
    if len(half_days) < _FEWEST_HALF_DAYS:
        return None

    def column(name: str) -> Floats:
        return np.array([row[name] for row in half_days], dtype=float)

    stw_kn = column("stw_kn") / (1 + column("log_error_pct") / 100)  # expected power allows for the drift already
    expected_kw, calm_share = column("expected_kw"), column("calm_share")
    laden_m = round(float(np.percentile(column("draught_m"), 85)), 1)
    middle_kn = np.median(stw_kn)
    pace, lightness = np.log(stw_kn / middle_kn), 1 - column("draught_m") / laden_m
    terms = [pace**2, pace, np.ones_like(pace), lightness, lightness * pace, 1 - calm_share, column("wind_share")]
    curve = np.linalg.lstsq(np.column_stack(terms), np.log(expected_kw * calm_share), rcond=1e-4)[0][:3]

    def clean_kw(speed_kn: Floats) -> Floats:
        return np.exp(np.polyval(curve, np.log(speed_kn / middle_kn)))

    curve_kn = np.linspace(stw_kn.min(), stw_kn.max(), 40)
    power_kw = clean_kw(stw_kn) * column("measured_kw") / expected_kw
    return SpeedPower(laden_m, [row["time"] for row in half_days], stw_kn, power_kw, curve_kn, clean_kw(curve_kn))
