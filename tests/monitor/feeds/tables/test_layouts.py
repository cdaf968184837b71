"""Grouped headers, stated units, many sheets, files that differ, tables of tags, and times in several columns."""

import io
from datetime import UTC, date, datetime, time, timedelta

import polars as pl
import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns, load_columns
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.replay import Replay
from fairhull.fleet import Fleet, load_fleet
from tests.support.tables import fleet_of, saved_workbook

T = "2024-03-14T10:00Z"
MOMENT = datetime(2024, 3, 14, 10, tzinfo=UTC)
TWO_SHIPS = Fleet.of(fleet_of(ship, name=f"Nord {ship}").ships[ship] for ship in ("alder", "birch"))
GROUPED = [
    ["Noon reports", "", "", "", "", "", "", ""],
    ["Time", "Hours", "Latitude", "", "", "Main engine (mt)", "", "Speed"],
    ["", "", "Deg", "Min", "N/S", "HFO", "MGO", "kn"],
    [T, 12, 24, 45.6, "South", 10, "", 13],
]
GROUPED_COLUMNS = """
[fields]
period_h = "Hours"
stw_kn = "Speed"
lat = { column = "Latitude Deg", minutes = "Latitude Min", hemisphere = "N/S" }
[fuel.main]
"Main engine (mt) HFO" = "hfo"
MGO = "mgo"
"""


