"""Whatever a person chooses for the columns, the form asks, refuses at a field, or gives a description that loads."""

import random
from contextlib import suppress

import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.files import read_file
from fairhull.feeds.survey import Remembered, survey_files
from fairhull.feeds.tables.drafting import revising
from fairhull.messages import READING_FIELDS
from fairhull.operations.uploads import SURVEY
from fairhull.web.office import upload_words
from fairhull.web.office.columns_form import ColumnsForm
from tests.support.tables import fleet_of

DOUBTFUL = {
    "Date": "01/02/2024",
    "ZD": "5",
    "Hour": "12:00",
    "Speed": "12",
    "Log speed": "120",
    "Doppler speed": "120",
    "Draft": "Laden",
    "Power port (kW)": "2800",
    "ME fuel (l)": "900",
    "AE fuel": "2",
    "Fuel type": "Special",
    "ROB HFO": "800",
    "Wind speed": "15",
    "Wave direction": "30",
    "Current direction": "40",
    "Odd": "3",
}
TYPED = {"zone": "UTC", "density": "0.9", "written": "%d/%m/%Y %H:%M"}


def survey_of(path, columns, remembered=()):
    path.write_text(";".join(columns) + "\n" + (";".join(columns.values()) + "\n") * 2)
    return survey_files({path: "log.csv"}, fleet_of("a"), remembered)


def fill_in(survey, choose, changes=0):
    """One round. Returns the form's errors."""
    columns = ColumnsForm(survey)
    form = columns.form(1)
    for kind in columns.kinds:
        for asked in kind.asked:
            typed = next((text for word, text in TYPED.items() if word in asked.label), "9")
            form[asked.name] = choose(asked.options)[0] if asked.options else typed
            assert "_" not in asked.label + "".join(label for _, label in asked.options or ())
        for row in (choose(kind.rows) for _ in range(changes)):
            name, options = choose([(row.name, choose(list(row.groups.values()))), (f"{row.name}-unit", row.units)])
            form[name] = choose(options or [("",)])[0]
    kinds = columns.read(form)
    if not form.errors:
        survey.kinds = SURVEY.validate_json(SURVEY.dump_json(type(survey)(kinds=list(kinds.values())))).kinds
    return form.errors


def test_any_choices_end_in_a_description_that_loads_or_in_a_refusal(tmp_path):
    fresh, settled = SURVEY.dump_json(survey_of(tmp_path / "log", DOUBTFUL)), 0
    for seed in range(12):
        survey, choose = SURVEY.validate_json(fresh), random.Random(seed).choice
        for changes in (2, 2, 0, 0, 0, 0):
            if changes or not survey.is_settled:
                fill_in(survey, choose, changes)
        if survey.is_settled:
            settled += 1
            options = survey.read_options(fleet_of("a"), {tmp_path / "log": "log.csv"})
            with suppress(FairhullError):
                list(read_file(tmp_path / "log", options))
    assert settled >= 6


def test_the_other_answer_to_a_doubt_changes_what_is_read(tmp_path):
    columns = {"Time UTC": "2024-03-14 10:00", "Speed (kn)": "12", "Power port (kW)": "2800", "Current direction": "40"}
    survey = survey_of(tmp_path / "log", columns | {"Wind speed (m/s)": "7"})
    assert fill_in(survey, lambda options: options[1]) == {}
    batch = Batch.merge(read_file(tmp_path / "log", survey.read_options(fleet_of("a"), {tmp_path / "log": "log.csv"})))
    read = {name: value for name, value in batch.readings.select(READING_FIELDS).row(0, named=True).items() if value}
    assert read == {"stw_kn": 12, "shaft_power_kw": 5600, "current_to_deg": 220, "wind_speed_ms": 7}


@pytest.mark.parametrize(
    ("later", "is_one_click"),
    [
        ({}, True),
        ({"RPM": ""}, True),
        ({"Remarks": "fine"}, True),
        ({"Draft (m)": "11"}, False),
        ({"ME MGO (t/day)": "3"}, False),
    ],
)
def test_a_layout_is_read_as_last_time_unless_it_has_something_new(tmp_path, later, is_one_click):
    first = {"Time UTC": "2024-03-14 10:00", "STW (kn)": "12", "RPM": "80", "ME HFO (t/day)": "20", "Draft (m)": ""}
    survey = survey_of(tmp_path / "log", first | {"Remarks": ""})
    fill_in(survey, lambda options: options[0])
    again = survey_of(tmp_path / "log", first | {"Remarks": ""} | later, [Remembered(survey.kinds[0], {})])
    assert again.is_settled == is_one_click
    found = revising.meanings(again.kinds[0].draft)
    assert found["rpm"] == ("fields", "shaft_rpm")
    assert all(
        found[column.key] for column in again.kinds[0].draft.found if column.examples and column.key != "remarks"
    )


def test_every_field_can_be_chosen_and_no_sentence_names_a_command_or_a_key():
    offered = {meaning[1] for group in upload_words.MEANINGS.values() for meaning in group if "fields" in meaning}
    assert set(READING_FIELDS) - offered == {"fuel_t_per_day"}  # it is offered with its grade, under Fuel
    said = upload_words.said("stw_kn got no value from 'my_stw_kn' in any row", "Put unit = 1 in a --columns file")
    assert (
        said == "Speed through water got no value from 'my_stw_kn' in any row. You can change how the columns are read."
    )


def test_steaming_hours_can_be_a_part_of_each_day_so_that_an_arrival_leaves_no_gap(tmp_path):
    path, files = tmp_path / "log", {tmp_path / "log": "log.csv"}
    rows = ("2024-03-14 12:00;24;288", "2024-03-15 12:00;24;288", "2024-03-16 12:00;6;72")
    path.write_text("\n".join(["Time UTC;Steaming hrs;Dist obs (nm)", *rows, ""]))
    survey = survey_files(files, fleet_of("a"), ())
    columns = ColumnsForm(survey)
    (hours,) = (row for row in columns.kinds[0].rows if row.may_leave_gaps)
    form = columns.form(1)
    form[hours.name] = "reports.steaming_hours"
    assert form[hours.name] in dict(hours.groups["The row"])
    survey.kinds = list(columns.read(form).values())
    assert fill_in(survey, lambda options: options[0]) == {}
    readings = Batch.merge(read_file(path, survey.read_options(fleet_of("a"), files))).readings
    assert readings.select("period_h", "off_passage_h", "sog_kn").row(-1) == (24, 18, 3)


def test_a_calculated_value_is_rounded_and_a_quoted_one_is_not():
    assert upload_words.plain("sog_kn is 124.16666666666667, but") == "speed over ground is 124.167, but"
    assert upload_words.plain("'it is 1.23456789'") == "'it is 1.23456789'"
