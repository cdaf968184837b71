"""A draft is right, or asks."""

import tomllib

import pytest

from fairhull.feeds.columns import parse_columns
from tests.support.paths import EXAMPLES
from tests.support.tables import draft_of, typed_draft_of

T = "2024-03-14T10:00Z"


@pytest.fixture
def draft(tmp_path):
    def of(columns, above=""):
        (tmp_path / "log").write_text(f"{above}time;{';'.join(columns)}\n" + f"{T};{';'.join(columns.values())}\n" * 2)
        return tomllib.loads(draft_of(tmp_path / "log"))

    return of


@pytest.mark.parametrize(
    ("columns", "field"),
    [
        ({"Speed": "12"}, "sog_kn"),
        ({"Log speed": "12", "Doppler speed": "12"}, "stw_kn"),
        ({"Log speed": "120"}, "stw_kn"),
        ({"Shaft power": "5.6"}, "shaft_power_kw"),
        ({"Shaft power (hp)": "5600"}, "shaft_power_kw"),
        ({"Shaft power": "5600", "ME power": "5700"}, "shaft_power_kw"),
        ({"Power 1": "2800", "Power 2": "2900"}, "shaft_power_kw"),
        ({"Power port": "2800"}, "shaft_power_kw"),
        ({"ME fuel": "21"}, "fuel_t_per_day"),
        ({"Fuel (t/day)": "21"}, "fuel_t_per_day"),
        ({"ME fuel (t)": "21"}, "period_h"),
        ({"Wind speed (kn)": "15"}, "wind_rel_speed_ms"),
        ({"Draft fwd": "11"}, "draught_fore_m"),
        ({"Draft": "Laden"}, "draught_m"),
        ({"Depth (m)": "50"}, "water_depth_m"),
    ],
)
def test_a_doubt_is_left_open(draft, columns, field):
    assert "'?'" in repr(draft(columns)["fields"][field])


def test_what_is_planned_remaining_or_auxiliary_is_no_measurement(draft):
    others = ("Speed ordered", "Distance to go", "ROB HFO", "AE power (kW)", "Cyl oil cons", "Slip %", "Air draft")
    assert list(draft(dict.fromkeys(("STW", *others), "12"))["fields"]) == ["stw_kn"]


def test_a_title_above_the_header_is_no_group(draft):
    fields = draft({"ME fuel (t/24h)": "21", "STW": "12"}, "Noon report;Nord Alder;\n")["fields"]
    assert fields["fuel_t_per_day"] == {"column": "ME fuel (t/24h)", "unit": "t/day"}


def test_a_total_beside_its_grades_is_not_counted_twice(draft):
    columns = {"Steaming hours": "24", "ME HFO (mt)": "20", "ME MGO (mt)": "1", "ME total cons (mt)": "21"}
    assert draft(columns)["fuel"] == {"unit": "t", "main": {"ME HFO (mt)": "hfo", "ME MGO (mt)": "mgo"}}


def test_a_row_of_totals_is_left_out_of_the_ranges(tmp_path):
    (tmp_path / "log").write_text(f"time;Steaming hours\n{T};23\n{T};25\nTotal;48\n")
    assert "# 23 to 25" in draft_of(tmp_path / "log")


def test_rows_that_all_say_mean_are_data(tmp_path):
    (tmp_path / "log").write_text(f"time;Aggregate;STW\n{T};mean;12\n{T};mean;13\n")
    assert "# 12 to 13" in draft_of(tmp_path / "log")


@pytest.mark.parametrize(("hours", "distance"), [("Hrs run", "Miles run"), ("Steaming hours", "24 hrs run")])
def test_hours_run_are_no_distance(draft, hours, distance):
    fields = draft({hours: "24", distance: "300"})["fields"]
    assert hours in repr(fields["period_h"])
    assert distance in repr(fields["sog_kn"])
    assert hours not in repr(fields["sog_kn"])


def open_keys(value, key=()):
    if isinstance(value, dict):
        return [found for name, part in value.items() for found in open_keys(part, (*key, name))]
    return [key] if value == "?" else []


def test_a_page_gets_each_column_with_examples_guess_and_questions():
    draft = typed_draft_of(EXAMPLES / "office/noon-reports.xlsx")
    columns = {column.title: column for column in draft.columns}
    assert columns["Avg RPM"].guesses == (("fields", "shaft_rpm"),)
    assert columns["Latitude Min"].guesses == (("fields", "lat"),)
    assert (columns["Remarks"].guesses, columns["Remarks"].examples[0]) == ((), "Fuel changeover")
    (question,) = columns["ME cons (mt) VLSFO"].questions
    assert question.key == ("fuel", "main", "ME cons (mt) VLSFO")
    assert tomllib.loads(draft.answered(question.key, "lfo").toml())["fuel"]["main"]["ME cons (mt) VLSFO"] == "lfo"


def test_each_open_key_is_a_question_and_the_answers_make_a_file_that_loads(tmp_path):
    log = "Date;ZD;Hour;Log speed;Doppler speed;Draft;ME fuel (l);AE fuel;Wind speed;Odd\n"
    (tmp_path / "log").write_text(log + "01/02/2024;5;12:00;120;120;Laden;900;2;15;3\n" * 2)
    draft, asked = typed_draft_of(tmp_path / "log"), []
    while draft.questions:
        assert sorted(open_keys(tomllib.loads(draft.toml()))) == sorted(each.key for each in draft.questions)
        question = draft.questions[0]
        asked.append(question.key[-1])
        draft = draft.answered(question.key, question.choices[0] if question.choices else 0.9)
    assert {"offset_sign", "date_order", "stw_kn", "unit", "laden", "density", "grade", "confirm"} <= set(asked)
    draft = draft.answered(("fields", "wind_rel_speed_ms"), None).answered(("fields", "rudder_deg"), "Odd")
    assert set(parse_columns(draft.toml(), "draft").fields) == {"period_h", "stw_kn", "draught_m", "rudder_deg"}
    assert [column.title for column in draft.columns if not column.guesses] == ["Doppler speed", "Wind speed"]


def test_two_columns_of_one_title_leave_valid_toml(tmp_path):
    (tmp_path / "log").write_text(f"time;ME HFO (t);ME HFO (t)\n{T};20;3\n")
    assert tomllib.loads(draft_of(tmp_path / "log"))["fuel"]["main"] == {"ME HFO (t)": "hfo"}
