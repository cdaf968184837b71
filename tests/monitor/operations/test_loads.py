"""Loads: what they count, undoing them, and what they cost."""

from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.options import ReadOptions
from fairhull.messages import Load
from fairhull.operations.fleet import add_ship
from fairhull.operations.loads import Preview, Replacing, forget_period, load_files, undo_loads
from fairhull.pipeline import retention
from fairhull.sinks import DirectSink
from fairhull.store import claims, schema
from fairhull.store.backup import restore_backup, write_backup
from tests.support.paths import DATA
from tests.support.product import exported, fairhull
from tests.support.voyages import START, TANKER, batch_of, fleet_of, message

GHOST = DATA / "cases/corrected-date-leaves-ghost"
DAY = 86_400


@pytest.fixture
def sink(database):
    return DirectSink(database, fleet_of("a", "b"))


@pytest.fixture
def load(sink, tmp_path):
    """Loads a file of ship a's speeds, by day."""

    def load(speeds, name="noon.csv", into=sink, text=None, **options):
        rows = "".join(f"{(START + timedelta(days=day)).isoformat()},a,{speed}\n" for day, speed in speeds.items())
        (tmp_path / name).write_text(text or "time,ship,stw_kn\n" + rows)
        return load_files(into, "kari", [tmp_path / name], ReadOptions(sink.fleet), **options)

    return load


def speeds(database):
    return [row["stw_kn"] for row in database.query("SELECT stw_kn FROM readings ORDER BY time, stw_kn")]


def rows_in(database, *tables):
    return [database.query(f"SELECT count(*) FROM {table}")[0]["count"] for table in tables]


def test_years_of_reports_are_known_when_they_come_again(load):
    years = {day: 10 + day % 5 for day in range(-1100, 0)}
    load(years)
    assert str(load(years | {0: 9}).files[0]) == "Load 2, noon.csv: 1 new, 1,100 repeated"


def test_a_preview_counts_as_the_load_does_and_stores_nothing(database, sink, load):
    load({0: 10, 1: 11, 2: 12})
    sink.send(batch_of([message("onboard", 2 * DAY, stw_kn=9, revised_at="2025-01-01T00:00Z")]))
    newer, tables = {0: 10, 1: 13, 2: 12, 3: 14, 4: 15, 5: "fast"}, schema.tables(max(schema.migrations()))
    before = rows_in(database, *tables)
    preview = load(newer, into=Preview(database))
    assert rows_in(database, *tables) == before
    account = load(newer)
    assert preview.files[0].counts == account.files[0].counts
    assert preview.warnings == account.warnings != []
    assert str(account.files[0]) == "Load 2, noon.csv: 2 new, 1 repeated, 1 changed, 1 outdated, 1 refused"
    assert exported(database, "loads").select("id", "file", "author", "state", "new").rows() == [
        (1, "noon.csv", "kari", "complete", 3),
        (2, "noon.csv", "kari", "complete", 2),
    ]
    undo_loads(database, "ola", [2])
    assert (speeds(database), rows_in(database, "rejects")) == ([10, 11, 9], [0])
    assert exported(database, "changes").tail(1).select("author", "action", "item").row(0) == ("ola", "undone", 2)


@pytest.mark.parametrize(("order", "after_each"), [((2, 3, 1), [[12], [10], []]), ((1, 3, 2), [[12], [11], []])])
def test_what_was_replaced_comes_back_in_any_order(database, load, order, after_each):
    for speed in (10, 11, 12):
        load({0: speed}, replace_stored=speed > 10)
    for load_id, left in zip(order, after_each, strict=True):
        undo_loads(database, "ola", [load_id])
        assert speeds(database) == left
    assert rows_in(database, "claims", "reading_lists", "replaced_readings") == [0, 0, 0]
    assert undo_loads(database, "ola", [1])[0].was_undone_before
    with pytest.raises(FairhullError, match="there is no load 4"):
        undo_loads(database, "ola", [4])


def test_a_period_can_be_loaded_again_before_its_results_are_redone(database, sink, load):
    load({0: 10, 1: 10})
    load({2: 10, 3: 10})
    undo_loads(database, "ola", [2])
    forget_period(database, "ola", "a", START + timedelta(days=1), START + timedelta(days=2))
    load({1: 11, 3: 11})
    sink.idle()
    assert exported(database, "samples")["stw_kn"].to_list() == [10, 11, 11]


