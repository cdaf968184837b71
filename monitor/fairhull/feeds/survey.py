"""What is in some files, and how each of their tables is to be read. It is data, which a page can keep.

`replay` has one columns file and one set of flags for all files. A survey has a draft for each layout among them.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import get_args

from fairhull.errors import FairhullError, FileError, FileWarning, Place, Problem
from fairhull.feeds.columns import Columns
from fairhull.feeds.files import open_file, recognise
from fairhull.feeds.options import ReadOptions, SourceOptions
from fairhull.feeds.tables import log
from fairhull.feeds.tables.drafting import revising
from fairhull.feeds.tables.drafting.draft import Draft, Entry
from fairhull.feeds.tables.drafting.sample import Sample
from fairhull.feeds.tables.drafting.table import draft_columns
from fairhull.feeds.tables.forms import ovd
from fairhull.feeds.tables.forms.tags import as_columns
from fairhull.feeds.tables.layout import Layout, check_layout, find_layout, fits
from fairhull.feeds.weather.grids import check_is_whole, holds_grid
from fairhull.fleet import Fleet
from fairhull.messages import EventKind
from fairhull.tabular.source import Source
from fairhull.tabular.table import Table, key

GRID = "weather grid"
_TABLES_SAMPLED = 60
# What sheets and files are called that are not named after a ship.
_NO_NAME = re.compile(
    r"(?i)(?<![^\W\d_])(sheet|tab|voy(age)?|week|wk?|q|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?"
    r"|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)(?![^\W\d_])|[\d\W_]+"
)


@dataclass
class Kind:
    """Tables of one layout, or files of one format that has no columns."""

    format: str
    draft: Draft = field(default_factory=Draft)
    is_left_out: bool = False
    is_confirmed: bool = False
    """Whether a person has seen how it is read, or there is nothing to see."""
    is_remembered: bool = False

    @property
    def keys(self) -> list[str]:
        return sorted(column.key for column in self.draft.found) or [f"#{self.format}"]

    @property
    def is_settled(self) -> bool:
        return self.is_left_out or (self.is_confirmed and not self.draft.questions)


@dataclass
class Remembered:
    kind: Kind
    ship_names: dict[str, str]


@dataclass
class Part:
    """A file, or a member of an archive."""

    file: int
    name: str
    format: str | None
    """None if it cannot be read."""
    kinds: dict[str, int] = field(default_factory=dict)
    """The place in `Survey.kinds` of each sheet, or under "" that of the whole."""
    ship: str | None = None
    start: datetime | None = None
    sheets_are_ships: bool = False


@dataclass
class Survey:
    parts: list[Part] = field(default_factory=list)
    kinds: list[Kind] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    """Files that are not read, with the reason."""
    ship_names: dict[str, str] = field(default_factory=dict)
    """The id of the ship that each unknown name means, or "" for none of ours."""
    replaces: bool = False

    @property
    def parts_to_read(self) -> list[Part]:
        return [
            part
            for part in self.parts
            if part.file not in self.left_out
            and (part.format == GRID or any(not self.kinds[kind].is_left_out for kind in part.kinds.values()))
        ]

    @property
    def is_settled(self) -> bool:
        return all(self.kinds[kind].is_settled for part in self.parts_to_read for kind in part.kinds.values())

    def at(self, source: str) -> tuple[Part | None, Kind | None]:
        """By the name that errors and rejects have for a table."""
        for part in self.parts:
            if source == part.name or (source.startswith(f"{part.name}[") and source.endswith("]")):
                read = [kind for kind in part.kinds.values() if not self.kinds[kind].is_left_out]
                kind = part.kinds.get(source[len(part.name) + 1 : -1], read[0] if read else None)
                return part, None if kind is None else self.kinds[kind]
        return None, None

    def read_options(self, fleet: Fleet, names: Mapping[Path, str]) -> ReadOptions:
        """For a survey that is settled."""
        used = {kind for part in self.parts_to_read for kind in part.kinds.values()}
        read = {place: kind for place, kind in enumerate(self.kinds) if place in used and not kind.is_left_out}
        columns = {place: revising.as_columns_file(kind.draft) for place, kind in read.items()}
        files = {part.file for part in self.parts_to_read}
        by_source = {
            part.name: SourceOptions(
                part.ship,
                part.start,
                {sheet: columns.get(kind) for sheet, kind in part.kinds.items()},
                part.sheets_are_ships,
            )
            for part in self.parts
            if part.file in files
        }
        matched = {name: ship for name, ship in self.ship_names.items() if not fleet.names.find(name)}
        fleet = replace(fleet, also_called={name: ship for name, ship in matched.items() if ship in fleet.ships})
        return ReadOptions(fleet, names=names, by_source=by_source)

    def to_remember(self) -> Iterator[tuple[int, Remembered]]:
        """Each layout, with a file that had it. "Sheet1" may be another ship's next time."""
        names = {name: ship for name, ship in self.ship_names.items() if name.isdigit() or _name_in(name)}
        files = {kind: part.file for part in self.parts_to_read for kind in part.kinds.values()}
        for kind, file in ((self.kinds[place], file) for place, file in files.items()):
            if any(column.examples for column in kind.draft.found) or not kind.draft.found:
                yield file, Remembered(kind, names)

    def assumed_for(self, fleet: Fleet) -> Iterator[FileWarning]:
        """A fleet's only ship gets all rows that name none. But a new user's next file may be her second ship's."""
        for part in (part for part in self.parts_to_read if fleet.only_id and not part.ship):
            for sheet, kind in ((sheet, self.kinds[kind]) for sheet, kind in part.kinds.items()):
                is_named = ("ship_column",) in revising.meanings(kind.draft).values() or self.ship_names.get(sheet)
                if _name_in(sheet) and not (kind.is_left_out or is_named or _ship_in(sheet, fleet)):
                    reason = f"the sheet {sheet!r} is read as your only ship's"
                    yield FileWarning(Place(part.name), Problem.SHIP, reason, "If it is another's, add that ship first")

    def take_ships_from_file_names(self, fleet: Fleet, like: Part) -> bool:
        """For files that name no ship inside. Returns whether that one now has a ship."""
        had_none = not like.ship
        for part in self.like(like):
            stem = re.sub(r"(\.\w{1,8})+$", "", part.name.rpartition("/")[2])
            part.ship = part.ship or _ship_in(stem, fleet) or fleet.names.find(_name_in(stem))
        return had_none and bool(like.ship)

    def like(self, one: Part) -> list[Part]:
        return [part for part in self.parts_to_read if set(part.kinds.values()) & set(one.kinds.values())]


