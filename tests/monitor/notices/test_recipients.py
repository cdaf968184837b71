"""What mail servers and Teams expect. Microsoft's addresses are only parsed here; all that is sent goes to loopback."""

import pytest
from apprise.plugins.email import NotifyEmail

from fairhull.errors import FairhullError
from fairhull.notices import recipients as recipients_module
from fairhull.notices.delivery import Round, Sender
from fairhull.notices.recipients import DeliveryError
from fairhull.notices.wording import TRIAL, Notice
from fairhull.terminal import printable
from tests.support.inbox import Mailbox, listening
from tests.support.notices import JsonHook, deliver, hook_url, mail_url, recipients, set_alerts, shut_gate

POWER_PLATFORM = "default0a.1b.environment.api.powerplatform.com:443"


@pytest.fixture
def alert(store):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09")


@pytest.mark.parametrize("refused", ["cc", "bcc"])
def test_a_refused_copy_repeats_no_mail_and_each_address_gets_one(store, alert, mail, refused):
    other = {"cc": "bcc", "bcc": "cc"}[refused]
    url = f"{mail_url(mail)}&{refused}=gone@example.org,boss@example.org&{other}=Office@example.org,audit@example.org"
    for _ in range(3):
        deliver(store, url)
    addresses = sorted(message["To"].lower() for message in mail.received)
    assert addresses == ["audit@example.org", "boss@example.org", "office@example.org"]
    assert [message["Cc"] for message in mail.received] == [None] * 3
    with pytest.raises(DeliveryError, match=r"address \d.*code 550"):
        recipients(url)[-1].send(TRIAL)


def test_a_copy_that_is_no_address_is_warned_of(mail, caplog):
    assert len(recipients(f"{mail_url(mail)}&cc=nobody")) == 1
    assert "URL 1 (E-Mail) has a cc or bcc that is no valid address" in caplog.text


@pytest.mark.parametrize("delay_s", [0.3, pytest.param(17, marks=pytest.mark.long)])
def test_a_mail_that_is_confirmed_late_is_sent_once(store, alert, mail, monkeypatch, delay_s):
    if delay_s < NotifyEmail.socket_connect_timeout:
        monkeypatch.setattr(NotifyEmail, "socket_connect_timeout", delay_s / 3)
    mail.confirms_after_s = delay_s
    assert [deliver(store, mail_url(mail)) for _ in range(2)] == [["a: Fouling over the limit"], []]
    assert len(mail.received) == 1


def test_a_server_that_does_not_answer_is_tried_once_a_round(store, alert, hook):
    set_alerts(store, ("2024-01-05", None), until="2024-01-09", ship="b")
    gate, outcome = shut_gate(hook), Round()
    Sender(store, *recipients(hook_url(hook, "?rto=0.1")), 0).deliver(outcome)
    gate.set()
    assert len(outcome.failures) == 1


def test_the_port_for_tls_from_the_start_needs_no_mode(tmp_path, monkeypatch):
    with listening(Mailbox, tmp_path) as mail:
        monkeypatch.setattr(recipients_module, "_IMPLICIT_TLS_PORT", mail.server_address[1])
        recipients(mail_url(mail).replace("mailto", "mailtos") + "&verify=no&cto=20")[0].send(TRIAL)
    assert len(mail.received) == 1


def test_the_end_of_microsofts_sign_in_by_password_is_named():
    class Microsoft(Mailbox):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for line in self.rfile:
                refusal = b"535 5.7.139 Authentication unsuccessful, basic authentication is disabled\r\n"
                self.wfile.write(b"250-hello\r\n250 AUTH PLAIN\r\n" if line.upper().startswith(b"EHLO") else refusal)

    with listening(Microsoft) as mail, pytest.raises(DeliveryError, match="use azure:// or a relay"):
        recipients(mail_url(mail).replace("//", "//user:made-up@"))[0].send(TRIAL)


def test_the_manuals_address_for_microsoft_365_is_understood():
    (recipient,) = recipients("azure://fairhull@example.org/0a1b2c3d-0000/4e5f6a7b-1111/made-up/office@example.org")
    service = recipient.service
    assert (service.source, service.tenant, service.secret) == ("fairhull@example.org", "0a1b2c3d-0000", "made-up")
    assert service.targets == [(False, "office@example.org")]


@pytest.mark.parametrize(
    "url",
    [
        f"https://{POWER_PLATFORM}/powerautomate/automations/direct/workflows/abc/triggers/manual/paths/invoke"
        "?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=def",
        f"workflows://{POWER_PLATFORM}/abc/def",
    ],
)
def test_both_forms_of_a_teams_address_take_the_present_path(url):
    service = recipients(url)[0].service
    assert (service.power_automate, service.workflow, service.signature) == (True, "abc", "def")
    assert service.api_version != "2016-06-01"


@pytest.mark.parametrize("url", ["https://made-up.webhook.office.com/webhookb2/SECRET", "msteams://team/SECRET/b/c"])
def test_a_retired_connector_is_called_so(url):
    with pytest.raises(FairhullError, match="URL 1 is an Office 365 connector") as refusal:
        recipients(url)
    assert "SECRET" not in str(refusal.value)


@pytest.mark.filterwarnings("ignore:Unverified HTTPS")
def test_teams_gets_numbers_without_backslashes_and_names_without_markup(tmp_path):
    body = "Ship: <at>all</at> [x](y) **z**\n\nWhat: 21.1 % (95 % interval -2.8 to 29.9 %)."
    with listening(JsonHook, tmp_path) as teams:
        recipients(f"workflows://{teams.address}/abc/def?pa=yes&verify=no")[0].send(Notice("_a_: Hull", body, "info"))
        teams.status = 401
        with pytest.raises(DeliveryError, match=r"status 401.*retired the logic\.azure\.com"):
            recipients(f"workflows://{teams.address}/abc/def?verify=no")[0].send(TRIAL)
    (card,) = teams.received[0]["attachments"]
    assert [block["text"] for block in card["content"]["body"]] == [
        "a : Hull",
        "Ship: at all /at x (y) z\n\nWhat: 21.1 % (95 % interval -2.8 to 29.9 %).",
    ]


def test_an_amount_in_millions_has_a_plain_space_when_sent_and_when_printed(hook):
    body = "save about 920,000 USD (260,000 to 2.2\N{NO-BREAK SPACE}M)"
    recipients(hook_url(hook))[0].send(Notice("title", body, "info"))
    assert hook.received[0]["message"] == printable(body) == "save about 920,000 USD (260,000 to 2.2 M)"
    assert printable("1\N{NARROW NO-BREAK SPACE}000\x1b[2J") == "1 000?[2J"
