"""How a live source is named on the command line."""

from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from fairhull.errors import FairhullError

_DEFAULT_PORTS = {"tcp": None, "tcp-listen": None, "udp": None, "mqtt": 1883, "mqtts": 8883}
_FORMS = "-, tcp://HOST:PORT, tcp-listen://[ADDRESS]:PORT, udp://[ADDRESS]:PORT or mqtt[s]://[USER@]HOST[:PORT]/TOPIC"


class Address(NamedTuple):
    name: str
    scheme: str
    host: str = "127.0.0.1"
    port: int = 0
    topic: str = ""
    username: str | None = None
    client_id: str | None = None


def parse_address(text: str) -> Address:
    if text == "-":
        return Address("stdin", "stdin")
    if ":" in text.partition("//")[2].partition("@")[0] and "@" in text:
        raise FairhullError(
            "a password in the address would appear in the program log. Put it in FAIRHULL_MQTT_PASSWORD"
        )
    try:
        url = urlsplit(text, allow_fragments=False)
        port = url.port or _DEFAULT_PORTS.get(url.scheme)
        host = (url.hostname or "127.0.0.1").encode("idna").decode()
    except ValueError:
        port = None
    topic = unquote(url.path[1:]) if port else ""
    if not port or url.scheme not in _DEFAULT_PORTS or bool(topic) != url.scheme.startswith("mqtt"):
        raise FairhullError(f"{text} is not a source. Write {_FORMS}. To read a file, use fairhull replay")
    query = parse_qs(url.query)
    if query.keys() - {"client_id"} or (query and not topic):
        raise FairhullError(f"{text}: only an MQTT source can have an option, and the only option is ?client_id=NAME")
    username = url.username and unquote(url.username)
    return Address(text, url.scheme, host, port, topic, username, query.get("client_id", [None])[0])
