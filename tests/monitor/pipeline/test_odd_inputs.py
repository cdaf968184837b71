import pytest

from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from tests.support.product import assert_same_results, exported, results
from tests.support.voyages import batch_of, fleet_of, message

IDS = ["x^1", "NULL", "123", 'a,"b"', "\\.", "50%", "'; --", "{Ægir}"]


def test_any_printable_id_stays_the_same_text(database):
    sink = DirectSink(database, fleet_of(*IDS))
    for seconds in (60, 0):  # the second is late, so the first is read back
        sink.send(batch_of([message("onboard", seconds, ship, stw_kn=12, shaft_power_kw=4000) for ship in IDS], IDS))
        sink.idle()
    for view, rows in (("ship_samples", 2), ("ship_days", 1)):
        assert [row["ship"] for row in database.query(f"SELECT ship FROM {view} ORDER BY 1")] == sorted(IDS * rows)


@pytest.mark.parametrize("field", ["shaft_power_kw", "stw_kn", "draught_m", "wave_height_m"])
def test_the_smallest_float_breaks_no_view(database, field):
    sink = DirectSink(database, fleet_of("a"))
    sink.send(batch_of([message("onboard", 0, **{"stw_kn": 12, "shaft_power_kw": 4000, field: 5e-324})]))
    sink.idle()
    assert len(exported(database, "samples")) == len(exported(database, "blocks")) == 1
    assert len(database.query("SELECT * FROM fleet_status")) == 1


def test_a_ship_whose_samples_are_always_late_holds_up_no_days(database):
    pipeline = Pipeline(database)
    pipeline.adopt(fleet_of("a", "b"))
    pipeline.take(batch_of([message("weather", 86_400, wave_height_m=1)]))
    pipeline.take(batch_of([message("onboard", seconds, ship, stw_kn=12) for seconds in (0, 600) for ship in "ab"]))
    pipeline.settle(pipeline.due(["a", "b"]))
    assert exported(database, "daily")["ship"].to_list() == ["a", "b"]


def test_no_power_is_expected_for_a_spike_of_speed(database):
    speeds = [(13, 13.2), (48, 13.1), (20.5, 13.0), (None, 40.0), (17, 14.0)]
    readings = [
        message("onboard", 60 * n, stw_kn=stw, sog_kn=sog, shaft_power_kw=5e3) for n, (stw, sog) in enumerate(speeds)
    ]
    sink = DirectSink(database, fleet_of("a"))
    sink.send(batch_of(readings))
    sink.idle()
    samples, spikes = exported(database, "samples"), [False, True, True, True, False]
    assert samples["expected_power_kw"].is_null().to_list() == spikes
    assert samples["flags"].str.contains("speed_implausible").to_list() == spikes
    assert samples["stw_kn"][1] == 48


def test_a_shaft_generator_is_taken_off_the_power_from_fuel(database):
    loads = [{}, {"shaft_generator_kw": 600}]
    sink = DirectSink(database, fleet_of("a"))
    sink.send(
        batch_of(message("onboard", 600 * n, stw_kn=13, fuel_t_per_day=22, **load) for n, load in enumerate(loads))
    )
    assert exported(database, "samples")["fuel_power_kw"].diff()[1] == pytest.approx(-600)


def test_two_steps_at_once_each_take_up_their_changed_ships(database, monkeypatch):
    monkeypatch.setattr("fairhull.pipeline.pipeline.SHIPS_PER_STEP", len(IDS) // 2)
    worker = Pipeline(database)
    worker.adopt(fleet_of(*IDS))
    worker.take(batch_of([message("onboard", 0, ship, stw_kn=12, shaft_power_kw=4000) for ship in IDS], IDS))
    Pipeline(database).adopt(fleet_of(*IDS, hull_roughness_um=400))
    assert sorted(worker.catch_up(IDS)) == sorted(IDS)
    assert worker.due(IDS) == []
    together = results(database)
    alone = Pipeline(database)
    alone.adopt(fleet_of(*IDS, hull_roughness_um=400), forced=IDS)
    alone.work_off(IDS)
    assert_same_results(together, results(database))


def test_a_live_ship_keeps_few_checkpoints(database):
    sink = DirectSink(database, fleet_of("a"))
    for day in range(20):
        sink.send(batch_of([message("onboard", 86_400 * day, stw_kn=13, shaft_power_kw=5e3 + day)]))
        sink.idle()
    kept = [row["day"].day for row in database.query("SELECT day FROM daily WHERE state <> '' ORDER BY day")]
    assert len(kept) <= 4
    assert kept[-1] == 19


def test_the_planner_knows_the_size_of_a_new_fleet_at_once(database):
    Pipeline(database).adopt(fleet_of(*IDS))
    (row,) = database.query("EXPLAIN (FORMAT JSON) SELECT FROM fleet")
    assert row["QUERY PLAN"][0]["Plan"]["Plan Rows"] == len(IDS)
