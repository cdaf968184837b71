"""The flags that several commands share."""

import getpass
import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, CallbackParam, Option

from fairhull.errors import FairhullError
from fairhull.terminal import printable

PAGE_PORT = 8080
_FLEET = Option(
    "--fleet", envvar="FAIRHULL_FLEET", metavar="FILE", help="The fleet file (TOML). By default, the database's ships."
)

OptionalFleetFile = Annotated[Path | None, _FLEET]
UnusedFleetFile = Annotated[Path | None, Option("--fleet", hidden=True)]  # so that one set of flags fits every command
# These three take their variables through `Settings`, which must be able to tell a flag from a variable.
DatabaseUrl = Annotated[
    str | None,
    Option(
        "--database",
        metavar="URL",
        help="A PostgreSQL or TimescaleDB database. By default, the embedded one.  [env var: FAIRHULL_DATABASE]",
    ),
]
DataDir = Annotated[
    Path | None,
    Option(
        "--data",
        metavar="DIR",
        help="The embedded database's folder.  [env var: FAIRHULL_DATA; default: fairhull-data]",
    ),
]
KafkaAddress = Annotated[
    str | None,
    Option("--kafka", metavar="HOST:PORT", help="Kafka brokers, separated by commas.  [env var: FAIRHULL_KAFKA]"),
]
ShipId = Annotated[str, Option("--ship", metavar="ID", help="The ship's id, name, IMO number or MMSI.")]
OptionalShipId = Annotated[str | None, Option("--ship", metavar="ID", help="The ship's id, name, IMO number or MMSI.")]
Host = Annotated[str, Option("--host", envvar="FAIRHULL_HOST", metavar="ADDRESS", help="The address to listen on.")]
Port = Annotated[int, Option("--port", envvar="FAIRHULL_PORT", min=1, max=65535, help="The port to listen on.")]
Author = Annotated[
    str | None,
    Option("--author", envvar="FAIRHULL_AUTHOR", metavar="NAME", show_default="the user", help="For `export changes`."),
]
AsJson = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]


def author_or_user(author: str | None) -> str:
    try:
        name = (author or "").strip() or getpass.getuser()
    except (KeyError, OSError):  # a container may run as a number that has no name
        name = "unknown"
    return printable(" ".join(name.split()))[:200]


def utc_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadParameter(f"write it as 2025-03-14 or 2025-03-14T08:00Z, not {text!r}") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


TimeZone = Annotated[
    str | None, Option(metavar="ZONE", help="The time zone for times without an offset: UTC, Europe/Oslo, +08:00.")
]
RollStart = Annotated[
    datetime | None,
    Option(parser=utc_time, metavar="WHEN", help="The start of NMEA without dates, or of a roll record in time_s."),
]


def number_option(low: float | None, high: float | None, help: str) -> Any:
    """For every flag that takes a fraction, since an open range lets "inf" or "nan" through."""
    return Option(min=low, max=high, metavar="N", help=help, callback=_finite)


def _finite(option: CallbackParam, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise FairhullError(f"{option.opts[0]} must be a finite number")
    return value
