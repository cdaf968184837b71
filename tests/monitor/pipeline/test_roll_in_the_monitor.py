import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.messages import RollRecord
from fairhull.sinks import DirectSink
from tests.support.paths import EXAMPLES
from tests.support.product import Worker, exported, fairhull
from tests.support.rolling import at_sea, decay
from tests.support.services import wait_until
from tests.support.side_files import copy_example, edited

FLEET = EXAMPLES / "roll/fleet.toml"  # f B = 12.048, and the limit is 1 m
START = datetime(2025, 3, 1, tzinfo=UTC)


def records(*gm_m):
    """One an hour; None is a frozen sensor."""
    return [
        RollRecord(
            ship="coaster",
            time=START + timedelta(hours=hour),
            interval_s=1,
            roll_deg=decay(12.048 / gm**0.5, 1.0).tolist() if gm else [1.0] * 100,
        )
        for hour, gm in enumerate(gm_m)
    ]


def send(database, *batches, fleet=None):
    sink = DirectSink(database, fleet or load_fleet(FLEET))
    for rolls in batches:
        sink.send(Batch(rolls=rolls))
    sink.idle()


def alert_hours(database):
    rows = database.query("SELECT raised_at, cleared_at FROM alerts WHERE kind = 'low_gm' ORDER BY raised_at")
    return [tuple(time and (time - START) / timedelta(hours=1) for time in row.values()) for row in rows]


VOYAGE = (1.5, 0.7, 0.7, 1.5, 0.7, None, 0.7, 0.7, 1.05, 1.05, 1.05, 1.3, 1.3, 1.3, 0.95, 0.95, 0.95, 0.6, 0.6, 0.6)


def test_the_alert_needs_three_sure_answers_and_clears_only_well_above_the_limit(database):
    send(database, records(*VOYAGE))
    assert exported(database, "stability")["gm_m"].to_list() == [gm and pytest.approx(gm, rel=0.01) for gm in VOYAGE]
    assert alert_hours(database) == [(7, 13), (19, None)]


@pytest.mark.parametrize("seed", range(3))
def test_order_repeats_and_rivals_make_no_difference(new_database, seed):
    rolls = records(*VOYAGE)
    rolls += [roll.model_copy(update={"roll_deg": [None, 1e-60, *roll.roll_deg[:20]]}) for roll in rolls[::2]]
    orderly, shuffled = new_database(), new_database()
    send(orderly, rolls)
    send(shuffled, *([roll] for roll in random.Random(seed).sample(rolls * 2, 2 * len(rolls))))
    for table in ("stability", "alerts"):
        assert exported(shuffled, table).equals(exported(orderly, table))
    assert alert_hours(shuffled) == [(7, 13), (19, None)]


def test_a_new_roll_factor_or_limit_revises_the_past(database, tmp_path):
    fleet = copy_example("roll", tmp_path)
    send(database, records(0.7, 0.7, 0.7))
    send(database, fleet=edited(fleet, "min_gm_m = 1.0", "min_gm_m = 0.5"))
    assert alert_hours(database) == []
    send(database, fleet=edited(fleet, "roll_factor = 0.753", "roll_factor = 0.8283"))
    assert exported(database, "stability")["gm_m"].to_list() == pytest.approx([0.7 * 1.21] * 3, rel=0.01)
    assert alert_hours(database) == [(2, None)]


def test_a_replayed_file_goes_through_kafka_to_gm_a_metric_and_an_alert(database, kafka, topic_prefix, tmp_path):
    with Worker(FLEET, kafka, database.conninfo, topic_prefix, tmp_path / "worker.log") as worker:
        arguments = [
            EXAMPLES / "roll/at-sea.csv",
            "--fleet",
            FLEET,
            "--start",
            "2025-03-01T00:00:00Z",
            "--kafka",
            kafka,
        ]
        fairhull("replay", *arguments, env={"FAIRHULL_TOPIC_PREFIX": topic_prefix})
        wait_until(lambda: alert_hours(database) == [(0.5, None)], what="the alert")
        assert exported(database, "stability")["period_s"].to_list() == pytest.approx([14] * 3, rel=0.04)
        wait_until(lambda: 'fairhull_ship_gm_meters{ship="coaster"} 0.7' in worker.get("/metrics")[1])


def read(tmp_path, header, rows, **options):
    (tmp_path / "roll.csv").write_text("\n".join([header, *rows]))
    return Batch.merge(read_file(tmp_path / "roll.csv", ReadOptions(load_fleet(FLEET), **options)))


def test_a_dated_log_is_cut_on_the_clock_with_its_gaps_kept_and_its_bad_rows_rejected(tmp_path):
    angles = at_sea(10, 13, duration_s=2400, interval_s=1).round(2)
    rows = [f"{START + timedelta(seconds=300 + i):%FT%T}Z,{angle},5.5" for i, angle in enumerate(angles)]
    rows[10], rows[11] = rows[10].replace(f"{angles[10]},", "999,"), "yesterday,1,5.5"
    batch = read(tmp_path, "time,roll_deg,draught_m", reversed(rows))
    assert [(roll.time.minute, len(roll.roll_deg), roll.draught_m) for roll in batch.rolls] == [
        (5, 600, 5.5),
        (15, 900, 5.5),
        (30, 900, 5.5),
    ]
    assert batch.rolls[0].roll_deg[9:13] == [angles[9], None, None, angles[12]]
    assert sorted((reject.position, reject.cause) for reject in batch.rejects) == [
        (2390, "bad_time"),
        (2391, "bad_value"),
    ]


def test_a_fast_log_with_a_jittery_clock_is_thinned(tmp_path):
    time_s = np.arange(6000) / 100 + np.random.default_rng(0).uniform(0, 0.005, 6000)
    [roll] = read(tmp_path, "time_s,roll_deg", [f"{t},{np.sin(t)}" for t in time_s], start=START).rolls
    assert roll.roll_deg == pytest.approx(np.sin(time_s[0] + np.arange(600) / 10), abs=0.002)


def test_seconds_from_zero_need_a_start(tmp_path):
    with pytest.raises(FairhullError, match="--start"):
        read(tmp_path, "time_s,roll_deg", ["0,1", "1,2"])
    assert read(tmp_path, "time_s,roll_deg", ["1740787200,1", "1740787201,2"]).rolls[0].time == START


def test_a_performance_log_with_a_roll_column_stays_a_performance_log(tmp_path):
    batch = read(tmp_path, "time,stw_kn,roll_deg", ["2025-03-01T00:00:00Z,12,1.5"])
    assert (len(batch.readings), batch.rolls) == (1, [])