def as_text(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def replayed(folder, files, columns):
    for number, text in enumerate(files):
        (folder / f"{number}.csv").write_text(text)
    options = ReadOptions(fleet_of("aurora"), columns=Columns.model_validate(columns))
    return Replay(sorted(folder.glob("*.csv")), options).batches(in_step=False)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_a_header_of_two_rows_and_its_repeat(read, form):
    rows = [*GROUPED, ["Total", 12, "", "", "", 10, "", ""], *GROUPED[1:3]]
    content = as_text(rows) if form == "csv" else saved_workbook({"Log": rows}, ("A2:A3", "C2:E2", "F2:G2"))
    batch = read(content, GROUPED_COLUMNS)
    assert batch.readings.select("lat", "fuel_t_per_day", "stw_kn").rows() == [(-24.76, 20, 13)]
    assert (batch.rejects, batch.warnings) == ([], [])
    assert batch.skipped == {"comment or repeated header": 2, "row of totals or averages": 1}


@pytest.mark.parametrize(
    ("title", "units", "rule", "refusal"),
    [
        ("Power (MW)", "", ', unit = "kW"', "is in MW, but the columns file says kW"),
        ("Power [%]", "", "", "is in %, which is not the unit of"),
        ("Power [furlongs]", "", "", "is in furlongs"),
        ("Power BHP", "", ', unit = "kW"', "is in BHP"),
        ("Power", "kcal/h", ', unit = "kW"', "line 2: 'Power' is in kcal/h"),
        ("Power (kW)", "MW", "", "line 2: .* is in MW"),
        ("Power (MW)", "", ', unit = "kW", ignore_stated_unit = true', None),
        ("Power [%]", "", ", scale = 90", None),
        ("Power (hp)", "", ', unit = "metric_hp"', None),
        *[
            (title, "-", "", None)
            for title in ("Power (port)", "Power [avg]", "Power PS", "Power (S)", "Power (kW, ME)")
        ],
    ],
)
def test_a_stated_unit_must_be_known_and_agree(read, title, units, rule, refusal):
    log, columns = (
        f"time;stw_kn;{title}\n;kn;{units}\n{T};13;50",
        f'fields.shaft_power_kw = {{ column = "{title}"{rule} }}',
    )
    if refusal:
        with pytest.raises(FairhullError, match=refusal):
            read(log, columns)
    else:
        assert read(log, columns).readings["shaft_power_kw"].count() == 1


def test_a_sheet_for_each_ship(read):
    rows = [["time", "stw_kn"], [T, 13]]
    sheets = {"Cover": [["Fleet", "Reports"]], "MT Nord Alder 2024": rows, "Sheet3": [["Vessel", "Nord Birch"], *rows]}
    book = saved_workbook(sheets | {"Nord Cedar": rows, "Old": rows}, hidden=("Old",))
    batch = read(book, fleet=TWO_SHIPS)
    assert (batch.readings["ship"].to_list(), batch.warnings) == (["alder", "birch"], [])
    assert [(reject.source[-15:], reject.ship) for reject in batch.rejects] == [("log[Nord Cedar]", "Nord Cedar")]
    only = read(book, fleet=TWO_SHIPS, ship="birch")
    assert (only.readings["ship"].to_list(), only.rejects, only.warnings) == (["birch"], [], [])


def test_a_sheet_for_each_month_and_a_grade_that_only_one_has(read):
    columns = 'fields.period_h.since_previous = true\n[fuel]\nunit = "t"\nmain = { HFO = "hfo", LNG = "lng" }'
    sheets = {"March": [["time", "HFO"], ["2024-03-31T12:00Z", 0]]}
    sheets["April"] = [["time", "HFO", "LNG"], ["2024-04-01T00:00Z", 5, 4.02]]
    batch = read(saved_workbook(sheets), columns)
    assert batch.readings["fuel_t_per_day"].to_list() == [pytest.approx(19.6)]
    assert any("log[March], line 1: it lacks 'LNG'" in warning for warning in batch.warnings)


def test_merged_names_hold_for_each_row_and_a_vessel_column_needs_no_entry(read):
    rows = [["Vessel", "time", "stw_kn"], ["Nord Alder", T, 13], ["", "2024-03-15T10:00Z", 12], ["Nord Birch", T, 11]]
    batch = read(saved_workbook({"Log": rows}, ("A2:A3",)), fleet=TWO_SHIPS)
    assert batch.readings["ship"].to_list() == ["alder", "alder", "birch"]


def test_files_of_one_logger_may_differ_a_little(tmp_path):
    columns = {"time": {"columns": "Stamp_time"}, "fields": {"stw_kn": "Log (kn)", "shaft_rpm": "RPM 1"}}
    files = [
        f"Stamp_time,Log (kn),RPM 1\n{T},13,90",
        f"RPM1,Log,Stamp_tme\n91,12,{T}",
        f"Stamp_time,STW,RPM 2\n{T},11,9",
    ]
    batch = Batch.merge(replayed(tmp_path, files, columns | {"aliases": {"Log (kn)": "STW"}}))
    assert batch.readings.select("stw_kn", "shaft_rpm").rows() == [(13, 90), (12, 91), (11, None)]
    assert "'Stamp_tme' is read in place of 'Stamp_time'" in batch.warnings[0]
    assert "it lacks 'RPM 1'" in batch.warnings[1]
    with pytest.raises(FairhullError, match="names 'Torque', which is not a column"):
        next(replayed(tmp_path, files, columns | {"fields": {"shaft_torque_knm": "Torque"}}))


def test_every_header_is_checked_before_any_row_is_passed_on(tmp_path):
    files = [f"time,P (kW)\n{T},5000"] * 19
    files[9] = f"time,P (MW)\n{T},5"  # the last by name
    with pytest.raises(FairhullError, match=r"9\.csv, line 1: 'P \(MW\)' is in MW"):
        next(replayed(tmp_path, files, {"fields": {"shaft_power_kw": "P (kW)"}}))


@pytest.mark.long
def test_six_real_files_of_one_logger_load_with_one_columns_file(shared):
    folder = shared / "data/power/ubc-ship1"
    options = ReadOptions(load_fleet(folder / "fleet.toml"), columns=load_columns(folder / "columns.toml"))
    assert Batch.merge(Replay(sorted(folder.glob("*.xlsx")), options).batches(in_step=False)).used == 71_976


def test_an_export_of_influxdb(read, monkeypatch):
    monkeypatch.setattr("fairhull.tabular.source.LINES_PER_CHUNK", 3)
    head = "#group,false,false,true,false,false,true,true,true\n#default,_result,,,,,,,\n"
    head += ",result,table,_start,_time,_value,_field,_measurement,ship\n"
    log = "\n".join(
        head + "".join(f",,0,{T},{T},{value},{tag},engine,{ship}\n" for ship in ("alder", "birch"))
        for tag, value in (("port", 2800), ("oil", 4), ("stbd", 2900))
    )
    batch = read(log, 'fields.shaft_power_kw.sum = ["port", "stbd"]', fleet=TWO_SHIPS)
    assert batch.readings.select("ship", "time", "shaft_power_kw").rows() == [
        (ship, MOMENT, 5700) for ship in TWO_SHIPS.ships
    ]
    assert (batch.rejects, batch.warnings, batch.skipped["other tag"]) == ([], [], 2)


def test_a_historians_qualities_and_units(read):
    log = f"time,Point ID,PV,Unit,Quality\n{T},ME.P,5.6,MW,192\n{T},NAV.STW,0,kn,0\n"
    columns = (
        'tags = { tag = "Point ID", value = "PV" }\n[fields]\nstw_kn = "NAV.STW"\nshaft_power_kw.column = "ME.P"\n'
    )
    with pytest.raises(FairhullError, match=r"line 2: 'ME\.P' is in MW"):
        read(log, columns)
    columns += 'shaft_power_kw.unit = "MW"'
    batch = read(log, columns)
    assert batch.readings.select("shaft_power_kw", "stw_kn").rows() == [(5600, None)]
    assert "stw_kn got no value" in batch.warnings[0]
    with pytest.raises(FairhullError, match=r"'Quality' contains 0, 1\. List the usable qualities"):
        read(log.replace("192", "1"), columns)


def test_parquet_with_types_and_nesting_and_when_cut_short(read):
    frame = pl.DataFrame({"time": [MOMENT], "ship": [9700000.0], "engine": [{"power": 5.612}], "tags": [[1]]})
    saved = io.BytesIO()
    frame.with_columns(pl.col("time").dt.convert_time_zone("Asia/Tokyo")).write_parquet(saved)
    columns = 'fields.shaft_power_kw = { column = "engine.power", unit = "MW" }'
    batch = read(saved.getvalue(), columns, fleet=fleet_of("aurora", imo=9700000))
    assert batch.readings.select("time", "shaft_power_kw").rows() == [(MOMENT, 5612)]
    with pytest.raises(FairhullError, match="damaged Parquet file, or is cut short"):
        read(saved.getvalue()[:-20], columns)


@pytest.mark.parametrize(
    "cells",
    [
        *[
            (date(2024, 3, 14), clock, 2)
            for clock in (time(12), 1200, "1200 LT", "12:00 hrs", 0.5, 12, timedelta(hours=12))
        ],
        *[("2024-03-14", "15:30", offset) for offset in (5.5, "5,5", "5.30", "+05:30", 530, "GMT+5:30", "5.5E")],
        *[(day, "05:00", offset) for day, offset in ((45365, "5 W"), ("14 Mar 2024", "(5)"))],
        ("2024-03-14", "10:00", "UTC"),
    ],
)
def test_date_time_and_offset_as_a_workbook_holds_them(read, cells):
    book = saved_workbook({"Log": [["Date", "Time", "Zone", "stw_kn"], [*cells, 13]]})
    assert read(book, 'time.columns = ["Date", "Time", "Zone"]').readings["time"].to_list() == [MOMENT]


def test_a_column_for_each_part_of_the_time(read):
    columns = 'time = { columns = ["Y", "M", "D", "H", "Min"], zone = "+01:30" }'
    assert read("Y,M,D,H,Min,stw_kn\n2024,3,14,11,30,13", columns).readings["time"].to_list() == [MOMENT]


@pytest.mark.parametrize("cell", ["12 30N 045 15W", "12°30'N / 45°15'W", "N12 30.0 W045 15.0", "12.5, -45.25"])
def test_a_whole_position_in_one_cell(read, cell):
    batch = read(f"time;Position\n{T};{cell}", 'fields = { lat = "Position", lon = "Position" }')
    assert batch.readings.select("lat", "lon").rows() == [(12.5, -45.25)]


def test_a_zone_description_needs_its_sign(read):
    log, columns = "When,ZD,stw_kn\n2024-03-14 05:00,5,13", '[time]\ncolumns = ["When", "ZD"]\n'
    with pytest.raises(FairhullError, match="may be a zone description"):
        read(log, columns)
    assert read(*(text.replace("ZD", "GMT") for text in (log, columns))).readings["time"][0].hour == 0
    assert read(log, columns + 'offset_sign = "west"').readings["time"].to_list() == [MOMENT]


def test_dates_that_a_spreadsheet_has_half_converted_are_refused(read):
    dates = [date(2024, 11, 3), date(2024, 12, 3), "13/03/2024 00:00", "14/03/2024 00:00"]
    with pytest.raises(FairhullError, match=r"line 4: .* swapped their day and month"):
        read(saved_workbook({"Log": [["time_utc", "stw_kn"], *([day, 13] for day in dates)]}))


@pytest.mark.parametrize(("title", "columns"), [("revised_at", ""), ("Edited", 'fields.revised_at = "Edited"')])
def test_a_column_of_revisions(read, title, columns):
    batch = read(f"time,stw_kn,{title}\n{T},13,\n{T},12,2024-03-14 10:00\n{T},11,later", columns)
    assert batch.readings["revised_at"].to_list() == [None, MOMENT, None]
    assert batch.rejects[0].reason.startswith(f"{title}: 'later' is not a date and time")


def test_events_with_their_details_as_they_are_exported(read):
    rows = [
        "sensor_calibration,logged,,Speed log,1250.5,'=by the maker",
        "dry_dock,logged,,,much,",
        "dry_dock,,,speed_log,,",
    ]
    batch = read("time,kind,source,effect_pct,sensor,cost,note\n" + "".join(f"{T},{row}\n" for row in rows))
    assert [(event.sensor, event.cost, event.note) for event in batch.events] == [
        ("speed_log", 1250.5, "=by the maker")
    ]
    assert [reject.reason[:14] for reject in batch.rejects] == ["cost is 'much'", "sensor is 'spe"]
    assert not batch.warnings
