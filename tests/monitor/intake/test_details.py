"""Events' details and fuel by grade, from the message to what is stored."""

import json
from datetime import timedelta

import pytest

from fairhull.batch import Batch
from fairhull.intake.decode import RawMessage, decode
from fairhull.intake.encode import batch_of as unspooled
from fairhull.intake.encode import encode
from fairhull.messages import Stream
from fairhull.sinks import DirectSink
from fairhull.store import events
from tests.support.product import exported
from tests.support.voyages import START, batch_of, fleet_of, message

FAME = {"consumer": "main", "grade": "fame", "t_per_day": 6, "lcv_mj_kg": 37, "co2_t_per_t": 2.834, "wtt_g_mj": 14.9}
BURNT = [
    {"consumer": "main", "grade": "HFO", "t_per_day": 14},
    FAME,
    {"consumer": "boiler", "grade": "mgo", "t_per_day": 2},
]


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"kind": "excluded_period"}, "until is missing: an excluded_period needs its end"),
        ({"kind": "excluded_period", "until": "2024-02-01"}, "must be later than the time"),
        ({"kind": "hull_inspection"}, "needs fouling_rating or imo_rating"),
        ({"kind": "hull_inspection", "imo_rating": 1, "cover_pct": 5}, "it needs fouling_rating"),
        ({"kind": "hull_inspection", "imo_rating": 5}, "imo_rating is 5"),
        ({"kind": "retrofit", "coating": "silicone"}, "only a dry_dock event can have coating"),
        ({"kind": "dry_dock", "cargo": False}, "only a port_call event can have cargo"),
    ],
)
def test_details_must_suit_the_kind(fields, reason):
    (reject,) = decode([message("events", 0, **fields)], ["a"]).rejects
    assert reason in reject.reason
    assert ";" not in reject.reason


@pytest.mark.parametrize(
    "kind", ["dry_dock", "retrofit", "engine_overhaul", "fuel_change", "trade_change", "port_call"]
)
def test_a_date_is_enough(kind):
    (event,) = batch_of([message("events", 0, kind=kind, time="2024-03-01")]).events
    assert event.time == START


def test_zones_are_events_of_their_own_and_details_are_corrected_and_stored(database):
    def enter(minute, **fields):
        entered_at = (START + timedelta(minutes=minute)).isoformat()
        sink.send(batch_of([message("events", 0, entered_at=entered_at, **fields)]))
        sink.idle()
        with database.transaction() as connection:
            return events.logged(connection, ["a"])

    sink = DirectSink(database, fleet_of("a"))
    sink.send(batch_of([message("onboard", hour * 3600, stw_kn=12, shaft_power_kw=4000) for hour in range(30)]))
    enter(1, kind="hull_inspection", imo_rating=1)
    enter(2, kind="hull_inspection", zone="bow", fouling_rating=30, cover_pct=40)
    logged = enter(3, kind="hull_inspection", zone="bow", fouling_rating=40, cover_pct=10)
    assert logged.select("zone", "imo_rating", "fouling_rating").rows() == [("bow", None, 40), (None, 1, None)]
    assert enter(4, kind="hull_inspection", withdrawn=True).is_empty()
    assert enter(5, kind="port_call", port="nl rtm").select("port", "cargo").rows() == [("NLRTM", True)]
    assert exported(database, "events").select("port", "effect_pct").rows() == [("NLRTM", None)]


def test_fuel_by_grade_is_the_same_text_by_every_route():
    direct = batch_of([message("onboard", 0, fuels=BURNT), message("onboard", 60, stw_kn=12)]).readings
    assert direct["fuels"][1] is None
    assert json.loads(direct["fuels"][0])[:2] == [{"consumer": "boiler", "grade": "diesel", "t_per_day": 2}, FAME]
    assert batch_of([message("onboard", 0, fuels=BURNT[::-1])]).readings.equals(direct[:1])
    sent = list(encode(Batch(direct)))
    assert unspooled(sent).readings.equals(direct)
    assert batch_of([RawMessage(Stream.ONBOARD, "", 0, each.value) for each in sent]).readings.equals(direct)


def test_a_wrong_part_spoils_no_other_value():
    batch = decode([message("onboard", 0, stw_kn=12, fuels=[FAME | {"lcv_mj_kg": 37_000}])], ["a"])
    assert batch.readings.select("stw_kn", "fuels").rows() == [(12, None)]
    assert "fuels.0.lcv_mj_kg is 37000" in batch.rejects[0].reason


def test_merged_fuel_follows_from_the_grades_and_from_the_ships_own_fuel(database):
    messages = [
        message("onboard", 0, fuels=BURNT),
        message("onboard", 60, fuels=BURNT[:2]),
        message("onboard", 120, fuels=BURNT, fuel_t_per_day=19),
        message("onboard", 180, fuels=[BURNT[0] | {"grade": "VLSFO"}]),
        message("onboard", 240, fuels=[*BURNT, BURNT[0] | {"grade": "cooking oil"}]),
    ]
    DirectSink(database, fleet_of("a")).send(batch_of(messages))
    energy, co2 = 14 * 40.2 + 6 * 37, 14 * 3.114 + 6 * 14.9 * 37 / 1000 + 2 * 3.206
    stored = "SELECT fuel_t_per_day, co2_t_per_day FROM samples ORDER BY time"
    values = [value for row in database.query(stored) for value in row.values()]
    assert values == pytest.approx([energy / 40.2, co2, energy / 40.2, None, 19, co2, 14, None, None, None])
    assert database.query("SELECT count(fuels) FROM samples") == [{"count": 5}]
    DirectSink(database, fleet_of("a", fuel="diesel")).idle()
    assert database.query(stored)[0]["fuel_t_per_day"] == pytest.approx(energy / 42.7)
