"""Reports of a period: hours, totals, counters, grades of fuel, and the crew's words."""

import pytest

from fairhull.errors import FairhullError
from tests.support.tables import fleet_of, saved_workbook

TOTALS = """
[fields]
sog_kn = { column = "Dist", unit = "nm" }
[fuel]
unit = "t"
main = { HFO = "hfo", MGO = "mgo" }
other = { AE = "mgo" }
"""
BY_HOURS = TOTALS.replace("[fields]", '[fields]\nperiod_h = "Hours"')
SINCE_PREVIOUS = TOTALS.replace("[fields]", "[fields]\nperiod_h.since_previous = true")
RATES = ("period_h", "sog_kn", "fuel_t_per_day", "co2_t_per_day")


def log(header, *rows):
    """Each row starts with its day and hour in March."""
    return f"time;{header}\n" + "".join(f"2024-03-{row[:5]}:00Z{row[5:]}\n" for row in rows)


def rates(batch, fields=RATES):
    return [pytest.approx(row, abs=1e-3) for row in batch.readings.select(fields).rows()]


def value(read, field, cell, keys="", **options):
    batch = read(log("x;shaft_rpm", f"01 12;{cell};1"), f'fields.{field} = {{ column = "x"{keys} }}', **options)
    return batch.readings[field][0], len(batch.rejects)


def test_totals_become_rates_and_grades_combine_by_energy(read):
    text = log("Hours;Dist;HFO;MGO;AE", "01 12;12;150;10;;1", "02 12;24:00;288;nil;20.1;", "03 12;24;288;;;2")
    assert rates(read(text, BY_HOURS)) == [(12, 12.5, 20, 68.692), (24, 12, 21.35, 64.441), (24, 12, None, None)]
    on_diesel = read(text, BY_HOURS, fleet=fleet_of("aurora", fuel="diesel"))
    assert on_diesel.readings["fuel_t_per_day"][1] == pytest.approx(20.1)


@pytest.mark.parametrize("cell", ["2O", "-3", "-999"])
def test_a_grade_that_cannot_be_read_is_not_nothing(read, cell):
    assert rates(read(log("Hours;Dist;HFO;MGO;AE", f"01 12;24;288;{cell};4;2"), BY_HOURS)) == [(24, 12, None, None)]


def test_the_main_engines_alone_give_no_co2(read):
    columns = BY_HOURS.replace('other = { AE = "mgo" }', "")
    assert rates(read(log("Hours;Dist;HFO;MGO", "01 12;24;288;20;"), columns)) == [(24, 12, 20, None)]


def test_days_in_port_count_from_the_previous_report(read):
    batch = read(log("Hours;Dist;HFO;MGO;AE", "01 12;24;288;20;;0", "02 12;0;;;;2", "05 12;;;;;6"), BY_HOURS)
    assert rates(batch)[1:] == [(24, 0, 0, 6.412), (72, 0, 0, 6.412)]
    assert not batch.rejects


def test_the_time_since_the_previous_report_in_any_order_of_rows_and_chunks(read, monkeypatch):
    monkeypatch.setattr("fairhull.tabular.source.LINES_PER_CHUNK", 2)
    rows = ["03 00;a;144;10;;0", "02 12;b;250;20;;0", "02 12;a;288;20;;0", "01 12;a;288;20;;0", "01 11;b;;;;"]
    batch = read(log("ship;Dist;HFO;MGO;AE", *rows), SINCE_PREVIOUS, fleet=fleet_of("a", "b"))
    assert rates(batch, RATES[:3]) == [(12, 12, 20), (25, 10, 19.2), (24, 12, 20)]
    assert batch.rejects[0].reason == "its totals are left out, because its hours are not known"


def test_a_missing_report_does_not_halve_the_next(read):
    rows = [f"0{day} 12;{day * 4.8};0;288;20;;0" for day in (3, 4, 6)] + ["08 12;38.4;0;576;40;;0"]
    batch = read(log("lat;lon;Dist;HFO;MGO;AE", *rows), SINCE_PREVIOUS)
    assert batch.readings["sog_kn"].to_list() == [None, 12, None, 12]
    assert "48 h earlier, so one may be missing" in batch.rejects[1].reason


