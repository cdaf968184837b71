"""A ship's stops, and the form that says where one was and whether cargo was worked."""

import math
import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from aiohttp import web

from fairhull.errors import EntryError
from fairhull.operations import events as operations
from fairhull.operations.fleet import stored_fleet
from fairhull.pipeline.trade.port_list import port_list
from fairhull.store.accounts import Role
from fairhull.web.forms import Form
from fairhull.web.office.events import Row, moment_in, read_remarks, read_time, saved, ship_of, time_values
from fairhull.web.routes import Visit, address, get, not_found, post
from fairhull_core.trade.ports import Port, PortList, apart_nm

_KIND = "port_call"
_STOPS_PER_PAGE, _NEAREST_PORTS, _MOST_MATCHES = 40, 5, 12
_SUGGESTED = re.compile(r".*\(([A-Z0-9]{5})\)")  # as the field's own list writes a port
_STOPS = """
    SELECT s.*, count(*) OVER () AS stops FROM ship_stops s
    WHERE ship = %(ship)s AND (needs_answer OR NOT %(only_open)s)
        AND arrived_at < coalesce(%(before)s::timestamptz, 'infinity')
    ORDER BY arrived_at DESC LIMIT %(most)s"""
_STOP = """SELECT * FROM ship_stops WHERE ship = %(ship)s AND %(at)s BETWEEN arrived_at AND left_at
           ORDER BY arrived_at DESC LIMIT 1"""
# The call that named a stop may be dated up to a day outside it.
_CALL = """
    SELECT e.* FROM ship_events e, greatest(%(arrived_at)s - time, time - %(left_at)s, interval '0') away
    WHERE ship = %(ship)s AND kind = 'port_call'
        AND away <= CASE WHEN %(cargo_by)s = 'port call' THEN interval '1 day' ELSE interval '0' END
    ORDER BY away, time DESC LIMIT 1"""


def _list(visit: Visit) -> web.Response:
    ship, only_open = ship_of(visit), visit.query("show") == "open"
    chosen = {"ship": ship["ship"], "only_open": only_open, "before": moment_in(visit, "before")}
    stops = visit.database.query(_STOPS, chosen | {"most": _STOPS_PER_PAGE})
    return visit.render("stops.html", ship=ship, stops=stops, only_open=only_open)


def _show(visit: Visit) -> web.Response:
    ship, stop = ship_of(visit), _stop_of(visit)
    if visit.query("at") and not stop:
        not_found("No such stop", "New data may have moved it. Choose it again in the list of stops.")
    return _render(visit, ship, _stored(visit))


def _save(visit: Visit) -> web.Response:
    ship, stop, form = ship_of(visit), _stop_of(visit), visit.form
    call, ports, matches = _call_of(visit, stop), _ports(visit), list[Port]()
    with form.refusing(lambda: _stored(visit)):
        if form["withdraw"]:
            if not call:
                raise EntryError("", "this port call has been withdrawn already")
            operations.withdraw_event(visit.database, visit.author, call["event_id"], form.revision)
            return saved(visit, ship, "Withdrawn", _KIND, call["time"])
        if form["find"]:
            matches = _matches(ports, form["find"], stop)
            _take_match(form, matches)
        if form["cargo"] not in ("yes", "no"):
            raise EntryError("cargo", "say whether cargo was worked")
        if form["cargo"] == "yes" and not form["port"] and not (stop and stop["seen"]):
            raise EntryError("find", "name the port")
        time = read_time(form, call["time"] if call else None) if not (stop and stop["seen"]) else _time_in(stop, call)
        if stop and not stop["seen"] and stop["left_at"] > stop["arrived_at"]:
            time = _within(stop, time)
        fields = {"ship": ship["ship"], "kind": _KIND, "time": time, "port": form["port"] or None}
        fields |= {"cargo": form["cargo"] == "yes", **read_remarks(form, _KIND)}
        if call:
            operations.correct_event(visit.database, visit.author, call["event_id"], fields, form.revision)
        else:
            operations.record_event(visit.database, visit.author, fields, form.revision or 0)
        return saved(visit, ship, "Recorded", _KIND, time)
    return _render(visit, ship, form, matches)


