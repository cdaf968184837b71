"""The live view: where each ship is, and what it needs now."""

from collections import defaultdict
from datetime import timedelta
from functools import partial
from math import ceil

from aiohttp import web

from fairhull.store.accounts import Role
from fairhull.store.database import Snapshot
from fairhull.web import sea_map
from fairhull.web.choices import SHIPS_PER_PAGE, plain
from fairhull.web.queries import Row
from fairhull.web.routes import Visit, address, get, not_found

LATEST_ALERTS = 5
FLEET_TRACK_DAYS, SHIP_TRACK_DAYS = 5, 14
ZOOMS = range(-3, 8)

_TRACKS = """
SELECT ship, track.lat, track.lon
FROM unnest(%(ships)s::text[], %(ends)s::timestamptz[]) latest (ship, until), LATERAL (
    SELECT DISTINCT ON (1) date_bin(%(step)s, time, 'epoch') AS time, lat, lon FROM ship_blocks b
    WHERE b.ship = latest.ship AND time < until AND time > until - %(period)s AND lat IS NOT NULL AND lon IS NOT NULL
    ORDER BY 1, b.time
) track
ORDER BY ship, track.time
"""
# The open jumps, and the latest other alerts of the same days as the tracks.
_ALERTS = """
SELECT * FROM (
    SELECT a.*, name, is_jump, row_number() OVER (PARTITION BY is_jump ORDER BY raised_at DESC, ship, kind) AS place
    FROM ship_alerts a
    JOIN unnest(%(ships)s::text[], %(names)s::text[], %(ends)s::timestamptz[]) latest (ship, name, until) USING (ship),
    LATERAL (SELECT kind = 'power_jump' AND cleared_at IS NULL AS is_jump) now
    WHERE is_jump OR raised_at > until - %(period)s
) alerts WHERE place <= %(most)s ORDER BY place
"""


def show(visit: Visit) -> web.Response:
    chosen = {name: visit.query(name) for name in ("id", "find")}
    with visit.database.snapshot() as snapshot:
        fleet = snapshot.query("SELECT * FROM fleet_live ORDER BY rank")
        followed = next((ship for ship in fleet if ship["ship"] == chosen["id"]), None)
        if chosen["id"] and not followed:
            not_found("No such ship", f"No ship in the fleet has the id “{chosen['id']}”.")
        found = [ship for ship in fleet if plain(chosen["find"].strip()) in plain(f"{ship['name']} {ship['ship']}")]
        pages = range(1, max(ceil(len(found) / SHIPS_PER_PAGE), 1) + 1)
        number = _one_of(visit.query("page"), pages, 1)
        listed = [followed] if followed else found[(number - 1) * SHIPS_PER_PAGE : number * SHIPS_PER_PAGE]
        period = timedelta(days=SHIP_TRACK_DAYS if followed else FLEET_TRACK_DAYS)
        tracks = _tracks(snapshot, listed, period, timedelta(minutes=10 if followed else 60))
        alerts = _alerts(snapshot, listed if followed else found, period)
    mapped = {ship["ship"]: ship for ship in (*listed, *found) if ship["lat"] is not None}
    positions = {key: (ship["lat"], ship["lon"]) for key, ship in mapped.items()}
    zoom = _one_of(visit.query("zoom"), ZOOMS, 0)
    is_placed = not followed or chosen["id"] in positions
    return visit.render(
        "live.html",
        notice=visit.office.notice,
        fleet=fleet,
        found=found,
        listed=listed,
        followed=followed,
        find=chosen["find"],
        alerts=alerts,
        mapped=mapped,
        map=sea_map.draw(positions, tracks, chosen["id"], zoom) if is_placed else None,
        track_scale=1 / sea_map.TRACK_FINENESS,
        track_days=period.days,
        zoom=zoom,
        zooms=ZOOMS,
        pages=pages,
        number=number,
        link=partial(address, "live"),
    )


def _one_of(text: str, allowed: range, otherwise: int) -> int:
    return next((number for number in allowed if str(number) == text), otherwise)


def _tracks(
    snapshot: Snapshot, ships: list[Row], period: timedelta, step: timedelta
) -> dict[str, list[sea_map.Position]]:
    latest = {"ships": [ship["ship"] for ship in ships], "ends": [ship["position_at"] for ship in ships]}
    tracks = defaultdict(list)
    for row in snapshot.query(_TRACKS, latest | {"period": period, "step": step}):
        tracks[row["ship"]].append((row["lat"], row["lon"]))
    return tracks


def _alerts(snapshot: Snapshot, ships: list[Row], period: timedelta) -> list[Row]:
    columns = {"ships": "ship", "names": "name", "ends": "last_seen_at"}
    latest = {name: [ship[column] for ship in ships] for name, column in columns.items()}
    return snapshot.query(_ALERTS, latest | {"period": period, "most": LATEST_ALERTS})


ROUTES = [get("live", show, Role.VIEWER)]
