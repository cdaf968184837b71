"""DNV's OVD log abstract, against readings worked out by hand."""

from datetime import UTC, datetime

import polars as pl
import pytest

from tests.support.paths import DATA
from tests.support.tables import fleet_of, read_path

SAMPLE = DATA / "ovd-sample.csv"
HEAD = "Date_UTC,Time_UTC,Time_Since_Previous_Report"


@pytest.fixture(scope="module")
def sample():
    batch = read_path(SAMPLE, fleet=fleet_of("tern", imo=2999994))
    assert (batch.used, batch.rejects, batch.warnings) == (12, [], [])
    return batch.readings


def test_the_sea_passage(sample):
    passage = sample.select("period_h", "sog_kn", "stw_kn", "shaft_power_kw", "fuel_t_per_day")[2:7].rows()
    expected = [
        (25, 12.0, 11.9, 5200, 22.272),
        (25, 11.8, 11.9, 5300, 22.656),
        (24, 10.0, 10.1, 5600, 24.000),
        (23, 12.0, 11.9, 5200, 22.267),
        (22.75, 12.0, None, 5200, 22.299),
    ]
    assert passage == [pytest.approx(row, abs=5e-4) for row in expected]
    assert sample.select("lat", "lon").row(2) == pytest.approx((38.3833, -10), abs=5e-5)


def test_no_other_row_has_power(sample):
    assert (sample["shaft_power_kw"] > 0).arg_true().to_list() == [2, 3, 4, 5, 6]


def test_wind_is_turned_from_the_bow_and_swell_joins_the_sea(sample):
    weather = sample.select("wind_speed_ms", "wind_from_deg", "wave_height_m").row(2)
    assert weather == pytest.approx((4.344, 348 + 40 - 360, (0.3**2 + 1) ** 0.5), abs=5e-4)


def test_each_years_distance_and_co2_can_be_recovered(sample):
    after_h = ((pl.col("time") - datetime(2026, 1, 1, tzinfo=UTC)).dt.total_minutes() / 60).clip(0, "period_h")
    totals = [
        sample.select((pl.col("sog_kn") * hours).sum(), (pl.col("co2_t_per_day") * hours / 24).sum()).row(0)
        for hours in (pl.col("period_h") - after_h, after_h)
    ]
    assert totals == [pytest.approx((991, 294.205), abs=5e-4), pytest.approx((436, 145.321), abs=5e-4)]


def test_fuel_by_delivery_note_is_never_added_to_fuel_by_grade(read):
    log = f"{HEAD},ME_Consumption_HFO,ME_Consumption,ME_Fuel_BDN,ME_1_Consumption\n"
    log += "2025-01-01,12:00,24,20,20,B7,20\n2025-01-02,12:00,24,,20.1,B8,20.1\n"
    batch = read(log)
    assert batch.readings["fuel_t_per_day"].to_list() == pytest.approx([20, 20.1])
    assert "'B8' is not known" in batch.warnings[0]
    assert read(log, 'fuel.grades = { B8 = "mgo" }').readings["fuel_t_per_day"][1] == pytest.approx(21.35)


def test_engines_are_added_means_fill_gaps_and_a_day_partly_at_anchor_gives_no_power(read):
    log = f"{HEAD},Time_Elapsed_Sailing,Distance,Average_Speed_GPS,ME_1_Work,ME_2_Work,Wind_Force_Kn\n"
    log += "2025-01-01,12:00,24,24,,12.5,48000,24000,9\n2025-01-02,12:00,24,18,216,12,54000,,9\n"
    batch = read(log)
    assert batch.readings.select("sog_kn", "shaft_power_kw").rows() == [(12.5, 3000), (9, None)]
    assert "Wind_Force_Kn is not read" in batch.warnings[0]
    with_wind = read(log, 'fields.wind_speed_ms = { column = "Wind_Force_Kn", unit = "kn" }')
    assert with_wind.readings.select("sog_kn", "wind_speed_ms").row(0) == pytest.approx((12.5, 4.63))
    assert not with_wind.warnings


def test_the_imo_number_must_fit_a_ship_that_has_one():
    assert read_path(SAMPLE, fleet=fleet_of("tern")).used == 12
    assert {reject.ship for reject in read_path(SAMPLE, fleet=fleet_of("tern", imo=9999991)).rejects} == {"2999994"}
