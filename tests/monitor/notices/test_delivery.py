"""Real deliveries to a mail server and webhooks on loopback, and what happens when they fail."""

import logging
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from psycopg.conninfo import make_conninfo

from fairhull.alert_kinds import ALERT_KINDS
from fairhull.errors import FairhullError, UnavailableError
from fairhull.notices import delivery, notifier
from fairhull.notices.delivery import Round, Sender
from fairhull.notices.recipients import DeliveryError, load_recipients
from fairhull.notices.wording import TRIAL
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store.database import Database
from tests.support.inbox import Mailbox, listening
from tests.support.notices import JsonHook, deliver, hook_url, mail_url, recipients, set_alerts, shut_gate
from tests.support.services import wait_until
from tests.support.voyages import fleet_of

NAME = "Ø <b>[x](http://example.org)</b> =?utf-8?q?y?= :ship:"


@pytest.fixture
def alert(store):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09")


@pytest.fixture
def running(store, monkeypatch):
    monkeypatch.setattr(notifier, "LOOK_EVERY_S", 0.05)
    started = []

    def start(*urls, database=store):
        started.append(notifier.Notifier(database, recipients(*urls), 0))
        started[-1].start()
        return started[-1]

    yield start
    for one in started:
        one.stop()


def count(sender, metric, number):
    return sender.metrics.get_sample_value(metric, {"recipient": f"URL {number} (JSON)"})


def test_a_failing_url_is_counted_and_retried_and_repeats_no_other(alert, hook, running, caplog):
    caplog.set_level(logging.DEBUG)
    with listening(JsonHook) as broken:
        broken.status = 503
        sender = running(f"json://user:SECRET@{broken.address}/SECRET?key=SECRET", hook_url(hook))
        wait_until(lambda: count(sender, "fairhull_notice_failures_total", 1) >= 2, what="two failures")
        broken.status = 200
        wait_until(lambda: count(sender, "fairhull_notices_sent_total", 1), what="the retry")
    assert (len(broken.received), len(hook.received)) == (1, 1)
    assert count(sender, "fairhull_notice_failures_total", 2) == 0
    ours = "\n".join(record.getMessage() for record in caplog.records if record.name.startswith("fairhull"))
    assert "URL 1 (JSON) was not delivered: the server answered with status 503" in ours
    assert "SECRET" not in ours


def test_a_slow_server_holds_up_neither_other_urls_nor_the_pipeline_and_a_second_sender_stands_back(
    store, alert, hook, running
):
    with listening(JsonHook) as slow, ThreadPoolExecutor(1) as thread:
        gate = shut_gate(slow)
        sender = running(hook_url(slow), hook_url(hook))
        wait_until(lambda: slow.received and hook.received, what="both notices")
        assert deliver(store, hook_url(slow)) == []
        thread.submit(lambda: DirectSink(store, fleet_of("a", "b", name="Renamed")).idle()).result(30)
        gate.set()
        wait_until(lambda: count(sender, "fairhull_notices_sent_total", 1), what="the slow answer")
        assert deliver(store, hook_url(slow)) == []
    assert len(slow.received) == 1


def test_a_refused_address_does_not_repeat_the_mail_to_the_others(store, alert, mail):
    for _ in range(2):
        deliver(store, mail_url(mail, "gone@example.org,office@example.org"))
    assert [message["To"] for message in mail.received] == ["office@example.org"]


def test_a_delivery_that_could_not_be_recorded_is_not_repeated(store, alert, hook, monkeypatch):
    def away(*_):
        raise UnavailableError("away")

    sender = Sender(store, *recipients(hook_url(hook)), 0)
    with monkeypatch.context() as patch, pytest.raises(UnavailableError):  # noqa: PT012
        patch.setattr(delivery, "record_notice", away)
        sender.deliver(Round())
    sender.deliver(Round())
    assert deliver(store, hook_url(hook)) == []
    assert len(hook.received) == 1


def test_who_cannot_record_sends_nothing(store, alert, hook, running):
    reader = Database(make_conninfo(store.conninfo, options="-c default_transaction_read_only=on"))
    sender = running(hook_url(hook), database=reader)
    wait_until(lambda: count(sender, "fairhull_notice_failures_total", 1), what="a failure")
    sender.stop()
    reader.close()
    assert hook.received == []


