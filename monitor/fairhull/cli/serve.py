"""`fairhull serve`: the built-in page."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Option

from fairhull.cli.options import DatabaseUrl, DataDir, Host, Port
from fairhull.terminal.messages import say

PAGE_PORT = 8080


def serve(
    port: Port = PAGE_PORT,
    host: Host = "127.0.0.1",
    database: DatabaseUrl = None,
    data: DataDir = None,
    # Unused, but taken, so that one set of flags serves every command.
    _fleet: Annotated[Path | None, Option("--fleet", hidden=True)] = None,
) -> None:
    """Serve a read-only page of the fleet, and /metrics.

    All it shows comes from the database, so it needs no fleet file. Any address but loopback needs a password in
    FAIRHULL_PAGE_PASSWORD.

    \b
    Example:
      fairhull serve --port 8080
    """
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.terminal.stopping import stop_on_signals
    from fairhull.web.server import Server

    stop, settings = stop_on_signals(), load_settings(database=database, data=data)
    with closing(Server(host, port, settings)) as server, open_database(settings) as store, server.showing(store):
        say(f"The page is at {server.url} (Ctrl-C stops it)")
        stop.wait()
