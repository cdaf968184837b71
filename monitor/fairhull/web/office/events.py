"""A ship's events: their list, and the form that records, corrects or withdraws one."""

from datetime import UTC, datetime, time, timedelta
from typing import Any

from aiohttp import web

from fairhull import words
from fairhull.errors import EntryError
from fairhull.event_kinds import EVENT_KINDS, SENSORS, as_told, event_title, last_day_of
from fairhull.messages import EARLIEST_TIME, LATEST_TIME
from fairhull.operations import events as operations
from fairhull.store import attachments
from fairhull.store.accounts import Role
from fairhull.web.forms import Form
from fairhull.web.routes import Visit, address, get, not_found, post, redirect

Row = dict[str, Any]

_WITH_OWN_FORM = {"hull_inspection": "inspection", "port_call": "stop"}
_EVENTS = """SELECT * FROM ship_events WHERE ship = %s AND source = 'logged' AND kind <> 'port_call'
             ORDER BY time DESC, kind, sensor"""


def ship_of(visit: Visit) -> Row:
    """Its row of the view `fleet`."""
    rows = visit.database.query("SELECT * FROM fleet WHERE ship = %s", [visit.query("id")])
    return rows[0] if rows else not_found("No such ship", f"No ship has the id “{visit.query('id')}”.")


def events_of(visit: Visit, ship: Row) -> list[Row]:
    return as_told(visit.database.query(_EVENTS, [ship["ship"]]))


def moment_in(visit: Visit, name: str) -> datetime | None:
    """A time that a link of ours has put in the address."""
    try:
        moment = datetime.fromisoformat(visit.query(name)) if visit.query(name) else None
        if moment is None or EARLIEST_TIME <= moment <= LATEST_TIME:
            return moment and moment.astimezone(UTC)
    except (ValueError, TypeError):
        pass
    return not_found("No such page", "The address has a time that cannot be read.")


def time_values(moment: datetime) -> dict[str, str]:
    return {"time": moment.date().isoformat(), "clock": "" if moment.time() == time() else f"{moment:%H:%M}"}


def read_time(form: Form, was: datetime | None = None) -> datetime:
    """From the fields of `time_values`. A time that was not changed keeps its seconds."""
    form.required("time")
    day = form.day("time")
    assert day
    if was and time_values(was) == {"time": form["time"], "clock": form["clock"]}:
        return was
    try:
        moment = datetime.combine(day, time.fromisoformat(form["clock"].zfill(5) if form["clock"] else "00:00"), UTC)
    except ValueError:
        raise EntryError("clock", "write the time as hours and minutes, such as 14:30") from None
    if moment > datetime.now(UTC) + timedelta(days=1):
        raise EntryError("time", "this date is in the future. Record an event after it has happened")
    if moment < EARLIEST_TIME:
        raise EntryError("time", f"the date must be in {EARLIEST_TIME.year} or later")
    return moment


def read_remarks(form: Form, kind: str) -> dict[str, Any]:
    """The note, and the cost if the kind has one."""
    cost = form.number("cost", is_money=True)
    if cost is not None and cost < 0:
        raise EntryError("cost", "a cost cannot be negative")
    return {"note": form["note"] or None} | ({"cost": cost} if EVENT_KINDS[kind].has_cost else {})


def read_event(form: Form, kind: str, was: Row | None = None) -> dict[str, Any]:
    """Only the details that belong to the kind are read."""
    fields = {"kind": kind, "time": read_time(form, was["time"] if was else None), **read_remarks(form, kind)}
    match kind:
        case "sensor_calibration":
            fields["sensor"] = form["sensor"] or None
        case "dry_dock":
            fields["coating"] = form["coating"] or None
        case "excluded_period" if was and form["until"] == _values(was)["until"]:
            fields["until"] = was["until"]
        case "excluded_period":
            last_day = form.day("until") or fields["time"].date()
            if not fields["time"].date() <= last_day < LATEST_TIME.date():
                raise EntryError("until", "the last day must be on or after the first day, and not far ahead")
            fields["until"] = datetime.combine(last_day + timedelta(days=1), time(), UTC)
    return fields


