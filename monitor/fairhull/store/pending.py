"""The marks that say which results are out of date."""

from datetime import datetime
from enum import StrEnum

import polars as pl

from fairhull.store import frames
from fairhull.store.database import Connection
from fairhull.store.spans import SPAN_SCHEMA

HISTORY = "interval '3 days'"  # older data is history; a live ship's may be a day or two late
_MUCH_DATA = "interval '30 minutes'"  # a jump's last block begins at least 40 minutes after its first
# At most once a second, since a ship's row is large and a load marks her with every batch.
_NOTE_CHANGE = """UPDATE ships SET history_changed_at = clock_timestamp()
                  WHERE coalesce(history_changed_at < clock_timestamp() - interval '1 second', true)"""


class Stage(StrEnum):
    """Where work starts. pipeline/stages.py says what each does."""

    SAMPLES = "samples"
    BLOCKS = "blocks"
    ESTIMATE = "days"  # as the releases stored it
    LEGS = "legs"
    TRADE = "trade"
    MONEY = "money"
    PLANS = "plans"
    VERDICT = "verdict"
    ROLLS = "rolls"


QUICK_STAGES = [Stage.MONEY.value, Stage.PLANS.value, Stage.VERDICT.value]  # they read no blocks


def mark(connection: Connection, stage: Stage, spans: pl.DataFrame) -> None:
    """What is marked already is not marked again, which keeps the table small however many messages come."""
    if spans.is_empty():
        return
    connection.execute(
        f"""WITH new AS (
               SELECT * FROM json_to_recordset(%(spans)s) AS s(ship text, since timestamptz, until timestamptz)
           ), noted AS ({_NOTE_CHANGE} AND ship = ANY(ARRAY(SELECT ship FROM new WHERE since < now() - {HISTORY})))
           INSERT INTO pending (ship, stage, since, until)
           SELECT ship, %(stage)s, since, until FROM new
           WHERE NOT EXISTS (SELECT FROM pending old WHERE old.ship = new.ship AND stage = %(stage)s
                                                     AND old.since <= new.since AND old.until >= new.until)""",
        frames.bind({"stage": stage.value, "spans": spans.select(*SPAN_SCHEMA)}),
    )


def note_change(connection: Connection, ship: str, since: datetime) -> None:
    """For results that are redone at once and so need no mark: as `mark` does, notes when history last changed."""
    connection.execute(f"{_NOTE_CHANGE} AND ship = %s AND %s < now() - {HISTORY}", [ship, since])


def due(connection: Connection, ships: list[str], older_than_s: float) -> list[str]:
    """Those of the ships that have work due, the longest waiting first. New samples' blocks may wait that long."""
    rows = connection.execute(
        """SELECT ship FROM pending WHERE ship = ANY(%s)
               AND (stage <> 'blocks' OR marked_at <= now() - make_interval(secs => %s))
           GROUP BY ship ORDER BY min(marked_at), ship""",
        [ships, older_than_s],
    )
    return [ship for (ship,) in rows]


def urgent(connection: Connection, ships: list[str], *, only_suspected: bool) -> list[str]:
    """Those of the ships whose new samples may decide a jump in power, so that their blocks must not wait.

    A jump is suspected for most of an hour before it is raised. So it takes such a suspicion, or else much new data
    at once: a report, a ship's hourly delivery, or a quick replay.
    """
    rows = connection.execute(
        f"""SELECT ship FROM (
                SELECT ship, max(until) AS until, min(marked_at) AS marked_at FROM pending
                WHERE ship = ANY(%s) AND stage = 'blocks' GROUP BY ship
            ) p, LATERAL (
                SELECT suspected_jump_hours IS NOT NULL AS is_suspected FROM daily
                WHERE ship = p.ship ORDER BY day DESC LIMIT 1
            ) d
            WHERE is_suspected OR NOT %s AND until > (SELECT max(time) FROM blocks WHERE ship = p.ship) + {_MUCH_DATA}
            ORDER BY is_suspected DESC, marked_at, ship""",
        [ships, only_suspected],
    )
    return [ship for (ship,) in rows]


def backlog_days(connection: Connection, ships: list[str]) -> dict[str, float]:
    """For each of the ships that has work waiting, the days of blocks from its first mark to its last reading."""
    rows = connection.execute(
        """SELECT ship, greatest((SELECT max(last_at) FROM shapes WHERE shapes.ship = pending.ship)::date
                                 - (min(since) FILTER (WHERE stage <> ALL(%s)))::date, 0) + 1
           FROM pending WHERE ship = ANY(%s) GROUP BY ship""",
        [QUICK_STAGES, ships],
    )
    return dict(rows.fetchall())


def marks(connection: Connection, ships: list[str], *stages: Stage) -> pl.DataFrame:
    rest = "FROM pending WHERE ship = ANY(%(ships)s) AND stage = ANY(%(stages)s)"
    parameters = {"ships": ships, "stages": [stage.value for stage in stages]}
    return frames.select(connection, {**SPAN_SCHEMA, "stage": pl.String()}, rest, parameters)


def clear(connection: Connection, ships: list[str], *stages: Stage) -> None:
    names = [stage.value for stage in stages]
    connection.execute("DELETE FROM pending WHERE ship = ANY(%s) AND stage = ANY(%s)", [ships, names])


def replace(connection: Connection, ships: list[str], stage: Stage, rest: pl.DataFrame) -> None:
    """Swap the ships' marks of one stage for the spans that are still to do, which are due at once."""
    clear(connection, ships, stage)
    frames.insert(
        connection, "pending", rest.select(*SPAN_SCHEMA, stage=pl.lit(stage.value), marked_at=pl.lit("epoch"))
    )


def newest_mark(connection: Connection) -> datetime | None:
    newest: datetime | None = connection.execute("SELECT max(marked_at) FROM pending").fetchall()[0][0]
    return newest


def may_settle(connection: Connection) -> bool:
    """False for a role or a standby that can only read."""
    query = "SELECT has_table_privilege('pending', 'DELETE') AND NOT current_setting('transaction_read_only')::boolean"
    return bool(connection.execute(query).fetchall()[0][0])
