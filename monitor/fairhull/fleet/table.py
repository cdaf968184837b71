"""A table with a ship in each row, as an office keeps its fleet list: reading one, and writing one to fill in."""

import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from fairhull.errors import EntryError, FairhullError
from fairhull.fleet.entered import Keys
from fairhull.fleet.fields import NEEDED, KeyField, fields_of, number_readings
from fairhull.fleet.fleet import Fleet
from fairhull.fleet.ship import Ship
from fairhull.tabular.numbers import NOT_AVAILABLE
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import Source
from fairhull.tabular.table import LINE, Table, key
from fairhull.tabular.times import DateOrderError, find_date_order, read_clocks
from fairhull.tabular.units import Unit, find_unit, is_unit, linear_units, plain_spelling
from fairhull_core.particulars import SIZE_KEYS

MOST_SHIPS = 500
COLUMNS = {name: each for name, each in fields_of(Ship).items() if each.kind != "rows"}
_FIRST_COLUMNS = (
    *("name", "type", "lpp_m", "beam_m", "design_draught_m", "service_speed_kn", "deadweight_t", "displacement_t"),
    *("sister_of", "imo", "mmsi", "owner", "gross_tonnage", "next_dry_dock", "mcr_kw", "fuel"),
)
# What fleet lists call the columns. "Length" and "Draught" alone are too often the overall and the summer one.
_OTHER_TITLES = {
    "name": "ship vessel ship_name vessel_name name_of_ship name_of_vessel",
    "imo": "imo_no imo_nr",
    "mmsi": "mmsi_no mmsi_number",
    "former_names": "former_name ex_name ex_names",
    "owner": "owners registered_owner",
    "sister_of": "sister sister_ship",
    "next_dry_dock": "next_drydock next_docking next_dd",
    "type": "vessel_type type_of_ship type_of_vessel",
    "lpp_m": "lbp l_b_p l_p_p length_bp length_b_p length_pp",
    "loa_m": "l_o_a length_oa length_over_all",
    "beam_m": "b breadth width moulded_breadth breadth_moulded molded_breadth breadth_mld beam_moulded",
    "depth_m": "moulded_depth depth_moulded depth_mld",
    "design_draught_m": "design_draft draught_design draft_design designed_draft designed_draught",
    "service_speed_kn": "speed design_speed",
    "deadweight_t": "dwt dead_weight deadweight_tonnage",
    "lightship_t": "lwt ldt light_ship lightweight",
    "gross_tonnage": "gt",
    "block_coefficient": "cb",
    "mcr_kw": "smcr main_engine_power main_engine_mcr me_power",
    "fuel": "fuel_type",
}
_NEEDS_A_WORD = {
    "length": "Call it “Length between perpendiculars” or “Length overall”, whichever it is",
    "draught": "Call it “Design draught” if it is that, and not the summer draught",
}
_NEEDS_A_WORD["draft"] = _NEEDS_A_WORD["draught"]
_BLANKS = {*NOT_AVAILABLE, "tba", "tbc"} - {"none"}  # which is a CII type
_BRACKET = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*")


class Column(NamedTuple):
    title: str
    key: str
    factor: float = 1
    """To the key's own unit."""


class Cells(NamedTuple):
    """A table as text, with only the columns that are known. It can be kept as JSON."""

    columns: list[Column]
    rows: list[tuple[int, list[str]]]
    """Each with its line."""
    unread: list[str]
    """A sentence on each column, row or sheet that was left out."""

    @property
    def is_sound(self) -> bool:
        has_width = all(len(texts) == len(self.columns) for _, texts in self.rows)
        return has_width and len(self.rows) <= MOST_SHIPS and all(each.key in COLUMNS for each in self.columns)


@dataclass
class ShipRow:
    line: int
    name: str
    id: str = ""
    is_new: bool = True
    keys: Keys = field(default_factory=dict)
    refusals: list[EntryError] = field(default_factory=list)


def read_cells(path: Path, name: str) -> Cells:
    """`name` is only for messages. Raises FairhullError if the file has no table of ships."""
    sources = Source(path, name).unpacked()
    if len(sources) != 1:
        raise FairhullError(f"{name}: there are {len(sources)} files. Upload one table")
    table = open_table(sources[0], _by_title().keys() | {key(_title(each)) for each in COLUMNS.values()})
    columns, unread = _columns(table)
    if not {"name", "id", "imo"} & {each.key for each in columns.values()}:
        raise FairhullError(
            f"{name}: there is no column “Name”. It needs a row of headings, and under it a row for each ship"
        )
    rows: list[tuple[int, list[str]]] = []
    for chunk in table.chunks():
        unread += [f"Row {each.position}: {each.reason}." for each in chunk.batch.rejects[:MOST_SHIPS]]
        unread += [warning for warning in chunk.batch.warnings if warning not in unread]
        for line, *cells in chunk.cells.select(LINE, *columns).iter_rows():
            texts = [_tidy(cell or "") for cell in cells]
            if line not in table.note_lines and any(texts):
                rows.append((line, texts))
        if len(rows) + len(unread) > MOST_SHIPS + len(table.keys):
            break
    if len(rows) > MOST_SHIPS:
        raise FairhullError(f"{name}: there are more than {MOST_SHIPS} rows. Upload it in parts")
    if not rows:
        raise FairhullError(" ".join([f"{name}: there are no ships under the headings.", *unread[:3]]))
    for place in (place for place, each in enumerate(columns.values()) if COLUMNS[each.key].kind == "date"):
        _settle_dates(rows, place)
    return Cells(list(columns.values()), rows, unread)


