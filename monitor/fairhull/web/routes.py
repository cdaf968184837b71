"""What a page of the office is made of: its routes with the role that each needs, and what a handler is given."""

import asyncio
import inspect
import re
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn
from urllib.parse import quote, urlencode

from aiohttp import hdrs, web

from fairhull.operations.background import Background
from fairhull.settings import Settings
from fairhull.store.accounts import Role
from fairhull.store.database import Database
from fairhull.web import pages
from fairhull.web.forms import Form
from fairhull.web.visitor import FRAME, Visitor

CONFIRMATION_COOKIE = "fairhull-done"
_OWN_PAGE = re.compile(r"(\./|demo/|(demo/)?[a-z][a-z-]*)([?#][!-~]*)?")


@dataclass
class Door:
    """How a server lets people in, apart from their accounts."""

    port: int = 0
    is_on_loopback: bool = True
    password: str | None = None
    """With it, anyone may read."""
    set_up_key: str | None = None
    """The secret of the link that makes the first admin."""
    has_guests: bool = False
    """Whether those at this machine may edit without an account."""
    has_demo: bool = False


@dataclass
class Office:
    """What the handlers of one database work with."""

    database: Database
    settings: Settings
    background: Background | None = None
    notice: str | None = None
    folder: str = ""
    """Where its pages are, below the server's."""


DOOR = web.AppKey("door", Door)
OFFICE = web.AppKey("office", Office)


@dataclass(frozen=True)
class Visit:
    request: web.Request
    visitor: Visitor
    form: Form
    """What was posted."""

    @property
    def office(self) -> Office:
        return self.request.app[OFFICE]

    @property
    def database(self) -> Database:
        return self.office.database

    @property
    def author(self) -> str:
        return self.visitor.name

    def query(self, name: str) -> str:
        """An argument in the address. Empty if there is none."""
        return self.request.query.get(name, "").replace("\0", "").encode(errors="replace").decode()

    def back(self, otherwise: str) -> str:
        """Where `?back=` leads, if that is one of our pages."""
        return self.query("back") if _OWN_PAGE.fullmatch(self.query("back")) else otherwise

    def render(self, template: str, **values: Any) -> web.Response:
        """Its status says whether the form was refused."""
        return html(pages.render(template, **values), self.form.status)

    def done(self, page: str, confirmation: str | None = None) -> web.Response:
        """After a change: goes to a page, which shows the confirmation."""
        self.wake()
        return redirect(page, confirmation)

    def wake(self) -> None:
        """Has the results brought up to date."""
        if self.office.background:
            self.office.background.wake()


Handler = Callable[[Visit], web.StreamResponse | Awaitable[web.StreamResponse]]


@dataclass(frozen=True)
class Route:
    method: str
    page: str
    handler: Handler
    """A plain function runs in a thread, and may use the database. A coroutine must not block."""
    role: Role
    upload_mb: float = 0
    reads_form: bool = True

    async def answer(self, request: web.Request) -> web.StreamResponse:
        with ExitStack() as stack:
            form, folder = Form(), None
            if self.upload_mb:
                folder = Path(stack.enter_context(TemporaryDirectory(prefix="fairhull-", ignore_cleanup_errors=True)))
            if self.method == hdrs.METH_POST and self.reads_form:
                form = await Form.read(request, folder, self.upload_mb)
            visit = Visit(request, FRAME.get().visitor, form)
            answer = await asyncio.to_thread(self.handler, visit)
            return await answer if inspect.isawaitable(answer) else answer


def get(page: str, handler: Handler, role: Role) -> Route:
    return Route(hdrs.METH_GET, page, handler, role)


def post(page: str, handler: Handler, role: Role, *, upload_mb: float = 0, reads_form: bool = True) -> Route:
    """Without `reads_form`, the handler reads `visit.request` itself."""
    return Route(hdrs.METH_POST, page, handler, role, upload_mb, reads_form)


def address(page: str, /, **query: object) -> str:
    """Relative, so that it holds behind a proxy under any path."""
    given = {name: value for name, value in query.items() if value not in (None, "")}
    return f"{page}?{urlencode(given)}" if given else page


def html(text: str, status: int = 200) -> web.Response:
    return web.Response(text=text, status=status, content_type="text/html")


def redirect(page: str, confirmation: str | None = None) -> web.Response:
    response = web.Response(status=303, headers={hdrs.LOCATION: page})
    if confirmation:
        set_cookie(response, CONFIRMATION_COOKIE, quote(confirmation[:300], safe=""), 60)
    return response


def set_cookie(response: web.StreamResponse, name: str, value: str, life_s: int, *, is_secure: bool = False) -> None:
    """With no path, a browser keeps it for the folder of the page, wherever a proxy has put that."""
    response.set_cookie(name, value, max_age=life_s, path="", httponly=True, samesite="Lax", secure=is_secure or None)


def not_found(heading: str, text: str) -> NoReturn:
    raise web.HTTPNotFound(text=pages.message_page(heading, text), content_type="text/html")
