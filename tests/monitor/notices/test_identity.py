"""What is told, and what is not told again, as alerts move, vanish and come back."""

from datetime import UTC, datetime, timedelta

import pytest

from fairhull.sinks import DirectSink
from tests.support.inbox import listening
from tests.support.notices import JsonHook, deliver, hook_url, set_alerts
from tests.support.voyages import batch_of, fleet_of, message

RAISED, CLEARED = "raised", "cleared"
# Each step: the alerts as (raised, cleared) in days, the last day of data, and what must be sent then.
STORIES = {
    "raised, then cleared, then raised again": [
        ([(10, None)], 12, RAISED),
        ([(10, None)], 13, None),
        ([(10, 20)], 22, CLEARED),
        ([(10, 20)], 23, None),
        ([(10, 20), (25, None)], 25, RAISED),
    ],
    "history tells only what is open at its end": [([(1, 5), (9, 30)], 40, None), ([(1, 5), (50, None)], 60, RAISED)],
    "its start moves either way": [([(10, None)], 90, RAISED), ([(3, None)], 90, None), ([(88, None)], 90, None)],
    "its start moves into data that came after the notice": [
        ([(10, None)], 10, RAISED),
        ([(10, None)], 200, None),
        ([(150, None)], 200, None),
    ],
    "it vanishes and comes back with newer data": [
        ([(10, None)], 11, RAISED),
        ([], 12, None),
        ([(25, None)], 25, None),
    ],
    "it vanishes, and much later there is a new one": [
        ([(10, None)], 11, RAISED),
        ([], 50, None),
        ([(99, None)], 99, RAISED),
    ],
    "an earlier alert's clearing is not its own": [([(1, 5), (10, None)], 12, RAISED), ([(1, 5)], 14, None)],
    "it is split in two": [([(10, None)], 90, RAISED), ([(10, 30), (60, None)], 90, None)],
    "it is joined to an earlier one, and parted again": [
        ([(1, 5), (10, None)], 12, RAISED),
        ([(1, None)], 13, None),
        ([(1, 5)], 14, None),
    ],
    "a cleaning is logged late": [([(10, None)], 90, RAISED), ([(10, 70)], 90, CLEARED)],
    "its clearing moves": [
        ([(10, None)], 12, RAISED),
        ([(10, 20)], 22, CLEARED),
        ([(11, 18)], 22, None),
        ([(10, None)], 22, None),
        ([(10, 24)], 26, None),
    ],
    "its clearing is undone for good": [
        ([(10, None)], 12, RAISED),
        ([(10, 20)], 22, CLEARED),
        ([(10, None)], 40, None),
        ([(10, None)], 53, RAISED),
        ([(10, None)], 54, None),
    ],
    "it cleared and came again between two looks": [([(10, None)], 12, RAISED), ([(10, 14), (18, None)], 19, RAISED)],
}


def on(day):
    return None if day is None else datetime(2024, 1, 1, 12, tzinfo=UTC) + timedelta(days=day)


@pytest.mark.parametrize("story", STORIES)
def test_a_story(store, hook, story):
    titles = {RAISED: ["a: Fouling over the limit"], CLEARED: ["a: Cleared: Fouling over the limit"], None: []}
    for spans, last_day, expected in STORIES[story]:
        set_alerts(store, *[(on(raised), on(cleared)) for raised, cleared in spans], until=on(last_day))
        hook.received.clear()
        deliver(store, hook_url(hook))
        assert [notice["title"] for notice in hook.received] == titles[expected], (spans, last_day)


def test_a_low_gm_that_vanished_is_news_again_after_a_day(store, hook):
    for spans, last_day, count in [([(on(1), None)], 1, 1), ([], 2, 0), ([(on(3), None)], 3, 1)]:
        set_alerts(store, *spans, until=on(last_day), kind="low_gm")
        assert len(deliver(store, hook_url(hook))) == count


def test_other_evidence_of_one_fault_is_no_news_but_another_sensor_is(store, hook):
    for kind, subject, count in [
        ("propeller_or_torque_meter", "torque", 1),
        ("propeller_or_torque_meter", "torque_against_fuel", 0),
        ("sensor_frozen", "rpm", 1),
        ("sensor_frozen", "speed_log", 1),
    ]:
        set_alerts(store, (on(1), None), until=on(2), kind=kind, subject=subject)
        assert len(deliver(store, hook_url(hook))) == count


def test_a_clearing_waits_while_the_rest_of_its_day_can_undo_it(store, hook):
    now = datetime.now(UTC)
    for kind in ("hull_degraded", "low_gm"):
        set_alerts(store, (on(1), None), until=now, kind=kind)
    assert len(deliver(store, hook_url(hook))) == 2
    for kind in ("hull_degraded", "low_gm"):
        set_alerts(store, (on(1), now), until=now, kind=kind)
    assert deliver(store, hook_url(hook)) == ["a: Cleared: Low GM"]


def test_a_clearing_goes_only_where_the_raising_went(store, hook):
    set_alerts(store, (on(1), None), until=on(2))
    deliver(store, hook_url(hook))
    set_alerts(store, (on(1), on(5)), until=on(9))
    with listening(JsonHook) as newcomer:
        deliver(store, hook_url(newcomer), hook_url(hook))
    assert (len(newcomer.received), len(hook.received)) == (0, 2)


def test_a_ship_that_left_the_fleet_gets_neither(store, hook):
    set_alerts(store, (on(1), None), until=on(2))
    assert deliver(store, hook_url(hook))
    DirectSink(store, fleet_of("a", "b", left_fleet=on(3).date())).idle()
    set_alerts(store, (on(1), on(2)), until=on(9))
    set_alerts(store, (on(1), None), until=on(9), ship="b")
    assert deliver(store, hook_url(hook)) == []


def test_history_holds_a_ships_notices_but_live_data_and_a_low_gm_do_not_wait(store, hook):
    sink, now = DirectSink(store, fleet_of("a", "b")), datetime.now(UTC)
    live_s = (now - datetime(2024, 3, 1, tzinfo=UTC)).total_seconds()
    sink.send(batch_of([message("onboard", 0, "a", stw_kn=12), message("onboard", live_s, "b", stw_kn=12)]))
    for ship in "ab":
        set_alerts(store, (on(1), None), until=on(70), ship=ship)
    set_alerts(store, (now, None), until=now, kind="low_gm")
    assert deliver(store, hook_url(hook)) == ["a: Low GM", "b: Fouling over the limit"]  # a's results are not yet made
    sink.idle()
    set_alerts(store, (on(1), None), until=on(70))
    assert deliver(store, hook_url(hook), quiet_s=300) == []  # another file may follow
    assert deliver(store, hook_url(hook)) == ["a: Fouling over the limit"]
