"""`POST /api/v1/events`: a program records one event."""

import asyncio
import json
from typing import Any

from aiohttp import web

from fairhull.errors import EntryError, FairhullError, UnavailableError, hint
from fairhull.messages import Event
from fairhull.operations.events import checked_event, record_event
from fairhull.operations.fleet import stored_fleet
from fairhull.store.accounts import Role
from fairhull.web.routes import Visit, post

_MOST_BYTES = 2**16


async def receive(visit: Visit) -> web.Response:
    try:
        body = await visit.request.clone(client_max_size=_MOST_BYTES).read()
    except web.HTTPRequestEntityTooLarge:
        return web.json_response({"error": f"an event may have at most {_MOST_BYTES:,} bytes"}, status=413)
    try:
        return await asyncio.to_thread(_record, visit, _fields(body))
    except UnavailableError:
        raise
    except FairhullError as error:
        named = {"parameter": error.key} if isinstance(error, EntryError) else {}
        return web.json_response({"error": str(error), **named}, status=400)


def _fields(body: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(body, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise FairhullError(f"the body is not JSON: {error}") from None
    if not isinstance(fields, dict):
        raise FairhullError("the body must be one event, as a JSON object")
    for name in fields:
        if name not in Event.model_fields:
            raise EntryError(name, f"there is no such field{hint(name, Event.model_fields)}", name)
    return fields


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise EntryError(name, "give it only once", name)
        fields[name] = value
    return fields


def _record(visit: Visit, fields: dict[str, Any]) -> web.Response:
    named, fleet = checked_event(fields).ship, stored_fleet(visit.database)
    try:
        ship = fleet.ship(named).id
    except FairhullError as error:
        raise EntryError("ship", str(error) if fleet.ships else "there are no ships yet", "ship") from None
    account = record_event(visit.database, visit.author, fields | {"ship": ship})
    visit.wake()
    outcome = account.changes[-1].action if account.changes else "unchanged"
    answer = {"event_id": account.id, "ship": ship, "outcome": outcome}
    return web.json_response(answer, status=201 if outcome == "added" else 200)


ROUTES = [post("api/v1/events", receive, Role.EDITOR, reads_form=False)]
