"""Reads what a ship's questions rest on beyond its verdict, and stores them."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Any

import psycopg
from psycopg.rows import dict_row

from fairhull.questions import decide
from fairhull.verdict import Facts, Verdict

_FACTS = """
    SELECT s.ship, coalesce(s.description -> 'trial_curves', '[]') <> '[]' AS has_trial_curves,
        (
            SELECT json_build_object('subject', subject, 'message', message, 'evidence', evidence) FROM alerts
            WHERE ship = s.ship AND kind = 'unexplained_change' AND cleared_at IS NULL ORDER BY raised_at DESC LIMIT 1
        ) AS unexplained,
        (
            SELECT effect_pct FROM event_effects WHERE ship = s.ship AND source = 'detected' ORDER BY time DESC LIMIT 1
        ) AS guessed_effect_pct,
        (SELECT fuel_per_excess_t_per_day FROM daily WHERE ship = s.ship ORDER BY day DESC LIMIT 1),
        (SELECT price_per_t FROM legs WHERE ship = s.ship ORDER BY day DESC, since DESC LIMIT 1),
        e.events, e.has_docked,
        (
            SELECT coalesce(json_object_agg(topic, ARRAY[about, data_day]), '{}') FROM questions_set_aside
            WHERE ship = s.ship
        ) AS set_aside,
        (
            -- A year is reported and paid for in the next, so the last two matter.
            SELECT to_json(y) FROM (
                SELECT year, unknown_scope_pct, eu_allowances_low_t, eu_allowances_high_t, eu_cost_low, eu_cost_high, (
                    SELECT count(*) FROM ship_stops WHERE ship = s.ship AND needs_answer
                        AND left_at >= make_date(year, 1, 1) - 60 AND arrived_at < make_date(year + 1, 3, 1)
                ) AS stops
                FROM (SELECT * FROM carbon_years WHERE ship = s.ship ORDER BY year DESC LIMIT 2) recent
                WHERE unknown_scope_pct > 0 AND eu_allowances_high_t > eu_allowances_low_t
                ORDER BY eu_allowances_high_t - eu_allowances_low_t DESC, year LIMIT 1
            ) y
        ) AS carbon_year
    FROM ships s, LATERAL (
        SELECT coalesce(json_agg(ARRAY[kind, day::text] ORDER BY day, kind), '[]') AS events,
            coalesce(bool_or(kind = 'dry_dock'), false) AS has_docked
        FROM (SELECT DISTINCT kind, time::date AS day FROM logged_events WHERE ship = s.ship AND kind <> 'port_call') e
    ) e
    WHERE s.ship = ANY(%s)"""


def redo(connection: psycopg.Connection[Any], ships: list[str], said: Sequence[tuple[Verdict, Facts]]) -> None:
    """`said` has each of these ships that has data."""
    with connection.cursor(row_factory=dict_row) as cursor:
        more = {row["ship"]: row for row in cursor.execute(_FACTS, [ships])}
    rows = [
        {"ship": facts["ship"], **question._asdict()}
        for verdict, facts in said
        for question in decide(verdict, {**facts, **more[facts["ship"]]})
    ]
    connection.execute("DELETE FROM questions WHERE ship = ANY(%s)", [ships])
    if rows:
        connection.execute(
            "INSERT INTO questions SELECT * FROM json_populate_recordset(NULL::questions, %s)",
            [json.dumps(rows, default=str)],
        )


def title_of(connection: psycopg.Connection[Any], ship: str, topic: str, about: date | None) -> str | None:
    query = "SELECT title FROM questions WHERE (ship, topic, about) = (%s, %s, %s)"
    return next((title for (title,) in connection.execute(query, [ship, topic, about])), None)


def set_aside(connection: psycopg.Connection[Any], ship: str, topic: str, *, is_set_aside: bool) -> None:
    key = {"ship": ship, "topic": topic}
    connection.execute("DELETE FROM questions_set_aside WHERE ship = %(ship)s AND topic = %(topic)s", key)
    if is_set_aside:
        connection.execute(
            """INSERT INTO questions_set_aside
               SELECT ship, topic, about, (SELECT max(day) FROM daily WHERE ship = %(ship)s)
               FROM questions WHERE ship = %(ship)s AND topic = %(topic)s""",
            key,
        )
