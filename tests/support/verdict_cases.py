"""A fleet with one ship for each thing that can be said, written straight into the tables."""

from datetime import UTC, date, datetime, timedelta

from psycopg.types.json import Jsonb

from fairhull.fleet import Ship
from fairhull.messages import READING_FIELDS
from fairhull.store import verdicts
from fairhull.store.schema import METHODS_VERSION

NOW = datetime.now(UTC)
COST_PER_POINT = 100
FULL_LOG = ("stw_kn", "shaft_power_kw")


def add_ship(connection, ship, excess=None, *, alerts=(), age_days=0, stream="onboard", fields=FULL_LOG, **more):
    """`excess` is the estimate and its two ends. `more` may hold an `entry` of the fleet file, and daily columns."""
    entry = {"id": ship, "name": ship, "type": "tanker", "lpp_m": 180, "beam_m": 30, "design_draught_m": 11}
    description = Ship(service_speed_kn=14, block_coefficient=0.8, **entry | more.pop("entry", {})).model_dump(
        mode="json"
    )
    connection.execute("INSERT INTO ships VALUES (%s, %s, 1, 1, %s)", [ship, Jsonb(description), METHODS_VERSION])
    seen_at = NOW - timedelta(days=age_days)
    if stream:
        bits = sum(1 << READING_FIELDS.index(name) for name in fields)
        connection.execute("INSERT INTO shapes VALUES (%s, %s, %s, %s)", [ship, stream, bits, seen_at])
    for kind in alerts:
        connection.execute(
            "INSERT INTO alerts VALUES (%s, %s, 'hull', %s, NULL, 'Words.', '{}')", [ship, kind, seen_at]
        )
    if excess is not None:
        _add_day(connection, ship, seen_at, excess, more)
    verdicts.redo(connection, [ship])


def _add_day(connection, ship, seen_at, excess, more):
    day = {"ship": ship, "day": seen_at.date(), "status": "measured", "blocks_total": 9, "blocks_used": 9}
    day |= {"days_used": 99, "reference": "dry dock", "reference_day": date(2024, 3, 5), "state": ""}
    for end, pct in zip(("", "_low", "_high"), excess, strict=True):
        day |= {f"excess_power{end}_pct": pct, f"extra_cost{end}_per_day": COST_PER_POINT * pct}
        day |= {f"extra_fuel{end}_t_per_day": pct / 5, f"payback{end}_days": 30}
    day |= more
    insert(connection, "daily", day)


def add_plan(connection, ship, **columns):
    plan = {"ship": ship, "day": NOW.date(), "advice": "cannot tell", "dry_dock_on": NOW.date() + timedelta(days=700)}
    plan |= {"dry_dock_assumed": False, "share_removed": 0.7, "regrowth": 1.5, "cleanings_measured": 0}
    insert(connection, "plans", plan | {"reason": "A reason.", "assumptions": "None."} | columns)


def insert(connection, table, row):
    places = ", ".join(["%s"] * len(row))
    connection.execute(f"INSERT INTO {table} ({', '.join(row)}) VALUES ({places})", [*row.values()])


def add_cases(database):
    unknown_start = {"reference": "start of data"}
    doubts = {"status": "carried forward", "measured_on": date(2024, 9, 1), "power_source": "fuel"}
    with database.transaction() as connection:
        add_ship(connection, "degraded", (18, 15, 21), alerts=["hull_degraded"], extra_cost_per_day=1812)
        add_ship(connection, "fouled", (7, 3, 11), entry={"costs": {"currency": "EUR"}})
        add_ship(connection, "slight", (2, 1, 3))
        add_ship(connection, "clean", (1.3, -1, 3))
        add_ship(connection, "unproven", (12, -2, 26))
        add_ship(connection, "vague", (3, -9, 15), reference="docking date")
        add_ship(connection, "unchanged", (0.5, -1, 2), **unknown_start)
        add_ship(connection, "changed", (3, 1, 5), **unknown_start)
        add_ship(connection, "doubtful", (1, -1, 3), alerts=["speed_log_drift", "fuel_meter"], **doubts)
        add_ship(connection, "silent", (4, 2, 6), age_days=5)
        add_ship(connection, "stale", (30, 25, 35), age_days=400)
        add_ship(connection, "sold", (40, 35, 45), alerts=["hull_degraded"], entry={"left_fleet": date(2025, 1, 1)})
        add_ship(connection, "ais", stream="ais", fields=["sog_kn"])
        add_ship(connection, "unmetered", fields=["stw_kn", "shaft_rpm"])
        for reading in ("shaft_power_kw", "shaft_torque_knm", "fuel_t_per_day"):
            add_ship(connection, f"young-{reading}", fields=[reading])
        add_ship(connection, "unheard", stream=None)
