"""The web server: pages, the office, the API, /metrics and /healthz."""

import asyncio
import secrets
import socket
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import quote

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.registry import Collector

from fairhull.errors import FairhullError, cannot_listen
from fairhull.operations.background import Background
from fairhull.settings import Settings, read_secret
from fairhull.ship_metrics import ShipCollector
from fairhull.store.database import Database
from fairhull.web import live, pages, paints
from fairhull.web.api import events as event_api
from fairhull.web.api.routes import Api, compress
from fairhull.web.choices import FleetChoices, ShipChoices
from fairhull.web.forms import MOST_TEXT_BYTES
from fairhull.web.guard import READS, Guard, is_loopback
from fairhull.web.guesses import GUESSES, Guesses
from fairhull.web.office import (
    changes,
    demo,
    events,
    inspections,
    loads,
    people,
    questions,
    reports,
    ship_table,
    ships,
    sign_in,
    stops,
    terms,
    trial_curves,
)
from fairhull.web.routes import DOOR, OFFICE, Door, Office, Route, html
from fairhull.web.visitor import FRAME

# Of a fleet, and so of the demo's too.
ROUTES = [
    *events.ROUTES,
    *inspections.ROUTES,
    *stops.ROUTES,
    *questions.ROUTES,
    *loads.ROUTES,
    *changes.ROUTES,
    *live.ROUTES,
    *ships.ROUTES,
    *ship_table.ROUTES,
    *terms.ROUTES,
    *trial_curves.ROUTES,
    *reports.ROUTES,
    *paints.ROUTES,
]
_OF_THE_SERVER = [*sign_in.ROUTES, *people.ROUTES, *event_api.ROUTES]
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with "no-referrer", a browser would not say where a form came from
    "Cache-Control": "no-cache",
}
# No other site may put a form under a visitor's finger, and no proxy may keep one person's page for another.
_OF_PERSONAL_PAGES = {"X-Frame-Options": "SAMEORIGIN", "Cache-Control": "no-cache, private"}


class Server:
    """Claims its port at once, so that a refusal comes before any slow work."""

    def __init__(self, host: str, port: int, settings: Settings, has_sign_in: Callable[[], bool] = bool) -> None:
        """Other machines may reach it if there is a password, or if `has_sign_in()`."""
        password = read_secret(settings.page_password, settings.page_password_file)
        self._settings, self._socket = settings, _listen(host, port, lambda: bool(password) or has_sign_in())
        self._door = Door(port, is_loopback(self._socket.getsockname()[0]), password)
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    def close(self) -> None:
        self._socket.close()

    def set_up_link(self) -> str:
        """It makes the first admin. It is kept only here, so whoever has it has seen this process's output."""
        self._door.set_up_key = secrets.token_urlsafe(24)
        return f"{self._settings.page_url or self.url}set-up?key={self._door.set_up_key}"

    @contextmanager
    def showing(
        self,
        database: Database,
        notice: str | None = None,
        metrics: Collector | None = None,
        background: Background | None = None,
        *,
        sail_demo: demo.Sail | None = None,
        has_guests: bool = False,
    ) -> Iterator[None]:
        """Answers from a thread of its own while the block runs. A notice goes at the foot of each page."""
        office = Office(database, self._settings, background, notice)
        beside = demo.Demo(self._settings, sail_demo) if sail_demo else None
        self._door.has_guests, self._door.has_demo = has_guests, bool(beside)
        self.application, done = build_application(office, self._door, metrics, beside), Future[None]()
        thread = threading.Thread(target=self._run, args=[done], name="page")
        thread.start()
        try:
            yield
        finally:
            done.set_result(None)
            thread.join()
            if beside:
                beside.close()

    def _run(self, done: Future[None]) -> None:
        # Windows' own loop stops listening for good if one client resets its connection before it is accepted.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(self._answer(done))

    async def _answer(self, done: Future[None]) -> None:
        runner = web.AppRunner(self.application, access_log=None, shutdown_timeout=2)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await asyncio.wrap_future(done)
        await runner.cleanup()


def _listen(host: str, port: int, may_be_reached: Callable[[], bool]) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not is_loopback(str(address[0])) and not may_be_reached():
            raise FairhullError(
                f"to serve on {host}, set FAIRHULL_PAGE_PASSWORD. `fairhull serve` needs none once there is an account,"
                " or if FAIRHULL_PAGE_URL has the page's address"
            )
        return socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, error) from None


