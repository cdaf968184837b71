"""Loading files: the list of loads, and one upload on its way from the columns to the verdicts."""

import zlib
from datetime import UTC, datetime
from difflib import get_close_matches
from typing import Any, NamedTuple
from uuid import UUID

from aiohttp import web

from fairhull.errors import EntryError, Problem
from fairhull.feeds.fields import FUEL, POWER
from fairhull.feeds.survey import GRID, Part, Survey
from fairhull.feeds.tables import log
from fairhull.messages import EARLIEST_TIME, READING_FIELDS
from fairhull.operations import uploads
from fairhull.operations.uploads import Findings, Upload
from fairhull.store import uploads as stored_uploads
from fairhull.store.accounts import Role
from fairhull.store.uploads import State
from fairhull.tabular.units import own_unit
from fairhull.web import charts
from fairhull.web.forms import Form
from fairhull.web.office import upload_words
from fairhull.web.office.columns_form import ColumnsForm
from fairhull.web.queries import Row
from fairhull.web.routes import Visit, address, get, not_found, post

_LOADS_ON_A_PAGE = 30
_NOT_OURS = "-" * 65  # longer than any id


def show_loads(visit: Visit) -> web.Response:
    if visit.office.background:
        visit.office.background.expect_upload()
    before = _number(visit.query("before")) or 2**62
    with visit.database.snapshot() as snapshot:
        query = "SELECT * FROM load_log WHERE id < %s ORDER BY id DESC LIMIT %s"
        loads = snapshot.query(query, [before, _LOADS_ON_A_PAGE + 1])
        unfinished = stored_uploads.unfinished(snapshot.connection)
    return visit.render(
        "office/loads.html",
        form=visit.form,
        loads=loads[:_LOADS_ON_A_PAGE],
        has_older=len(loads) > _LOADS_ON_A_PAGE,
        unfinished=unfinished,
        limits=uploads,
    )


def receive(visit: Visit) -> web.Response:
    with visit.form.refusing():
        files = [(each.name, each.path) for each in visit.form.uploads("files")]
        return visit.done(address("upload", id=uploads.receive(visit.database, visit.author, files)))
    return show_loads(visit)


def show_upload(visit: Visit) -> web.Response:
    upload = _upload(visit)
    stored, survey = upload.stored, upload.survey
    if stored.state != State.WAITING or stored.failure or not survey:
        return _render(visit, upload, "work", **_results(visit, upload))
    step = visit.query("step") if visit.query("step") in ("columns", "ships") else _next_step(upload)
    if step == "columns":
        columns = ColumnsForm(survey)
        return _render(visit, upload, step, columns.form(stored.revision), columns=columns)
    if step == "ships":
        ships = _ShipsForm(visit, upload, survey)
        return _render(visit, upload, step, ships.form(), ships=ships)
    return _render(visit, upload, step, Form(revision=stored.revision), **_check(visit, upload.findings or Findings()))


def change_upload(visit: Visit) -> web.Response:
    upload, form, action = _upload(visit), visit.form, visit.form["action"]
    id_, survey = upload.stored.id, upload.survey or Survey()
    here = address("upload", id=id_)

    def as_it_is_now() -> Form:
        if action == "columns":
            return ColumnsForm(survey).form(upload.stored.revision)
        return _ShipsForm(visit, upload, survey).form()

    def revise(**changes: Any) -> web.Response:
        uploads.revise(visit.database, visit.author, id_, form.revision, lambda survey: vars(survey).update(changes))
        return visit.done(here)

    if upload.stored.stored_at and action not in ("again", "discard"):  # as after a second click
        return visit.done(here, f"{upload.stored.author} has stored these files already.")
    with form.refusing(as_it_is_now if upload.survey and action in ("columns", "ships") else None):
        if action == "discard":
            uploads.discard(visit.database, id_)
            return visit.done("loads", "The upload was discarded.")
        if action == "again":
            uploads.try_again(visit.database, visit.author, id_)
            return visit.done(here)
        if action == "store":
            uploads.store(visit.database, visit.author, id_, form.revision)
            return visit.done(here)
        if action in ("replace", "keep"):
            return revise(replaces=action == "replace")
        if action == "leave-out" and (part := _part_at_fault(upload)):
            return revise(left_out=survey.left_out | {part.file: f"{part.name}: you left it out"})
        if form.revision != upload.stored.revision:  # its fields may mean something else now
            revise()
        if action == "columns":
            kinds = ColumnsForm(survey).read(form)
            if kinds and all(kind.is_left_out for kind in kinds.values()):
                form.refuse("", "nothing would be left to read. To drop the files, discard the upload")
            if not form.errors:
                return revise(kinds=[kinds.get(number, kind) for number, kind in enumerate(survey.kinds)])
        if action == "ships":
            _ShipsForm(visit, upload, survey).read(form)
            if not form.errors:
                return revise(parts=survey.parts, ship_names=survey.ship_names)
    return show_upload(visit)


