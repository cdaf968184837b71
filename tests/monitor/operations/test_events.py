"""Recording, correcting and withdrawing events, with their history."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from fairhull.errors import EntryError, FairhullError
from fairhull.operations.events import correct_event, event_revision, record_event, withdraw_event
from fairhull.sinks import DirectSink
from fairhull.store.changes import EditConflictError
from tests.support.product import exported
from tests.support.voyages import batch_of, fleet_of, message

AT = {"ship": "a", "time": "2024-03-01"}
CALIBRATION = AT | {"kind": "sensor_calibration", "sensor": "speed_log"}


@pytest.fixture(autouse=True)
def sink(database):
    return DirectSink(database, fleet_of("a"))


def history(database):
    return exported(database, "changes").filter(what="event")


def test_a_withdrawal_that_matches_nothing_is_refused_and_leaves_no_trace(database):
    record_event(database, "kari", CALIBRATION)
    with pytest.raises(FairhullError, match="a has no sensor_calibration of fuel_meter at 2024-03-01"):
        record_event(database, "kari", CALIBRATION | {"sensor": "fuel_meter", "withdrawn": True})
    assert len(database.query("SELECT FROM event_entries")) == len(exported(database, "events")) == 1
    record_event(database, "ola", CALIBRATION | {"sensor": None, "withdrawn": True})
    assert history(database).select("author", "action").rows() == [("kari", "added"), ("ola", "withdrawn")]


def test_a_correction_keeps_the_id_and_a_move_gets_a_new_one(database):
    first = record_event(database, "kari", AT | {"kind": "dry_dock", "cost": 9, "coating": "silicone"})
    assert record_event(database, "kari", first.event.model_dump()).changes == []
    second = correct_event(database, "ola", first.id, {"cost": 8}, first.revision)
    with pytest.raises(EditConflictError, match="changed by ola"):
        withdraw_event(database, "kari", first.id, first.revision)
    with pytest.raises(EditConflictError):
        record_event(database, "kari", AT | {"kind": "dry_dock"}, expected_revision=0)
    assert (second.id, second.revision) == (first.id, event_revision(database, first.id))
    assert [json.loads(cell)["cost"] for cell in history(database).select("before", "after").row(-1)] == [9, 8]

    moved = correct_event(database, "ola", first.id, {"time": "2024-03-05", "kind": "hull_cleaning"})
    assert database.query("SELECT event_id AS id, cost, coating FROM ship_events") == [
        {"id": moved.id, "cost": 8, "coating": None}
    ]
    assert moved.id != first.id
    other = record_event(database, "ola", AT | {"kind": "hull_cleaning"})
    with pytest.raises(EntryError, match="has another hull_cleaning"):
        correct_event(database, "ola", other.id, {"time": "2024-03-05"})


def test_withdrawing_the_whole_hulls_rating_by_its_id_leaves_the_zones(database):
    inspection = AT | {"kind": "hull_inspection", "imo_rating": 1}
    record_event(database, "kari", inspection | {"zone": "propeller"})
    account = withdraw_event(database, "kari", record_event(database, "kari", inspection).id)
    assert [change.action for change in account.changes] == ["withdrawn"]
    assert exported(database, "events")["zone"].to_list() == ["propeller"]


def test_an_entry_wins_over_one_from_a_clock_that_runs_ahead(database, sink):
    ahead = (datetime.now(UTC) + timedelta(hours=5)).isoformat()
    sink.send(batch_of([message("events", 0, kind="dry_dock", entered_at=ahead)]))
    record_event(database, "kari", AT | {"kind": "dry_dock", "withdrawn": True})
    assert history(database).select("author", "action").rows() == [(None, "added"), ("kari", "withdrawn")]


@pytest.mark.parametrize(
    ("fields", "key"), [({"ship": "z"}, "ship"), ({"time": "2124-01-01"}, "time"), ({"port": "NLRTM"}, "port")]
)
def test_a_refusal_names_its_field(database, fields, key):
    with pytest.raises(EntryError) as refusal:
        record_event(database, "kari", CALIBRATION | fields)
    assert refusal.value.key == key
