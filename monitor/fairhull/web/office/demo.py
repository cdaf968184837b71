"""The demo fleet beside the real one: the same pages under `demo/`, on a temporary database of their own."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack

from aiohttp import web
from aiohttp.typedefs import Handler

from fairhull.errors import FairhullError
from fairhull.operations.background import Background
from fairhull.settings import Settings
from fairhull.store.accounts import Role
from fairhull.store.database import Database, open_database
from fairhull.store.embedded import temporary_folder
from fairhull.web import pages
from fairhull.web.forms import sentence
from fairhull.web.routes import Office, Visit, get, html, post, redirect

NOTICE = "This is a demonstration: the ships are simulated."
_NOWHERE = "host=/nowhere"
_UNVISITED_S = 3600
_LOOK_EVERY_S = 10

Sail = Callable[[Database, threading.Event], None]
"""Fills a database with simulated ships, until the event is set."""

_log = logging.getLogger(__name__)


class Demo:
    """It runs from `open` until `close`, or until nobody has looked at it for an hour."""

    def __init__(self, settings: Settings, sail: Sail) -> None:
        # Routes cannot be added to a running server, so its pages exist at once, and get their database later.
        self.office = Office(Database(_NOWHERE), settings, notice=NOTICE, folder="demo/")
        self._sail, self._stop, self._turn = sail, threading.Event(), threading.Lock()
        self._thread: threading.Thread | None = None
        self._visited_at_s = 0.0

    @property
    def is_open(self) -> bool:
        return self.office.background is not None and not self._stop.is_set()

    def open(self) -> None:
        """Returns when its pages answer. The ships' history then loads."""
        with self._turn:
            if not self.is_open:
                self._end()
                self._stop, self._visited_at_s, ready = threading.Event(), time.monotonic(), Future[None]()
                self._thread = threading.Thread(target=self._run, args=[ready], name="demo")
                self._thread.start()
                ready.result()

    def close(self) -> None:
        with self._turn:
            self._end()

    @web.middleware
    async def gate(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self.is_open and "/static/" not in request.path:
            return html(pages.render("office/demo.html", demo=self, is_demo=False, notice=None, up="../"), 404)
        self._visited_at_s = time.monotonic()
        return await handler(request)

    def _end(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()

    def _run(self, ready: Future[None]) -> None:
        office = self.office
        try:
            with ExitStack() as stack:
                folder = stack.enter_context(temporary_folder())
                own = office.settings.model_copy(update={"database": None, "data": folder})
                office.database.conninfo = stack.enter_context(open_database(own)).conninfo
                stack.callback(office.database.close)
                office.background = stack.enter_context(Background(office.database, own.settle_interval_s))
                threading.Thread(target=self._watch, args=[self._stop], name="demo visits", daemon=True).start()
                stack.callback(self._stop.set)
                ready.set_result(None)
                self._sail(office.database, self._stop)
        except Exception as error:
            if ready.done():
                _log.warning("the demo has stopped: %s", error)
            else:
                ready.set_exception(error)
        finally:
            office.database.conninfo, office.background = _NOWHERE, None

    def _watch(self, stop: threading.Event) -> None:
        while not stop.wait(_LOOK_EVERY_S):
            if time.monotonic() - self._visited_at_s > _UNVISITED_S:
                stop.set()


DEMO = web.AppKey("demo", Demo)


def show(visit: Visit) -> web.Response:
    return visit.render("office/demo.html", demo=visit.request.app[DEMO], up="")


def open_demo(visit: Visit) -> web.Response:
    try:
        visit.request.app[DEMO].open()
    except (FairhullError, OSError) as error:
        return html(pages.message_page("The demo cannot start", sentence(str(error)), is_still=True), 503)
    return redirect("demo/", "A year of history is loading. The figures fill in within a minute or two.")


def close_demo(visit: Visit) -> web.Response:
    visit.request.app[DEMO].close()
    return redirect("./", "The demo is closed, and its data is removed.")


ROUTES = [
    get("try-demo", show, Role.VIEWER),
    post("try-demo", open_demo, Role.EDITOR),
    post("close-demo", close_demo, Role.EDITOR),
]
