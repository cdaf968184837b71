"""The main job, with nothing faked: a real ship's log through Kafka and a worker into TimescaleDB and Prometheus."""

import polars as pl
import pytest

from tests.support.paths import EXAMPLES
from tests.support.product import Worker, fairhull, read_csv
from tests.support.services import wait_until

EXAMPLE = EXAMPLES / "yuming"
ROWS = 8131


@pytest.fixture(scope="module")
def replay(shared):
    log = shared / "data/power/yuming-bulk-carrier/01-YuMing_raw.csv"
    return ["replay", log, "--fleet", EXAMPLE / "fleet.toml", "--columns", EXAMPLE / "columns.toml"]


@pytest.fixture(scope="module")
def direct_samples(replay, tmp_path_factory):
    folder = tmp_path_factory.mktemp("embedded")
    assert f"{ROWS:,} rows read, {ROWS:,} used, 0 rejected" in fairhull(*replay, "--data", folder).stderr
    return fairhull("export", "samples", "--data", folder).stdout


def measured_over_model_without_waves(samples_csv):
    """The median in steady running. The parts add in order, so calm water and wind are the power in a flat sea."""
    block = pl.col("time").str.slice(0, 15)
    steady = read_csv(samples_csv).filter(
        (pl.col("shaft_rpm").min() > 35).over(block),
        (pl.col("shaft_rpm").std() < 1).over(block),
        (pl.col("stw_kn").std() < 0.3).over(block),
    )
    assert len(steady) > 4000
    return (steady["measured_power_kw"] / (steady["calm_power_kw"] + steady["wind_power_kw"])).median()


def test_every_row_has_an_expected_power(direct_samples):
    assert read_csv(direct_samples)["expected_power_kw"].is_finite().sum() == ROWS


def test_the_model_agrees_with_an_independent_calculation(replay, direct_samples, tmp_path):
    """That gave 0.75 to 1.0, by method and wind unit. Hollenbach, the other half of our default, asks for more."""
    fleet = tmp_path / "fleet.toml"
    fleet.write_text((EXAMPLE / "fleet.toml").read_text() + 'calm_water_methods = ["holtrop"]\n')
    fairhull(*replay, "--fleet", fleet, "--data", tmp_path)
    holtrop = measured_over_model_without_waves(fairhull("export", "samples", "--data", tmp_path).stdout)
    assert 0.75 <= holtrop <= 1.0
    assert measured_over_model_without_waves(direct_samples) == pytest.approx(holtrop, rel=0.1)


def test_kafka_gives_the_same_samples_and_prometheus_sees_her(
    replay, direct_samples, kafka, topic_prefix, timescale, database, prometheus, tmp_path
):
    with Worker(EXAMPLE / "fleet.toml", kafka, timescale, topic_prefix, tmp_path / "log") as worker:
        scraper = prometheus(f"127.0.0.1:{worker.port}")
        worker.wait_until_healthy()
        fairhull(*replay, "--kafka", kafka, env={"FAIRHULL_TOPIC_PREFIX": topic_prefix})

        def value(query):
            return [number for _, number in scraper.query(query)]

        last = read_csv(direct_samples).row(-1, named=True)
        wait_until(lambda: value("fairhull_readings_total") == [ROWS], what="all readings")
        wait_until(lambda: value('fairhull_ship_last_seen_timestamp_seconds{ship="yuming"}') == [1583107193])
        wait_until(lambda: value("sum(fairhull_consumer_lag_messages)") == [0])
        wait_until(lambda: not database.query("SELECT FROM pending"))
        assert value("fairhull_ship_measured_power_watts") == [last["measured_power_kw"] * 1000]
        assert value("fairhull_ship_expected_power_watts") == [pytest.approx(last["expected_power_kw"] * 1000)]
        assert value("sum(fairhull_rejects_total)") == [0]
        assert value("fairhull_delay_seconds_count") == value("sum(fairhull_messages_total)")

        worker.process.terminate()
        assert worker.process.wait(timeout=20) == 0

    assert fairhull("export", "samples", "--database", timescale).stdout == direct_samples
    hypertables = database.query("SELECT hypertable_name FROM timescaledb_information.hypertables ORDER BY 1")
    assert [row["hypertable_name"] for row in hypertables] == ["readings", "samples"]