def test_more_hours_than_have_passed_are_a_slip(read):
    batch = read(log("lat;Hours;Dist;HFO;MGO;AE", "01 12;5;24;288;20;;0", "02 12;9;240;288;20;;0"), BY_HOURS)
    assert rates(batch, RATES[:2]) == [(24, 12), (None, None)]
    assert "more hours than have passed" in batch.rejects[0].reason


def test_each_sheet_reads_as_it_does_alone(read):
    def sheet(days, hours=""):
        rows = [[f"2024-03-{day:02}T12:00Z", hours, 287.3, 19.7, "", 2.3] for day in days]
        return [["time", "Hours", "Dist", "HFO", "MGO", "AE"], *rows]

    sheets = {
        "a": sheet([1, 2, 4]),
        "b": sheet([1], 23),
        "c": sheet([1, 2, 3], 240),
        "d": sheet([]),
        "e": sheet([1, 2]),
    }
    fleet = fleet_of(*sheets)
    together = read(saved_workbook(sheets), BY_HOURS, fleet=fleet)
    alone = [read(saved_workbook({name: rows}), BY_HOURS, fleet=fleet) for name, rows in sheets.items()]
    assert together.readings.sort("ship", "time").rows() == [row for each in alone for row in each.readings.rows()]
    faults = [(each.source[-2], each.position, each.reason) for each in together.rejects]
    assert faults == [
        (name, each.position, each.reason) for name, batch in zip(sheets, alone, strict=True) for each in batch.rejects
    ]
    assert {name for name, *_ in faults} == {"a", "c", "e"}


def test_a_ships_usual_hours_are_those_of_one_sheet(read):
    def sheet(month, days):
        rows = [[f"2024-{month}-{day:02}T12:00Z", "", 500, 40, "", 2] for day in days]
        return [["time", "Hours", "Dist", "HFO", "MGO", "AE"], *rows]

    sheets = {"March": sheet("03", range(20, 32, 2)), "April": sheet("04", range(1, 20))}
    assert read(saved_workbook(sheets), BY_HOURS).readings["period_h"].to_list().count(48) == 5


def test_counters_work_and_litres(read):
    columns = """
        [fields]
        period_h = { column = "Hours", unit = "hours.minutes" }
        shaft_rpm = { column = "Revs", unit = "revolutions", counter = true }
        shaft_power_kw = { sum = ["W1", "W2"], minus = "SG", unit = "MWh" }
        fuel_t_per_day = { column = "Litres", unit = "l", density = "Density" }
    """
    rows = ["01 12;24;1000000;120;;;20000;0.95", "02 12;23.30;1126900;60;60;2.5;23500;950", "03 12;24;50;120;;;1;95"]
    batch = read(log("Hours;Revs;W1;W2;SG;Litres;Density", *rows), columns)
    fields = ("shaft_rpm", "shaft_power_kw", "fuel_t_per_day")
    assert rates(batch, fields) == [(None, 5000, 19), (90, 5000, 22.8), (None, 5000, None)]
    assert "not a fuel density; the counter of shaft_rpm has decreased" in batch.rejects[0].reason


def test_a_column_may_name_the_grade(read):
    columns = 'fields.period_h = "H"\n[fuel]\nunit = "t"\nmain.ME.grade_column = "Fuel"\ngrades.ULSFO = "lfo"'
    rows = ["01 12;24;40.2;LNG", "02 12;24;40.2;ulsfo", "03 12;24;20;VLSFO", "04 12;24;20;IFO 380"]
    batch = read(log("H;ME;Fuel", *rows), columns)
    assert batch.readings["fuel_t_per_day"].to_list() == pytest.approx([48, 41.2, 20, 20])
    assert "'VLSFO' may be hfo" in batch.warnings[0]
    assert "'Tar' is not one of" in read(log("H;ME;Fuel", "01 12;24;20;Tar"), columns).rejects[0].reason


def test_reports_that_are_no_sea_passage_keep_their_distance_and_co2(read):
    columns = BY_HOURS + '[reports]\ntype_column = "Type"\nnot_at_sea = ["Canal*"]'
    batch = read(
        log("Type;Hours;Dist;HFO;MGO;AE", "01 12;CANAL TRANSIT;12;96;5;;0", "02 12;Noon;24;288;20;;0"), columns
    )
    assert rates(batch) == [(12, 8, None, 31.14), (24, 12, 20, 62.28)]


