from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.hull.cases import as_readings
from fairhull.pipeline.blocks import BLOCK_SCHEMA, make_blocks
from fairhull.pipeline.join import join
from tests.core.fouling.tanker import START, changed, during, only, sail


def samples(ship="a", interval_s=10, **columns):
    count = len(next(iter(columns.values())))
    times = [START + timedelta(seconds=interval_s * index) for index in range(count)]
    return join(as_readings(pl.DataFrame({"time": times, **columns}, strict=False), ship))


def test_chauvenet_rejects_the_textbook_outlier():
    # Taylor, An Introduction to Error Analysis, 6.2: 1.8 is two standard deviations out, and the rest average 3.7.
    block = make_blocks(samples(stw_kn=[3.8, 3.5, 3.9, 3.9, 3.4, 1.8])).row(0, named=True)
    assert (block["samples"], block["outliers"]) == (6, 1)
    assert block["log_speed_kn"] == pytest.approx(3.7)
    assert block["log_speed_sd_kn"] == pytest.approx(np.std([3.8, 3.5, 3.9, 3.9, 3.4], ddof=1))


def test_equal_readings_have_no_outliers_and_no_spread():
    block = make_blocks(samples(stw_kn=[13.2] * 50)).row(0, named=True)
    assert block["outliers"] == 0
    assert block["log_speed_sd_kn"] == pytest.approx(0, abs=1e-9)


def test_angles_average_across_north_and_the_date_line():
    block = make_blocks(samples(heading_deg=[356.0, 2.0], lat=[0.0, 0.0], lon=[179.9, -179.7])).row(0, named=True)
    assert block["heading_deg"] == pytest.approx(359)
    assert block["heading_sd_deg"] == pytest.approx(np.std([-4, 2], ddof=1))
    assert block["lon"] == pytest.approx(-179.9)


def test_missing_is_not_zero():
    block = make_blocks(samples(stw_kn=[12.0, 12.0, 12.0], shaft_power_kw=[4000.0, None, 4100.0])).row(0, named=True)
    assert block["shaft_power_kw"] == 4050
    assert block["water_temp_c"] is None


def test_a_block_is_the_same_in_any_company():
    rng = np.random.default_rng(0)
    crowded = samples("a", 7, stw_kn=rng.normal(12, 1, 200), heading_deg=rng.uniform(0, 360, 200))
    sparse = samples("b", 900, stw_kn=[11.0, 12.0], wind_rel_speed_ms=[5.0, 5.0], wind_rel_dir_deg=[-20.0, 20.0])
    together = make_blocks(pl.concat([crowded, sparse]))
    assert_frame_equal(together, pl.concat([make_blocks(crowded), make_blocks(sparse)]), check_exact=True)
    assert together["time"].dt.minute().to_list() == [0, 10, 20, 0, 10]
    assert together["wind_rel_dir_deg"][-2:].to_list() == [340, 20]


def test_no_samples_give_no_blocks():
    assert make_blocks(samples(stw_kn=[12.0]).clear()).schema == BLOCK_SCHEMA


NOON = during(0.5, 0.5 + 1 / 144)
ALL_DAY = during(0, 1)
EVERY_OTHER_MINUTE = pl.col("time").dt.minute() % 2


@pytest.mark.parametrize(
    ("verdict", "where", "columns"),
    [
        ("used", NOON, {}),
        ("not_under_way", NOON, {"stw_kn": 0, "sog_kn": 0}),
        ("no_speed", ALL_DAY, {"stw_kn": None, "sog_kn": None}),
        ("no_power", ALL_DAY, {"shaft_torque_knm": None}),
        ("frozen_sensor", ALL_DAY, {"stw_kn": 13.2}),
        ("too_slow", NOON, {"stw_kn": 5, "sog_kn": 5}),
        ("implausible", NOON, {"draught_m": 2}),
        ("implausible", NOON, {"shaft_torque_knm": 5}),
        ("manoeuvring", NOON, {"rudder_deg": 12}),
        ("manoeuvring", NOON, {"heading_deg": 20 * EVERY_OTHER_MINUTE}),
        ("unsteady", NOON, {"shaft_rpm": pl.col("shaft_rpm") + 8 * EVERY_OTHER_MINUTE - 4}),
        ("shallow_water", NOON, {"water_depth_m": 20}),
        ("icy_water", NOON, {"water_temp_c": 0.5}),
        ("heavy_weather", NOON, {"wind_speed_ms": 17}),
        ("outlier", NOON, {"shaft_torque_knm": 1.15 * pl.col("shaft_torque_knm")}),
    ],
)
def test_each_block_says_why_it_was_not_used(verdict, where, columns):
    result = changed(sail(1, interval_s=60), where=where, **columns).assess()
    assert result.verdicts.filter(NOON)["verdict"].item() == verdict
    assert result.daily["blocks_total"].item() == len(result.verdicts) == 144
    assert result.daily["blocks_used"].item() == (result.verdicts["verdict"] == "used").sum()


def test_a_log_that_stands_for_an_hour_while_the_shaft_slows_is_frozen():
    hour = during(0.5, 0.5 + 1 / 24)
    slowing = pl.col("shaft_rpm") * (1 - pl.col("time").dt.minute() / 400)
    stuck = changed(sail(1, interval_s=60), where=hour, stw_kn=13.2, shaft_rpm=slowing).assess()
    assert set(stuck.verdicts.filter(hour)["verdict"]) == {"frozen_sensor"}
    steady = changed(sail(1, interval_s=60), where=hour, stw_kn=13.2).assess()
    assert "frozen_sensor" not in steady.verdicts["verdict"]


def test_a_noon_report_that_mixes_sailing_and_lying_still_is_not_used():
    reports = only(sail(30), pl.col("time").dt.hour() == 12)
    arrival = {name: 0.7 * pl.col(name) for name in ("stw_kn", "sog_kn", "shaft_rpm")}
    verdicts = changed(reports, where=during(21, 22), **arrival).assess().verdicts["verdict"]
    assert verdicts[20:26].to_list() == ["used", "unsteady", "not_under_way", "not_under_way", "unsteady", "used"]
