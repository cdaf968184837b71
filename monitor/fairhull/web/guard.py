"""Every request passes here: who sent it, from which site, and may they do this?"""

import asyncio
import hmac
import ipaddress
from collections.abc import Mapping
from urllib.parse import unquote, urlsplit

from aiohttp import BasicAuth, hdrs, web
from aiohttp.typedefs import Handler

from fairhull.errors import UnavailableError
from fairhull.store import accounts
from fairhull.store.accounts import Role
from fairhull.web import pages
from fairhull.web.routes import CONFIRMATION_COOKIE, OFFICE, html, set_cookie
from fairhull.web.visitor import FRAME, Frame, Visitor

SESSION_COOKIE = "fairhull"
_READS = (hdrs.METH_GET, hdrs.METH_HEAD)


class Guard:
    def __init__(self, roles: Mapping[tuple[str, str], Role], password: str | None) -> None:
        self._roles, self._password = roles, password

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            return await self._check(request, handler)
        except UnavailableError:
            if request.path.startswith("/api/"):
                return web.json_response({"error": "the database did not answer; try again"}, status=503)
            return html(pages.message_page("The database does not answer", "This page will try again."), 503)

    async def _check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        office, is_write = request.app[OFFICE], request.method not in _READS
        visitor = await asyncio.to_thread(self._identify, request)
        if not visitor.role and request.path != "/healthz":
            if self._password:
                raise web.HTTPUnauthorized(headers={hdrs.WWW_AUTHENTICATE: 'Basic realm="Fairhull", charset="UTF-8"'})
            raise web.HTTPForbidden(text="Without FAIRHULL_PAGE_PASSWORD the page answers only as localhost.")
        if request.path == "/healthz" and not self._password and not is_loopback(_host_name(request.host)):
            raise web.HTTPForbidden(text="Without FAIRHULL_PAGE_PASSWORD the page answers only as localhost.")
        said = request.cookies.get(CONFIRMATION_COOKIE) if "text/html" in request.headers.get(hdrs.ACCEPT, "") else None
        FRAME.set(Frame(visitor, request.path[1:], said and unquote(said), office.notice))
        usual = Role.ADMIN if is_write else Role.VIEWER
        needed = self._roles.get((hdrs.METH_POST if is_write else hdrs.METH_GET, request.path[1:]), usual)
        if not request.match_info.http_exception and request.path != "/healthz":
            if visitor.role < needed or (is_write and not visitor.name):
                return html(pages.message_page("Not allowed", f"This needs the role {needed}."), 403)
            if is_write and not _is_same_site(request):
                return html(pages.message_page("Not allowed", "The form came from another site."), 403)
        response = await handler(request)
        if said and response.status == web.HTTPOk.status_code and not response.prepared:
            set_cookie(response, CONFIRMATION_COOKIE, "", 0)
        return response

    def _identify(self, request: web.Request) -> Visitor:
        if secret := request.cookies.get(SESSION_COOKIE):
            database = request.app[OFFICE].database
            if key := database.run(lambda connection: accounts.use(connection, "sessions", secret)):
                return Visitor(key.role, key.account, key.id)
        # Otherwise any web site could read the page, by pointing a name of its own at 127.0.0.1.
        may_read = _has_password(request, self._password) if self._password else is_loopback(_host_name(request.host))
        return Visitor(Role.VIEWER if may_read else Role.ANYONE)


def _is_same_site(request: web.Request) -> bool:
    if site := request.headers.get("Sec-Fetch-Site"):
        return site in ("same-origin", "none")
    return hdrs.ORIGIN not in request.headers or urlsplit(request.headers[hdrs.ORIGIN]).netloc == request.host


def _has_password(request: web.Request, password: str) -> bool:
    """HTTP basic authentication, with any user name."""
    try:
        given = BasicAuth.decode(request.headers.get(hdrs.AUTHORIZATION, ""), encoding="utf-8").password
    except ValueError:
        return False
    return hmac.compare_digest(given.encode(), password.encode())


def _host_name(header: str) -> str:
    return header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