@pytest.mark.parametrize(
    ("field", "cell", "unit", "expected"),
    [
        *[("wind_from_deg", cell, "deg", 45) for cell in ("NE", "n.e.", "North-East", "NE'ly", "NE 4", "NE/4-5")],
        *[("wind_from_deg", cell, "deg", None) for cell in ("VAR", "calm")],
        ("wind_from_deg", "NxW", "deg", 348.75),
        ("wind_from_deg", "3", "sector", 90),
        *[("wind_speed_ms", cell, "beaufort", 6.688) for cell in ("BF 4", "4 Bft", "SSW 4", "3-5", "Moderate breeze")],
        *[("wave_height_m", cell, "douglas", 1.875) for cell in ("4", "Moderate")],
        ("wave_height_m", "3/4", "douglas", 1.375),
        ("heading_deg", "90", "°", 90),
        *[("shaft_rpm", "90", unit, 90) for unit in ("min-1", "min⁻¹")],
        ("shaft_rpm", "1.5", "s-1", 90),
    ],
)
def test_words_and_scales(read, field, cell, unit, expected):
    assert value(read, field, cell, f', unit = "{unit}"') == (pytest.approx(expected), 0)


@pytest.mark.parametrize(
    ("field", "cell", "unit"),
    [("wind_speed_ms", "15", "beaufort"), ("wave_height_m", "12", "douglas"), ("wind_rel_dir_deg", "NE", "deg")],
)
def test_what_is_not_on_the_scale_is_a_bad_cell(read, field, cell, unit):
    assert value(read, field, cell, f', unit = "{unit}"') == (None, 1)


def test_laden_and_ballast(read):
    assert value(read, "draught_m", "BALLAST", ", words = { ballast = { aurora = 6.5 } }") == (6.5, 0)
    assert value(read, "draught_m", "Ballast") == (None, 1)
    trial = {"draught_m": 7.2, "speed_kn": [11, 13, 15], "shaft_power_kw": [2363, 3966, 6180]}
    batch = read(log("draught_m;stw_kn", "01 12;Laden;9", "02 12;B;9"), fleet=fleet_of("aurora", trial_curves=[trial]))
    assert batch.readings["draught_m"].to_list() == [11, 7.2]
    assert "aurora ballast 7.2 m, aurora laden 11 m" in batch.warnings[0]


@pytest.mark.parametrize("hours", [(24, 24, 8, 24), (24, 25, 24, 23) * 7])
def test_fuel_that_follows_the_hours_draws_a_warning_and_a_rate_does_not(read, hours):
    def warnings(fuel):
        ends = [sum(hours[: number + 1]) for number in range(len(hours))]
        rows = [f"{1 + end // 24:02} {end % 24:02};13;{fuel(h)}" for end, h in zip(ends, hours, strict=True)]
        return read(log("stw_kn;fuel_t_per_day", *rows)).warnings

    assert "tonnes per report" in warnings(lambda h: 0.9 * h)[0]
    assert not warnings(lambda h: 21.6)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ('fields.sog_kn = { column = "Dist (nm)", unit = "nm" }', "is a total in nm, so the hours .* are needed"),
        ('fields.sog_kn = "Dist (nm)"', "is in nm, which is a total and not a rate"),
        ('fields.fuel_t_per_day = "ME (mt)"', "is in mt, which is a total and not a rate"),
        ('fields.fuel_t_per_day = { column = "AE", unit = "l" }', "l is a volume, so it needs a density"),
        ('fuel.main.AE = "hfo"', "give the unit of 'AE'"),
        ('fuel.main.AE = "vlsfo"', "may be hfo .* or lfo"),
        ('fuel.main.AE = "?"', r'fuel.main.AE.grade: the draft left a "\?"'),
        ('fields.sog_kn = "?"', r'fields.sog_kn: the draft left a "\?"'),
        ('fields.sog_kn = { column = "AE", confirm = "?" }', r'the draft left a "\?"'),
        ('fields.fuel_t_per_day = "AE"\nfuel.main.AE = "hfo"', "both give fuel_t_per_day"),
    ],
)
def test_mistakes(read, columns, message):
    with pytest.raises(FairhullError, match=message):
        read(log("Dist (nm);ME (mt);AE", "01 12;288;20;2"), columns)


def test_hours_since_the_previous_row_need_no_total(read):
    rows = "time,stw_kn\n2024-03-14T12:00Z,12\n2024-03-15T11:00Z,13\n"
    assert read(rows, "[fields]\nperiod_h = { since_previous = true }").readings["period_h"].to_list() == [None, 23]
