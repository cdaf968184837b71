"""The read-only web server: pages, the API, /metrics and /healthz."""

import asyncio
import hmac
import ipaddress
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import quote

from aiohttp import BasicAuth, hdrs, web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from prometheus_client.registry import Collector

from fairhull.errors import FairhullError, UnavailableError, cannot_listen
from fairhull.settings import Settings, read_secret
from fairhull.ship_metrics import ShipCollector
from fairhull.store.database import Database
from fairhull.web import pages
from fairhull.web.api.routes import Api, compress
from fairhull.web.choices import FleetChoices, ShipChoices

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


class Server:
    """Claims its port at once, so that a refusal comes before any slow work."""

    def __init__(self, host: str, port: int, settings: Settings) -> None:
        self._password = read_secret(settings.page_password, settings.page_password_file)
        self._socket = _listen(host, port, anywhere=bool(self._password))
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"

    def close(self) -> None:
        self._socket.close()

    @contextmanager
    def showing(
        self, database: Database, notice: str | None = None, metrics: Collector | None = None
    ) -> Iterator[None]:
        """Answers from a thread of its own while the block runs. A notice goes at the foot of each page."""
        application, done = _Site(database, self._password, notice, metrics).application(), Future[None]()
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
        if not anywhere and not _is_loopback(str(address[0])):
            raise FairhullError(f"to serve on {host}, set FAIRHULL_PAGE_PASSWORD; without it only loopback is allowed")
        return socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        raise cannot_listen(host, port, error) from None


class _Site:
    def __init__(
        self, database: Database, password: str | None, notice: str | None, metrics: Collector | None = None
    ) -> None:
        self._database, self._password, self._notice = database, password, notice
        self._metrics = CollectorRegistry()
        self._metrics.register(ShipCollector(database))
        if metrics:
            self._metrics.register(metrics)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[_compress_pages, self._guard])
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

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if self._password and request.path != "/healthz" and not _has_password(request, self._password):
            raise web.HTTPUnauthorized(headers={hdrs.WWW_AUTHENTICATE: 'Basic realm="Fairhull", charset="UTF-8"'})
        # Otherwise any web site could read the page, by pointing a name of its own at 127.0.0.1.
        if not self._password and not _is_loopback(_host_name(request.host)):
            raise web.HTTPForbidden(text="Without FAIRHULL_PAGE_PASSWORD the page answers only as localhost.")
        try:
            return await handler(request)
        except UnavailableError:
            return _html(pages.message_page("The database does not answer", "This page will try again."), 503)

    async def _fleet(self, request: web.Request) -> web.Response:
        choices = FleetChoices.of(request.query)
        return _html(await asyncio.to_thread(pages.fleet_page, self._database, choices, self._notice))

    async def _ship(self, request: web.Request, *, report: bool = False) -> web.Response:
        choices = ShipChoices.of(request.query)
        ship = choices.id
        page = await asyncio.to_thread(pages.ship_page, self._database, choices, self._notice, report=report)
        return _html(page) if page else _html(pages.message_page("No such ship", f"No ship has the id “{ship}”."), 404)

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
            return _html(pages.message_page("No such passage", "Choose one on the ship’s page."), 404)
        page = await asyncio.to_thread(pages.claim_page, self._database, ship, departed_at, charter)
        missing = "No passage under a charter began at that time. New data may have moved its start."
        return _html(page) if page else _html(pages.message_page("No such passage", missing), 404)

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
    response.headers.update(_HEADERS)


def _html(text: str, status: int = 200) -> web.Response:
    return web.Response(text=text, status=status, content_type="text/html")


@web.middleware
async def _compress_pages(request: web.Request, handler: Handler) -> web.StreamResponse:
    response = await handler(request)
    if isinstance(response, web.Response) and response.content_type == "text/html":
        compress(request, response)
    return response


def _has_password(request: web.Request, password: str) -> bool:
    """HTTP basic authentication, with any user name."""
    try:
        given = BasicAuth.decode(request.headers.get(hdrs.AUTHORIZATION, ""), encoding="utf-8").password
    except ValueError:
        return False
    return hmac.compare_digest(given.encode(), password.encode())


def _host_name(header: str) -> str:
    return header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
