"""The columns file, units, and the warnings about wrong ones."""

import math
import pickle
import re

import pytest

from fairhull.errors import FairhullError, FileError, Place, Problem
from fairhull.fleet.side_tables import read_table

T = "2024-03-14T10:00:00Z"


def value(read, field, cell, keys=""):
    batch = read(f"time;x;shaft_rpm\n{T};{cell};1\n", f'fields.{field} = {{ column = "x"{keys and ", "}{keys} }}')
    return batch.readings[field][0]


@pytest.mark.parametrize(
    ("field", "cell", "unit", "expected"),
    [
        ("shaft_power_kw", "10000", "metric_hp", 7355),  # pitfall 25
        ("shaft_power_kw", "10000", "imperial_hp", 7457),
        ("shaft_power_kw", "7.3550", "MW", 7355),
        ("shaft_power_kw", "7355000", "w", 7355),
        ("shaft_torque_knm", "100", "tm", 980.665),
        ("stw_kn", "7.2", "m/s", 13.996),
        ("current_speed_kn", "1.85", "km/h", 0.9989),
        ("wind_speed_ms", "10", "knots", 5.1444),
        ("wind_speed_ms", "4", "beaufort", 6.688),
        ("draught_m", "67", "dm", 6.7),
        ("draught_m", "36", "ft", 10.9728),
        ("fuel_t_per_day", "1000", "kg/h", 24),
        ("water_temp_c", "284.5", "K", 11.35),
        ("water_temp_c", "50", "°F", 10),
        ("heading_deg", "1.5708", "rad", 90),
        ("rudder_deg", "358", "0..360", -2),
        ("lon", "286", "0..360", -74),
        ("lat", "28.40 N", "degrees.minutes", 28.66667),
        ("lat", "-28.4", "degrees.minutes", -28.66667),
        ("lon", "12307.400W", "ddmm.mm", -123.12333),
    ],
)
def test_units(read, field, cell, unit, expected):
    assert value(read, field, cell, f'unit = "{unit}"') == pytest.approx(expected, rel=5e-5)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *[
            (cell, -33.9)
            for cell in ("-33.9", "-33,9", "33.9 S", "s33.9", "33°54'S", "33-54.0S", "S 33 54 00", "33°54'00\"S")
        ],
        ("-0 30", -0.5),
        *[(cell, None) for cell in ("33.9 E", "-33.9 S", "33°75'N", "33.5°10'N", "N33S")],
    ],
)
def test_positions(read, cell, expected):
    assert value(read, "lat", cell) == pytest.approx(expected)


def test_a_hemisphere_in_its_own_column(read):
    columns = 'fields.lat = { column = "x", unit = "ddmm.mm", hemisphere = "NS" }'
    batch = read(f"time,x,NS,stw_kn\n{T},4812.030,S,1\n{T},4812.030,,1", columns)
    assert batch.readings["lat"].to_list() == [pytest.approx(-48.2005), None]


def test_pitfall_25_a_sum_of_shafts_is_missing_if_one_is(read):
    batch = read(f"time,P,S,stw_kn\n{T},3000,3100,13\n{T},3000,,13", 'fields.shaft_power_kw.sum = ["P", "S"]')
    assert batch.readings["shaft_power_kw"].to_list() == [6100, None]
    assert value(read, "shaft_power_kw", "3000", "scale = 2") == 6000


def test_an_offset_turns_a_direction_round(read):
    assert value(read, "current_to_deg", "270", "offset = 180") == 90
    assert value(read, "current_to_deg", "777", "offset = 180") is None


def test_pitfall_24_a_torque_offset_is_pointed_out_and_can_be_taken_off(read):
    log = "time,shaft_torque_knm,shaft_rpm\n" + f"{T},20,0\n" * 30 + f"{T},1000,80\n"
    assert "is 20 with the shaft stopped. Does it need an offset of -20?" in read(log).warnings[0]
    mended = read(log, 'fields.shaft_torque_knm = { column = "shaft_torque_knm", offset = -20 }')
    assert mended.readings["shaft_torque_knm"][-1] * 80 * math.pi / 30 == pytest.approx(8210, abs=0.5)
    assert not mended.warnings


