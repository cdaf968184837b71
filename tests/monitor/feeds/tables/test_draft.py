"""A draft is right, or asks."""

import tomllib

import pytest

from tests.support.tables import draft_of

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
