"""Changing the fleet file, logging late, pruning, forgetting and backing up all end in the rows of a fresh run."""

import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from fairhull.batch import READING_SCHEMA, STREAM, Batch
from fairhull.errors import FairhullError
from fairhull.fleet import Fleet, Ship
from fairhull.intake.decode import RawMessage, decode
from fairhull.intake.encode import encode
from fairhull.messages import Event, Stream
from fairhull.pipeline import retention
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support.product import assert_same_results, exported, fairhull, read_csv, results
from tests.support.voyages import START, fleet_of

VOYAGE = Voyage("steady", seed=3, start=START, days=150)
SHIP = VOYAGE.id


def fleet(**changes):
    return Fleet.of([Ship.model_validate(VOYAGE.fleet_entry() | {"alerts": {"hull_degraded_pct": 1}} | changes)])


def day(number):
    return START + timedelta(days=number)


@cache
def log():
    rows = pl.concat(map(frame, VOYAGE.log(3600))).with_columns(stream=pl.lit("onboard", STREAM))
    return Batch(pl.concat([READING_SCHEMA.to_frame(), rows], how="diagonal"))


def part(condition):
    return Batch(log().readings.filter(condition))


def load(database, ships, *batches):
    sink = DirectSink(database, ships)
    for batch in batches:
        sink.send(batch)
        sink.idle()
    sink.idle()
    return results(database)


def test_cutting_a_log_short_changes_no_earlier_day(database):
    early = load(database, fleet(), part(pl.col("time") < day(100.4)))["daily"]
    whole = load(database, fleet(), log())["daily"]
    assert early["excess_power_pct"].count() > 50
    assert_frame_equal(early[:-1], whole[: len(early) - 1], check_dtypes=False, check_exact=True)


def test_day_by_day_equals_all_at_once(database, new_database):
    halves = [part(pl.col("time").is_between(day(n), day(n + 3.5), "left")) for n in (3.5 * k for k in range(43))]
    at_once = load(new_database(), fleet(), log())
    assert len(at_once["alerts"]) > 0
    assert_same_results(load(database, fleet(), *halves), at_once)


def test_a_late_event_counts_and_a_withdrawn_one_does_not(database, new_database):
    cleaning = Event(time=day(110), ship=SHIP, kind="dry_dock")
    withdrawal = cleaning.model_copy(update={"withdrawn": True})
    without = load(database, fleet(), log())
    with_event = load(database, fleet(), Batch(events=[cleaning]))
    assert_same_results(with_event, load(new_database(), fleet(), replace(log(), events=[cleaning])))
    assert with_event["daily"]["excess_power_pct"][-1] < without["daily"]["excess_power_pct"][-1]
    assert_same_results(load(database, fleet(), Batch(events=[withdrawal]), Batch(events=[cleaning])), without)
    again = cleaning.model_copy(update={"entered_at": day(149)})
    assert_same_results(load(database, fleet(), Batch(events=[again])), with_event)


def test_old_results_are_marked_until_new_particulars_replace_them(database, new_database):
    before = load(database, fleet(), log())
    stale_writer = DirectSink(database, fleet())
    changed = fleet(beam_m=VOYAGE.fleet_entry()["beam_m"] + 1)
    assert Pipeline(database).adopt(changed) == [SHIP]
    assert exported(database, "samples")["flags"].str.contains("old_particulars").all()
    assert database.query("SELECT recomputing, excess_power_pct FROM fleet_status") == [
        {"recomputing": True, "excess_power_pct": None}
    ]
    stale_writer.idle()  # it follows the database, not the fleet file that it started with
    after = results(database)
    assert_same_results(after, load(new_database(), changed, log()))
    assert after["samples"]["model_power_kw"].sum() != before["samples"]["model_power_kw"].sum()


def test_a_recompute_that_fails_keeps_the_figures_and_an_upgrade_gets_them_back(database):
    def execute(statement):
        with database.transaction() as connection:
            connection.execute(statement)

    before = load(database, fleet(), part(pl.col("time") < day(40)))
    execute("ALTER TABLE samples ADD CONSTRAINT in_the_way CHECK (model_revision = 1)")
    Pipeline(database).adopt(fleet(), forced=[SHIP])
    with pytest.raises(FairhullError, match=r"waiting will not fix.*in_the_way"):
        load(database, fleet())
    assert_frame_equal(exported(database, "daily"), before["daily"])

    execute("UPDATE ships SET methods_version = methods_version - 1")
    with pytest.raises(FairhullError, match="in_the_way"):
        load(database, fleet())
    execute("ALTER TABLE samples DROP CONSTRAINT in_the_way")
    assert_same_results(load(database, fleet()), before)


def test_a_new_name_recomputes_nothing_and_a_new_price_only_the_days(database):
    before = load(database, fleet(), log())
    assert Pipeline(database).adopt(fleet(name="Renamed")) == []
    Pipeline(database).adopt(fleet(costs={"fuel_price_per_t": 1200}))
    assert not database.query("SELECT FROM pending WHERE stage IN ('samples', 'blocks')")
    after = load(database, fleet(costs={"fuel_price_per_t": 1200}))
    cost = "extra_cost_per_day"
    assert after["daily"][cost][-1] == pytest.approx(2 * before["daily"][cost][-1], rel=1e-3)