def survey_files(files: Mapping[Path, str], fleet: Fleet, remembered: Sequence[Remembered] = ()) -> Survey:
    """`files` gives the name of each. Of two remembered layouts that fit equally well, the first counts."""
    survey, options = Survey(), ReadOptions(fleet, names=files)
    text = _columns_file(files, survey)
    options = replace(options, columns=revising.parsed(text) if text else None)
    groups: list[list[Table] | str] = []
    with ExitStack() as stack:
        for file, (path, name) in enumerate(files.items()):
            try:
                if not _is_columns_file(name):
                    sources = stack.enter_context(open_file(path, options))
                    survey.parts += _parts_of(file, sources, options, groups)
            except FairhullError as error:
                survey.left_out[file] = str(error)
        for group in groups:
            while True:
                try:
                    survey.kinds.append(_kind_of(group, options, text, remembered, survey.ship_names))
                    break
                except FileError as error:  # one damaged file must not take the others of its layout with it
                    at_fault = next((part for part in survey.parts if part.name == error.place.file), None)
                    if isinstance(group, str) or not at_fault or at_fault.file in survey.left_out:
                        raise
                    survey.left_out[at_fault.file] = str(error)
                    names = {part.name for part in survey.parts if part.file in survey.left_out}
                    group = [table for table in group if table.name not in names] or log.TABLE.name
    for part in survey.parts:
        _leave_out_covers([survey.kinds[kind] for kind in part.kinds.values()])
        sheets = [sheet for sheet, kind in part.kinds.items() if kind == next(iter(part.kinds.values()))]
        part.sheets_are_ships = len({_name_in(sheet) for sheet in sheets} - {""}) > 1
    return survey


def _is_columns_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def _columns_file(files: Mapping[Path, str], survey: Survey) -> str | None:
    text = None
    for file, (path, name) in enumerate(files.items()):
        try:
            if _is_columns_file(name):
                if text is not None:
                    raise FileError(Place(name), Problem.COLUMNS_FILE, "it is a second columns file")
                revising.parsed(given := Source(path, name).text(), name)
                text = given
        except FairhullError as error:
            survey.left_out[file] = str(error)
    return text


def _parts_of(file: int, sources: list[Source], options: ReadOptions, groups: list[list[Table] | str]) -> list[Part]:
    if grids := list(filter(holds_grid, sources)):
        for grid in grids:
            check_is_whole(grid)
        return [Part(file, grid.name, GRID) for grid in grids]
    formats = [recognise(source, options) for source in sources]
    if not any(formats):
        raise log.why_unreadable(sources[0])
    parts = [Part(file, source.name, each and each.name) for source, each in zip(sources, formats, strict=True)]
    for part, source, format_ in zip(parts, sources, formats, strict=True):
        if format_ is log.TABLE:
            tables = log.open_tables(source, options.columns)
            part.kinds = {table.sheet_name or "": _join(groups, table) for table in tables}
        elif format_:
            groups += [format_.name] * (format_.name not in groups)
            part.kinds = {"": groups.index(format_.name)}
    return parts


def _join(groups: list[list[Table] | str], table: Table) -> int:
    for place, group in enumerate(groups):
        if not isinstance(group, str) and _likeness(group[0].keys, table.keys):
            group.append(table)
            return place
    groups.append([table])
    return len(groups) - 1


