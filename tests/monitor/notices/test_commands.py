"""From a data log to an inbox, through the real pipeline and the real commands."""

import gzip
import signal
import subprocess
from os import environ

import pytest

from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from fairhull.store.backup import restore_backup, write_backup
from tests.support.notices import deliver, hook_url, mail_url, set_alerts, shut_gate
from tests.support.page import get
from tests.support.product import FAIRHULL, Worker, fairhull
from tests.support.services import wait_until
from tests.system.release.results import LOGS

FLEET = LOGS / "fleet.toml"


def load(database, *paths):
    fleet = load_fleet(FLEET)
    sink = DirectSink(database, fleet)
    for path in paths:
        for batch in read_file(path, ReadOptions(fleet)):
            sink.send(batch)
    sink.idle()


def in_two_parts(folder, name, cut):
    header, *rows = gzip.decompress((LOGS / f"{name}.csv.gz").read_bytes()).decode().splitlines(keepends=True)
    (folder / "first.csv").write_text(header + "".join(row for row in rows if row < cut))
    (folder / "second.csv").write_text(header + "".join(row for row in rows if row >= cut))
    return folder / "first.csv", folder / "second.csv"


def test_one_notice_each_through_restarts_a_recalculation_and_a_restore(
    timescale, database, new_database, hook, mail, tmp_path
):
    urls = mail_url(mail), hook_url(hook)
    first, second = in_two_parts(tmp_path, "cleaned-2", "2024-05-20")
    load(database, first)
    (tmp_path / "urls").write_text("\n".join(urls))
    env = {"FAIRHULL_NOTIFY_FILE": str(tmp_path / "urls"), "FAIRHULL_DATABASE": timescale}
    assert "Sent to URL 1 (E-Mail)" in fairhull("notify", env=env).stderr
    (letter,), (posted,) = mail.received, hook.received
    (ship,) = database.query("SELECT * FROM fleet_verdicts WHERE ship = 'cleaned-2'")
    assert letter["Subject"] == posted["title"] == f"{ship['name']}: Fouling over the limit"
    assert letter.get_content().split() == posted["message"].split()
    assert [line.partition(":")[0] for line in posted["message"].split("\n\n")[:6]] == [
        *("Ship", "What", "How sure", "Cost", "Advice", "What to do")
    ]
    assert f"Advice: {ship['advice_sentence']}" in posted["message"]
    assert ship["sentence"] in posted["message"]
    cost = float(f"{ship['extra_cost_per_day']:.2g}")
    assert f"About {cost:,.0f} {ship['currency']}" in posted["message"]
    assert "a day, port stays included" in posted["message"]  # the figure is for a calendar day

    pipeline = Pipeline(database)
    pipeline.adopt(load_fleet(FLEET), forced=["cleaned-2"])
    assert deliver(database, *urls) == []
    pipeline.complete(["cleaned-2"])
    assert deliver(database, *urls) == []
    write_backup(database, tmp_path / "backup.zip")
    restore_backup(restored := new_database(), tmp_path / "backup.zip")
    assert deliver(restored, *urls) == []

    load(database, second, LOGS / "events.csv")
    assert deliver(database, *urls) == 2 * [f"{ship['name']}: Cleared: Fouling over the limit"]
    assert deliver(database, *urls) == []
    assert (len(mail.received), len(hook.received)) == (2, 2)


def test_a_failure_ends_the_command_with_an_error_that_shows_no_secret(store, hook):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09")
    hook.status = 401
    env = {"FAIRHULL_NOTIFY": f"json://u:SECRET@{hook.address}/SECRET", "FAIRHULL_DATABASE": store.conninfo}
    result = fairhull("notify", env=env, check=False)
    assert (result.returncode, "status 401" in result.stderr, "SECRET" in result.stderr) == (1, True, False)


@pytest.mark.long
def test_a_trial_and_a_dry_run_leave_the_notice_due(store, hook):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09")
    env = {"FAIRHULL_NOTIFY": hook_url(hook), "FAIRHULL_DATABASE": store.conninfo}
    assert "== a: Fouling over the limit" in fairhull("notify", "--dry-run", env=env).stdout
    assert "== a: Fouling over the limit" in fairhull("notify", "--dry-run", "--database", store.conninfo).stdout
    fairhull("notify", "--test", env=env)
    assert [notice["title"] for notice in hook.received] == ["Fairhull: test notice"]
    assert deliver(store, hook_url(hook)) == ["a: Fouling over the limit"]


@pytest.mark.long
def test_serve_sends_as_it_runs_and_counts(store, hook, free_port):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09")
    env = environ | {"FAIRHULL_NOTIFY": hook_url(hook), "FAIRHULL_DATABASE": store.conninfo}
    with subprocess.Popen([*FAIRHULL, "serve", "--port", str(free_port)], env=env) as serve:
        try:
            sent = 'fairhull_notices_sent_total{recipient="URL 1 (JSON)"} 1.0'
            wait_until(lambda: hook.received and sent in get(f"http://127.0.0.1:{free_port}/metrics")[1], what="one")
        finally:
            serve.terminate()
    assert (serve.returncode, len(hook.received)) == (0, 1)


@pytest.mark.long
def test_two_workers_take_history_in_steps_and_tell_only_its_end_once(
    kafka, topic_prefix, timescale, database, hook, mail, tmp_path
):
    def replay(*files):
        fairhull("replay", *files, "--fleet", FLEET, "--kafka", kafka, env={"FAIRHULL_TOPIC_PREFIX": topic_prefix})

    def open_alerts():
        return {(a["ship"], a["kind"]) for a in database.query("SELECT * FROM alerts WHERE cleared_at IS NULL")}

    first, second = in_two_parts(tmp_path, "cleaned-2", "2024-05-20")
    settings = {"notify": f"{hook_url(hook, 'SECRET')} {mail_url(mail)}", "notify_wait_s": 45, "log_level": "DEBUG"}
    one, two = (Worker(FLEET, kafka, timescale, topic_prefix, tmp_path / name, **settings) for name in ("one", "two"))
    gate = shut_gate(hook)
    with one, two:
        one.wait_until_healthy(), two.wait_until_healthy()
        replay(first, LOGS / "fouled-drift-3.csv.gz")
        wait_until(lambda: ("cleaned-2", "hull_degraded") in open_alerts(), what="the first step's alert")
        replay(second, LOGS / "events.csv")
        wait_until(lambda: ("cleaned-2", "hull_degraded") not in open_alerts(), what="its clearing")
        wait_until(lambda: hook.received and len(mail.received) == len(open_alerts()), 120, what="the mail")
        one.wait_until_healthy(), two.wait_until_healthy()  # while the webhook has not answered
        gate.set()
        wait_until(lambda: len(database.query("SELECT FROM notices")) == 2 * len(open_alerts()), what="the records")
        one.process.send_signal(signal.SIGTERM)
        assert one.process.wait(30) == 0
        two.kill()
        set_alerts(database, ("2024-07-01", None), until="2024-07-18", kind="fuel_meter", ship="torque-drift-4")
        one.start().wait_until_healthy()
        wait_until(lambda: sum(n for _, n in one.metric("fairhull_notices_sent_total")) >= 2, what="one more each")
        assert "SECRET" not in one.log.read_text() + two.log.read_text()
        assert one.logged("sent to URL 1")
    titles = [notice["title"] for notice in hook.received]
    assert sorted(titles) == sorted(letter["Subject"] for letter in mail.received)
    assert len(titles) == len(set(titles)) == len(open_alerts()) > 1
    assert not any("Cleared" in title for title in titles)
