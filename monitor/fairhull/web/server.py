"""The web server: pages, the office, the API, /metrics and /healthz."""

import asyncio
import socket
import threading
from collections.abc import Iterator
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
from fairhull.web import pages
from fairhull.web.api.routes import Api, compress
from fairhull.web.choices import FleetChoices, ShipChoices
from fairhull.web.forms import MOST_TEXT_BYTES
from fairhull.web.guard import Guard, is_loopback
from fairhull.web.office import sign_in
from fairhull.web.routes import OFFICE, Office, html

ROUTES = [
    *sign_in.ROUTES,
]
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # with "no-referrer", a browser would not say where a form came from
    "Cache-Control": "no-cache",
}


class Server:
    """Claims its port at once, so that a refusal comes before any slow work."""

    def __init__(self, host: str, port: int, settings: Settings) -> None:
        self._settings = settings
        self._password = read_secret(settings.page_password, settings.page_password_file)
        self._socket = _listen(host, port, anywhere=bool(self._password))
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    def close(self) -> None:
        self._socket.close()

    @contextmanager
    def showing(
        self,
        database: Database,
        notice: str | None = None,
        metrics: Collector | None = None,
        background: Background | None = None,
    ) -> Iterator[None]:
        """Answers from a thread of its own while the block runs. A notice goes at the foot of each page."""
        office = Office(database, self._settings, background, notice)
        application, done = _Site(office, self._password, metrics).application(), Future[None]()
        thread = threading.Thread(target=lambda: asyncio.run(self._answer(application, done)), name="page")
        thread.start()
        try:
            yield
        finally:
            done.set_result(None)
            thread.join()

    async def _answer(self, application: web.Application, done: Future[None]) -> None:
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=2)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await asyncio.wrap_future(done)
        await runner.cleanup()


def _listen(host: str, port: int, *, anywhere: bool) -> socket.socket:
    try:
        family, _, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not anywhere and not is_loopback(str(address[0])):
            raise FairhullError(f"to serve on {host}, set FAIRHULL_PAGE_PASSWORD; without it only loopback is allowed")
        return socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, error) from None


class _Site:
    def __init__(self, office: Office, password: str | None = None, metrics: Collector | None = None) -> None:
        self._office, self._database, self._password, self._notice = office, office.database, password, office.notice
        self._metrics = CollectorRegistry()
        self._metrics.register(ShipCollector(self._database))
        if metrics:
            self._metrics.register(metrics)

    def application(self) -> web.Application:
        guard = Guard({(route.method, route.page): route.role for route in ROUTES}, self._password)
        app = web.Application(middlewares=[_compress_pages, guard.check], client_max_size=MOST_TEXT_BYTES)
        app[OFFICE] = self._office
        app.router.add_routes(web.route(route.method, f"/{route.page}", route.answer) for route in ROUTES)
        app.router.add_get("/", self._fleet)
        app.router.add_get("/ship", self._ship)
        app.router.add_get("/report", self._report)
        app.router.add_get("/claim", self._claim)
        app.router.add_get("/static/{name}", self._asset)
        app.router.add_get("/metrics", self._scrape)
        app.router.add_get("/healthz", self._health)
        app.router.add_routes(Api(self._database).routes())
        app.on_response_prepare.append(_add_headers)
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
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


@web.middleware
async def _compress_pages(request: web.Request, handler: Handler) -> web.StreamResponse:
    response = await handler(request)
    if isinstance(response, web.Response) and response.content_type == "text/html":
        compress(request, response)
    return response