def saved(visit: Visit, ship: Row, done: str, kind: str, moment: datetime) -> web.Response:
    """Goes to the ship's page, which says that the results are being updated until it can show them."""
    confirmation = f"{done}: {event_title(kind).lower()}, {words.day(moment)}."
    return visit.done(visit.back(address("ship", id=ship["ship"])), confirmation)


def _list(visit: Visit) -> web.Response:
    ship = ship_of(visit)
    files = visit.database.run(lambda connection: attachments.listed(connection, ship["ship"]))
    return visit.render("office/events.html", ship=ship, events=events_of(visit, ship), files=files, kinds=EVENT_KINDS)


def _show(visit: Visit) -> web.Response:
    ship, kind, event_id = ship_of(visit), _kind_of(visit), visit.query("event")
    if kind in _WITH_OWN_FORM:
        return redirect(address(_WITH_OWN_FORM[kind], id=ship["ship"]))
    if event_id and not _standing(visit):
        not_found("No such event", "It has been withdrawn, or its date was corrected.")
    return _render(visit, ship, _stored(visit) if event_id else Form({"sensor": visit.query("sensor")}))


def _save(visit: Visit) -> web.Response:
    ship, kind, event_id, form = ship_of(visit), _kind_of(visit), visit.query("event"), visit.form
    if kind in _WITH_OWN_FORM:
        not_found("No such form", "This kind of event has a form of its own.")
    was = _standing(visit)
    with form.refusing(lambda: _stored(visit)):
        if form["withdraw"]:
            gone = operations.withdraw_event(visit.database, visit.author, event_id, form.revision).event
            return saved(visit, ship, "Withdrawn", kind, gone.time)
        fields = read_event(form, kind, was) | {"ship": ship["ship"]}
        # After someone else has withdrawn it, the first try is a conflict, and the second records it anew.
        if was or (event_id and form.revision != operations.event_revision(visit.database, event_id)):
            operations.correct_event(visit.database, visit.author, event_id, fields, form.revision)
            return saved(visit, ship, "Corrected", kind, fields["time"])
        operations.add_event(visit.database, visit.author, fields)
        return saved(visit, ship, "Recorded", kind, fields["time"])
    return _render(visit, ship, form)


def _kind_of(visit: Visit) -> str:
    if visit.query("kind") not in EVENT_KINDS:
        not_found("No such kind of event", "Choose one on the ship’s page.")
    return visit.query("kind")


def _standing(visit: Visit) -> Row | None:
    key = [visit.query(name) for name in ("id", "kind", "event")]
    rows = visit.database.query("SELECT * FROM ship_events WHERE (ship, kind, event_id) = (%s, %s, %s)", key)
    return rows[0] if rows else None


def _stored(visit: Visit) -> Form:
    revision = operations.event_revision(visit.database, visit.query("event"))  # first, so that no change is missed
    event = _standing(visit)
    return Form(_values(event) if event else visit.form.opened, revision)


def _values(event: Row) -> dict[str, Any]:
    values = {name: event[name] for name in ("cost", "note", "sensor", "coating")} | time_values(event["time"])
    return values | {"until": event["until"] and last_day_of(event["until"]).date().isoformat()}


def _render(visit: Visit, ship: Row, form: Form) -> web.Response:
    kind = visit.query("kind")
    coatings = "SELECT DISTINCT coating FROM ship_events WHERE coating IS NOT NULL ORDER BY 1"
    return visit.render(
        "office/event.html",
        ship=ship,
        form=form,
        kind=kind,
        wording=EVENT_KINDS[kind],
        sensors=SENSORS,
        coatings=[row["coating"] for row in visit.database.query(coatings)] if kind == "dry_dock" else [],
        stands=_standing(visit) is not None,
        back=visit.back(address("ship", id=ship["ship"])),
    )


ROUTES = [get("events", _list, Role.VIEWER), get("event", _show, Role.EDITOR), post("event", _save, Role.EDITOR)]
