"""Nothing of value is dropped in silence, and nothing bad or another ship's is taken for ours."""

from datetime import date

import pytest

from fairhull.errors import FairhullError, Problem
from fairhull.fleet import Fleet
from tests.support.tables import draft_of, fleet_of, saved_workbook

T = "2024-03-14T10:00"
SPEED = 'fields.stw_kn = "Log"'
TERN = fleet_of("tern", imo=9999991, mmsi=219999001)
TWO = Fleet.of([*TERN.ships.values(), *fleet_of("alder", imo=2999994).ships.values()])


@pytest.mark.parametrize(
    ("title", "cell", "worth"),
    [
        ("Boiler MGO (mt)", "1.2", "fuel"),
        ("VLSFO ROB", "400", "fuel"),
        ("ME load %", "70", "power"),
        ("Torque", "500", "power"),
        ("Hours at anchor", "5", "hours"),
        ("Data quality", "Bad", "quality"),
        ("Hull cleaning", "yes", "an event"),
        ("Vessel", "Petrel", "a ship's name"),
    ],
)
def test_a_filled_column_of_worth_is_named_until_it_is_ignored(read, title, cell, worth):
    def warnings(cell, more=""):
        return read(f"time,Log,Colour,{title}\n{T}Z,12,red,\n{T}:30Z,12,red,{cell}\n", more + SPEED).warnings

    (warning,) = warnings(cell)
    assert (warning.place.column, warning.reason) == (title, f"{title!r} looks like {worth}, but is not read")
    assert warnings("") == warnings(cell, f'ignore = "{title}"\n') == []


def test_zeros_and_the_ships_own_name_are_no_loss(read):
    assert read(f"time,Log,Vessel,Boiler fuel\n{T}Z,12,MV Aurora,0.0\n", SPEED).warnings == []


def test_a_column_beyond_the_list_of_unknown_names_is_still_named(read):
    others = ",".join(f"x{number}" for number in range(20))
    assert "'AE fuel' looks like fuel" in read(f"time,stw_kn,{others},AE fuel\n{T}Z,{'1,' * 21}2\n").warnings[-1]


@pytest.mark.parametrize(
    ("columns", "cells", "fleet", "ship"),
    [
        ("IMO No.", "IMO 9999991", TERN, "tern"),
        ("IMO", "0", TERN, "tern"),
        ("MMSI", "219999002", TERN, None),
        ("Vessel IMO", "9999977.0", TERN, None),
        ("IMO,MMSI", "9999991,538000001", TERN, "tern"),  # under an earlier flag
        ("ship,IMO", "tern,9999977", TERN, None),
        ("ship,IMO", "tern,2999994", TWO, None),
        ("Vessel,MMSI", "Tern,219999002", TWO, None),
        ("Tug IMO", "9999977", TERN, "tern"),
    ],
)
def test_a_row_with_another_ships_number_is_not_ours(read, columns, cells, fleet, ship):
    batch = read(f"time,stw_kn,{columns}\n{T}Z,12,{cells}\n", fleet=fleet)
    assert batch.readings["ship"].to_list() == [ship] * bool(ship)
    assert [reject.cause for reject in batch.rejects] == ["unknown_ship"] * (not ship)


def test_naming_the_ship_does_not_make_anothers_rows_hers(read):
    batch = read(f"time,stw_kn,IMO\n{T}Z,12,2999994\n", fleet=TWO, ship="tern")
    assert (batch.used, batch.skipped) == (0, {"other ship": 1})
    assert not read(f"Noon reports, IMO: 9999977\ntime,stw_kn\n{T}Z,12\n", fleet=TERN, ship="tern").used
    assert not read(f"time,tag,value,IMO\n{T}Z,stw_kn,12,9999977\n", fleet=TERN).used


