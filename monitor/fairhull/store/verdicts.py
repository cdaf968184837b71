"""Reads what a verdict rests on, and stores the verdict and the ship's questions."""

import json
from datetime import date
from typing import Any

import psycopg
from psycopg.rows import dict_row

from fairhull.store import questions
from fairhull.verdict import decide

OPEN_THEN = "raised_at < %(until)s + 1 AND coalesce(cleared_at >= %(until)s + 1, true)"  # an alert, at that day's end
_FACTS = f"""
    SELECT f.ship, f.currency, f.hull_degraded_pct, f.is_outdated,
        (f.costs ->> 'cleaning_cost')::float AS cleaning_cost,
        (SELECT bit_or(fields) FROM shapes WHERE shapes.ship = f.ship AND stream = 'onboard') AS onboard_fields,
        ARRAY(SELECT DISTINCT kind FROM alerts WHERE ship = f.ship AND {OPEN_THEN} ORDER BY 1) AS open_alerts,
        d.day, d.status, d.days_used, d.measured_on, d.power_source, d.reference_day,
        recent.excess_pct AS recent_excess_pct, recent.block_hours,
        -- Figures of the first release name no reference, until they are recalculated.
        CASE WHEN d.reference_day IS NOT NULL THEN coalesce(d.reference, 'start of data') END AS reference,
        coalesce(d.change_since, d.reference_day) AS change_since, d.change_since_reason,
        d.weather_model, d.weather_response_pct,
        d.inspected_on, d.inspection, d.inspection_low_pct, d.inspection_high_pct,
        d.excess_power_pct, d.excess_power_low_pct, d.excess_power_high_pct,
        d.extra_fuel_t_per_day, d.extra_co2_t_per_day,
        d.extra_cost_per_day, d.extra_cost_low_per_day, d.extra_cost_high_per_day,
        d.payback_days, d.payback_low_days, d.payback_high_days,
        p.advice, p.reason, p.clean_from, p.clean_until, p.cleanings, p.dry_dock_on, p.dry_dock_assumed,
        p.saving, p.saving_low, p.saving_high, p.saving_if_now,
        p.next_step, p.next_saving, p.next_saving_low, p.next_saving_high, p.next_saving_until, p.inspection_worth,
        u.fouling_cost_low_this_year, u.fouling_cost_low_since_cleaning,
        w.kind AS work, w.day AS worked_on,
        d.days_used - coalesce((
            SELECT days_used FROM daily WHERE ship = f.ship AND day <= w.day ORDER BY day DESC LIMIT 1
        ), 0) AS days_used_since_work,
        (
            SELECT max(time)::date FROM event_effects
            WHERE ship = f.ship AND source = 'detected'
                AND time::date BETWEEN coalesce(w.day + 1, '-infinity') AND d.day
        ) AS guessed_on
    FROM fleet f
    LEFT JOIN LATERAL (SELECT * FROM daily WHERE ship = f.ship AND day <= %(until)s ORDER BY day DESC LIMIT 1) d ON true
    LEFT JOIN LATERAL (
        SELECT avg(block_hours) AS block_hours,
            array_agg(ARRAY[excess_power_pct, excess_power_low_pct, excess_power_high_pct] ORDER BY day) AS excess_pct
        FROM daily WHERE ship = f.ship AND day BETWEEN d.day - 364 AND d.day AND excess_power_pct IS NOT NULL
    ) recent ON true
    LEFT JOIN LATERAL (
        SELECT kind, time::date AS day FROM logged_events
        WHERE ship = f.ship AND kind IN ('dry_dock', 'hull_cleaning') AND time::date <= %(until)s
        ORDER BY time DESC, kind LIMIT 1
    ) w ON true
    LEFT JOIN plans p ON p.ship = f.ship
    LEFT JOIN upkeep u ON u.ship = f.ship
    WHERE f.ship = ANY(%(ships)s) AND (d.day IS NOT NULL OR f.last_seen_at IS NOT NULL)"""


def facts(connection: psycopg.Connection[Any], ships: list[str], until: date = date.max) -> list[dict[str, Any]]:
    """The hull and the alerts as they were at the end of a day. The plan and the cost to date are the latest."""
    with connection.cursor(row_factory=dict_row, binary=True) as cursor:
        return cursor.execute(_FACTS, {"ships": ships, "until": until}).fetchall()


def redo(connection: psycopg.Connection[Any], ships: list[str]) -> None:
    """A ship without data gets no row: `fleet_verdicts` says so by itself, as it does of one that is just entered."""
    said = [(decide(own), own) for own in facts(connection, ships)]
    rows = [{"ship": own["ship"], **verdict._asdict()} for verdict, own in said]
    questions.redo(connection, ships, said)
    connection.execute("DELETE FROM verdicts WHERE ship = ANY(%s)", [ships])
    connection.execute(
        "INSERT INTO verdicts SELECT * FROM json_populate_recordset(NULL::verdicts, %s)",
        [json.dumps(rows, default=str)],
    )
