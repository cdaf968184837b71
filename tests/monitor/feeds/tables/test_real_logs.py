"""The real logs, against the figures that their descriptions give."""

import math

import polars as pl
import pytest

from tests.support.paths import EXAMPLES
from tests.support.tables import fleet_of, read_path


def span(readings):
    return f"{readings['time'].min():%F %T}", f"{readings['time'].max():%F %T}"


def test_the_bulk_carriers_logger(shared):
    batch = read_path(shared / "data/power/yuming-bulk-carrier/01-YuMing_raw.csv", EXAMPLES / "yuming/columns.toml")
    assert (batch.used, batch.rejects, batch.warnings) == (8131, [], [])
    assert span(batch.readings) == ("2020-03-01 00:00:06", "2020-03-01 23:59:53")
    first = batch.readings.select("lat", "lon", "stw_kn", "shaft_power_kw", "wind_rel_speed_ms", "draught_aft_m").row(0)
    assert first == pytest.approx((28 + 40 / 60, 123 + 25 / 60, 9.6, 1361, 23.1 / 3.6, 9.08))
    assert batch.readings["lat"].diff().abs().max() < 0.02  # read as decimals, she would jump at each full degree
    ratio = pl.col("shaft_power_kw") / (pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * math.pi / 30)
    assert batch.readings.filter(pl.col("shaft_rpm") > 20).select(ratio.median()).item() == pytest.approx(
        1.008, abs=2e-3
    )


def test_the_polar_ships_workbook(shared):
    workbook = shared / "data/power/agulhas2-polar-ship/CMU_2019_2020_openWater.xlsx"
    batch = read_path(workbook, EXAMPLES / "agulhas/columns.toml")
    assert (batch.used, batch.rejects, batch.warnings) == (5875, [], [])
    assert [time[:16] for time in span(batch.readings)] == ["2019-12-10 12:36", "2020-01-05 23:57"]
    assert len(batch.readings.filter(pl.col("shaft_power_kw") > 3000, pl.col("sog_kn") < 3)) == 51
    assert batch.readings["wave_height_m"].min() > 0  # her 0 means "not observed"


def test_the_gas_carriers_hours(shared):
    batch = read_path(
        shared / "data/power/lpg-carrier-fuel-only/final_features.csv.gz", EXAMPLES / "gas-carrier/columns.toml"
    )
    assert batch.used == 10_733
    assert span(batch.readings) == ("2017-07-06 13:15:00", "2018-09-30 23:00:00")
    assert len(batch.readings.filter(pl.col("fuel_t_per_day") == 0, pl.col("shaft_rpm") > 50)) == 107


def test_a_sound_log_draws_no_warning(shared):
    batch = read_path(shared / "data/practice-fleet/idle.csv.gz", fleet=fleet_of("idle"))
    assert batch.used > 50_000
    assert (batch.rejects, batch.warnings) == ([], [])