def tags(title, *qualities):
    rows = (f"{T}:{second:02}Z,stw_kn,{second},{quality}\n" for second, quality in enumerate(qualities, 1))
    return f"time,tag,value,{title}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("title", "qualities"),
    [
        ("Status code", ["Good", "UncertainLastUsableValue", "GoodClamped"]),
        ("StatusCode", ["Good (0x00000000)", "Bad_NoCommunication", "StatusCode(Good)"]),
        ("Quality", ["0x00000000", "0x808C0000", "0x00300000"]),
        ("Quality", ["0", "2156658688", "3145728"]),
        ("Status", ["0", "-2138308608", "0"]),
        ("Quality", ["192", "0", "216"]),
        ("Quality", ["193", "24", "65728"]),
        ("q", ["true", "false", "True"]),
    ],
)
def test_qualities_in_words_and_in_codes(read, title, qualities):
    assert read(tags(title, *qualities)).readings["stw_kn"].to_list() == [1, 3]


def test_a_quality_that_does_not_explain_itself_is_asked_for(read):
    with pytest.raises(FairhullError, match="contains 0, 1"):
        read(tags("Quality", "0", "1"))
    assert (
        "'Signal quality' looks like quality"
        in read(tags("Signal quality", "1", "2"), 'fields.stw_kn = "stw_kn"').warnings[0]
    )


def test_a_wide_table_may_have_a_quality_for_each_value(read, tmp_path):
    text = f"time,Log speed,Shaft power,Shaft power quality\n{T}:01Z,12,5600,Good\n{T}:02Z,12,3100,BadSensorFailure\n"
    (tmp_path / "log").write_text(text)
    batch = read(text, draft_of(tmp_path / "log"))
    assert batch.readings.select("stw_kn", "shaft_power_kw").rows() == [(12, 5600), (12, None)]


def stamped(*rows):
    return "time,tag,value\n" + "".join(f"{T}:{second:06.3f}Z,{tag},{value}\n" for second, tag, value in rows)


def test_one_scan_is_one_reading_across_a_second_and_in_any_order(read):
    rows = [(9.95, "P", 100), (19.95, "P", 101), (10.05, "S", 200), (20.05, "S", 202)]
    batch = read(stamped(*rows), 'fields.shaft_power_kw = { sum = ["P", "S"] }')
    assert batch.readings.select("shaft_power_kw").to_series().to_list() == [300, 303]
    assert [time.second for time in batch.readings["time"]] == [9, 19]


def test_tags_without_a_pause_lose_no_value(read):
    rows = [(tenth / 10, ("shaft_rpm", "shaft_torque_knm")[tenth % 2], 100 + tenth) for tenth in range(100)]
    readings = read(stamped(*rows)).readings
    assert readings.select("shaft_rpm", "shaft_torque_knm").rows() == [(100 + n, 101 + n) for n in range(0, 100, 2)]


def test_a_slower_scan_is_warned_of_until_its_length_is_given(read):
    text = stamped(
        (1, "shaft_rpm", 98), (3, "shaft_torque_knm", 540), (31, "shaft_rpm", 98), (33, "shaft_torque_knm", 540)
    )
    assert [warning.cause for warning in read(text).warnings] == [Problem.NO_VALUES]
    batch = read(text, "tags.within_s = 3")
    assert (batch.readings.select("shaft_rpm", "shaft_torque_knm").rows(), batch.warnings) == ([(98, 540)] * 2, [])


def test_a_current_from_components_goes_where_they_point(read, tmp_path):
    text = f"time,Current east (m/s),Current north (m/s)\n{T}Z,-0.3,-0.4\n"
    (tmp_path / "log").write_text(text)
    row = read(text, draft_of(tmp_path / "log")).readings.select("current_speed_kn", "current_to_deg").row(0)
    assert row == pytest.approx((0.5 * 3600 / 1852, 216.87), abs=0.01)


@pytest.mark.parametrize("offset", ["-03:00", -3, "UTC-3"])
def test_reports_that_are_all_at_midnight(read, offset):
    rows = [["Local", "Time zone", "stw_kn"], *([date(2024, 3, day), offset, 12] for day in (14, 15))]
    batch = read(saved_workbook({"Log": rows}), 'time.columns = ["Local", "Time zone"]')
    assert [f"{time:%d %R}" for time in batch.readings["time"]] == ["14 03:00", "15 03:00"]
