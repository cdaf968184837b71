"""`ship_silent`: who is told of a silence, and when. Time passes by moving all that is stored into the past."""

import subprocess
from datetime import UTC, datetime, timedelta
from os import environ

import pytest

from fairhull.fleet import Ship, load_fleet
from fairhull.pipeline.pipeline import Pipeline
from fairhull.ship_metrics import ShipCollector
from fairhull.sinks import DirectSink
from tests.support.notices import deliver, hook_url
from tests.support.product import FAIRHULL, Worker, assert_same_results, exported, fairhull, results
from tests.support.services import wait_until
from tests.support.voyages import START, batch_of, fleet_of, message
from tests.system.release.results import LOGS

SEVERAL, SEVERAL_CLEARED = "Several ships silent", "Cleared: Several ships silent"
DAY, ONE_DAY = 24, {"d": timedelta(days=1)}


def readings(ship, *ages_h, stream="onboard", **fields):
    now_s = (datetime.now(UTC) - START).total_seconds()
    return [message(stream, round(now_s - 3600 * age_h), ship, **fields or {"sog_kn": 12}) for age_h in ages_h]


class Office:
    """Ships with a past that is written straight into the tables, and a recipient."""

    def __init__(self, database, hook):
        self.database, self.hook = database, hook

    def run(self, sql, *parameters):
        with self.database.transaction() as connection:
            connection.execute(sql, parameters or None)

    def add(self, *ships, every_h=1 / 6, ago_h=0, watched=True, fleet=None, **entry):
        """Each has sent for 40 days, up to `ago_h`. If not `watched`, all of that is loaded now."""
        DirectSink(self.database, fleet or fleet_of(*ships, **entry))
        for ship in ships:
            self.run(
                """INSERT INTO blocks (ship, time, samples, outliers)
                   SELECT %s, now() - (%s + n * %s) * interval '1 hour', 1, 0 FROM generate_series(0, 39) n""",
                *(ship, ago_h, every_h),
            )
            self.run("INSERT INTO shapes VALUES (%s, 'onboard', 0, now() - %s * interval '1 hour')", ship, ago_h)
            if not watched:
                spells = [(0, 0)]
            elif every_h < 2:
                spells = [(ago_h + 40 * DAY, ago_h)]
            else:
                spells = [(ago_h + n * every_h,) * 2 for n in range(30)]
            for ages in spells:
                since, until = (timedelta(hours=age_h) for age_h in ages)
                self.run("INSERT INTO deliveries VALUES (%s, now() - %s, now() - %s)", ship, since, until)
        self.run("UPDATE ships SET history_changed_at = NULL")

    def wait(self, hours, sending=()):
        """The ships in `sending` go on all the while."""
        back, others = f"- interval '{hours} hours'", "NOT ship = ANY(%s)"
        self.run(f"UPDATE shapes SET last_at = last_at {back} WHERE {others}", list(sending))
        self.run(
            f"""WITH old AS (DELETE FROM deliveries WHERE {others} RETURNING *)
                INSERT INTO deliveries SELECT ship, since {back}, until {back} FROM old""",
            list(sending),
        )
        self.run("DELETE FROM readings; DELETE FROM samples")  # or the next reading might meet one of the same time
        times = ("raised_at", "cleared_at", "true_until")
        self.run("UPDATE notices SET " + ", ".join(f"{name} = {name} {back}" for name in times))

    def hear(self, *ships, ago_h=0, stream="onboard", **fields):
        messages = [one for ship in ships for one in readings(ship, ago_h, stream=stream, **fields)]
        Pipeline(self.database).take(batch_of(messages, ships))

    def notices(self, **more):
        return deliver(self.database, hook_url(self.hook), **more)

    def contact(self, column="state"):
        return {row["ship"]: row[column] for row in self.database.query("SELECT * FROM ship_contact")}


@pytest.fixture
def office(database, hook):
    return Office(database, hook)


def series(database, name):
    (family,) = (one for one in ShipCollector(database).collect() if one.name == f"fairhull_ship_{name}")
    return {tuple(sample.labels.values()): sample.value for sample in family.samples}


