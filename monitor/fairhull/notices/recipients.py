"""The Apprise URLs of FAIRHULL_NOTIFY. They hold secrets, so no part of one is ever logged, shown or stored."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterator

from apprise import Apprise, AppriseAsset, AppriseResultStatus, NotifyBase, NotifyFormat
from apprise.plugins.email import NotifyEmail

from fairhull.errors import FairhullError
from fairhull.notices.wording import Notice
from fairhull.settings import Settings, read_secret

SEND_TIMEOUT_S = 60
_READ_TIMEOUT_S = 30  # Apprise's 4 s would count a slow webhook's delivery as failed, and so repeat it
_BETWEEN_URLS = re.compile(r"[\s,;]+(?=[A-Za-z0-9]+://)")  # a comma may also separate the addresses within one URL
_COMMENT = re.compile(r"^\s*#.*|\s#\s.*")  # not the # of a Slack channel
_NO_PART_OF_IDENTITY = re.compile(r":[^:/?@]*(?=@[^/?@]*(?:[/?]|$))|[?&](?:pass|password|cto|rto|verify)=[^&]*")
_MARKUP = re.compile(r"[\[\]<>*_`~\\]")
# Apprise's and the servers' own messages may quote a token, so only these causes are taken from them.
_CAUSES = {
    r"error=(\d{3})\b": "the server answered with status {}",
    r"\(([45]\d\d), b['\"]": "the mail server answered with code {}",
    r"(?i)certificate|\bSSL": "the secure connection failed; check the certificate and the port",
    r"(?i)timed out": "the server did not answer in time",
    r"(?i)connection refused": "the server refused the connection",
    r"(?i)name or service|name resolution|nodename": "the server's name is not known",
}


class DeliveryError(FairhullError):
    pass


class Recipient:
    def __init__(self, service: NotifyBase, key: str, label: str) -> None:
        self.key, self.label = key, label
        self._apprise = Apprise(service, asset=service.asset)
        self._reads_markup = service.resolve_format(NotifyFormat.TEXT) is not NotifyFormat.TEXT

    def send(self, notice: Notice) -> None:
        """Told that the body is text, Apprise escapes it for each service. A title, as in Teams, it leaves alone."""
        title = " ".join(_MARKUP.sub(" ", notice.title).split()) if self._reads_markup else notice.title
        result = self._apprise.notify(
            notice.body, title, notice.tone, NotifyFormat.TEXT, timeout=SEND_TIMEOUT_S, log_level=logging.DEBUG
        )
        if not result:
            said = "\n".join(
                entry.message for entry in result.logs() if entry.level != "DEBUG" or "Exception" in entry.message
            )
            cause = _cause("timed out" if result.status is AppriseResultStatus.TIMEOUT else said)
            raise DeliveryError(f"a notice to {self.label} was not delivered: {cause}")


def load_recipients(settings: Settings) -> list[Recipient]:
    """One for each URL, and for each address of a mail URL: an address that is refused must not repeat the others."""
    for library in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
        logging.getLogger(library).propagate = False
        logging.getLogger(library).addHandler(logging.NullHandler())
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # only there does it say why a delivery failed
    lines = (read_secret(settings.notify, settings.notify_file) or "").removeprefix("\ufeff").splitlines()
    urls = [url.strip(" \t,;") for line in lines for url in _BETWEEN_URLS.split(_COMMENT.sub("", line))]
    recipients, seen = [], Counter[str]()
    for number, url in enumerate(dict.fromkeys(filter(None, urls)), 1):
        for service, identity, label in _services(url, number):
            seen[identity] += 1  # two URLs may differ in their passwords alone
            key = hashlib.sha256(f"{identity} {seen[identity]}".encode()).hexdigest()[:32]
            recipients.append(Recipient(service, key, label))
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
    for place, target in enumerate(service.targets, 1):
        single = _service(url, number)
        assert isinstance(single, NotifyEmail)
        single.targets = [target]
        identity = f"{single.smtp_host} {single.port} {target[1]}".lower()
        yield single, identity, label + (f", address {place}" if len(service.targets) > 1 else "")


def _service(url: str, number: int) -> NotifyBase:
    # No pictures, which the reader's program would fetch from Apprise's site.
    asset = AppriseAsset(
        app_id="Fairhull", app_desc="Fairhull", app_url="", image_url_mask="", image_url_logo="", interpret_emojis=False
    )
    try:
        service = Apprise.instantiate(url, asset)
    except ValueError:
        service = None
    if service is None:
        raise FairhullError(
            f"FAIRHULL_NOTIFY: Apprise cannot use URL {number}; check its form, and percent-encode any @, /, ? or # in"
            " its password (the URL is not shown, since it may hold secrets)"
        )
    if "rto=" not in url:
        service.socket_read_timeout = max(service.socket_read_timeout, _READ_TIMEOUT_S)
    return service


def _cause(said: str) -> str:
    for pattern, cause in _CAUSES.items():
        if found := re.search(pattern, said):
            return cause.format(*found.groups())
    return "the service did not accept it; `apprise -vv -b test URL` shows why"
