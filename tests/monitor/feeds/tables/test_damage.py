"""Whatever is done to a line, the others are read as before and it is accounted for. Nothing raises but a refusal."""

import gzip
import io
import json
import re
import zipfile
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fairhull.errors import FairhullError
from fairhull.feeds.inspection import inspect_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet
from tests.monitor.feeds.tables.test_saved_forms import FORMS, zipped
from tests.support.paths import EXAMPLES

QUICK = settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
PIECES = st.sampled_from([*"\"',;\t.-:#{}[]\\\0\x1f°eE09 ", "x^", "nan", "1e999", "9" * 30, "null", "٣", "\u2028"])
JUNK = st.lists(PIECES | st.characters(codec="utf-8", exclude_characters="\r\n\x1a\ufeff"), max_size=4).map("".join)
HEADER = ["time", "ship", "lat", "stw_kn", "shaft_power_kw"]


def cells(minute):
    return [f"2024-03-14T10:{minute:02}:00Z", "aurora", "56 06.1 N", "13.25", str(5600 + minute)]


LINES = {
    "csv": (",".join(HEADER), lambda row: ",".join(row)),
    "quoted": (",".join(HEADER), lambda row: ",".join(f'"{cell}"' for cell in row)),
    "german": (";".join(HEADER), lambda row: ";".join(row).replace(".", ",").replace("2024-03-14T", "14.03.2024 ")),
    "json": ("", lambda row: json.dumps(dict(zip(HEADER, row, strict=True)))),
}


@st.composite
def damaged(draw, original, junk=JUNK):
    start = draw(st.integers(0, len(original)))
    return original[:start] + draw(junk) + original[start + draw(st.integers(0, 30)) :]


@pytest.mark.parametrize("form", LINES)
@QUICK
@given(data=st.data())
def test_one_damaged_line_spoils_no_other(read, form, data):
    header, spell = LINES[form]
    lines = [spell(cells(minute)) for minute in range(7)]
    lines[3] = data.draw(damaged(lines[3]))
    batch = read("\n".join([header, *lines]))
    rows = batch.readings.select("lat", "stw_kn", "shaft_power_kw").rows()
    assert rows[:3] + rows[-3:] == [(pytest.approx(56.10167), 13.25, 5600 + minute) for minute in (0, 1, 2, 4, 5, 6)]
    assert {reject.position for reject in batch.rejects} <= {5}
    counted = batch.used + sum(not reject.partial for reject in batch.rejects) + batch.skipped.total()
    assert counted == 7 or (counted == 6 and not re.search(r"\w", lines[3]))  # a blank row is no row
    for reject in batch.rejects:
        assert "\0" not in reject.model_dump_json() + reject.raw + reject.reason


@pytest.mark.parametrize("form", ["plain", "UTF-16", "gzip", "zip", "xlsx", "JSON Lines", "indented JSON array"])
@settings(QUICK, max_examples=30)
@given(data=st.data())
def test_damaged_bytes_end_in_rows_or_a_refusal(read, tmp_path, form, data):
    original = FORMS[form] if isinstance(FORMS[form], bytes) else FORMS[form].encode()
    with suppress(FairhullError):
        assert read(data.draw(damaged(original, st.binary(max_size=8)))).used <= 2
    with suppress(FairhullError):
        assert all(inspection.lines for inspection in inspect_file(tmp_path / "log", ReadOptions(Fleet({}))))


@QUICK
@given(data=st.data())
def test_a_damaged_sheet_ends_in_rows_or_a_refusal(read, data):
    with zipfile.ZipFile(io.BytesIO(FORMS["xlsx"])) as book:
        parts = {name: book.read(name).decode() for name in book.namelist()}
    name = data.draw(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/sharedStrings.xml", "xl/workbook.xml"]))
    place = data.draw(st.sampled_from(list(re.finditer(r'(?<=>)[^<\n]+|(?<==")[^"]{,12}(?=")', parts[name]))))
    parts[name] = parts[name][: place.start()] + data.draw(JUNK) + parts[name][place.end() :]
    with suppress(FairhullError):
        assert read(zipped(**parts)).used <= 2


@QUICK
@given(columns=damaged((EXAMPLES / "inputs/logs/noon-reports.toml").read_text()))
def test_a_damaged_columns_file_is_refused_or_works(read, columns):
    with suppress(FairhullError):
        batch = read(gzip.compress((EXAMPLES / "inputs/logs/noon-reports.csv").read_bytes()), columns)
        assert batch.used + sum(not reject.partial for reject in batch.rejects) == 3
