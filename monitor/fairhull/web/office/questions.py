"""The list of what Fairhull needs to know, and the form that answers one question."""

from aiohttp import web

from fairhull.errors import EntryError
from fairhull.event_kinds import EVENT_KINDS, SENSORS
from fairhull.operations import events as operations
from fairhull.questions import Topic
from fairhull.store.accounts import Role
from fairhull.web import pages
from fairhull.web.forms import Form
from fairhull.web.office.events import Row, events_of, read_event, saved, ship_of
from fairhull.web.routes import Visit, address, get, html, post

_CAUSES = {kind: (wording.title, wording.meaning) for kind, wording in EVENT_KINDS.items()} | {
    f"sensor_calibration:{sensor}": (name, "It was calibrated, repaired or replaced.")
    for sensor, name in SENSORS.items()
}
# As the answer to "was the hull cleaned?", a cause says yes or no.
_OF_A_CLEANING = {
    "hull_cleaning": ("Yes, it was cleaned", "Correct the date below, if you know it."),
    "other_change": ("No, it was not cleaned", "The fall in power had another cause, known or not."),
}
_LATEST_EVENTS = 5


def _list(visit: Visit) -> web.Response:
    query = "SELECT * FROM fleet_questions WHERE %s IN (ship, '') ORDER BY rank"
    ship = ship_of(visit) if visit.query("id") else None
    return visit.render("questions.html", ship=ship, questions=visit.database.query(query, [visit.query("id")]))


def _show(visit: Visit) -> web.Response:
    ship = ship_of(visit)
    revision, question = operations.answer_revision(visit.database, ship["ship"]), _question_of(visit)
    if not question:
        return html(pages.render("office/question_closed.html", ship=ship))
    causes = question["causes"].split()
    values = {
        "time": question["event_on"],
        "cause": causes[0] if len(causes) == 1 else "",
        "causes": question["causes"],
    }
    values["until"] = ship["last_seen_at"].date()
    return _render(visit, ship, question, Form(values, revision))


def _answer(visit: Visit) -> web.Response:
    ship, form = ship_of(visit), visit.form
    with form.refusing():
        if form["cause"] not in _CAUSES or form["cause"] in ("hull_inspection", "port_call"):
            raise EntryError("cause", "choose what happened")
        kind, _, form["sensor"] = form["cause"].partition(":")
        fields = read_event(form, kind) | {"ship": ship["ship"]}
        operations.add_event(visit.database, visit.author, fields, form.revision)
        return saved(visit, ship, "Recorded", kind, fields["time"])
    return _render(visit, ship, _question_of(visit), form)


def _set_aside(visit: Visit) -> web.Response:
    ship, form = ship_of(visit), visit.form
    is_set_aside = not form["ask_again"]
    with form.refusing():
        operations.set_question_aside(
            visit.database, visit.author, ship["ship"], form["topic"], form.day("about"), is_set_aside=is_set_aside
        )
        said = (
            "The question is set aside. The figures stay as they are." if is_set_aside else "It is on the list again."
        )
        return visit.done(visit.back("questions"), said)
    return html(pages.render("office/question_closed.html", ship=ship), 409 if form.status == 422 else form.status)


def _question_of(visit: Visit) -> Row | None:
    key = [visit.query("id"), visit.query("topic")]
    return next(iter(visit.database.query("SELECT * FROM fleet_questions WHERE (ship, topic) = (%s, %s)", key)), None)


def _render(visit: Visit, ship: Row, question: Row | None, form: Form) -> web.Response:
    """Without a question, someone else has just answered it. What was typed can still be recorded."""
    causes = [cause for cause in form["causes"].split() if cause in _CAUSES]
    worded = _CAUSES
    if visit.query("topic") == Topic.DETECTED_CLEANING:
        worded = _CAUSES | _OF_A_CLEANING
        causes.sort(key=lambda cause: cause not in _OF_A_CLEANING)
    return visit.render(
        "office/question.html",
        ship=ship,
        question=question,
        form=form,
        causes=[(cause, *worded[cause]) for cause in causes],
        with_cost=[cause for cause in causes if EVENT_KINDS[cause.partition(":")[0]].has_cost],
        events=events_of(visit, ship)[:_LATEST_EVENTS],
        here=address("ship", id=ship["ship"]),
    )


ROUTES = [
    get("questions", _list, Role.VIEWER),
    get("question", _show, Role.VIEWER),
    post("question", _answer, Role.EDITOR),
    post("set-aside", _set_aside, Role.EDITOR),
]
