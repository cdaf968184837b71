"""Made-up records, with figures that can be followed by hand."""

from math import nan

import numpy as np

from fairhull_core.decisions.cleaning_plan import Terms, plan_cleaning
from fairhull_core.decisions.record import HISTORY_COLUMNS, LAST_COLUMNS, ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import UNKNOWN, Interval
from fairhull_core.fouling.reference import ReferenceKind

TODAY = 20_000


def work(days_ago, kind="hull_cleaning", step_pct=None, doubt_pct=2, **more):
    step = UNKNOWN if step_pct is None else Interval(step_pct, step_pct - doubt_pct, step_pct + doubt_pct).times(0.01)
    return Work((TODAY - days_ago) * 86_400 + 3600, Maintenance(kind), step, **more)


def record(excess=(15, 12, 18), trend=(0.9, 0.5, 1.3), reference="dry dock", works=(), fuel_t=25.0, **history):
    """A year at sea. One point of excess power costs 150 a day."""
    days = np.arange(TODAY - 364.0, TODAY + 1)
    columns = dict.fromkeys(HISTORY_COLUMNS, nan) | {"used_speed_kn": 12.0, "excess_power_pct": 20.0} | history
    last = dict.fromkeys(LAST_COLUMNS, nan) | {"fuel_per_excess_t_per_day": fuel_t}
    for name, values in (("excess_power{}_pct", excess), ("trend{}_pct_per_month", trend)):
        last |= {name.format(end): value for end, value in zip(("", "_low", "_high"), values, strict=True)}
    columns = {name: values + 0 * days for name, values in columns.items()}
    return ShipRecord(days, columns, last, ReferenceKind(reference), TODAY - 364, False, works)


def plan(ship, dock_in=700, cleaning_cost=30_000):
    return plan_cleaning(ship, Terms(600, cleaning_cost, 0.6, 1.3, None if dock_in is None else TODAY + dock_in))
