"""Reading made-up files in tests."""

import io
import json
import zipfile
from pathlib import Path

import xlsxwriter

from fairhull.batch import Batch
from fairhull.feeds.columns import load_columns
from fairhull.feeds.files import read_file
from fairhull.feeds.inspection import inspect_file
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables.drafting.draft import Draft
from fairhull.fleet import Fleet, Ship


def fleet_of(*ids: str, **keys) -> Fleet:
    sizes = {"lpp_m": 183, "beam_m": 32.2, "design_draught_m": 11, "service_speed_kn": 14, "block_coefficient": 0.82}
    return Fleet.of(Ship(id=ship, type="bulk_carrier", **sizes, **keys) for ship in ids)


def read_path(path: Path, columns: Path | None = None, fleet: Fleet | None = None, **options) -> Batch:
    read_options = ReadOptions(fleet or fleet_of("aurora"), columns=columns and load_columns(columns), **options)
    return Batch.merge(read_file(path, read_options))


def reader(folder: Path):
    """A function that saves its text or bytes, and any columns file, in the folder and reads them."""

    def read(content: str | bytes, columns: str | None = None, **options) -> Batch:
        (folder / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        if columns is not None:
            (folder / "columns.toml").write_text(columns, encoding="utf-8")
        return read_path(folder / "log", None if columns is None else folder / "columns.toml", **options)

    return read


def saved_workbook(sheets: dict[str, list], merged: tuple[str, ...] = (), hidden: tuple[str, ...] = ()) -> bytes:
    """The rows of each sheet as xlsx. The merged ranges, such as "C1:D1", are those of every sheet."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"default_date_format": "dd/mm/yy hh:mm", "remove_timezone": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for cells in merged:
                sheet.merge_range(cells, "")
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if name in hidden:
                sheet.hide()
    return saved.getvalue()


def typed_draft_of(path: Path) -> Draft:
    (inspection,) = inspect_file(path, ReadOptions(Fleet({})))
    return inspection.draft


def draft_of(path: Path) -> str:
    draft = typed_draft_of(path)
    return draft.toml() if draft else ""


def fuels_of(batch: Batch) -> list[dict]:
    """Each reading's tonnes a day, by consumer and grade."""
    parts = (json.loads(text or "[]") for text in batch.readings["fuels"])
    return [{(part["consumer"], part["grade"]): round(part["t_per_day"], 6) for part in each} for each in parts]


def events_of(batch: Batch, *details: str) -> list[tuple]:
    return [(f"{e.time:%m-%d %H}", e.kind, *(getattr(e, name) for name in details)) for e in batch.events]


def saved_ods(rows: list[str | tuple[str, str]]) -> bytes:
    """One sheet. Each row is the XML of its cells, or the row's attributes and that."""
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    table = "".join(
        "<table:table-row {}>{}</table:table-row>".format(*(("", row) if isinstance(row, str) else row)) for row in rows
    )
    body = f'<office:spreadsheet><table:table table:name="Log">{table}</table:table></office:spreadsheet>'
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{body}</office:body></office:document-content>",
        )
    return saved.getvalue()