def test_the_limit_suits_each_ship_unless_it_has_its_own(office):
    for ship, every_h in {"live": 1 / 6, "hourly": 1, "watch": 4, "noon": DAY, "weekly": 7 * DAY}.items():
        office.add(ship, every_h=every_h)
    office.add("laid-up", alerts={"silence_hours": 2000})
    limits = {"live": 6, "hourly": 6, "watch": 10, "noon": 60, "weekly": 420, "laid-up": 2000}
    assert office.contact("limit_h") == limits
    assert series(office.database, "silence_limit_seconds") == {(ship,): 3600 * h for ship, h in limits.items()}
    assert Ship.model_fields["alerts"].annotation().silence_hours == 72  # the view knows the default by its value


def test_a_ship_that_stops_is_told_once_and_so_is_its_return_and_its_next_stop(office, hook):
    office.add("a", "b", "c")
    office.wait(5.9, sending=["b", "c"])
    assert office.notices() == []
    office.wait(0.2, sending=["b", "c"])
    assert office.notices() == ["a: Ship silent"]
    assert series(office.database, "alert_open") == {("a", "ship_silent", "ship"): 1}
    text = hook.received[0]["message"]
    assert [line.partition(":")[0] for line in text.split("\n\n")] == ["Ship", "What", "How sure", "Cost", "What to do"]
    assert "nothing for more than 6 hours" in text
    assert "usually heard within 10 minutes" in text
    assert exported(office.database, "alerts").is_empty()
    assert exported(office.database, "verdicts").filter("is_silent")["ship"].to_list() == ["a"]

    office.wait(20 * DAY, sending=["b", "c"])
    office.hear("a", stream="weather", wave_height_m=2)
    office.hear("a", ago_h=30 * DAY)  # it only fills in the past
    assert (office.notices(), office.contact()["a"]) == ([], "silent")
    office.hear("a")
    assert [office.notices() for _ in range(2)] == [["a: Cleared: Ship silent"], []]
    office.wait(7, sending=["b", "c"])
    assert office.notices() == ["a: Ship silent"]  # one long pause has not made long pauses usual


def test_a_lone_ship_is_told_too_and_one_late_noon_report_is_not(office):
    office.add("a", every_h=DAY, ago_h=50)
    assert office.notices() == []
    office.wait(11)
    assert office.notices() == ["a: Ship silent"]


def test_data_that_comes_in_batches_sets_the_limit_by_its_arrival(office):
    office.add("a", watched=False)
    sent = []
    for _ in range(5):  # rows ten minutes apart, loaded once a week
        office.wait(7 * DAY - 1)
        sent.append(office.notices())
        office.wait(1)
        office.hear("a")
        office.notices()
    assert sent == [["a: Ship silent"]] * 2 + [[]] * 3
    office.wait(18 * DAY)
    assert office.notices() == ["a: Ship silent"]


def test_only_the_latest_deliveries_are_kept(office):
    office.add("a", every_h=DAY, ago_h=DAY)
    office.hear("a")
    office.hear("a", ago_h=0.1)
    assert len(office.database.query("SELECT * FROM deliveries")) == 30


def test_old_history_a_ship_that_left_and_one_that_never_sent_are_shown_and_not_told(office, hook):
    office.add("live")
    for ship, days in {"old": 900, "newer": 8}.items():
        office.add(ship, ago_h=days * DAY, watched=False)
    office.add("sold", ago_h=4 * DAY, left_fleet=(datetime.now(UTC) - timedelta(days=3)).date())
    DirectSink(office.database, fleet_of("new"))
    states = {"live": "reporting", "old": "history", "newer": "history", "sold": "left", "new": "never"}
    assert office.contact() == states
    assert [ship for (ship,), value in series(office.database, "never_seen").items() if value] == ["new"]
    assert series(office.database, "alert_open") == {}
    said = fairhull("notify", "--database", office.database.conninfo, env={"FAIRHULL_NOTIFY": hook_url(hook)}).stderr
    assert "Never sent any data: new\nOnly old data, so not watched for silence: newer, old\n" in said
    assert hook.received == []


