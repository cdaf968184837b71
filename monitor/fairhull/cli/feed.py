"""`fairhull feed`: live sources."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fairhull.cli.options import (
    Author,
    DatabaseUrl,
    DataDir,
    Host,
    KafkaAddress,
    OptionalFleetFile,
    OptionalShipId,
    author_or_user,
    number_option,
)
from fairhull.errors import cannot_listen

if TYPE_CHECKING:
    from fairhull.fleet import Fleet
    from fairhull.settings import Settings
    from fairhull.sinks import Sink


def feed(
    sources: Annotated[list[str], Argument(metavar="SOURCE...", help="Where to read, in the forms above.")],
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    columns: Annotated[
        Path | None, Option(metavar="FILE", help="A columns file, for instruments and for other senders' JSON.")
    ] = None,
    kafka: KafkaAddress = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    buffer: Annotated[
        int, Option(min=1, metavar="N", help="Readings to keep while Kafka or the database is down.")
    ] = 500_000,
    drain_timeout_s: Annotated[
        float, number_option(0, None, "How long to wait at the end, if Kafka or the database is down.")
    ] = 20,
    host: Host = "127.0.0.1",
    port: Annotated[int | None, Option(min=1, max=65535, help="Serve /metrics on this port.")] = None,
    spool: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            envvar="FAIRHULL_SPOOL",
            help="Keep unsent input in this folder, so that it survives a restart or a crash.",
        ),
    ] = None,
    spool_mb: Annotated[
        int, Option(min=1, metavar="N", help="The spool's size limit. Above it, the oldest input is dropped.")
    ] = 1000,
    author: Author = None,
) -> None:
    """Read live sources, until stopped.

    It reads AIS, NMEA 0183, Signal K, ISO 19848, canboat's JSON, and readings in JSON.
    Readings go to Kafka if you name a broker. Otherwise they go directly to the database. A source is one of:

    \b
      -                                   standard input
      tcp://HOST:PORT                     connect, and reconnect
      tcp-listen://[ADDRESS]:PORT         accept connections; on loopback by default
      udp://[ADDRESS]:PORT                receive datagrams; on loopback by default
      mqtt[s]://[USER@]HOST[:PORT]/TOPIC  subscribe, with FAIRHULL_MQTT_PASSWORD

    \b
    Example:
      fairhull feed udp://:10110 --fleet fleet.toml --ship aurora
      fairhull feed 'mqtt://localhost/ships/#' --fleet fleet.toml --kafka localhost:9092 --spool spool
    """
    import logging

    from prometheus_client import start_http_server

    from fairhull.cli.selection import fleet_to_read, read_file
    from fairhull.feeds.columns import load_columns
    from fairhull.feeds.live.run import Feed
    from fairhull.feeds.live.sources import parse_address
    from fairhull.feeds.options import ReadOptions
    from fairhull.settings import load_settings

    addresses = [parse_address(source) for source in dict.fromkeys(sources)]
    settings, file = load_settings(kafka=kafka, database=database, data=data), read_file(fleet)
    ships = copy(file) or fleet_to_read(None, database, data)  # this one will follow the database
    options = ReadOptions(ships, ship and ships.ship(ship).id, load_columns(columns) if columns else None)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.CRITICAL)
    logging.getLogger("fairhull").setLevel(settings.log_level)
    running = Feed(
        addresses, options, capacity=buffer, drain_timeout_s=drain_timeout_s, spool=spool, spool_bytes=spool_mb * 10**6
    )
    if port:
        try:
            start_http_server(port, host, running.counts.registry)
        except (OSError, UnicodeError) as error:
            raise cannot_listen(host, port, error) from None
    running.run(lambda: _open_sink(settings, file, author_or_user(author), running.follow))


@contextmanager
def _open_sink(
    settings: "Settings", file: "Fleet | None", author: str, follow: Callable[["Fleet"], None]
) -> Iterator["Sink"]:
    """A feed that sends to Kafka with a fleet file has no database to follow."""
    from fairhull.cli.selection import open_destination, open_with_ships
    from fairhull.operations.fleet import following
    from fairhull.sinks import DirectSink

    with ExitStack() as stack:
        _, sink, store = stack.enter_context(open_destination(settings, file, author, is_live=True))
        if store or not file:
            store = store or stack.enter_context(open_with_ships(settings, None))

            def take_up(fleet: "Fleet") -> None:
                follow(fleet)
                if isinstance(sink, DirectSink):
                    sink.follow(fleet)

            stack.enter_context(following(store, file, take_up))
        yield sink