def _settle_dates(rows: list[tuple[int, list[str]]], place: int) -> None:
    """04/03/2028 is clear under 21/05/2027. Where nothing shows the order, its own row is refused later."""
    written = pl.Series([texts[place] or None for _, texts in rows], dtype=pl.String)
    with suppress(DateOrderError):
        order = find_date_order([(pl.Series([line for line, _ in rows]), written)])
        for (_, texts), time in zip(rows, read_clocks(written, order)["clock"], strict=True):
            texts[place] = time.date().isoformat() if time else texts[place]


def _tidy(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking text for a number or a formula."""
    text = re.sub(r"^'(?=[-+=@\d])", "", cell.strip()[:1000])
    return "" if text.lower() in _BLANKS else text


@cache
def _by_title() -> dict[str, KeyField]:
    return {
        title: each
        for name, each in COLUMNS.items()
        for title in (name, _without_unit(name), key(each.label), *_OTHER_TITLES.get(name, "").split())
    }


def _without_unit(name: str) -> str:
    return re.sub(r"_(?:g_kwh|kn|kw|um|deg|m[23]?|t)$", "", name)


def _columns(table: Table) -> tuple[dict[str, Column], list[str]]:
    columns: dict[str, Column] = {}
    unread = []
    for place, title in table.titles.items():
        stated = [each.text for each in table.units.get(place, ())]
        try:
            found, unit = _field_of(title)
            column = Column(title, found.key, _factor(found, unit or "".join(stated[:1]).strip("()[]")))
        except LookupError as cause:
            unread += [f"The column “{title[:60]}”. {cause.args[0]}."] * bool(title)
            continue
        for other in (each for each in columns.values() if each.key == column.key):
            raise FairhullError(
                f"{table.name}: both “{other.title}” and “{title}” give the {found.label.lower()}. Remove one"
            )
        columns[place] = column
    return columns, unread


def _field_of(title: str) -> tuple[KeyField, str]:
    """And the unit that the title states."""
    bracket = _BRACKET.fullmatch(title)
    last_word = re.fullmatch(r"(.*?)[\s_,]+(?:in )?([^\s_,]+)", title)
    parts = [(title, ""), *([bracket.groups()] if bracket else [])]
    parts += [last_word.groups()] if last_word and is_unit(last_word[2]) else []
    for name, unit in parts:
        if found := _by_title().get(key(name)):
            return found, unit
    hints = (_NEEDS_A_WORD[key(name)] for name, _ in parts if key(name) in _NEEDS_A_WORD)
    raise LookupError(next(hints, "A table of ships has no such particular"))


def _factor(found: KeyField, unit: str) -> float:
    if not found.unit or plain_spelling(unit) in ("", plain_spelling(found.unit)):
        return 1
    units: Mapping[str, Unit] = {}
    with suppress(LookupError):
        units = linear_units(found.key)
    if units and (name := find_unit(found.key, unit)) and name in units:
        return units[name].factor
    raise LookupError(f"“{unit[:30]}” cannot be converted. Give it in {found.unit}")


def ship_rows(cells: Cells, fleet: Fleet) -> list[ShipRow]:
    """A row means a stored ship if it has her id, IMO number, MMSI or name. An empty cell says nothing."""
    rows = [_row(line, texts, cells.columns) for line, texts in cells.rows]
    taken, lines = set(fleet.ships), dict[object, int]()
    for row in rows:
        try:
            row.id = _stored_id(row.keys, fleet)
            row.is_new = row.id not in fleet.ships
            told_by = next(name for name in ("id", "imo", "name", "mmsi") if name in row.keys)
            for same in (row.id, row.keys.get("imo") or row.name.casefold()):
                if same and lines.setdefault(same, row.line) != row.line:
                    raise EntryError(told_by, f"Row {lines[same]} is the same ship.")
        except EntryError as error:
            row.refusals.append(error)
        taken.add(row.id)
    for row in (each for each in rows if each.is_new and not each.refusals):
        row.keys["id"] = row.id = row.id or new_id(row.name, taken)
        taken.add(row.id)
    in_table = {text.casefold(): row.id for row in rows if row.id for text in (row.name, row.id)}
    for row in rows:
        if sister := row.keys.get("sister_of"):
            if found := in_table.get(sister.casefold()) or fleet.names.find(sister):
                row.keys["sister_of"] = found
            else:
                row.refusals.append(EntryError("sister_of", f"No sound row and no stored ship is called “{sister}”."))
    return rows


def _row(line: int, texts: list[str], columns: list[Column]) -> ShipRow:
    given = {column.key: text for column, text in zip(columns, texts, strict=True)}
    row = ShipRow(line, (given.get("name") or given.get("id") or given.get("imo") or "")[:200])
    for column, text in zip(columns, texts, strict=True):
        try:
            if text:
                row.keys[column.key] = _value(COLUMNS[column.key], text, column.factor)
        except EntryError as error:
            row.refusals.append(error)
    return row


def _value(found: KeyField, text: str, factor: float) -> Any:
    if factor == 1 or not (readings := number_readings(text)):
        return found.value(text)
    for number in reversed(readings[1:]):
        with suppress(EntryError):
            return found.value(f"{number * factor:.6e}")
    return found.value(f"{readings[0] * factor:.6e}")


def _stored_id(keys: Keys, fleet: Fleet) -> str:
    """Or the new id that the row gives, or none."""
    if "id" in keys:
        return str(keys["id"])
    for number in ("imo", "mmsi"):
        for ship in fleet.ships.values():
            if (
                number in keys
                and getattr(ship, number) == keys[number]
                and keys.get("imo") in (None, ship.imo or keys.get("imo"))
            ):
                return ship.id
    if "name" not in keys:
        raise EntryError("name", "A new ship needs a name.")
    named = [fleet.ships[ship] for ship in fleet.names.candidates(keys["name"])]
    if len(named) > 1:
        raise EntryError("name", "Several ships have this name. Add a column with the IMO number.")
    if named and named[0].imo and keys.get("imo", named[0].imo) != named[0].imo:
        raise EntryError("imo", f"The stored ship of this name has the IMO number {named[0].imo}.")
    return named[0].id if named else ""


def edits_of(row: ShipRow, fleet: Fleet) -> Keys:
    """What the row gives that the ship has not got already, from herself or her sister."""
    if not (ship := fleet.ships.get(row.id)):
        return row.keys
    stored = ship.description()
    differing = {name: value for name, value in row.keys.items() if _cell(name, value) != _cell(name, stored[name])}
    return keeping_old_name(ship, differing)


def _cell(name: str, value: Any) -> str:
    column = COLUMNS[name]
    return "; ".join(column.option_labels.get(text, text) for text in column.text(value).split("\n"))


def missing_particulars(keys: Keys) -> list[EntryError]:
    """All at once, whereas the model tells of the first."""
    missing = [
        EntryError(name, NEEDED) for name, each in COLUMNS.items() if each.is_required and name not in (*keys, "id")
    ]
    if keys.keys().isdisjoint((*SIZE_KEYS, "hydrostatics", "offsets")):
        missing.append(EntryError("deadweight_t", "Give the deadweight or the displacement."))
    return missing


def keeping_old_name(ship: Ship, edits: Keys) -> Keys:
    """The edits of a ship. If they rename her, older files still find her by her old name."""
    if not (ship.name and edits.get("name")) or "former_names" in edits:
        return edits
    is_found = Fleet.of([ship.model_copy(update={"name": edits["name"]})]).names.find(ship.name)
    return edits if is_found else edits | {"former_names": [*ship.former_names, ship.name]}


def new_id(name: str, taken: Collection[str]) -> str:
    """ "M/V Nørd Star" gives "m-v-nørd-star", and with a number if that is taken."""
    stem = "-".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).lower()))[:58].strip("-") or "ship"
    return next(each for n in range(1, len(taken) + 2) if (each := f"{stem}-{n}" if n > 1 else stem) not in taken)


def _title(found: KeyField) -> str:
    return f"{found.label} ({found.unit})" if found.unit else found.label


def workbook(ships: Iterable[Keys] = ()) -> bytes:
    """The usual columns, and any other that one of the ships has. A second sheet explains them all."""
    from xlsxwriter import Workbook

    ships = list(ships)
    used = [name for name in COLUMNS if any(name in keys for keys in ships)]
    columns = [COLUMNS[name] for name in dict.fromkeys((*_FIRST_COLUMNS, *used))]
    with Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        sheet = book.add_worksheet("Ships")
        sheet.freeze_panes(1, 1)
        for place, column in enumerate(columns):
            sheet.set_column(place, place, max(len(_title(column)) + 2, 24 if column.kind == "text" else 14))
            sheet.write_string(0, place, _title(column), bold)
            if column.kind == "choice" and len(",".join(labels := list(column.option_labels.values()))) < 255:
                choice = {"validate": "list", "source": labels, "show_error": False}
                sheet.data_validation(1, place, MOST_SHIPS, place, choice)
            for line, value in enumerate((keys.get(column.key) for keys in ships), 1):
                if column.kind in ("number", "whole") and isinstance(value, int | float):
                    sheet.write_number(line, place, value)
                elif text := _cell(column.key, value):  # never by `write`, which would take a name for a formula
                    sheet.write_string(line, place, text)
        notes = book.add_worksheet("Help")
        notes.set_column(0, 0, 150)
        notes.write_string(
            0, 0, "Add any of these headings to the first sheet. Leave a cell empty to have it estimated.", bold
        )
        for line, column in enumerate(COLUMNS.values(), 1):
            notes.write_string(
                line, 0, f"{_title(column)}: {column.help} {', '.join(column.option_labels.values())}".strip()
            )
    return file.getvalue()
