"""An inspection's form, with a rating for each zone, and its photographs and reports."""

from datetime import datetime
from typing import Any
from urllib.parse import quote

from aiohttp import hdrs, web

from fairhull.errors import EntryError
from fairhull.event_kinds import IMO_RATINGS, NAVY_RATINGS, ZONES, as_told, rating_words
from fairhull.operations import events as operations
from fairhull.store import attachments
from fairhull.store.accounts import Role
from fairhull.web.forms import Form
from fairhull.web.office.events import Row, moment_in, read_remarks, read_time, saved, ship_of, time_values
from fairhull.web.routes import Visit, address, get, not_found, post

_KIND = "hull_inspection"
_MOST_SENT_MB = 100
# One list offers both scales. A choice is written "Navy's rating/IMO's rating", since a file may have given both.
_RATINGS = {f"{rating}/": rating_words(rating, None) for rating in NAVY_RATINGS}
_RATINGS |= {f"/{rating}": rating_words(None, rating) for rating in IMO_RATINGS}
_ZONES = {zone or "hull": zone for zone in ZONES}


def _show(visit: Visit) -> web.Response:
    ship, was_at = ship_of(visit), moment_in(visit, "at")
    if was_at and not _standing(visit, was_at):
        not_found("No such inspection", "It has been withdrawn, or its date was corrected.")
    return _render(visit, ship, _stored(visit, was_at) if was_at else Form())


def _save(visit: Visit) -> web.Response:
    ship, was_at, form = ship_of(visit), moment_in(visit, "at"), visit.form
    with form.refusing(lambda: _stored(visit, was_at) if was_at else form):
        if was_at and form["withdraw"]:
            operations.withdraw_inspection(visit.database, visit.author, ship["ship"], was_at, form.revision)
            return saved(visit, ship, "Withdrawn", _KIND, was_at)
        files = [(upload.name, upload.path) for upload in form.uploads("files")]
        time, findings = read_time(form, was_at), _read_findings(form)
        findings[0] |= read_remarks(form, _KIND)
        inspection = operations.Inspection(ship["ship"], time, findings, files, form.all("remove"))
        operations.record_inspection(visit.database, visit.author, inspection, was_at, form.revision)
        return saved(visit, ship, "Corrected" if was_at else "Recorded", _KIND, time)
    return _render(visit, ship, form)


def _read_findings(form: Form) -> list[dict[str, Any]]:
    findings = []
    for name, zone in _ZONES.items():
        navy, imo = _read_rating(form, f"rating_{name}")
        if (cover_pct := form.number(f"cover_{name}", "%")) is not None:
            if navy is None:
                raise EntryError(f"cover_{name}", "this goes with a Navy rating. Choose one, or leave this empty")
            if not 0 <= cover_pct <= 100:
                raise EntryError(f"cover_{name}", "write a number from 0 to 100")
        if (navy, imo) != (None, None):
            findings.append({"zone": zone, "fouling_rating": navy, "imo_rating": imo, "cover_pct": cover_pct})
    if not findings:
        raise EntryError("rating_hull", "choose a rating for the whole hull, or for at least one zone")
    return findings


def _read_rating(form: Form, name: str) -> tuple[float | None, int | None]:
    text, _, imo = form[name].partition("/")
    try:
        navy = float(text) if text else None
        if 0 <= (navy or 0) <= 100 and f"/{imo or 0}" in _RATINGS:
            return navy, int(imo) if imo else None
    except ValueError:
        pass
    raise EntryError(name, "choose a rating from the list")


def _standing(visit: Visit, at: datetime) -> list[Row]:
    query = "SELECT * FROM ship_events WHERE (ship, kind, time) = (%s, %s, %s)"
    return visit.database.query(query, [visit.query("id"), _KIND, at])


def _stored(visit: Visit, at: datetime) -> Form:
    revision = operations.inspection_revision(visit.database, visit.query("id"), at)
    if not (findings := _standing(visit, at)):
        return Form(visit.form.opened, revision)
    (whole,) = as_told(findings)
    values = time_values(at) | {"cost": whole["cost"], "note": whole["note"]}
    for finding in findings:
        name, ratings = finding["zone"] or "hull", (finding["fouling_rating"], finding["imo_rating"])
        values[f"rating_{name}"] = "/".join("" if rating is None else f"{rating:g}" for rating in ratings)
        values[f"cover_{name}"] = finding["cover_pct"]
    return Form(values, revision)


def _choices(form: Form, name: str) -> list[tuple[str, str]]:
    """With the present one, which may lie between the Navy's steps."""
    choices = {"": "Not rated"} | _RATINGS
    if form[name] not in choices and name not in form.errors:
        with form.refusing():
            choices[form[name]] = rating_words(*_read_rating(form, name))
    return list(choices.items())


def _render(visit: Visit, ship: Row, form: Form) -> web.Response:
    was_at = moment_in(visit, "at")
    files = visit.database.run(lambda connection: attachments.listed(connection, ship["ship"]))
    return visit.render(
        "office/inspection.html",
        ship=ship,
        form=form,
        zones=[(name, ZONES[zone], _choices(form, f"rating_{name}")) for name, zone in _ZONES.items()],
        stands=bool(was_at and _standing(visit, was_at)),
        files=[file for file in files if file.time == was_at],
        accepted=",".join(suffix for kind in attachments.KINDS for suffix in kind.suffixes),
        limits=(attachments.MOST_FILES, attachments.MOST_MB, _MOST_SENT_MB),
        back=visit.back(address("ship", id=ship["ship"])),
    )


def _attachment(visit: Visit) -> web.Response:
    """Always a download, which an <img> can still show. Whatever it holds, it never runs as a page of this site."""
    found = visit.database.run(lambda connection: attachments.read(connection, visit.query("id"), visit.query("file")))
    name, media_type, content = found or not_found("No such file", "It has been removed.")
    headers = {
        hdrs.CONTENT_DISPOSITION: f"attachment; filename*=UTF-8''{quote(name, safe='')}",
        "Content-Security-Policy": "default-src 'none'; sandbox",
    }
    return web.Response(body=content, content_type=media_type, headers=headers)


ROUTES = [
    get("inspection", _show, Role.EDITOR),
    post("inspection", _save, Role.EDITOR, upload_mb=_MOST_SENT_MB),
    get("attachment", _attachment, Role.VIEWER),
]
