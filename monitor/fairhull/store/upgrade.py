"""Makes an earlier release's results readable at once, so that they stay whole until they are recalculated.

It is no part of a migration, since the verdicts need Python, and a backup may be restored into a later schema.
"""

from typing import Any

import psycopg

# 0.2.0 kept a plan's small tables as arrays of numbers, in this order.
_NAME_PLAN_TABLES = """UPDATE plans SET
    forecast_days = (SELECT coalesce(json_agg(named), '[]') FROM json_array_elements(forecast) r, LATERAL (
        SELECT plans.day + (r ->> 0)::int AS day, r -> 1 AS excess_power_pct, r -> 2 AS excess_power_low_pct,
            r -> 3 AS excess_power_high_pct, r -> 4 AS planned_excess_power_pct
    ) named),
    speed_fuel_table = (SELECT coalesce(json_agg(named), '[]') FROM json_array_elements(promises) r, LATERAL (
        SELECT (r ->> 0)::boolean AS in_ballast, (r ->> 1)::boolean AS is_windy, r -> 2 AS draught_m,
            r -> 3 AS speed_kn, r -> 4 AS power_kw, r -> 5 AS power_low_kw, r -> 6 AS power_high_kw,
            r -> 7 AS fuel_t_per_day, r -> 8 AS fuel_low_t_per_day, r -> 9 AS fuel_high_t_per_day,
            r -> 10 AS clean_power_kw, r -> 11 AS clean_fuel_t_per_day, (r ->> 12)::boolean AS sailed
    ) named),
    sister_points = (SELECT coalesce(json_agg(named), '[]') FROM json_array_elements(calm_points) r, LATERAL (
        SELECT r -> 0 AS draught_m, r -> 1 AS speed_kn, r -> 2 AS power_kw, r -> 3 AS power_low_kw,
            r -> 4 AS power_high_kw, r -> 5 AS fuel_t_per_day, r -> 6 AS clean_power_kw, r -> 7 AS clean_fuel_t_per_day,
            (r ->> 8)::boolean AS sailed, r -> 9 AS days_sailed
    ) named)
    WHERE forecast_days IS NULL"""


def complete_results(connection: psycopg.Connection[Any]) -> None:
    """It changes no figure. Every verdict is put into this release's words."""
    from fairhull.store import verdicts  # it imports the core, which a command that only reads does not need

    connection.execute(_NAME_PLAN_TABLES)
    verdicts.redo(connection, [ship for (ship,) in connection.execute("SELECT ship FROM ships")])