def show_undo(visit: Visit) -> web.Response:
    query = "SELECT log.*, is_pruned FROM load_log log JOIN loads USING (id) WHERE id = %s"
    if not (loads := visit.database.query(query, [_number(visit.query("id"))])):
        not_found("No such load", "Choose one from the list of loads.")
    return visit.render("office/undo_load.html", form=visit.form, load=loads[0], said=upload_words.said)


def undo(visit: Visit) -> web.Response:
    with visit.form.refusing():
        id_ = uploads.start_undoing(visit.database, visit.author, _number(visit.query("id")))
        return visit.done(address("upload", id=id_))
    return show_undo(visit)


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else 0


def _upload(visit: Visit) -> Upload:
    try:
        upload = uploads.read_upload(visit.database, UUID(visit.query("id")))
    except ValueError:
        upload = None
    return upload or not_found("No such upload", f"It was discarded, or is more than {uploads.KEPT.days} days old.")


def _render(visit: Visit, upload: Upload, step: str, fresh: Form | None = None, **values: Any) -> web.Response:
    form = visit.form if visit.form.errors or visit.form.conflict or not fresh else fresh
    problem = upload.findings and upload.findings.problem
    return visit.render(
        f"office/upload_{step}.html",
        form=form,
        step=step,
        upload=upload,
        here=address("upload", id=upload.stored.id),
        address=address,
        problem=problem and upload_words.told([problem])[0],
        part_at_fault=_part_at_fault(upload),
        upload_words=upload_words,
        **values,
    )


def _next_step(upload: Upload) -> str:
    if upload.survey and not upload.survey.is_settled:
        return "columns"
    return "ships" if upload.unmatched_names or _lacks(upload) else "check"


def _lacks(upload: Upload) -> str | None:
    """What a file does not say, and the step Ships asks."""
    if not (problem := upload.findings and upload.findings.problem):
        return None
    return "ship" if problem.cause is Problem.SHIP else "start" if "--start" in problem.advice else None


def _part_at_fault(upload: Upload) -> Part | None:
    problem = upload.findings and upload.findings.problem
    return upload.survey.at(problem.source)[0] if problem and problem.source and upload.survey else None


def _ship_names(visit: Visit) -> dict[str, str]:
    return {row["ship"]: row["name"] for row in visit.database.query("SELECT ship, name FROM fleet ORDER BY name")}


class _Name(NamedTuple):
    field: str
    text: str
    rows: int
    nearest: str | None


class _ShipsForm:
    """Which ship each unknown name means, and whose each file is that names none."""

    def __init__(self, visit: Visit, upload: Upload, survey: Survey) -> None:
        self._upload, self._survey, self.fleet = upload, survey, _ship_names(visit)
        unknown = upload.findings.unknown_ships if upload.findings else {}
        spelled = {name.casefold(): name for name in self.fleet.values()}
        self.names = [
            _Name(
                f"name-{zlib.crc32(name.encode()):x}",
                name,
                unknown.get(name, 0),
                next((spelled[each] for each in get_close_matches(name.casefold(), spelled, 1, 0.7)), None),
            )
            for name in dict.fromkeys([*upload.unmatched_names, *survey.ship_names])
        ]
        self.options = list(self.fleet.items())
        self.matches = [("", "Choose a ship…"), *self.options, (_NOT_OURS, "Not one of ours: leave its rows out")]
        self.lacks, self._at_fault = _lacks(upload), _part_at_fault(upload)
        read = survey.like(self._at_fault) if self.lacks and self._at_fault else survey.parts_to_read
        self.parts = {
            f"part-{place}": part for place, part in enumerate(survey.parts) if part in read and part.format != GRID
        }

    @staticmethod
    def may_lack_dates(part: Part) -> bool:
        return part.format != log.TABLE.name

    def form(self) -> Form:
        matched = self._survey.ship_names
        values: dict[str, Any] = {
            name.field: matched[name.text] or _NOT_OURS for name in self.names if name.text in matched
        }
        for name, part in self.parts.items():
            values |= {f"{name}-ship": part.ship, f"{name}-start": part.start and f"{part.start:%Y-%m-%dT%H:%M:%S}"}
        return Form(values, self._upload.stored.revision)

    def read(self, form: Form) -> None:
        """Into the survey. Notes each mistake at its field."""
        for name in self.names:
            with form.refusing():
                answer = form[name.field] or _NOT_OURS * bool(form["rest"])
                if not answer:
                    raise EntryError(name.field, "choose a ship, add this one, or leave its rows out")
                self._survey.ship_names[name.text] = "" if answer == _NOT_OURS else self._ship(form, name.field) or ""
        for field, part in self.parts.items():
            with form.refusing():
                part.ship = self._ship(form, f"{field}-ship") or self._ship(form, "all-parts")
                part.start = _moment(form, f"{field}-start")
                if part is self._at_fault and self.lacks and not getattr(part, self.lacks):
                    raise EntryError(f"{field}-{self.lacks}", "the file does not say this, so it is needed")

    def _ship(self, form: Form, field: str) -> str | None:
        if form[field] and form[field] not in self.fleet:
            raise EntryError(field, "choose a ship from the list")
        return form[field] or None