def test_rejects_come_back_when_the_fleet_file_gains_their_ship(database, new_database):
    week = part(pl.col("time") < day(7))
    messages = [RawMessage(stream, "topic/0", n, value) for n, (stream, _, value) in enumerate(encode(week))]
    load(database, fleet_of("other"), decode(messages, ["other"]))
    assert len(exported(database, "rejects")) == week.used
    assert_same_results(load(database, fleet()), load(new_database(), fleet(), week))
    assert exported(database, "rejects").is_empty()


def test_a_reject_comes_back_when_the_fleet_file_gains_the_former_name(database):
    text = b'{"tags": {"ship": "MV Dawn"}, "fields": {"stw_kn": "12"}, "timestamp": 1712145600}'
    load(database, fleet(), decode([RawMessage(Stream.ONBOARD, "topic/0", 0, text)], [SHIP]))
    assert exported(database, "rejects")["cause"].to_list() == ["unknown_ship"]
    assert load(database, fleet(former_names=["Dawn"]))["samples"].select("ship", "stw_kn").rows() == [(SHIP, 12)]
    assert exported(database, "rejects").is_empty()


def test_pruning_keeps_the_daily_figures_also_through_a_recompute(database):
    before = load(database, fleet(), log())
    with database.transaction() as connection:
        cutoff = retention.prune(connection, SHIP, 50)
    kept = before["samples"].filter(pl.col("time") >= f"{cutoff:%Y-%m-%d}")
    assert 0 < len(kept) <= 50 * 24
    assert database.query("SELECT min(time) FROM readings")[0]["min"] >= cutoff - timedelta(days=30)

    Pipeline(database).adopt(fleet(), forced=[SHIP])
    after = load(database, fleet(), part(pl.col("time") == day(1)))
    assert_same_results(after, before | {"samples": kept.cast(after["samples"].schema)})
    assert exported(database, "rejects")["cause"].to_list() == ["expired"]
    with pytest.raises(FairhullError, match="has been pruned"), database.transaction() as connection:
        retention.forget(connection, SHIP, day(0), day(140))


def test_a_log_in_the_wrong_unit_can_be_forgotten_and_replayed(database, new_database):
    in_month = pl.col("time") >= day(120)
    wrong = Batch(part(in_month).readings.with_columns(pl.col("shaft_power_kw") * 1.36))
    load(database, fleet(), part(~in_month), wrong)
    with database.transaction() as connection:
        assert retention.forget(connection, SHIP, day(120), day(200)) == wrong.used
    fresh = new_database()
    assert_same_results(load(database, fleet()), load(fresh, fleet(), part(~in_month)))
    assert database.query("SELECT last_seen_at FROM fleet") == fresh.query("SELECT last_seen_at FROM fleet")
    assert_same_results(load(database, fleet(), part(in_month)), load(fresh, fleet(), part(in_month)))


def test_a_backup_moves_from_timescale_to_embedded_and_back(database, timescale, new_database, tmp_path):
    before = load(database, fleet(), log())
    fairhull("backup", tmp_path / "one.zip", "--database", timescale)
    fairhull("restore", tmp_path / "one.zip", "--data", tmp_path)
    assert_frame_equal(read_csv(fairhull("export", "daily", "--data", tmp_path).stdout), before["daily"])
    fairhull("backup", tmp_path / "two.zip", "--data", tmp_path)

    refusal = fairhull("restore", tmp_path / "two.zip", "--database", timescale, check=False)
    assert "already has data" in refusal.stderr
    target = new_database()
    with zipfile.ZipFile(tmp_path / "two.zip") as whole, zipfile.ZipFile(tmp_path / "cut.zip", "w") as cut:
        for name in whole.namelist()[:-1]:
            cut.writestr(name, whole.read(name))
    assert "damaged" in fairhull("restore", tmp_path / "cut.zip", "--database", target.conninfo, check=False).stderr
    fairhull("restore", tmp_path / "two.zip", "--database", target.conninfo)
    assert_same_results(results(target), before)


def test_forgetting_from_inside_a_days_only_block_keeps_the_open_alerts(database):
    before = load(database, fleet(), part(pl.col("time") < day(149)))
    stray = log().readings.filter(pl.col("time") < day(149)).tail(1).with_columns(time=day(149.004))
    load(database, fleet(), Batch(stray))
    with database.transaction() as connection:
        retention.forget(connection, SHIP, day(149.003), datetime.max.replace(tzinfo=UTC))
    assert before["alerts"]["cleared_at"].null_count() > 0
    assert_same_results(load(database, fleet()), before)


def test_results_of_a_newer_release_are_not_overwritten(database):
    sink = DirectSink(database, fleet())
    database.query("UPDATE ships SET methods_version = methods_version + 1 RETURNING 1")
    for write in (lambda: sink.send(log()), lambda: DirectSink(database, fleet())):
        with pytest.raises(FairhullError, match="newer Fairhull"):
            write()


def test_the_co2_of_fouling_is_that_of_the_grade_burnt(database):
    methanol = '[{"consumer":"main","grade":"methanol","t_per_day":40.0}]'
    readings = log().readings.filter(pl.col("time") < day(80)).with_columns(fuels=pl.lit(methanol))
    load(database, fleet(), Batch(readings))
    per_t = 40.2 / 19.9 * 1.375  # for the energy of a tonne of heavy fuel oil, which itself gives 3.114
    for view, period in (("ship_day_totals", ""), ("ship_upkeep", "_since_cleaning")):
        (sums,) = database.query(
            f"SELECT sum(fouling_co2{period}_t) / sum(fouling_fuel{period}_t) AS per_t FROM {view}"
        )
        assert sums["per_t"] == pytest.approx(per_t, abs=0.01)