def test_a_fleets_file_that_ends_yesterday_is_no_silence_and_later_only_one(office):
    office.add(*"abcde", every_h=1, ago_h=DAY, watched=False)
    assert office.notices() == []
    office.wait(3 * DAY)
    assert office.notices() == [SEVERAL]


def test_new_ships_whose_history_ends_lately_make_one_notice_beside_a_large_live_fleet(office):
    office.add(*"abcdefghijklmn")
    office.add(*"xyz", ago_h=2 * DAY, watched=False)
    assert office.notices() == [SEVERAL]


def test_a_ship_whose_file_ends_before_the_others_is_told_once_the_loading_has_ended(office):
    office.add("b", "c", every_h=1, watched=False)
    office.add("a", every_h=1, ago_h=12, watched=False)
    office.run("UPDATE ships SET history_changed_at = now()")
    assert office.notices(quiet_s=300) == []
    assert office.notices() == ["a: Ship silent"]


def test_a_stopped_pipeline_makes_one_notice_and_its_return_one_more(office, hook):
    live, noon = ["a", "b", "c"], [f"noon-{n:02}" for n in range(12)]
    for place, ship in enumerate(live):
        office.add(ship, ago_h=place / 10)
    for place, ship in enumerate(noon):
        office.add(ship, every_h=DAY, ago_h=2 * place)
    sent = []
    for hours in (5.85, 0.1, 0.1, 12, 24, 12, 4, 4, 30):
        office.wait(hours)
        sent += office.notices()
    assert sent == [SEVERAL]
    assert "Ships: a, b, c\n" in hook.received[0]["message"]
    assert {subject for *_, subject in series(office.database, "alert_open")} == {"several_ships"}

    # The ships come back one after another, the last with its next noon report.
    for ships, hours in [(["a"], 0.1), (["b", "c"], 0.1), (noon[:6], 12), (noon[6:11], 12)]:
        office.hear(*ships)
        office.wait(hours, sending=live if hours > 1 else ())
        assert office.notices() == []
    office.hear(noon[11])
    assert office.notices() == [SEVERAL_CLEARED]
    office.wait(7)
    assert office.notices() == [SEVERAL]


def test_a_ship_that_does_not_come_back_with_the_others_is_told_after_its_limit(office, hook):
    office.add(*"abcd", ago_h=10)
    assert office.notices() == [SEVERAL]
    office.hear(*"abc")
    assert office.notices() == []
    office.wait(7)
    office.run("UPDATE deliveries SET until = now() WHERE since > now() - interval '8 hours'")
    office.run("UPDATE shapes SET last_at = now() WHERE ship <> 'd'")
    assert sorted(office.notices()) == [SEVERAL_CLEARED, "d: Ship silent"]
    assert any("Still silent: d." in notice["message"] for notice in hook.received)


def test_ships_that_stopped_for_good_hide_neither_another_ship_nor_a_later_outage(office):
    office.add(*"abc", ago_h=20 * DAY)
    office.add(*"defg")
    assert office.notices() == [SEVERAL]
    office.wait(2 * DAY, sending=list("efg"))
    assert office.notices() == ["d: Ship silent"]
    office.wait(7)
    assert office.notices() == [SEVERAL]


def test_a_few_of_many_ships_are_told_one_by_one(office):
    office.add(*"abc", ago_h=7)
    office.add(*"defghijklmnop")
    assert office.notices() == [f"{ship}: Ship silent" for ship in "abc"]


@pytest.mark.parametrize("command", ["notify", pytest.param("serve", marks=pytest.mark.long)])
def test_the_commands_tell_of_it(office, hook, free_port, command):
    office.add("a", ago_h=7)
    env = environ | {"FAIRHULL_NOTIFY": hook_url(hook), "FAIRHULL_DATABASE": office.database.conninfo}
    flags = ["--port", str(free_port)] if command == "serve" else []
    with subprocess.Popen([*FAIRHULL, command, *flags], env=env) as process:
        try:
            wait_until(lambda: hook.received, what="the notice")
        finally:
            process.terminate()
    assert [notice["title"] for notice in hook.received] == ["a: Ship silent"]