def _moment(form: Form, field: str) -> datetime | None:
    if not form[field]:
        return None
    try:
        moment = datetime.fromisoformat(form[field])
        if EARLIEST_TIME <= (moment := moment.replace(tzinfo=moment.tzinfo or UTC)) <= datetime.now(UTC):
            return moment.astimezone(UTC)
    except ValueError:
        pass
    raise EntryError(field, "write a date and time in the past, such as 2025-03-14 08:30")


def _check(visit: Visit, findings: Findings) -> dict[str, Any]:
    names = _ship_names(visit)
    ships = sorted(findings.ships, key=lambda ship: names.get(ship, ship))
    plotted = [ship for ship in ships if len(findings.ships[ship].plotted) > 1]
    chosen = visit.query("ship") if visit.query("ship") in plotted else next(iter(plotted), None)
    return {
        "findings": findings,
        "names": names,
        "ships": ships,
        "plotted": plotted,
        "chosen": chosen,
        "figures": _figures(findings.ships[chosen].plotted) if chosen else {},
        "ranges": [
            (name, own_unit(name), *findings.ranges[name]) for name in READING_FIELDS if name in findings.ranges
        ],
        "warnings": upload_words.told(findings.warnings, names),
    }


def _figures(values: dict[str, list[Any]]) -> dict[str, charts.Figure]:
    """A wrong unit, column or date shows as a jump in time, or as points off the curve of power against speed."""

    def axis(name: str) -> dict[str, Any]:
        return {"ticksuffix": f" {own_unit(name)}", "rangemode": "tozero"}

    def points(x: str, y: str, colour: str = charts.BLUE) -> charts.Trace:
        marker = {"color": colour, "size": 4 if len(values[y]) > 50 else 7, "opacity": 0.7}
        return {"name": upload_words.field_name(y), "x": values[x], "y": values[y], "mode": "markers", "marker": marker}

    speeds = [name for name in ("stw_kn", "sog_kn") if name in values]
    effort = next(
        (name for name in (POWER, FUEL, "shaft_torque_knm", "shaft_rpm", "wind_speed_ms") if name in values), None
    )
    figures = {}
    if speeds:
        traces = [
            points("time", name, colour) for name, colour in zip(speeds, (charts.BLUE, charts.GREY), strict=False)
        ]
        title = "Speed" if speeds[1:] else upload_words.field_name(speeds[0])
        figures[title] = charts.figure(traces, axis(speeds[0]), charts.TIME_AXIS, showlegend=bool(speeds[1:]))
    if effort:
        name = upload_words.field_name(effort)
        figures[name] = charts.figure([points("time", effort)], axis(effort), charts.TIME_AXIS, showlegend=False)
        if speeds and effort != "wind_speed_ms":
            traces = [points(speeds[0], effort)]
            figures[f"{name} against speed"] = charts.figure(
                traces, axis(effort), axis(speeds[0]), hovermode="closest", showlegend=False
            )
    if effort == POWER and FUEL in values:  # the carbon figures and claims take it as it is
        traces = [points("time", FUEL)]
        figures[upload_words.field_name(FUEL)] = charts.figure(traces, axis(FUEL), charts.TIME_AXIS, showlegend=False)
    return figures


def _results(visit: Visit, upload: Upload) -> dict[str, Any]:
    """The ships whose results have arrived come first."""
    stored = upload.stored
    keys = [uploads.load_key(stored.id, file) for file in range(len(stored.files))]
    ships: list[Row] = []
    with visit.database.snapshot() as snapshot:
        loads = snapshot.query(
            "SELECT log.* FROM load_log log JOIN loads USING (id) WHERE key = ANY(%s) OR id = %s ORDER BY id",
            [keys, stored.undoes],
        )
        if stored.state in (State.ASSESSING, State.DONE):
            waits = "%s AND EXISTS (SELECT FROM pending WHERE pending.ship = v.ship)"
            query = f"SELECT *, {waits} AS waits FROM fleet_verdicts v WHERE ship = ANY(%s) ORDER BY waits, rank"
            ships = snapshot.query(query, [stored.state == State.ASSESSING, stored.ships])
    return {"loads": loads, "ships": ships}


ROUTES = [
    get("loads", show_loads, Role.EDITOR),
    post("loads", receive, Role.EDITOR, upload_mb=uploads.MOST_MB),
    get("upload", show_upload, Role.EDITOR),
    post("upload", change_upload, Role.EDITOR),
    get("undo-load", show_undo, Role.EDITOR),
    post("undo-load", undo, Role.EDITOR),
]
