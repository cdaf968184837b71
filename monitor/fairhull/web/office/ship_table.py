"""Uploading a table of ships. The preview carries the table's cells, so the server keeps nothing until it is saved."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from aiohttp import hdrs, web
from pydantic import TypeAdapter, ValidationError

from fairhull import apart
from fairhull.errors import EntryError, FairhullError
from fairhull.fleet import Ship, doubts, table
from fairhull.fleet.entered import Keys, digest
from fairhull.fleet.table import COLUMNS, Cells, ShipRow
from fairhull.operations.fleet import Draft, last_change, put_ships, read_draft
from fairhull.store.accounts import Role
from fairhull.store.changes import EditConflictError
from fairhull.web.forms import MB, MOST_TEXT_BYTES, Form
from fairhull.web.office.editor import plain_reason
from fairhull.web.routes import Visit, get, post

_MOST_MB = 5
_CELLS = TypeAdapter(Cells)


@dataclass
class Outcome:
    """What saving would do with one row. Refusals and doubts are each a column's title and a sentence."""

    row: ShipRow
    edits: Keys
    changes: list[tuple[str, str, str]] = field(default_factory=list)
    """A label, and the value before and after."""
    refusals: list[tuple[str, str]] = field(default_factory=list)
    doubts: list[tuple[str, str]] = field(default_factory=list)

    @property
    def state(self) -> str:
        return "refused" if self.refusals else "new" if self.row.is_new else "changed" if self.edits else "unchanged"


def _outcomes(cells: Cells, draft: Draft) -> list[Outcome]:
    titles = {key: each.label for key, each in COLUMNS.items()} | {each.key: each.title for each in cells.columns}
    outcomes = [Outcome(row, table.edits_of(row, draft.fleet)) for row in table.ship_rows(cells, draft.fleet)]
    for row in (each.row for each in outcomes if each.row.is_new and "sister_of" not in each.row.keys):
        is_told = {error.key for error in row.refusals} | ({"deadweight_t"} if row.refusals else set())
        row.refusals += [error for error in table.missing_particulars(row.keys) if error.key not in is_told]
    tried = draft.with_ships({each.row.id: each.edits for each in outcomes if each.edits and not each.row.refusals})
    ships = draft.fleet.ships | {id_: ship for id_, ship in tried.items() if isinstance(ship, Ship)}
    for each in outcomes:
        row = each.row
        after = None if row.refusals else tried.get(row.id)
        each.refusals = [(titles[error.key], error.reason) for error in row.refusals]
        if isinstance(after, EntryError):
            is_orphan = after.key == "sister_of" and each.edits.get("sister_of") not in ships
            reason = "The row of her sister is refused." if is_orphan else plain_reason(after)
            each.refusals = [(titles.get(after.key.partition(".")[0], ""), reason)]
        elif after:
            before, today = draft.fleet.ships.get(row.id), datetime.now(UTC).date()
            known = doubts.of_particulars(before, draft.fleet.ships.values(), today) if before else {}
            found = doubts.of_particulars(after, ships.values(), today)
            each.doubts = [(titles[key], text) for key, text in found.items() if known.get(key) != text]
            each.changes = [
                (COLUMNS[key].label, _shown(before, key, ships), _shown(after, key, ships))
                for key in each.edits
                if key != "id" and (before or key != "name")
            ]
    return outcomes


def _shown(ship: Ship | None, key: str, ships: dict[str, Ship]) -> str:
    value = ship and getattr(ship, key)
    return (ships[value].name or value) if key == "sister_of" and value else COLUMNS[key].shown(value)


def _show(visit: Visit, form: Form, **preview: object) -> web.Response:
    return visit.render(
        "office/ship_table.html",
        form=form,
        empty_form=Form(),
        most_mb=_MOST_MB,
        most_ships=table.MOST_SHIPS,
        preview=preview,
    )


def _upload(visit: Visit) -> web.Response:
    form = visit.form
    with form.refusing():
        cells = _kept_cells(form) if "cells" in form else _read_cells(form)
        draft = read_draft(visit.database)
        outcomes = _outcomes(cells, draft)
        saved = [each for each in outcomes if each.state in ("new", "changed")]
        seen = digest([(each.row.id, each.changes) for each in saved])
        if "cells" in form:
            with form.refusing():
                if form["_confirmed"] != seen:
                    raise EditConflictError("a ship", last_change(visit.database, "ship"))
                put_ships(visit.database, visit.author, {each.row.id: each.edits for each in saved}, draft.revision)
                states = [each.state for each in outcomes]
                told = [f"{states.count(state)} {state}" for state in ("new", "changed", "refused") if state in states]
                return visit.done(visit.back("ships"), f"Saved the table of ships: {', '.join(told)}.")
        text = _CELLS.dump_json(cells).decode()
        return _show(visit, form, outcomes=outcomes, saved=len(saved), unread=cells.unread, cells=text, seen=seen)
    return _show(visit, form)


def _read_cells(form: Form) -> Cells:
    if not (uploads := form.uploads("table")):
        raise EntryError("table", "choose a file")
    name = uploads[0].name
    try:
        cells = apart.run(table.read_cells, uploads[0].path, name)
    except apart.StoppedError as error:
        raise EntryError("table", f"“{name}” {error}") from None
    except apart.RaisedError:
        raise EntryError("table", f"“{name}” cannot be read. Save it again as a workbook or CSV") from None
    except FairhullError as error:
        raise EntryError("table", f"in {error}" if str(error).startswith(name) else str(error)) from None
    if len(_CELLS.dump_json(cells)) > MOST_TEXT_BYTES - MB / 10:
        raise EntryError("table", "this table has too much text. Upload it in parts")
    return cells


def _kept_cells(form: Form) -> Cells:
    try:
        cells = _CELLS.validate_json(form["cells"])
    except ValidationError:
        cells = None
    if not cells or not cells.is_sound:
        raise EntryError("table", "the preview did not arrive whole. Upload the table again")
    return cells


def _download(visit: Visit) -> web.Response:
    draft = read_draft(visit.database)
    ships = [
        {key: value for key, value in ship.description().items() if key in draft.keys(ship.id)}
        for ship in ([] if visit.query("blank") else draft.fleet.ships.values())
    ]
    return web.Response(
        body=table.workbook(ships),
        content_type="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
        headers={hdrs.CONTENT_DISPOSITION: 'attachment; filename="ships.xlsx"'},
    )


ROUTES = [
    get("upload-ships", lambda visit: _show(visit, Form()), Role.EDITOR),
    post("upload-ships", _upload, Role.EDITOR, upload_mb=_MOST_MB),
    get("ship-table", _download, Role.EDITOR),
]
