"""Made-up records, with figures that can be followed by hand."""

from math import nan

import numpy as np

from fairhull_core.decisions.cleaning_plan import Terms, plan_cleaning
from fairhull_core.decisions.record import History, ShipRecord, Work
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import UNKNOWN, Interval
from fairhull_core.fouling.reference import ReferenceKind

TODAY = 20_000
POINT_A_MONTH = 0.01 / 30


def work(days_ago, kind="hull_cleaning", step_pct=None, doubt_pct=2, **more):
    step = UNKNOWN if step_pct is None else Interval(step_pct, step_pct - doubt_pct, step_pct + doubt_pct).times(0.01)
    return Work((TODAY - days_ago) * 86_400 + 3600, Maintenance(kind), step, **more)


def record(excess=(15, 12, 18), trend=(0.9, 0.5, 1.3), reference="dry dock", works=(), fuel_t=25.0, **history):
    """A year at sea. One point of excess power costs 150 a day."""
    days = np.arange(TODAY - 364.0, TODAY + 1)
    usual = {"day": days, "speed_kn": 12.0, "excess": 0.2, "start_is_unknown": reference == "start of data"}
    columns = dict.fromkeys(History._fields, nan) | usual | history
    return ShipRecord(
        history=History(**{name: np.broadcast_to(values, days.shape) for name, values in columns.items()}),
        works=works,
        reference=ReferenceKind(reference),
        base_day=TODAY - 364,
        excess=Interval(*(pct / 100 for pct in excess)),
        trend_per_day=Interval(*trend).times(POINT_A_MONTH),
        fuel_per_excess_t_per_day=fuel_t,
        calm_calibration=Calibration._make([0.0] * len(Calibration._fields)),
        service_speed_kn=14.0,
        design_draught_m=11.0,
    )


def plan(ship, dock_in=700, cleaning_cost=30_000, **terms):
    return plan_cleaning(
        ship, Terms(600, cleaning_cost, 0.6, 1.3, None if dock_in is None else TODAY + dock_in, **terms)
    )
