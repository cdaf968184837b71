"""Every request passes here: who sent it, from which site, and may they do this?"""

import asyncio
import base64
import hmac
import ipaddress
from collections.abc import Mapping
from dataclasses import replace
from urllib.parse import unquote

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from fairhull.errors import UnavailableError
from fairhull.store import accounts
from fairhull.store.accounts import Role
from fairhull.store.database import Connection
from fairhull.web import pages
from fairhull.web.forms import sentence
from fairhull.web.guesses import GUESSES, TooSoonError, address_of
from fairhull.web.routes import CONFIRMATION_COOKIE, DOOR, OFFICE, Door, address, html, redirect, set_cookie
from fairhull.web.visitor import FRAME, Frame, Visitor

CHALLENGE = {hdrs.WWW_AUTHENTICATE: 'Basic realm="Fairhull", charset="UTF-8"'}
READS = (hdrs.METH_GET, hdrs.METH_HEAD)
_OPEN = ("healthz", "static/{name}")
_FOR_PROGRAMS = ("api/", "metrics")
_PROXY_HEADERS = (hdrs.FORWARDED, hdrs.X_FORWARDED_FOR, hdrs.X_FORWARDED_HOST, "X-Real-IP")


class Guard:
    """A route that names no role may be read by viewers, and written by nobody."""

    def __init__(self, roles: Mapping[tuple[str, str], Role], door: Door) -> None:
        self._roles, self._door = roles, door
        self._has_accounts = False

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        office = request.match_info.apps[-1][OFFICE]
        page = request.path.removeprefix(f"/{office.folder}")
        frame = Frame(page=page, notice=office.notice, is_demo=bool(office.folder))
        FRAME.set(frame)
        try:
            visitor = await self._identify(request, page)
            said = request.cookies.get(CONFIRMATION_COOKIE) if _is_navigation(request) else None
            frame = replace(frame, visitor=visitor, confirmation=said and unquote(said.encode(errors="replace")))
            if not frame.is_demo:
                frame = replace(frame, offers_demo=self._door.has_demo, awaits_set_up=bool(self._door.set_up_key))
            FRAME.set(frame)
            if (refusal := self._refuse(request, visitor, page)) is not None:
                return refusal
            response = await handler(request)
        except TooSoonError as error:
            return web.Response(status=429, text=sentence(str(error)), headers={hdrs.RETRY_AFTER: str(error.wait_s)})
        except UnavailableError:
            if page.startswith("api/"):
                return web.json_response({"error": "the database did not answer; try again"}, status=503)
            advice = "This page will try again." if request.method in READS else "Reload this page to try again."
            return html(pages.message_page("The database does not answer", advice, request.method not in READS), 503)
        if said and response.content_type == "text/html" and not response.prepared:
            set_cookie(response, CONFIRMATION_COOKIE, "", 0)
        return response

    async def _identify(self, request: web.Request, page: str) -> Visitor:
        door, secret = self._door, _authorization(request)
        token = secret if accounts.is_token(secret) else None
        session = request.cookies.get(session_cookie(request))

        def look_up(connection: Connection) -> Visitor | None:
            self._has_accounts = accounts.are_in_use(connection)
            if self._has_accounts and token and (key := accounts.use(connection, "tokens", token)):
                return Visitor(key.role, key.account) if page.startswith("api/") else Visitor(Role.VIEWER)
            if self._has_accounts and session and (key := accounts.use(connection, "sessions", session)):
                return Visitor(key.role, key.account, key.id)
            return None

        is_open = _route(request) in _OPEN
        if is_open and self._has_accounts:
            return Visitor()
        try:
            if visitor := await asyncio.to_thread(request.app[OFFICE].database.run, look_up):
                return visitor
        except UnavailableError:
            # Whether there are accounts is now unknown. The password does not depend on that.
            is_harmless = is_open or (page == "metrics" and not self._has_accounts)
            if not is_harmless and (token or session or not door.password):
                raise
        if door.password:
            is_right = bool(secret) and not token and page != "healthz" and self._is_password(request, secret)
            return Visitor(Role.VIEWER if is_right else Role.ANYONE, could_sign_in=self._has_accounts)
        if self._has_accounts or not self._is_local(request):
            return Visitor()
        if door.has_guests and not any(header in request.headers for header in _PROXY_HEADERS):
            return Visitor(Role.EDITOR, "guest")
        return Visitor(Role.VIEWER)

    def _is_password(self, request: web.Request, given: str) -> bool:
        guesses, sender = request.app[GUESSES], address_of(request)
        guesses.admit("", sender)
        is_right = hmac.compare_digest(given.encode(errors="replace"), (self._door.password or "").encode())
        guesses.note("", sender, given, is_right=is_right)
        return is_right

    def _is_local(self, request: web.Request) -> bool:
        """By its name too, or any web site could read the page, by pointing a name of its own at 127.0.0.1."""
        host = request.host
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        return self._door.is_on_loopback and is_loopback(name)

    def _refuse(self, request: web.Request, visitor: Visitor, page: str) -> web.Response | None:
        is_write, route, url = request.method not in READS, _route(request), request.app[OFFICE].settings.page_url
        if not visitor.role and not self._has_accounts:
            if self._door.password and route != "healthz":
                return web.Response(status=401, text="401: Unauthorized", headers=CHALLENGE)
            if not self._door.password and not url:
                return web.Response(
                    status=403, text="Without FAIRHULL_PAGE_PASSWORD the page answers only as localhost."
                )
        if route is None or (route in _OPEN and not is_write):
            return None
        needed = self._roles[request.method, route] if is_write else self._roles.get(("GET", route), Role.VIEWER)
        if is_write and (site := _other_site(request, url)):
            advice = "If that is this page behind a proxy, the admin must set FAIRHULL_PAGE_URL to the page’s address."
            return _told(page, 403, "Nothing was changed", f"This came from another site, {site}. {advice}")
        if needed <= visitor.role and (visitor.name or not is_write or not needed):
            return None
        if visitor.name:
            who = "an admin" if needed == Role.ADMIN else "an editor"
            return _told(page, 403, "You may not do this", f"It needs {who}, and your role is {visitor.role}.")
        if not self._has_accounts:
            if is_write and page.startswith("api/"):
                return _told(page, 405, "", "Nobody has an account, so the API only reads.", Allow="GET, HEAD")
            advice = "To make the first one, open the link that “fairhull serve” printed when it started."
            return _told(page, 403, "Nobody has an account yet", advice)
        return _to_sign_in(request, page)