@pytest.mark.long
def test_a_worker_tells_a_webhook_and_prometheus_and_a_message_ends_it(
    office, hook, timescale, kafka, topic_prefix, prometheus, tmp_path
):
    ship, fleet = "cleaned-2", LOGS / "fleet.toml"
    office.add(ship, ago_h=7, fleet=load_fleet(fleet))
    settings = {"notify": hook_url(hook), "notify_wait_s": 0}
    with Worker(fleet, kafka, timescale, topic_prefix, tmp_path / "log", **settings) as worker:
        server = prometheus(f"127.0.0.1:{worker.wait_until_healthy().port}")
        silent = f'fairhull_ship_alert_open{{ship="{ship}", kind="ship_silent", subject="ship"}}'
        wait_until(lambda: hook.received and server.query(silent), what="the notice and the series")
        line, env = readings(ship, 0)[0].value.decode() + "\n", {"FAIRHULL_TOPIC_PREFIX": topic_prefix}
        fairhull("feed", "-", "--fleet", fleet, "--kafka", kafka, env=env, stdin=line)
        wait_until(lambda: len(hook.received) == 2 and not server.query(silent), what="the clearing")
    assert [one["title"] for one in hook.received] == ["Boreal Tern: Ship silent", "Boreal Tern: Cleared: Ship silent"]


def test_a_future_reading_is_warned_of_and_is_not_the_latest(database):
    sink = DirectSink(database, fleet_of("a"))
    present = readings("a", 0, stw_kn=13, shaft_power_kw=9999)
    assert sink.send(batch_of(readings("a", -0.1, stream="ais") + present)).warnings == []
    (warning,) = sink.send(batch_of(readings("a", -23, stw_kn=13, shaft_power_kw=5000))).warnings
    sink.idle()
    assert "a has readings that are dated in the future" in warning
    assert "some data is dated 23.0 h in the future" in exported(database, "verdicts")["trust"].item()
    assert series(database, "measured_power_watts") == {("a",): 9_999_000}
    now_s = datetime.now(UTC).timestamp()
    assert series(database, "last_seen_timestamp_seconds")["a",] == pytest.approx(now_s, abs=300)
    assert series(database, "clock_ahead_seconds")["a",] == pytest.approx(23 * 3600, abs=300)


def test_a_future_reading_neither_hides_nor_ends_a_silence(office):
    office.add("a", "b", "c")
    office.hear("a", ago_h=-23)
    office.wait(7, sending=["b", "c"])
    assert office.notices() == ["a: Ship silent"]
    office.wait(17, sending=["b", "c"])
    assert (office.notices(), office.contact()["a"]) == ([], "silent")


def test_future_readings_do_not_lengthen_the_usual_interval(database):
    sink = DirectSink(database, fleet_of("a"))
    sink.send(batch_of(readings("a", 4, 3, 2, 1, 0, -10, -23, stw_kn=13, shaft_power_kw=5000)))
    sink.idle()
    assert exported(database, "contact")["usual_interval_h"].item() == pytest.approx(1, abs=0.2)


def test_real_noon_reports_give_a_days_interval_and_no_result_depends_on_when_they_arrived(new_database):
    reports = readings("a", *range(0, 20 * DAY, DAY), period_h=24, stw_kn=12, fuel_t_per_day=20)
    at_once, by_day = new_database(), new_database()
    for database, parts in ((at_once, [reports]), (by_day, [[one] for one in reversed(reports)])):
        sink = DirectSink(database, fleet_of("a"))
        for part in parts:
            sink.send(batch_of(part))
            database.query("UPDATE deliveries SET since = since - %(d)s, until = until - %(d)s RETURNING 1", ONE_DAY)
        sink.idle()
        assert exported(database, "contact")["usual_interval_h"].item() == pytest.approx(24, abs=0.1)
    assert_same_results(results(by_day), results(at_once))