def build_application(
    office: Office, door: Door, metrics: Collector | None = None, beside: demo.Demo | None = None
) -> web.Application:
    routes = [*ROUTES, *_OF_THE_SERVER, *(demo.ROUTES if beside else ())]
    roles = {(route.method, route.page): route.role for route in routes}
    app = _Site(office, metrics).application(routes)
    for route in app.router.routes():
        if route.method not in READS and not (route.resource and (route.method, route.resource.canonical[1:]) in roles):
            raise ValueError(f"{route} writes, so it must be in a list of ROUTES, with its role")
    app[DOOR], app[GUESSES] = door, Guesses()
    app.middlewares.extend([_compress_pages, Guard(roles, door).check])
    app.on_response_prepare.append(_add_headers)
    if beside:
        inner = _Site(beside.office).application(ROUTES)
        inner.middlewares.append(beside.gate)
        app[demo.DEMO] = beside
        app.add_subapp(f"/{beside.office.folder}", inner)
    return app


class _Site:
    """The pages of one database."""

    def __init__(self, office: Office, metrics: Collector | None = None) -> None:
        self._office, self._database, self._notice = office, office.database, office.notice
        self._metrics = CollectorRegistry()
        self._metrics.register(ShipCollector(self._database))
        if metrics:
            self._metrics.register(metrics)

    def application(self, routes: list[Route]) -> web.Application:
        app = web.Application(client_max_size=MOST_TEXT_BYTES)
        app[OFFICE] = self._office
        app.router.add_routes(web.route(route.method, f"/{route.page}", route.answer) for route in routes)
        app.router.add_get("/", self._fleet)
        app.router.add_get("/ship", self._ship)
        app.router.add_get("/report", self._report)
        app.router.add_get("/claim", self._claim)
        app.router.add_get("/static/{name}", self._asset)
        app.router.add_get("/metrics", self._scrape)
        app.router.add_get("/healthz", self._health)
        app.router.add_routes(Api(self._database).routes())
        return app

    async def _fleet(self, request: web.Request) -> web.Response:
        choices = FleetChoices.of(request.query)
        return html(await asyncio.to_thread(pages.fleet_page, self._database, choices, self._notice))

    async def _ship(self, request: web.Request, *, report: bool = False) -> web.Response:
        choices = ShipChoices.of(request.query)
        ship = choices.id
        page = await asyncio.to_thread(pages.ship_page, self._database, choices, self._notice, report=report)
        return html(page) if page else html(pages.message_page("No such ship", f"No ship has the id “{ship}”."), 404)

    async def _report(self, request: web.Request) -> web.Response:
        response = await self._ship(request, report=True)
        if response.status == web.HTTPOk.status_code:
            name = quote(f"{request.query['id']}.html", safe="")
            response.headers[hdrs.CONTENT_DISPOSITION] = f"attachment; filename*=UTF-8''{name}"
        return response

    async def _claim(self, request: web.Request) -> web.Response:
        ship, charter = request.query.get("id", ""), request.query.get("charter")
        try:
            departed_at = datetime.fromisoformat(request.query.get("departed", ""))
            departed_at = departed_at.replace(tzinfo=departed_at.tzinfo or UTC).astimezone(UTC)
        except (ValueError, OverflowError):
            return html(pages.message_page("No such passage", "Choose one on the ship’s page."), 404)
        page = await asyncio.to_thread(pages.claim_page, self._database, ship, departed_at, charter)
        missing = "No passage under a charter began at that time. New data may have moved its start."
        return html(page) if page else html(pages.message_page("No such passage", missing), 404)

    async def _asset(self, request: web.Request) -> web.FileResponse:
        if path := pages.ASSETS.get(request.match_info["name"]):
            return web.FileResponse(path)
        raise web.HTTPNotFound

    async def _scrape(self, request: web.Request) -> web.Response:
        body = await asyncio.to_thread(generate_latest, self._metrics)
        return web.Response(body=body, headers={hdrs.CONTENT_TYPE: CONTENT_TYPE_LATEST})

    async def _health(self, request: web.Request) -> web.Response:
        await asyncio.to_thread(self._database.query, "SELECT 1")
        return web.Response(text="ok\n")


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    visitor = FRAME.get().visitor
    is_personal = bool(visitor.name) or (not visitor.role and response.content_type == "text/html")
    for name, value in (_HEADERS | (_OF_PERSONAL_PAGES if is_personal else {})).items():
        response.headers.setdefault(name, value)


@web.middleware
async def _compress_pages(request: web.Request, handler: Handler) -> web.StreamResponse:
    response = await handler(request)
    if isinstance(response, web.Response) and response.content_type == "text/html":
        compress(request, response)
    return response
