"""What a request asks for, or which of its parameters is wrong."""

from collections.abc import Callable, Collection, Generator
from datetime import UTC, datetime
from typing import NamedTuple

from aiohttp import web

from fairhull.errors import FairhullError, hint, nearest
from fairhull.store.database import Database
from fairhull.store.export import EXPORTS, Timespan, export_csv, export_json
from fairhull.store.workbook import export_xlsx


class AnswerFormat(NamedTuple):
    content_type: str
    export: Callable[[Database, str, list[str] | None, Timespan], Generator[bytes]]


FORMATS = {
    "json": AnswerFormat("application/json", export_json),
    "csv": AnswerFormat("text/csv; charset=utf-8", export_csv),
    "xlsx": AnswerFormat("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", export_xlsx),
}
_NAMES = ("ship", "since", "before", "overlap", "format")


class ParameterError(FairhullError):
    def __init__(self, parameter: str, cause: str) -> None:
        super().__init__(f"{parameter}: {cause}")
        self.parameter = parameter


class Question(NamedTuple):
    table: str
    ships: list[str] | None
    period: Timespan
    format: str


def read_question(request: web.Request, table: str) -> Question:
    """An empty parameter counts as not given, since a form sends its empty fields too."""
    for name in request.query:
        if name not in _NAMES:  # a mistyped filter would otherwise give more rows than were meant
            raise ParameterError(name, f"there is no such parameter{hint(name, _NAMES)}")
        if name != "ship" and len(request.query.getall(name)) > 1:
            raise ParameterError(name, "give it only once")
    ships = [ship for ship in request.query.getall("ship", []) if ship]
    if ships and not EXPORTS[table].of_ships:
        raise ParameterError("ship", f"{table} do not each have one ship, so they cannot be chosen by ship")
    since, before = (_time(name, request.query.get(name)) for name in ("since", "before"))
    if since and before and before <= since:
        raise ParameterError("before", "it must be later than since")
    if (chosen := request.query.get("format") or "json") not in FORMATS:
        raise ParameterError("format", f"there is no format {chosen!r}{hint(chosen, FORMATS)}")
    if (overlap := request.query.get("overlap") or "false") not in ("true", "false"):
        raise ParameterError("overlap", f"write true or false, not {overlap!r}")
    return Question(table, ships or None, Timespan(since, before, overlap == "true"), chosen)


def check_ships(ships: list[str], known: Collection[str]) -> None:
    for ship in ships:
        if ship not in known:
            near = nearest(ship, known)
            raise ParameterError("ship", f"no ship has the id {ship!r}" + (f" (did you mean {near}?)" if near else ""))


def _time(name: str, text: str | None) -> datetime | None:
    if not text:
        return None
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        advice = "; in a URL, write the + of an offset as %2B" if " " in text else ""
        raise ParameterError(name, f"write it as 2025-03-14 or 2025-03-14T08:00Z, not {text!r}{advice}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
