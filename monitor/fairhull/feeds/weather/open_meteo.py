"""Open-Meteo: its replies, live or saved, as weather readings, and asking it within the limits of its free service.

Those are 600 calls a minute, 5,000 an hour and 10,000 a day, and each location of a request counts as a call.
"""

import http.client
import re
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import urlencode, urlsplit

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.options import Format, ReadOptions
from fairhull.feeds.weather.products import T1_PER_ENERGY_PERIOD
from fairhull.intake.rows import admit
from fairhull.messages import Stream
from fairhull.tabular import times
from fairhull.tabular.json_text import parse_json
from fairhull.tabular.source import Source
from fairhull.tabular.units import conversion

WIND_VARIABLES = {"wind_speed_10m": "wind_speed_ms", "wind_direction_10m": "wind_from_deg"}
MARINE_VARIABLES = {
    "wave_height": "wave_height_m",
    "wave_period": "wave_period_s",
    "wave_direction": "wave_from_deg",
    "ocean_current_velocity": "current_speed_kn",
    "ocean_current_direction": "current_to_deg",
    "sea_surface_temperature": "water_temp_c",
}
_BLOCKS = ("current", "minutely_15", "hourly")  # where they share a time, the earlier counts
_SUMMARY = re.compile(r"_(max|min|mean|dominant|spread|member\d+|previous_day\d+)(_|$)")

SOURCE = "Open-Meteo"
CALLS_PER_MINUTE, CALLS_PER_HOUR, CALLS_PER_DAY = 500, 4_500, 9_000  # a little under the limits
_SHIPS_PER_REQUEST = 50
_INVALID_URL = "the address of Open-Meteo is not a valid URL"
_TIMEOUT_S = 30
_MAX_REPLY_BYTES = 5_000_000
_RETRY_S = 300
_LOCKOUT_S = {"minutely": 60, "hourly": 3600, "daily": 86_400}
_APIS = (("api", "forecast", WIND_VARIABLES), ("marine-api", "marine", MARINE_VARIABLES))


def read_reply(reply: Any, ship: str, source: str) -> Batch:
    """The reply for one location. Raises ValueError if it is not of the documented form."""
    with _documented_form():
        blocks = [_block(reply, name) for name in _BLOCKS if name in reply]
        place = {"lat": float(reply["latitude"]), "lon": (float(reply["longitude"]) + 180) % 360 - 180}
    if not any(block.width > 1 for block in blocks):
        return Batch(warnings=[f"{source}: no wind, waves, current or sea temperature for {ship}"])
    rows = pl.concat(blocks, how="diagonal").group_by("time", maintain_order=True).agg(pl.all().drop_nulls().first())
    filled = rows.filter(pl.any_horizontal(pl.exclude("time").is_not_null()))
    batch = admit(
        filled.with_columns(ship=pl.lit(ship), line=1, **place), stream=Stream.WEATHER, source=source, ships=[ship]
    )
    if len(filled) < len(rows):
        batch.skipped["no weather at that time"] += len(rows) - len(filled)
    return batch


@contextmanager
def _documented_form() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, AttributeError, OverflowError, pl.exceptions.PolarsError) as error:
        fault = f"it lacks {error}" if isinstance(error, KeyError) else "its parts do not have the documented form"
        raise ValueError(fault) from None


def _block(reply: dict[str, Any], name: str) -> pl.DataFrame:
    series = {key: value if isinstance(value, list) else [value] for key, value in reply[name].items()}
    columns = {"time": _times(tuple(map(str, series["time"])), int(reply["utc_offset_seconds"]))}
    for variable, field in (WIND_VARIABLES | MARINE_VARIABLES).items():
        if key := _best_key(series, variable):
            factor, offset = conversion(field, reply[f"{name}_units"][key].replace("°", "deg "))
            if field == "wave_period_s":  # its default model gives Copernicus Marine's VTM10
                factor *= T1_PER_ENERGY_PERIOD
            columns[field] = pl.Series(series[key], dtype=pl.Float64) * factor + offset
            if len(columns[field]) != len(columns["time"]):
                raise ValueError(f"{name}.{key} does not have one value for each time")
    return pl.DataFrame(columns)


def _best_key(series: dict[str, list[Any]], variable: str) -> str | None:
    """With several models, each key has its model's name appended."""
    keys = [key for key in series if (key + "_").startswith(variable + "_") and not _SUMMARY.search(key)]
    keys = [key for key in keys if any(value is not None for value in series[key])]
    return min(keys, key=lambda key: (key != variable, not key.endswith("best_match")), default=None)


@lru_cache(maxsize=1)  # the places of one reply share them
def _times(stamps: tuple[str, ...], utc_offset_s: int) -> pl.Series:
    """Spelled times are local, with one offset for the whole reply even across a change of clocks."""
    if abs(utc_offset_s) > 14 * 3600:
        raise ValueError(f"utc_offset_seconds is {utc_offset_s}")
    texts = pl.Series(stamps, dtype=pl.String)
    clocks = times.read_counts(texts) if times.counts_time(texts) else times.read_clocks(texts)
    return times.to_utc(clocks.with_columns(pl.col("offset_s").fill_null(utc_offset_s)), None)


