"""One small log, saved in every way that people save it, gives the same readings."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, datetime

import cramjam
import pytest
import xlsxwriter

from fairhull.errors import FairhullError
from tests.support.tables import fleet_of

HEADER = ["time", "ship", "stw_kn", "shaft_power_kw", "draught_m"]
ROWS = [
    ["2024-03-14T10:00:00Z", "Ægir", "13.25", "5610", "10.6"],
    ["2024-03-14T10:10:00Z", "Ægir", "9.552", "5655.5", ""],
]
EXPECTED = [
    (datetime(2024, 3, 14, 10, 0, tzinfo=UTC), "Ægir", 13.25, 5610, 10.6),
    (datetime(2024, 3, 14, 10, 10, tzinfo=UTC), "Ægir", 9.552, 5655.5, None),
]
OBJECTS = [dict(zip(HEADER, (time.isoformat(), *values), strict=True)) for time, *values in EXPECTED]


def text(delimiter=",", newline="\n", header=HEADER, cell=str):
    return "".join(delimiter.join(map(cell, row)) + newline for row in [header, *ROWS])


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def workbook(rows, top=0, left=0, cover=False, **options):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(
        saved, {"default_date_format": "dd/mm/yy hh:mm", "remove_timezone": True} | options
    ) as book:
        if cover:
            book.add_worksheet("Cover").write_row(0, 0, ["Monthly report", "Technical department"])
        sheet = book.add_worksheet("Log")
        for number, row in enumerate(rows):
            sheet.write_row(top + number, left, row)
    return saved.getvalue()


def commas(cell):
    return cell.replace(".", ",")


FORMS = {
    "plain": text(),
    "no last line break": text().rstrip(),
    "CRLF": text(newline="\r\n"),
    "CR": text(newline="\r"),
    "BOM": text().encode("utf-8-sig"),
    "UTF-16": text("\t", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-be"),
    "Windows-1252": text().encode("cp1252"),
    "DOS code page": text().encode("cp850") + b"\x1a",
    "semicolons": text(";"),
    "decimal commas": text(";", cell=commas),
    "quoted decimal commas": text(cell=lambda cell: f'"{commas(cell)}"'),
    "thousands with points": text(";", cell=commas).replace("5610", "5.610").replace("5655", "5.655"),
    "thousands with commas": text().replace("5610", '"5,610"').replace("5655.5", '"5,655.5"'),
    "thousands with spaces": text(";", cell=commas).replace("5610", "5\xa0610").replace("5655", "5 655"),
    "padding": text(" , "),
    "formula guards": text(cell=lambda cell: f"'{cell}" if cell else ""),
    "title": "Monthly log, March;\nShip:,Ægir\n\n" + text(),
    "separator hint": "sep=;\n" + text(";"),
    "empty rows": text(newline="\n\n,,,,\n"),
    "trailing delimiters": text(newline=",,\n"),
    "other case": text(header=["Time", "SHIP", "STW (kn)", "ShaftPowerKW", "Draught [m]"]).replace("Ægir", "ÆGIR"),
    "row of units": text().replace("\n", "\nUTC,,kn,kW,m\n", 1),
    "units in cells": text().replace("10.6", "10.6 m").replace("5610", "5610kW"),
    "not available": text().replace("5655.5,", "5655.5,N/A"),
    "gzip": gzip.compress(text().encode()),
    "bzip2": bz2.compress(text().encode()),
    "bzip2 in small blocks": bz2.compress(text().encode(), compresslevel=1),
    "xz": lzma.compress(text().encode()),
    "Zstandard": bytes(cramjam.zstd.compress(text().encode())),
    "zip": zipped(**{"log.csv": text(), "__MACOSX/._log.csv": b"\0\5"}),
    "zip of gzip": zipped(log=gzip.compress(text().encode())),
    "JSON Lines": "".join(json.dumps(item) + "\n" for item in OBJECTS),
    "JSON Lines of texts": "\n".join(json.dumps(dict(zip(HEADER, row, strict=True))) for row in ROWS),
    "JSON array": json.dumps(OBJECTS),
    "indented JSON array": json.dumps(OBJECTS, indent=2),
    "xlsx of texts": workbook([HEADER, *ROWS]),
    "xlsx of texts with commas": workbook([HEADER, *([commas(cell) for cell in row] for row in ROWS)]),
    "xlsx": workbook([["Time (UTC)", *HEADER[1:]], *EXPECTED]),
    "xlsx with a cover": workbook([["March"], [], ["time_utc", *HEADER[1:]], *EXPECTED], top=2, left=1, cover=True),
    "xlsx from a Mac": workbook([["time_utc", *HEADER[1:]], *EXPECTED], date_1904=True),
    "zipped xlsx": zipped(log=workbook([HEADER, *ROWS])),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_readings(read, form):
    batch = read(FORMS[form], fleet=fleet_of("Ægir", "other"))
    assert batch.readings.select(HEADER).rows() == EXPECTED
    assert (batch.rejects, batch.warnings) == ([], [])


@pytest.mark.parametrize(("name", "encoding"), [("Скорость", "cp1251"), ("航速", "gb18030"), ("Prędkość", "cp1250")])
def test_the_columns_file_tells_the_code_page(read, name, encoding):
    log = f"time;{name}\n2024-03-14T10:00Z;13,5\n".encode(encoding)
    assert read(log, f'fields.stw_kn = "{name}"').readings["stw_kn"].to_list() == [13.5]


def test_a_workbook_reports_the_row_as_excel_numbers_it(read):
    batch = read(workbook([HEADER, ROWS[0], ["soon", *ROWS[1][1:]]], top=4, left=2), fleet=fleet_of("Ægir"))
    assert [(reject.position, reject.cause) for reject in batch.rejects] == [(7, "bad_time")]


def test_a_named_sheet_is_read_and_a_second_log_sheet_is_pointed_out(read):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        for name, speed in (("March", 11), ("April", 12)):
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, ["time", "stw_kn"])
            sheet.write_row(1, 0, ["2024-03-14T10:00Z", speed])
    assert "only sheet 'March' was read. To read 'April'" in read(saved.getvalue()).warnings[0]
    assert read(saved.getvalue(), 'sheet = "April"').readings["stw_kn"].to_list() == [12]
    with pytest.raises(FairhullError, match=r"no sheet 'May'.*March, April"):
        read(saved.getvalue(), 'sheet = "May"')


def test_an_archive_gives_all_its_logs_and_names_what_it_passed_over(read):
    readme = "These are the logs, as agreed.\nRegards, and good luck\n"
    batch = read(zipped(a=text(), b=text().replace("03-14", "03-15"), readme=readme), fleet=fleet_of("Ægir"))
    assert [time.day for time in batch.readings["time"]] == [14, 14, 15, 15]
    assert "readme: skipped: it is not a table" in batch.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (bytes(range(256)) * 9, "contains no text"),
        (b"\xd0\xcf\x11\xe0" + bytes(range(256)), "old .xls"),
        (zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet"), "Save it as .xlsx"),
        (zipped(), "empty archive"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged workbook"),
        (gzip.compress(text().encode())[:-12], "cut short"),
        (zipped(log=text())[:-30], "cut short"),
        (gzip.compress(gzip.compress(gzip.compress(b"x"))), "more than 2 levels of compression"),
        (b"CDF\x01" + bytes(99), "weather grid"),
        (b"2024-03-14T10:00Z,13.1\n2024-03-14T10:10Z,13.2\n", "not a table with a header"),
        (b"when,stw_kn\n2024-03-14T10:00Z,13\n", "line 1: no column was found for the time"),
        (b"time,Speed\n2024-03-14T10:00Z,13\n", "no column was found for one of Fairhull's fields"),
        (b"time,stw_kn,STW_KN\n2024-03-14T10:00Z,13,14\n", "two columns are called 'stw_kn'"),
        (b"time;shaft_power_kw\n2024-03-14T10:00Z;5.610\n", "line 2: '5.610' .* decimals or thousands"),
        (b"time,shaft_power_kw\n,MW\n2024-03-14T10:00Z,5.6\n", "line 2: 'shaft_power_kw' is in MW"),
        (b'[\n{"time": "2024-03-14T10:00Z", "stw_kn": 13},\n{"time": ', "line 3: .* not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(read, content, cause):
    with pytest.raises(FairhullError, match=cause):
        read(content)