def _to_sign_in(request: web.Request, page: str) -> web.Response:
    if page.startswith(_FOR_PROGRAMS):
        return _told(page, 401, "", "Give a valid token, as Authorization: Bearer TOKEN.", **CHALLENGE)
    sign_in = "../" * (request.path.count("/") - 1) + "sign-in"
    if request.method in READS and _is_navigation(request):
        here = request.rel_url.raw_path_qs[1:]
        return redirect(address(sign_in, back=f"./{here}" if here.startswith("?") else here))
    response = html(pages.render("office/signed_out.html", sign_in=sign_in, was_sent=request.method not in READS), 401)
    # A script with the page's password may wait to be asked. A browser would open a box for it.
    if request.app[DOOR].password and not _is_navigation(request) and not request.cookies:
        response.headers.update(CHALLENGE)
    return response


def _told(page: str, status: int, heading: str, text: str, **headers: str) -> web.Response:
    if page.startswith(_FOR_PROGRAMS):
        return web.json_response({"error": text[0].lower() + text[1:-1]}, status=status, headers=headers)
    return html(pages.message_page(heading, text, is_still=True), status)


def _route(request: web.Request) -> str | None:
    """As it was registered, such as "static/{name}". None if there is none for this path and method."""
    resource = request.match_info.route.resource
    folder = request.match_info.apps[-1][OFFICE].folder
    return None if resource is None else resource.canonical.removeprefix(f"/{folder}")


def _is_navigation(request: web.Request) -> bool:
    return "text/html" in request.headers.get(hdrs.ACCEPT, "")


def _other_site(request: web.Request, page_url: str | None) -> str | None:
    """A browser sends Sec-Fetch-Site only to HTTPS and loopback, and else Origin. A program sends neither."""
    origin = origin_of(request)
    if kind := request.headers.get("Sec-Fetch-Site"):
        is_own = kind in ("same-origin", "none")
    else:
        own = {_origin(url) for url in (f"http://{request.host}", f"https://{request.host}", page_url) if url}
        is_own = origin is None or origin in own
    return None if is_own else origin[:100] if origin and "://" in origin else "which did not give its name"


def origin_of(request: web.Request) -> str | None:
    given = request.headers.get(hdrs.ORIGIN) or request.headers.get(hdrs.REFERER)
    return _origin(given) if given else None


def _origin(url: str) -> str:
    origin = "/".join(url.encode(errors="replace").decode().lower().split("/")[:3])
    return origin.removesuffix(":443" if origin.startswith("https:") else ":80")


def _authorization(request: web.Request) -> str:
    """A bearer token, or the password of basic authentication with any user name."""
    scheme, _, given = request.headers.get(hdrs.AUTHORIZATION, "").strip().partition(" ")
    if scheme.lower() == "bearer":
        return given.strip()
    try:
        return base64.b64decode(given, validate=True).decode().partition(":")[2] if scheme.lower() == "basic" else ""
    except ValueError:
        return ""


def session_cookie(request: web.Request) -> str:
    """Its name. A browser gives a host's cookies to all its ports, where two Fairhulls would sign each other out."""
    return f"fairhull-{request.config_dict[DOOR].port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