def _matches(ports: PortList, text: str, stop: Row | None) -> list[Port]:
    text = found[1] if (found := _SUGGESTED.fullmatch(text)) else text
    place = ports.named(text, *_position(stop))
    if place and place.port and place.port.name:
        return [place.port]
    # "SANTO" is more likely the start of a name than an unlisted code in Saudi Arabia.
    return _nearest_first(ports.search(text), stop)[:_MOST_MATCHES] or list(place.candidates if place else [])


def _take_match(form: Form, matches: list[Port]) -> None:
    """Only a port that was named in full is taken unseen. Others are offered."""
    text = form["find"]
    if not matches:
        raise EntryError("find", "no port has this name. Try a part of it, a port near it, or its UN/LOCODE")
    form["find"], form["port"] = "", matches[0].code if len(matches) == 1 else ""
    is_whole = text.casefold() == (matches[0].name or "").casefold() or matches[0].code in text.upper().replace(" ", "")
    if len(matches) > 1 or not is_whole:
        raise EntryError("port", f"choose among the ports that match “{text}”, and save again")


def _time_in(stop: Row, call: Row | None) -> datetime:
    """The middle, which stays within the stop when late data moves its ends."""
    middle: datetime = stop["arrived_at"] + (stop["left_at"] - stop["arrived_at"]) / 2
    is_within = call and stop["arrived_at"] <= call["time"] <= stop["left_at"]
    return call["time"] if call and is_within else middle.replace(microsecond=0)


def _within(gap: Row, time: datetime) -> datetime:
    if not gap["arrived_at"].date() <= time.date() <= gap["left_at"].date():
        raise EntryError("time", "the date must be within these days without data")
    moment: datetime = min(max(time, gap["arrived_at"]), gap["left_at"])
    return moment


def _stop_of(visit: Visit) -> Row | None:
    rows = visit.database.query(_STOP, {"ship": visit.query("id"), "at": moment_in(visit, "at")})
    return rows[0] if rows else None


def _call_of(visit: Visit, stop: Row | None) -> Row | None:
    return next(iter(visit.database.query(_CALL, stop)), None) if stop else None


def _stored(visit: Visit) -> Form:
    if not (stop := _stop_of(visit)):
        return Form()
    call = _call_of(visit, stop)
    revision = operations.event_revision(visit.database, call["event_id"]) if call else 0
    cargo = call["cargo"] if call else stop["cargo"]
    listed = call and call["port"] and _ports(visit).named(call["port"], *_position(stop))
    values: dict[str, Any] = {
        "port": listed.port.code if listed and listed.port else stop["port"],
        "cargo": {True: "yes", False: "no"}.get(cargo),
        "note": call and call["note"],
    }
    return Form(values if stop["seen"] else values | time_values(_time_in(stop, call)), revision)


def _ports(visit: Visit) -> PortList:
    return port_list(stored_fleet(visit.database).ship(visit.query("id")).carbon.ports)


def _position(stop: Row | None) -> tuple[float, float]:
    return (stop["lat"], stop["lon"]) if stop and stop["lat"] is not None else (math.nan, math.nan)


def _miles(port: Port, stop: Row | None) -> float:
    return float(apart_nm(*_position(stop), port.lat, port.lon))


def _nearest_first(ports: Iterable[Port], stop: Row | None) -> list[Port]:
    return list(ports) if math.isnan(_position(stop)[0]) else sorted(ports, key=lambda port: _miles(port, stop))


def _render(visit: Visit, ship: Row, form: Form, matches: list[Port] | None = None) -> web.Response:
    stop, ports = _stop_of(visit), _ports(visit)
    offered = {port.code: port for port in matches or ports.nearest(*_position(stop), _NEAREST_PORTS)}
    for code in filter(None, (form["port"], form.theirs.get("port"))):
        place = ports.named(code)
        offered.setdefault(code, place.port if place and place.port else Port(code))
    options = [
        (code, f"{port.name} ({code})" if port.name else code)
        + (() if math.isnan(miles := _miles(port, stop)) else (f"{miles:,.0f} nm from the stop",))
        for code, port in offered.items()
    ]
    return visit.render(
        "office/stop.html",
        ship=ship,
        stop=stop,
        form=form,
        options=options,
        ports=sorted({f"{port.name} ({port.code})" for port in ports.ports}),
        stands=_call_of(visit, stop) is not None,
        back=visit.back(address("stops", id=ship["ship"])),
    )


ROUTES = [get("stops", _list, Role.VIEWER), get("stop", _show, Role.EDITOR), post("stop", _save, Role.EDITOR)]
