"""The example workbook gives the same readings however the office saves it."""

import csv
import io
from datetime import date, time

import pytest
from python_calamine import CalamineWorkbook

from fairhull.fleet import load_fleet
from tests.support.paths import EXAMPLES
from tests.support.tables import draft_of, read_path

OFFICE = EXAMPLES / "office"
WORKBOOK = OFFICE / "noon-reports.xlsx"
FLEET = load_fleet(OFFICE / "fleet.toml")
LOCALES = {
    "Britain": (",", ".", "%d/%m/%Y", "%H:%M", "cp1252"),
    "United States": (",", ".", "%m/%d/%y", "%I:%M:%S %p", "utf-8-sig"),
    "Germany": (";", ",", "%d.%m.%Y", "%H:%M", "cp1252"),
    "Unicode text": ("\t", ",", "%d-%b-%y", "%H%M", "utf-16"),
}


@pytest.fixture(scope="module")
def whole():
    return read_path(WORKBOOK, OFFICE / "columns.toml", FLEET)


def saved_as_text(sheet, delimiter, decimal, date_format, time_format, encoding):
    def text(cell):
        if isinstance(cell, date | time):
            return cell.strftime(date_format if isinstance(cell, date) else time_format)
        return f"{cell:g}".replace(".", decimal) if isinstance(cell, float) else cell

    saved = io.StringIO()
    rows = CalamineWorkbook.from_path(WORKBOOK).get_sheet_by_name(sheet).to_python()
    csv.writer(saved, delimiter=delimiter).writerows(map(text, row) for row in rows)
    return saved.getvalue().encode(encoding)


def test_each_sheet_finds_its_ship_and_only_the_planted_slips_are_left_out(whole):
    assert set(whole.readings["ship"]) == set(FLEET.ships)
    assert (len(whole.readings), len(whole.events), whole.warnings) == (1463, 4, [])
    assert [(reject.position, reject.partial) for reject in whole.rejects] == [(45, True)] * 3


@pytest.mark.parametrize("locale", LOCALES)
def test_a_sheet_saved_as_text(read, whole, locale):
    content = saved_as_text("Pacific Dawn", *LOCALES[locale])
    batch = read(content, (OFFICE / "columns.toml").read_text(), fleet=FLEET, ship="gannet")
    assert batch.readings.equals(whole.readings.filter(ship="gannet"))
    assert (len(batch.rejects), batch.warnings) == (1, [])


def test_its_draft_asks_only_for_the_grade_of_vlsfo(read, whole):
    draft = draft_of(WORKBOOK)
    assert [line.split('"')[1][-5:] for line in draft.splitlines()[1:] if '"?"' in line] == ["VLSFO"] * 2
    assert read(WORKBOOK.read_bytes(), draft.replace('"?"', '"lfo"'), fleet=FLEET).readings.equals(whole.readings)
