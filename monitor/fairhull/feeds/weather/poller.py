"""Asks Open-Meteo for the present weather at the ships' positions, within the limits of its free service.

Those are 600 calls a minute, 5,000 an hour and 10,000 a day, and each location of a request counts as a call.
"""

import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.weather.open_meteo import MARINE_VARIABLES, WIND_VARIABLES, read_reply
from fairhull.tabular.json_text import parse_json

SOURCE = "Open-Meteo"
_CALLS_PER_HOUR = 4_500  # spread evenly, this keeps within the minute's limit too
_CALLS_PER_DAY = 9_000
_SHIPS_PER_REQUEST = 50
_TIMEOUT_S = 30
_MAX_REPLY_BYTES = 5_000_000
_RETRY_S = 300
_LOCKOUT_S = {"minutely": 60, "hourly": 3600, "daily": 86_400}
_APIS = (("api", "forecast", WIND_VARIABLES), ("marine-api", "marine", MARINE_VARIABLES))


class Position(NamedTuple):
    ship: str
    lat: float
    lon: float


class TryLaterError(FairhullError):
    def __init__(self, message: str, wait_s: float = _RETRY_S) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class Poller:
    def __init__(
        self, base_url: str | None = None, api_key: str | None = None, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        """`base_url` names a server of one's own, which serves both APIs."""
        if base_url and urlsplit(base_url).scheme not in ("http", "https"):
            raise FairhullError(f"the address of Open-Meteo must start with http:// or https://, not {base_url!r}")
        self._base_url, self._api_key, self._sleep = base_url, api_key, sleep
        is_theirs = not base_url or f".{urlsplit(base_url).hostname}".endswith(".open-meteo.com")
        self.is_free_service = is_theirs and not api_key

    def least_interval_s(self, ships: int) -> float:
        """The time between rounds that keeps within the day's limit, which only the free service has."""
        return 86_400 * ships * len(_APIS) / _CALLS_PER_DAY if self.is_free_service else 0

    def poll(self, positions: Sequence[Position]) -> Iterator[Batch]:
        """A batch for each request. Raises TryLaterError for what may pass, and FairhullError for what will not."""
        for start in range(0, len(positions), _SHIPS_PER_REQUEST):
            if start and self.is_free_service:
                self._sleep(3600 * _SHIPS_PER_REQUEST * len(_APIS) / _CALLS_PER_HOUR)
            group = positions[start : start + _SHIPS_PER_REQUEST]
            for host, api, variables in _APIS:
                yield _read(_fetch(self.url(host, api, list(variables), group)), group)

    def url(self, host: str, api: str, variables: list[str], positions: Sequence[Position]) -> str:
        """Only positions are sent, to a hundredth of a degree; no ship's name."""
        query = {
            "latitude": ",".join(f"{position.lat:.2f}" for position in positions),
            "longitude": ",".join(f"{position.lon:.2f}" for position in positions),
            "current": ",".join(variables),
            "timezone": "GMT",
            "cell_selection": "sea",
        } | ({"apikey": self._api_key} if self._api_key else {})
        base = self._base_url or f"https://{'customer-' if self._api_key else ''}{host}.open-meteo.com"
        return f"{base.rstrip('/')}/v1/{api}?{urlencode(query, safe=',')}"


def _fetch(url: str) -> Any:
    """No message holds the URL, which may hold the key."""
    try:
        try:
            response = urllib.request.urlopen(url, timeout=_TIMEOUT_S)
        except urllib.error.HTTPError as refusal:
            response = refusal
        with response:
            body = response.read(_MAX_REPLY_BYTES)
    except (http.client.InvalidURL, ValueError):
        raise FairhullError("the address of Open-Meteo is not a valid URL") from None
    except (OSError, http.client.HTTPException) as error:
        raise TryLaterError(f"cannot reach {SOURCE}: {getattr(error, 'reason', error)}") from None
    try:
        reply = parse_json(body.decode())
    except ValueError:
        reply = None
    reason = str(reply.get("reason", ""))[:200] if isinstance(reply, dict) else ""
    message = f"{SOURCE} answered {response.status}: {reason or ('no JSON' if reply is None else response.reason)}"
    if response.status == 429 or "limit exceeded" in reason:
        lockout_s = next((wait for word, wait in _LOCKOUT_S.items() if word in reason.lower()), _RETRY_S)
        asked = response.headers.get("Retry-After", "")
        raise TryLaterError(message, max(lockout_s, min(int(asked), 86_400) if asked.isdecimal() else 0))
    if 400 <= response.status < 500 and response.status != 408:
        raise FairhullError(message)
    if response.status != 200 or reason or reply is None:
        raise TryLaterError(message)
    return reply


def _read(answer: Any, positions: Sequence[Position]) -> Batch:
    replies = answer if isinstance(answer, list) else [answer]
    try:
        if len(replies) != len(positions):
            raise ValueError(f"it has {len(replies)} locations, not {len(positions)}")
        return Batch.merge(
            read_reply(reply, position.ship, SOURCE) for reply, position in zip(replies, positions, strict=True)
        )
    except ValueError as error:
        raise TryLaterError(f"the reply of {SOURCE} is unusable: {error}") from None