def test_a_name_stays_text(store, hook, mail):
    DirectSink(store, fleet_of("a", name=NAME))
    store.query(
        """UPDATE ships SET description = jsonb_set(description, '{name}', to_jsonb(%s::text)) RETURNING 1""",
        [NAME + "\r\nBcc: x@example.org"],
    )
    set_alerts(store, ("2024-01-05", None), until="2024-01-09")
    deliver(store, mail_url(mail), *(hook_url(hook, f"?format={form}") for form in ("text", "html", "markdown")))
    (letter,), (text, html, markdown) = mail.received, hook.received
    shown = f"{NAME} Bcc: x@example.org"
    assert letter["Subject"] == text["title"] == f"{shown}: Fouling over the limit"
    assert (letter.get_content_type(), letter["Bcc"]) == ("text/plain", None)
    assert f"Ship: {shown} (a)" in letter.get_content()
    assert f"Ship: {shown} (a)" in text["message"]
    assert "&lt;b&gt;" in html["message"]
    assert r"\<b\>\[x\]\(http" in markdown["message"]
    assert not set("<>[]") & set(html["title"] + markdown["title"])


@pytest.mark.parametrize("kind", [kind for kind in ALERT_KINDS if kind != "ship_silent"])  # no result; see test_silence
def test_every_kind_says_which_ship_what_how_sure_the_cost_and_what_to_do(store, hook, kind):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09", kind=kind)
    deliver(store, hook_url(hook))
    (notice,) = hook.received
    parts = dict(line.split(": ", 1) for line in notice["message"].split("\n\n")[:-1])
    assert all(parts[part] for part in ("Ship", "What", "How sure", "Cost"))
    assert parts["What to do"] == ALERT_KINDS[kind].action
    assert notice["type"] == ("failure" if ALERT_KINDS[kind].urgent else "warning")
    assert not re.search("None|–|\\b0 USD", notice["message"])  # this ship has no figures


def test_a_new_password_or_order_is_the_same_recipient_and_another_path_is_not():
    def keys(*urls):
        return [recipient.key for recipient in recipients(*urls)]

    one, two = keys("json://u:old@127.0.0.1/one?a=1", "mailto://u:old@127.0.0.1?from=f@example.org&to=a@example.org")
    assert keys("mailto://u:new@127.0.0.1?from=f@example.org&to=a@example.org,b@example.org")[0] == two
    other, again = keys("json://u:old@127.0.0.1/other?a=1", "json://u:new@127.0.0.1/one?rto=9&a=1")
    assert again == one != other
    assert len(set(keys("json://u:a@127.0.0.1", "json://u:b@127.0.0.1", "json://u:b@127.0.0.1"))) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_urls_come_from_a_file(tmp_path, encoding):
    file = tmp_path / "urls"
    file.write_text(
        "# the office\r\njson://127.0.0.1/a, json://127.0.0.1/b\r\n\r\n  json://127.0.0.1/c  # on call\r\n", encoding
    )
    from_file = load_recipients(Settings(notify_file=file))
    assert [one.key for one in from_file] == [one.key for one in recipients(*(f"json://127.0.0.1/{x}" for x in "abc"))]


@pytest.mark.parametrize(
    "url", ["SECRET", "nosuch://SECRET", "slack://SECRET", "mailto://u:SECRET@127.0.0.1?from=f@example.org&to=nobody"]
)
def test_a_bad_url_is_named_by_its_place_alone(url):
    with pytest.raises(FairhullError, match="URL 1") as refusal:
        recipients(url, "json://127.0.0.1")
    assert "SECRET" not in str(refusal.value)


def test_a_failure_names_its_cause(hook, mail):
    with pytest.raises(DeliveryError, match="code 550"):
        recipients(mail_url(mail, "gone@example.org"))[0].send(TRIAL)
    with listening(Mailbox) as gone:
        pass
    with pytest.raises(DeliveryError, match="refused the connection"):
        recipients(mail_url(gone))[0].send(TRIAL)
    gate = shut_gate(hook)
    with pytest.raises(DeliveryError, match="did not answer in time"):
        recipients(hook_url(hook, "?rto=0.1"))[0].send(TRIAL)
    gate.set()
