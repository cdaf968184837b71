"""`fairhull serve`: the built-in page."""

import logging
from contextlib import closing
from typing import TYPE_CHECKING

from fairhull.cli.options import PAGE_PORT, DatabaseUrl, DataDir, Host, Port, UnusedFleetFile
from fairhull.terminal import say, warn

if TYPE_CHECKING:
    from fairhull.settings import Settings


def serve(
    port: Port = PAGE_PORT,
    host: Host = "127.0.0.1",
    database: DatabaseUrl = None,
    data: DataDir = None,
    _fleet: UnusedFleetFile = None,
) -> None:
    """Serve the page: add ships, load files and read results.

    While there is no admin, it prints a link that makes one. With no account, the page only reads. To listen on an
    address other than loopback, it needs an account, FAIRHULL_PAGE_URL or FAIRHULL_PAGE_PASSWORD. It also serves
    every export at /api/v1/TABLE, and /metrics. If FAIRHULL_NOTIFY is set, it sends notices. If it may write to the
    database, it renews any results that are out of date, also those of an earlier release.

    \b
    Example:
      fairhull serve --port 8080
    """
    from fairhull.cli.demo import sail_quietly
    from fairhull.notices.delivery import may_record
    from fairhull.notices.notifier import READ_ONLY, Notifier
    from fairhull.notices.recipients import load_recipients
    from fairhull.operations.background import Background
    from fairhull.operations.people import lacks_an_admin
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database
    from fairhull.terminal import stop_on_signals
    from fairhull.web.server import Server

    stop, settings = stop_on_signals(), load_settings(database=database, data=data)
    recipients = load_recipients(settings)
    logging.getLogger("fairhull").addHandler(logging.StreamHandler())
    logging.getLogger("fairhull.notices").setLevel(settings.log_level)
    with (
        closing(Server(host, port, settings, lambda: _has_sign_in(settings))) as server,
        open_database(settings) as store,
    ):
        if recipients and not may_record(store):
            warn(READ_ONLY)
            recipients = []
        notifier = Notifier(store, recipients, settings.notify_wait_s)
        background = Background(store, settings.settle_interval_s)
        link = server.set_up_link() if lacks_an_admin(store) else None
        with server.showing(store, metrics=notifier.metrics, background=background, sail_demo=sail_quietly), background:
            say(f"The page is at {server.url} (Ctrl-C stops it)")
            if link:
                print(f"To make your account, open this link. It works once:\n{link}", flush=True)
            notifier.start()
            stop.wait()
            notifier.stop()


def _has_sign_in(settings: "Settings") -> bool:
    """With an address but no account yet, the page shows other machines nothing but the form for the first one."""
    from fairhull.store import accounts
    from fairhull.store.database import open_database

    if settings.page_url:
        return True
    if not settings.database and not (settings.data / "postgres").exists():
        return False
    with open_database(settings, create=False) as store:
        return store.run(accounts.are_in_use)