def test_a_row_stays_if_a_message_brought_it_before_or_after(database, sink, load):
    sink.send(batch_of([message("onboard", 0, stw_kn=10)]))
    load({0: 10, 1: 11, 2: 12})
    sink.send(batch_of([message("onboard", DAY, stw_kn=11)]))
    assert undo_loads(database, "ola", [1])[0].removed == 1
    assert speeds(database) == [10, 11]


def test_undoing_takes_a_stopped_attempt_along_and_keeps_late_rows_out(database, sink):
    stopped, again = (Load(file="log.csv", author="kari", sha256="0" * 64) for _ in range(2))
    rows = batch_of([message("onboard", day * DAY, stw_kn=10 + day) for day in range(3)])
    sink.send(replace(rows.part(0, 2), load=stopped))
    sink.send(replace(rows, load=again))
    sink.finish(again)
    assert exported(database, "loads")["state"].to_list() == ["unfinished", "complete"]
    assert [each.load.id for each in undo_loads(database, "ola", [2])] == [1, 2]
    assert "load 1 (log.csv) was undone" in sink.send(replace(rows, load=stopped)).warnings[0]
    assert speeds(database) == []


def test_rows_that_waited_for_their_ship_still_belong_to_their_load(database, load):
    for day in (1, 2):
        load({}, text=f"time,ship,stw_kn\n2024-03-0{day}T00:00Z,c,{day}\n2024-03-0{day}T00:00Z,a,9\n")
    undo_loads(database, "ola", [1])
    add_ship(database, "ola", {"id": "c"} | TANKER)
    assert speeds(database) == [2, 9]
    assert exported(database, "loads").select("new", "refused").row(1) == (2, 0)
    undo_loads(database, "ola", [2])
    assert speeds(database) == []


@pytest.mark.parametrize("is_replacing", [False, True])
def test_loading_a_file_again_stores_no_reading_and_no_list_again(database, sink, is_replacing):
    rows = batch_of([message("onboard", 600 * step, stw_kn=10 + step / 1000) for step in range(3000)])
    tables = "readings", "replaced_readings", "reading_lists"
    for attempt in range(3):
        batch = replace(rows, load=Load(file="log.csv", author="kari"))
        sink.send(Replacing()(batch) if is_replacing and attempt else batch)
        assert rows_in(database, *tables) == [3000, 0, 2]
    assert database.query("SELECT sum(length(packed)) FROM reading_lists")[0]["sum"] < 10 * 3000


def test_the_digest_of_stored_claims_never_changes():
    """The figures come from a plain-Python SplitMix64."""

    def mix(bits):
        bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        return bits ^ bits >> 31

    rows = batch_of([message("onboard", 0, lat=-0.0, stw_kn=12.5)]).readings
    expected = (mix(mix(0) + 1) + mix((mix(0x4029000000000000) + 6) % 2**64)) % 2**64
    assert claims.with_digest(rows)["digest"].item() % 2**64 == expected


def test_forgetting_and_pruning_leave_no_copy(database, sink, load):
    def claimed_days():
        with database.transaction() as connection:
            times = pl.concat([claims.reports_of(connection, each, "a", 1000) for each in (1, 2)])["time"]
        replaced = [row["time"] for row in database.query("SELECT time FROM replaced_readings")]
        assert set(times) == set(replaced) == {row["time"] for row in database.query("SELECT time FROM readings")}
        return sorted({(time - START).days for time in times})

    load(dict.fromkeys(range(90), 10))
    load(dict.fromkeys(range(90), 11), replace_stored=True)
    forget_period(database, "ola", "a", START + timedelta(days=70), START + timedelta(days=75))
    assert claimed_days() == [*range(70), *range(75, 90)]
    load({72: 11}, "again.csv")
    undo_loads(database, "ola", [3])
    sink.idle()
    database.run(lambda connection: retention.prune(connection, "a", 45))
    assert claimed_days() == [*range(10, 70), *range(75, 90)]
    with pytest.raises(FairhullError, match="oldest readings have been pruned"):
        undo_loads(database, "ola", [2])