def _is_reply(source: Source) -> bool:
    return source.head.lstrip().startswith(("{", "[")) and '"generationtime_ms"' in source.head


def _read_saved(source: Source, options: ReadOptions) -> Iterator[Batch]:
    ship = options.sole_ship(source.name)
    try:
        reply = parse_json(source.text())
        if isinstance(reply, list) and len(reply) != 1:
            raise ValueError(f"it is for {len(reply)} places, and does not say when the ship was at each")
        yield read_reply(reply[0] if isinstance(reply, list) else reply, ship, source.name)
    except ValueError as error:
        raise FairhullError(f"{source.name} is not a usable reply from Open-Meteo: {error}") from None


FORMATS = (Format("Open-Meteo reply", _is_reply, _read_saved),)


class Position(NamedTuple):
    ship: str
    lat: float
    lon: float


class TryLaterError(FairhullError):
    def __init__(self, message: str, wait_s: float = _RETRY_S, *, is_limit: bool = False) -> None:
        super().__init__(message)
        self.wait_s, self.is_limit = wait_s, is_limit


class Poller:
    def __init__(
        self, base_url: str | None = None, api_key: str | None = None, sleep: Callable[[float], None] = time.sleep
    ) -> None:
        """`base_url` names a server of one's own, which serves all its APIs."""
        try:
            address = urlsplit(base_url or "")
        except ValueError:
            raise FairhullError(_INVALID_URL) from None
        if base_url and address.scheme not in ("http", "https"):
            raise FairhullError(f"the address of Open-Meteo must start with http:// or https://, not {base_url!r}")
        self._base_url, self._api_key, self._sleep = base_url, api_key, sleep
        is_theirs = not base_url or f".{address.hostname}".endswith(".open-meteo.com")
        self.is_free_service = is_theirs and not api_key

    @property
    def credit(self) -> str:
        terms = " Its free service is for non-commercial use." if self.is_free_service else ""
        return f"Weather data by Open-Meteo.com (CC BY 4.0).{terms}"

    def least_interval_s(self, ships: int) -> float:
        """The time between rounds that keeps within the day's limit, which only the free service has."""
        return 86_400 * ships * len(_APIS) / CALLS_PER_DAY if self.is_free_service else 0

    def poll(self, positions: Sequence[Position]) -> Iterator[Batch]:
        """A batch for each request. Raises TryLaterError for what may pass, and FairhullError for what will not."""
        for start in range(0, len(positions), _SHIPS_PER_REQUEST):
            if start and self.is_free_service:
                self._sleep(3600 * _SHIPS_PER_REQUEST * len(_APIS) / CALLS_PER_HOUR)
            group = positions[start : start + _SHIPS_PER_REQUEST]
            for host, api, variables in _APIS:
                yield _read(_fetch(self.url(host, api, list(variables), group)), group)

    def url(
        self,
        host: str,
        api: str,
        variables: Sequence[str],
        positions: Sequence[Position],
        block: str = "current",
        **more: str,
    ) -> str:
        """Only positions are sent, to a hundredth of a degree; no ship's name."""
        query = {
            "latitude": ",".join(f"{position.lat:.2f}" for position in positions),
            "longitude": ",".join(f"{position.lon:.2f}" for position in positions),
            block: ",".join(variables),
            **more,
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
        raise FairhullError(_INVALID_URL) from None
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
        raise TryLaterError(message, max(lockout_s, min(int(asked), 86_400) if asked.isdecimal() else 0), is_limit=True)
    if 400 <= response.status < 500 and response.status != 408:
        raise FairhullError(message)
    if response.status != 200 or reason or reply is None:
        raise TryLaterError(message)
    return reply


def fetch_hourly(url: str, places: int, variables: Sequence[str]) -> list[pl.DataFrame]:
    """For each place, `time` and the fields of those variables that have values."""
    fields = [(WIND_VARIABLES | MARINE_VARIABLES)[variable] for variable in variables]
    answer = _fetch(url)
    with _usable(), _documented_form():
        tables = [_block(reply, "hourly") for reply in _replies(answer, places)]
    return [table.select("time", *(field for field in fields if field in table.columns)) for table in tables]


def _read(answer: Any, positions: Sequence[Position]) -> Batch:
    with _usable():
        pairs = zip(_replies(answer, len(positions)), positions, strict=True)
        return Batch.merge(read_reply(reply, position.ship, SOURCE) for reply, position in pairs)


def _replies(answer: Any, places: int) -> list[Any]:
    replies = answer if isinstance(answer, list) else [answer]
    if len(replies) != places:
        raise ValueError(f"it has {len(replies)} locations, not {places}")
    return replies


@contextmanager
def _usable() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise TryLaterError(f"the reply of {SOURCE} is unusable: {error}") from None