def _likeness(keys: Sequence[str], others: Sequence[str]) -> float:
    """The share of columns that both have, or 0 if they are of two layouts."""
    share = len(set(keys) & set(others)) / max(len(keys), len(others), 1)
    return share if share > 0.5 else 0


def _kind_of(
    group: list[Table] | str,
    options: ReadOptions,
    text: str | None,
    remembered: Sequence[Remembered],
    ship_names: dict[str, str],
) -> Kind:
    kind = Kind(group, is_confirmed=True) if isinstance(group, str) else _drafted(group[:_TABLES_SAMPLED], options)
    last = max(remembered, key=lambda each: _likeness(each.kind.keys, kind.keys), default=None)
    last = last if last and _likeness(last.kind.keys, kind.keys) else None
    ship_names |= last.ship_names if last else {}
    if (
        text
        and options.columns
        and (isinstance(group, str) or fits(as_columns(group[0], options.columns), options.columns))
    ):
        return Kind(kind.format, revising.from_text(kind.draft, text), is_confirmed=True)
    if not last:
        return kind
    draft, is_as_before = revising.as_last_time(kind.draft, last.kind.draft)
    return Kind(kind.format, draft, last.kind.is_left_out, is_as_before and last.kind.is_confirmed, is_remembered=True)


def _drafted(tables: list[Table], options: ReadOptions) -> Kind:
    """A table that `replay` reads whole without a columns file gets none."""
    if ovd.is_bunker_report(tables[0]):
        return Kind(ovd.BUNKER_REPORT, Draft(tuple(Sample(tables).columns()), form=ovd.NAME), is_confirmed=True)
    if not (draft := draft_columns(tables, options.columns or Columns())):
        return Kind(log.TABLE.name, Draft(tuple(Sample(tables).columns())), is_left_out=True)
    with suppress(FairhullError):
        found = log.describe(tables[0], ReadOptions(options.fleet))
        check_layout(found.table, layout := find_layout(found.table, found.columns))
        by_name = tuple(_read_by_name(found.table, layout))
        if found.form:
            return Kind(found.form, Draft(tuple(Sample(tables).columns()), (), by_name, found.form), is_confirmed=True)
        if not layout.unused or not layout.fields:
            asked = [each for each in draft.entries if each.key in (("time", "date_order"), ("ship_column",))]
            draft = replace(draft, entries=tuple(each for each in asked if layout.unused or each.questions))
            draft = replace(draft, read_by_name=by_name)
            for column in (column for column in draft.found if column.key == layout.events.get("kind")):
                if not {key(word) for word in column.words} <= set(get_args(EventKind)):
                    return Kind(log.TABLE.name, revising.with_meaning(draft, column, revising.WORK))
            return Kind(log.TABLE.name, draft, is_confirmed=not layout.unused)
    return Kind(log.TABLE.name, draft)


def _read_by_name(table: Table, layout: Layout) -> Iterator[Entry]:
    yield Entry(revising.TIME, list(map(table.full_title, layout.time)), tuple(layout.time))
    singles = {("ship_column",): layout.ship, ("time", "revised_at"): layout.revised_at, ("fuels",): layout.fuels}
    singles |= {("reports", name): column for name, column in layout.reports.items()}
    singles |= {("events", "details", name): column for name, column in layout.events.items() if name != "kind"}
    for place, column in (singles | {revising.WORK: layout.events.get("kind")}).items():
        if column:
            yield Entry(place, table.full_title(column), (column,))
    for each in (each for each in layout.quantities if each.rule.operands):
        title = table.full_title(each.rule.operands[0])
        if each.section:
            yield Entry(("fuel", each.section, title), {}, tuple(each.rule.operands))
        else:
            yield Entry(("fields", each.field), title, tuple(each.rule.operands))


def _leave_out_covers(kinds: list[Kind]) -> None:
    """Beside a log, a sheet without times, or without anything that Fairhull reads, is a cover or a summary."""

    def is_log(kind: Kind) -> bool:
        found = {meaning[0] for meaning in revising.meanings(kind.draft).values() if meaning}
        is_work = any(entry.key[0] == "events" for entry in kind.draft.entries)
        return bool(kind.draft.form) or is_work or ("time" in found and bool(found & {"fields", "fuel", "events"}))

    if any(is_log(kind) and not kind.is_left_out for kind in kinds):
        for kind in (kind for kind in kinds if not kind.is_remembered):
            kind.is_left_out |= not is_log(kind)
    elif kinds and all(kind.is_left_out for kind in kinds) and kinds[0].is_remembered:  # now it is all there is
        kinds[0].is_left_out = kinds[0].is_confirmed = False


def _ship_in(label: str, fleet: Fleet) -> str | None:
    return fleet.names.find(label) or fleet.names.find(log.ROUND_A_NAME.sub(" ", label))


def _name_in(label: str) -> str:
    """What is left without the words round a ship's name."""
    return " ".join(_NO_NAME.sub(" ", log.ROUND_A_NAME.sub(" ", label)).split()).casefold()