def test_a_load_can_be_undone_in_a_restored_backup(database, new_database, load, tmp_path):
    load({0: 10}, columns_file="# ours")
    load({0: 11}, replace_stored=True)
    write_backup(database, tmp_path / "backup.zip")
    restore_backup(restored := new_database(), tmp_path / "backup.zip")
    undo_loads(restored, "ola", [2])
    assert speeds(restored) == [10]
    assert exported(restored, "loads").select("columns_file", "options").rows() == [
        ("# ours", None),
        (None, "replace"),
    ]
    assert exported(restored, "changes")["action"].to_list()[-3:] == ["loaded", "loaded", "undone"]


@pytest.mark.parametrize(
    ("days", "name", "lacks"),
    [
        (range(12), "noon.csv", None),
        (range(2, 12), "noon.csv", None),  # the last ten days, as every day
        (range(10, 20), "noon.csv", None),
        ([4, 5], "extract.csv", None),
        ([0, 1, 2, 4, 5, 6, 7, 8, 9, 10], "april.csv", "1 report of a, on 2024-03-04"),
        ([day + 0.1 for day in range(10)], "noon.csv", "10 reports of a, on 10 days"),
        ([day + 0.1 for day in range(10)], "other logger.csv", None),
    ],
)
def test_only_a_newer_copy_that_lacks_reports_is_warned_of(load, days, name, lacks):
    load(dict.fromkeys(range(10), 12))
    warnings = [each for each in load(dict.fromkeys(days, 12), name).warnings if "newer copy" in each]
    assert [lacks in each for each in warnings] == [True] * bool(lacks)


def test_a_moved_event_is_missed_too_and_all_copies_that_hold_it_are_named(load):
    text = "time,ship,kind\n2024-01-01T00:00Z,a,dry_dock\n2024-03-04T00:00Z,a,hull_cleaning\n"
    load({}, text=text)
    load({}, text=text)
    (warning,) = load({}, text=text.replace("03-04", "03-14")).warnings
    assert "lacks 1 hull_cleaning event of a, on 2024-03-04" in warning
    assert "`fairhull undo 1 2`" in warning


def test_the_advice_says_if_undoing_would_take_another_ships_rows(database, load):
    rows = "time,ship,stw_kn\n" + "".join(f"2024-03-0{day}T00:00Z,a,9\n" for day in (1, 2, 3))
    load({}, text=rows + "2024-03-01T00:00Z,b,9\n")
    newer = rows.replace("03-02", "03-04")
    (warning,) = load({}, text=newer, into=Preview(database)).warnings
    assert load({}, text=newer).warnings == [warning]
    assert warning.endswith("also has rows of b, so load those again first")


def test_a_corrected_date_is_told_and_the_advice_removes_the_ghost(database, timescale):
    def totals():
        return round(exported(database, "voyages")["distance_nm"].sum())

    fairhull("replay", GHOST / "first.csv", "--fleet", GHOST / "fleet.toml", "--database", timescale)
    told = fairhull("replay", GHOST / "corrected.csv", "--replace", "--author", "Kari", "--database", timescale).stderr
    assert "lacks 1 report of tanker, on 2026-09-04" in told
    assert "run `fairhull undo 1`" in told
    assert "Load 2, corrected.csv: 1 new, 18 repeated" in told
    assert totals() == 3279
    assert "1 reading removed" in fairhull("undo", "1", "--database", timescale).stderr
    assert totals() == 2983
    assert exported(database, "loads")["author"][1] == "Kari"


def test_inputs_of_an_unknown_ship_and_one_that_fails_are_set_aside(database, sink):
    """As from a spool that was filled before an id was corrected."""
    with database.transaction() as connection:
        connection.execute("ALTER TABLE readings ADD CHECK (1 / (stw_kn - 13) <> 0)")
    messages = [message("onboard", step, ship, stw_kn=10 + step) for step in range(6) for ship in ("a", "typo")]
    taken = sink.send(batch_of([*messages, message("events", 0, "typo", kind="dry_dock")], ["a", "typo"]))
    assert speeds(database) == [10, 11, 12, 14, 15]
    assert sorted(reject.cause for reject in taken.rejects) == ["failed"] + ["unknown_ship"] * 7
    assert '"stw_kn":13.0' in exported(database, "rejects").filter(cause="failed")["raw"].item()

    DirectSink(database, fleet_of("b", former_names=["typo"]))
    assert rows_in(database, "readings WHERE ship = 'b'", "logged_events", "rejects") == [5, 1, 2]
    assert DirectSink(database, fleet_of("a")).send(Batch()).used == 0
