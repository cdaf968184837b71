"""The Apprise URLs of FAIRHULL_NOTIFY. They hold secrets, so no part of one is ever logged, shown or stored."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterator

from apprise import Apprise, AppriseAsset, AppriseResultStatus, NotifyBase, NotifyFormat
from apprise.plugins.email import NotifyEmail
from apprise.plugins.workflows import APIVersion, NotifyWorkflows
from apprise.utils.parse import is_email, parse_emails

from fairhull import system
from fairhull.errors import FairhullError
from fairhull.notices.wording import Notice
from fairhull.settings import Settings, read_secret

_log = logging.getLogger(__name__)
_SEND_TIMEOUT_S = 60
# A mail server may check a message for minutes before it confirms (RFC 5321, 4.5.3.2), and has it all the same.
# With the longest pause between rounds, this must fit the window of the rule NoticesFailing.
_MAIL_TIMEOUT_S = 300
_IMPLICIT_TLS_PORT = 465
_READ_TIMEOUT_S = 30  # Apprise's 4 s would count a slow webhook's delivery as failed, and so repeat it
_BETWEEN_URLS = re.compile(r"[\s,;]+(?=[A-Za-z0-9]+://)")  # a comma may also separate the addresses within one URL
_COMMENT = re.compile(r"^\s*#.*|\s#\s.*")  # not the # of a Slack channel
_NO_PART_OF_IDENTITY = re.compile(r":[^:/?@]*(?=@[^/?@]*(?:[/?]|$))|[?&](?:pass|password|cto|rto|verify)=[^&]*")
_MARKUP = re.compile(r"[\[\]<>*_`~\\]")
_TEAMS_CONNECTOR = re.compile(r"(?i)msteams://|https://(?:[^/]*\.webhook|outlook)\.office(?:365)?\.com/")
_POWER_PLATFORM = re.compile(r"(?i)\.(?:power|apps)platform\.")
_TIMED_OUT = "the server did not answer in time"
_NEW_TEAMS_ADDRESS = "paste the whole https:// address that the Teams workflow shows now"
# Apprise's and the servers' own messages may quote a token, so only these causes are taken from them.
_CAUSES = {
    r"error=(\d{3})\b": "the server answered with status {}",
    r"(?i)\(5\d\d, b['\"]5\.7\.(?:139|30)\b": "Microsoft 365 refuses sign-in by password; use azure:// or a relay",
    r"\(([45]\d\d), b['\"]": "the mail server answered with code {}",
    r"(?i)certificate|\bSSL": "the secure connection failed; check the certificate and the port",
    r"(?i)timed out|WinError 10060": _TIMED_OUT,
    r"(?i)connection refused|WinError 10061": "the server refused the connection",
    r"(?i)name or service|name resolution|nodename|getaddrinfo failed": "the server's name is not known",
}


class DeliveryError(FairhullError):
    pass


class DeliveryTimeoutError(DeliveryError):
    pass


class Recipient:
    def __init__(self, service: NotifyBase, key: str, label: str, page_url: str | None = None) -> None:
        self.service, self.key, self.label = service, key, label
        self.page_url = page_url  # where the links in its notices lead
        self.timeout_s = _MAIL_TIMEOUT_S if isinstance(service, NotifyEmail) else _SEND_TIMEOUT_S
        self._apprise = Apprise(service, asset=service.asset)

    def send(self, notice: Notice) -> None:
        """Told that the body is text, Apprise escapes it for each service. A title it leaves alone."""
        title, body, body_format = notice.title, notice.body.replace("\N{NO-BREAK SPACE}", " "), NotifyFormat.TEXT
        if (own_format := self.service.resolve_format(body_format)) is not NotifyFormat.TEXT:
            title = _without_markup(title)
            if isinstance(self.service, NotifyWorkflows):  # Teams would show the backslashes of Apprise's escapes
                body, body_format = _without_markup(body), own_format
        result = self._apprise.notify(
            body, title, notice.tone, body_format, timeout=self.timeout_s, log_level=logging.DEBUG
        )
        if not result:
            said = "\n".join(
                entry.message for entry in result.logs() if entry.level != "DEBUG" or "Exception" in entry.message
            )
            cause = _TIMED_OUT if result.status is AppriseResultStatus.TIMEOUT else _cause(said)
            error = DeliveryTimeoutError if cause == _TIMED_OUT else DeliveryError
            if isinstance(self.service, NotifyWorkflows) and not self.service.power_automate:
                cause += f". Microsoft has retired the logic.azure.com addresses of Teams: {_NEW_TEAMS_ADDRESS}"
            raise error(f"a notice to {self.label} was not delivered: {cause}")


def _without_markup(text: str) -> str:
    return "\n".join(" ".join(_MARKUP.sub(" ", line).split()) for line in text.splitlines())


def load_recipients(settings: Settings) -> list[Recipient]:
    """One for each URL, and for each address of a mail URL: an address that is refused must not repeat the others."""
    for library in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(library).propagate = False
        logging.getLogger(library).addHandler(logging.NullHandler())
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # only there does it say why a delivery failed
    lines = (read_secret(settings.notify, settings.notify_file) or "").splitlines()
    urls = [url.strip(" \t,;") for line in lines for url in _BETWEEN_URLS.split(_COMMENT.sub("", line))]
    system.trust_own_certificates()  # an office's proxy may have its own
    recipients, seen = [], Counter[str]()
    for number, url in enumerate(dict.fromkeys(filter(None, urls)), 1):
        for service, identity, label in _services(url, number):
            seen[identity] += 1  # two URLs may differ in their passwords alone
            key = hashlib.sha256(f"{identity} {seen[identity]}".encode()).hexdigest()[:32]
            recipients.append(Recipient(service, key, label, settings.page_url))
    return recipients


def _services(url: str, number: int) -> Iterator[tuple[NotifyBase, str, str]]:
    """Each with what makes it the same recipient after a new password or a new Apprise, and a name for messages."""
    service = _service(url, number)
    label = f"URL {number} ({service.service_name})"
    if not isinstance(service, NotifyEmail):
        yield service, _NO_PART_OF_IDENTITY.sub("", url).replace("?", "&"), label
        return
    if not service.targets or service.invalid_targets:
        raise FairhullError(f"FAIRHULL_NOTIFY: {label} has no valid address to send to; write ?to=name@example.org")
    given = NotifyEmail.parse_url(url)  # type: ignore[no-untyped-call]
    if not all(map(is_email, parse_emails(given.get("cc"), given.get("bcc")))):  # type: ignore[no-untyped-call]
        _log.warning("FAIRHULL_NOTIFY: %s has a cc or bcc that is no valid address, and gets nothing", label)
    # Apprise fails a whole message for one refused copy, so each copy is a message of its own too.
    copies = [(service.names.get(address, False), address) for address in sorted(service.cc | service.bcc)]
    targets = list({target[1].lower(): target for target in [*service.targets, *copies]}.values())
    for place, target in enumerate(targets, 1):
        single = _service(url, number)
        assert isinstance(single, NotifyEmail)
        single.targets, single.cc, single.bcc = [target], set(), set()
        identity = f"{single.smtp_host} {single.port} {target[1]}".lower()
        yield single, identity, label + (f", address {place}" if len(targets) > 1 else "")


def _service(url: str, number: int) -> NotifyBase:
    # No pictures, which the reader's program would fetch from Apprise's site.
    asset = AppriseAsset(
        app_id="Fairhull", app_desc="Fairhull", app_url="", image_url_mask="", image_url_logo="", interpret_emojis=False
    )
    try:
        service = Apprise.instantiate(url, asset)
    except ValueError:
        service = None
    if service is None and _TEAMS_CONNECTOR.match(url):
        raise FairhullError(
            f"FAIRHULL_NOTIFY: URL {number} is an Office 365 connector, which Microsoft has retired. Make a workflow"
            " for webhooks in Teams, and paste its whole https:// address"
        )
    if service is None:
        raise FairhullError(
            f"FAIRHULL_NOTIFY: Apprise cannot use URL {number}; check its form, and percent-encode any @, /, ? or # in"
            " its password (the URL is not shown, since it may hold secrets)"
        )
    if "rto=" not in url:
        service.socket_read_timeout = max(service.socket_read_timeout, _READ_TIMEOUT_S)
    if isinstance(service, NotifyEmail):
        if "cto=" not in url:  # for mail, this one limits every answer
            service.socket_connect_timeout = _MAIL_TIMEOUT_S
        if service.secure and service.port == _IMPLICIT_TLS_PORT and "mode=" not in url:
            service.secure_mode = "ssl"  # with STARTTLS, each side would wait for the other
    if isinstance(service, NotifyWorkflows) and _POWER_PLATFORM.search(service.host) and not service.power_automate:
        # Written as workflows://, it would be sent to the path of the retired addresses.
        service.power_automate = True
        if service.api_version == APIVersion.WORKFLOW:
            service.api_version = APIVersion.POWER_AUTOMATE
    return service


def _cause(said: str) -> str:
    for pattern, cause in _CAUSES.items():
        if found := re.search(pattern, said):
            return cause.format(*found.groups())
    return "the service did not accept it; `apprise -vv -b test URL` shows why"
