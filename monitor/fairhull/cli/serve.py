"""`fairhull serve`: the built-in page."""

import logging
from contextlib import closing

from fairhull.cli.options import DatabaseUrl, DataDir, Host, Port, UnusedFleetFile
from fairhull.terminal import say, warn

PAGE_PORT = 8080


def serve(
    port: Port = PAGE_PORT,
    host: Host = "127.0.0.1",
    database: DatabaseUrl = None,
    data: DataDir = None,
    _fleet: UnusedFleetFile = None,
) -> None:
    """Serve a read-only page of the fleet, the API, and /metrics.

    It needs no fleet file. To listen on an address other than loopback, set a password in FAIRHULL_PAGE_PASSWORD.
    Every export is at /api/v1/TABLE. If FAIRHULL_NOTIFY is set, it also sends notices. If it may write to the
    database, it finishes any results that are out of date.

    \b
    Example:
      fairhull serve --port 8080
    """
    from fairhull.notices.delivery import may_record
    from fairhull.notices.notifier import READ_ONLY, Notifier
    from fairhull.notices.recipients import load_recipients
    from fairhull.operations.background import Background
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.terminal import stop_on_signals
    from fairhull.web.server import Server

    stop, settings = stop_on_signals(), load_settings(database=database, data=data)
    recipients = load_recipients(settings)
    logging.getLogger("fairhull").addHandler(logging.StreamHandler())
    logging.getLogger("fairhull.notices").setLevel(settings.log_level)
    with closing(Server(host, port, settings)) as server, open_database(settings) as store:
        if recipients and not may_record(store):
            warn(READ_ONLY)
            recipients = []
        notifier = Notifier(store, recipients, settings.notify_wait_s)
        background = Background(store, settings.settle_interval_s)
        with server.showing(store, metrics=notifier.metrics, background=background), background:
            say(f"The page is at {server.url} (Ctrl-C stops it)")
            notifier.start()
            stop.wait()
            notifier.stop()