@pytest.mark.parametrize(
    ("fields", "row", "hint"),
    [
        ("stw_kn,shaft_power_kw", lambda n: "13,5600000", "shaft_power_kw .* in W"),
        ("stw_kn,shaft_power_kw", lambda n: "13,5.6", "shaft_power_kw .* in MW"),
        ("shaft_power_kw", lambda n: "5600000", "shaft_power_kw .* in W"),
        ("shaft_power_kw,shaft_torque_knm,shaft_rpm", lambda n: "11390,1000,80", "1.36 times .* in metric_hp"),
        ("shaft_power_kw,shaft_torque_knm,shaft_rpm", lambda n: "4189,1000,80", "one of two shafts"),
        ("draught_m", lambda n: "106", "draught_m .* in dm"),
        ("draught_m", lambda n: "33", "draught_m .* in ft"),
        ("stw_kn", lambda n: "24.5", "stw_kn .* in km/h"),
        ("stw_kn,sog_kn", lambda n: "6.7,13", "0.52 times sog_kn"),
        ("water_temp_c", lambda n: "285", "water_temp_c .* in K"),
        ("fuel_t_per_day", lambda n: "1100", "fuel_t_per_day .* in kg/h"),
        ("rudder_deg", lambda n: "358" if n % 2 else "2", r"rudder_deg .* in 0\.\.360"),
        ("heading_deg", lambda n: f"{n / 20}", "heading_deg .* in rad"),
        ("lat", lambda n: f"{28 + n // 60}.{n % 60:02}", "lat .* in degrees.minutes"),
        ("shaft_power_kw", lambda n: "5600" if n % 9 else "9999", 'often 9999. Does that mean "not available"'),
    ],
)
def test_wrong_units_draw_one_warning(read, fields, row, hint):
    (warning,) = read(f"time,{fields}\n" + "".join(f"{T},{row(n)}\n" for n in range(100))).warnings
    assert re.search(hint, warning)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ('fields.stw = "Log"', r"fields.stw is not a field \(did you mean stw_kn\?\)"),
        ('fields.stw_kn = "Logg"', r"line 1: the columns file names 'Logg'.*did you mean 'Log'"),
        ('fields.stw_kn = { colum = "Log" }', r"fields.stw_kn: unknown key 'colum' \(did you mean column\?\)"),
        ('fields.stw_kn = { unit = "kn" }', "exactly one of column, sum and mean"),
        ("fields.stw_kn = 3", "fields.stw_kn is 3, but should be a table"),
        ('fields.shaft_power_kw = { column = "Log", unit = "hp" }', "'hp' is not one of .*metric_hp, imperial_hp"),
        ('fields.shaft_power_kw = "Power (MW)"', "is not the unit of shaft_power_kw"),
        ('fields.heading_deg.mean = ["Log", "Log"]', "cannot be added or averaged"),
        ('stream = "weather"\nfields.stw_kn = "Log"', "not a field of the weather stream"),
        ('time.zone = "?"', r"time.zone: '\?' is not a time zone"),
        ('time.format = "dd/mm/yyyy"', "time.format: .*strftime"),
        ('time.date_order = "dym"', "time.date_order is 'dym', but should be 'dmy', 'mdy' or 'ymd'"),
        ("[field]", r"unknown key 'field' \(did you mean fields\?\)"),
        ("\nfields.stw_kn = “Log”", "line 2.*curly quotes"),
    ],
)
def test_mistakes_in_the_columns_file(read, columns, message):
    with pytest.raises(FairhullError, match=message):
        read(f"time,Log,Power (MW)\n{T},13,5.6", columns)


def test_side_tables(tmp_path):
    path = tmp_path / "hydrostatics.csv"
    path.write_text("Booklet, page 7\nDraught (m);Volume m3;Cwp\n7,5;35.210,5;\n9;42.980;0,87\n", encoding="utf-16")
    table = read_table(path, ["draught_m", "volume_m3"], ["cwp", "kb_m"])
    assert table.columns == ["draught_m", "volume_m3", "cwp", "line"]
    assert table.rows() == [(7.5, 35210.5, None, 3), (9, 42980, 0.87, 4)]
    for content, message in [
        ("draught_m,volume_m3\n7,lots\n", "line 2: volume_m3 is 'lots'"),
        ("draught_m,volume_m3\n7,1\n8\n", "line 3: it has 1 cells"),
        ("draught_m,volume\n7,1\n", r"no column volume_m3 \(is it 'volume'\?\)"),
        ("draught_m,volume_m3\n", "has no rows"),
    ]:
        path.write_text(content)
        with pytest.raises(FairhullError, match=message):
            read_table(path, ["draught_m", "volume_m3"])


def test_a_code_of_the_whole_file_is_no_position(read):
    columns = 'missing = [9900]\n[fields]\nlon = { column = "x", unit = "ddmm.mm" }'
    batch = read(f"time,stw_kn,x\n{T},13,9900", columns)
    assert (batch.readings["lon"].to_list(), batch.rejects) == ([None], [])


def test_refusals_and_warnings_say_file_cell_and_cause(read, tmp_path):
    with pytest.raises(FileError) as refused:
        read("time,stw_kn\n,m/s\n2024-03-14T10:00Z,6\n")
    assert (refused.value.place, refused.value.cause) == (Place(str(tmp_path / "log"), 2, "stw_kn"), Problem.UNIT)
    assert refused.value.advice == 'In a --columns file, write unit = "m/s"'
    (warning,) = read("time,stw_kn,Colour\n2024-03-14T10:00Z,6,red\n").warnings
    for each in (warning, pickle.loads(pickle.dumps(warning))):
        assert (each, each.place.column, each.cause) == (warning, "Colour", Problem.UNREAD_COLUMN)
