"""`fairhull demo`: the page, with a simulated fleet sailing."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fairhull.cli.options import PAGE_PORT, Host, Port
from fairhull.errors import FairhullError
from fairhull.terminal import say

if TYPE_CHECKING:
    from fairhull.store.database import Database
    from fairhull_sim import Voyage

_HISTORY_DAYS = 365
_INTERVAL_S = 900


def demo(
    port: Port = PAGE_PORT,
    host: Host = "127.0.0.1",
    # Flags only: a variable that names the real database must not fill it with simulated ships.
    database: Annotated[str | None, Option(metavar="URL", help="Keep the results in this empty database.")] = None,
    data: Annotated[Path | None, Option(metavar="DIR", help="Keep the results in an embedded database here.")] = None,
    history_only: Annotated[bool, Option("--history-only", help="Stop when the history is loaded.")] = False,
) -> None:
    """Show the page with nine simulated ships.

    The ships have a year of history, and then sail live. Some are fouled, some were cleaned, and one has a drifting
    speed log. One sends only noon reports, and one only AIS. By default the database is temporary, and Ctrl-C
    removes it. You can then try the forms without an account.

    \b
    Example:
      fairhull demo --port 8080
    """
    from fairhull.operations.background import Background
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.store.embedded import temporary_folder
    from fairhull.terminal import stop_on_signals
    from fairhull.web.office.demo import NOTICE
    from fairhull.web.server import Server

    stop, settings = stop_on_signals(), load_settings(database=database)
    with ExitStack() as stack:
        server = stack.enter_context(closing(Server(host, port, settings)))
        if not database:
            folder = data or stack.enter_context(temporary_folder())
            settings = settings.model_copy(update={"database": None, "data": folder})
        store = stack.enter_context(open_database(settings))
        background = stack.enter_context(Background(store, settings.settle_interval_s))
        stack.enter_context(server.showing(store, NOTICE, background=background, has_guests=not (database or data)))
        say(f"The page is at {server.url} (Ctrl-C stops it)")
        _sail(store, stop, history_only)


def sail_quietly(store: "Database", stop: Event) -> None:
    """For the demo that `serve` offers."""
    _sail(store, stop, history_only=False, is_quiet=True)


def _sail(store: "Database", stop: Event, history_only: bool, is_quiet: bool = False) -> None:
    from fairhull.batch import Batch
    from fairhull.cli import simulated_feed
    from fairhull.cli.simulated_feed import as_ship, dry_docks
    from fairhull.fleet import Fleet
    from fairhull.reports.status_table import print_status
    from fairhull.sinks import DirectSink

    voyages, since = _voyages(store)
    sink = DirectSink(store, Fleet.of(map(as_ship, voyages)))
    now = datetime.now(UTC)
    if not history_only:
        voyages = simulated_feed.with_a_net(voyages, now)
    if not is_quiet:
        say(f"Loading the history of {len(voyages)} simulated ships since {since.date()}.")
    sink.send(Batch(events=dry_docks(voyages)))
    for batch in simulated_feed.history(voyages, (since, now), _INTERVAL_S, stop):
        sink.send(batch)
        sink.idle()
    if stop.is_set():
        return
    if not is_quiet:
        print_status(store)
    if history_only:
        return
    if not is_quiet:
        say("The history is loaded. Sailing live.")
    for batch in simulated_feed.live(voyages, now, stop):
        sink.send(batch)
        sink.idle()


def _voyages(store: "Database") -> tuple[list["Voyage"], datetime]:
    """The fleet, and from when its readings are needed. A database kept from an earlier run is carried on."""
    from fairhull.cli.simulated_feed import demo_fleet, start_of_history

    kept = store.query("SELECT ship, first_seen_at, last_seen_at FROM fleet")
    start = min(filter(None, (row["first_seen_at"] for row in kept)), default=start_of_history(_HISTORY_DAYS))
    voyages = demo_fleet(start)[: len(kept) or None]  # an earlier release had fewer ships
    if kept and {row["ship"] for row in kept} != {voyage.id for voyage in voyages}:
        raise FairhullError("that database holds other ships; the demo needs an empty one")
    return voyages, max(filter(None, (row["last_seen_at"] for row in kept)), default=start)
