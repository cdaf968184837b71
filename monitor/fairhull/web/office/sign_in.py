"""Signing in and out, and the link that makes the first admin."""

import asyncio
import hmac
import re
from collections.abc import Callable
from typing import TypeVar

from aiohttp import hdrs, web

from fairhull.errors import EntryError
from fairhull.operations import people
from fairhull.store import accounts
from fairhull.store.accounts import SESSION_LIFE, Role
from fairhull.web import pages
from fairhull.web.forms import Form
from fairhull.web.guard import CHALLENGE, origin_of, session_cookie
from fairhull.web.guesses import GUESSES, TooSoonError, address_of
from fairhull.web.routes import DOOR, Visit, get, html, post, redirect, set_cookie

T = TypeVar("T")

# The first that fits counts, since each browser also names its forerunners.
_BROWSERS = {"Edg": "Edge", "OPR/": "Opera", "Firefox/|FxiOS": "Firefox", "Chrome/|CriOS": "Chrome", "Safari": "Safari"}
_SYSTEMS = {name: name for name in ("iPhone", "iPad", "Android", "Windows", "Mac", "Linux")}


def show_sign_in(visit: Visit) -> web.Response:
    if visit.visitor.session:
        return redirect(visit.back("./"))
    if not visit.database.run(accounts.are_in_use):
        return redirect("./")
    return _sign_in_page(visit)


async def sign_in(visit: Visit) -> web.Response:
    form = visit.form
    with form.refusing():
        name, password = form.required("name"), form.as_typed("password")
        secret = await guessed(
            visit, name, password, lambda: people.sign_in(visit.database, name, password, _browser(visit))
        )
        if secret:
            return _with_session(visit, redirect(visit.back("./")), secret)
        form.refuse("", form.errors.get("") or "the name or the password is wrong", max(form.status, 403))
    return _sign_in_page(visit)


async def guessed(visit: Visit, name: str, password: str, check: Callable[[], T]) -> T | None:
    """Runs a check of a password, unless too many wrong ones came before. Then it refuses the form."""
    guesses, sender = visit.request.app[GUESSES], address_of(visit.request)
    try:
        return await guesses.attempt(people.folded(name), sender, password, lambda: asyncio.to_thread(check))
    except TooSoonError as error:
        visit.form.refuse("", str(error), 429)
        return None


def ask_shared_password(visit: Visit) -> web.Response:
    """Has the browser ask for FAIRHULL_PAGE_PASSWORD, which it then sends with every request."""
    if visit.visitor.role or not visit.request.app[DOOR].password:
        return redirect("./")
    response = html(pages.message_page("No password was given", "Reading needs one.", is_still=True), 401)
    response.headers.update(CHALLENGE)
    return response


def sign_out(visit: Visit) -> web.Response:
    if visit.visitor.session:
        people.revoke(visit.database, visit.author, visit.author, "sessions", [visit.visitor.session])
    response = redirect("sign-in", "You are signed out.")
    set_cookie(response, session_cookie(visit.request), "", 0)
    return response


def show_set_up(visit: Visit) -> web.Response:
    return _set_up_page(visit) if _has_the_key(visit) else _dead_link()


def set_up(visit: Visit) -> web.Response:
    if not _has_the_key(visit):
        return _dead_link()
    with visit.form.refusing():
        password = new_password(visit.form)
        name = people.add_first_admin(visit.database, visit.form["name"], password)
        visit.request.app[DOOR].set_up_key = None
        response = redirect("./", "Your account is ready. From now on, everyone must sign in.")
        return _with_session(visit, response, people.sign_in(visit.database, name, password, _browser(visit)) or "")
    return _set_up_page(visit)


def new_password(form: Form) -> str:
    if form.as_typed("password") != form.as_typed("again"):
        raise EntryError("again", "the two passwords differ. Type both again")
    return form.as_typed("password")


def _has_the_key(visit: Visit) -> bool:
    door = visit.request.app[DOOR]
    if door.set_up_key and not people.lacks_an_admin(visit.database):
        door.set_up_key = None
    return bool(door.set_up_key) and hmac.compare_digest(visit.query("key").encode(), str(door.set_up_key).encode())


def _dead_link() -> web.Response:
    text = "It works once, and only until Fairhull is stopped. While there is no admin, each start prints a new one."
    return html(pages.message_page("This link does not work", text, is_still=True), 403)


def _set_up_page(visit: Visit) -> web.Response:
    has_password = bool(visit.request.app[DOOR].password)
    return visit.render(
        "office/set_up.html", form=visit.form, shortest=people.SHORTEST_PASSWORD, has_password=has_password
    )


def _sign_in_page(visit: Visit) -> web.Response:
    return visit.render("office/sign_in.html", form=visit.form, has_password=bool(visit.request.app[DOOR].password))


def _with_session(visit: Visit, response: web.Response, secret: str) -> web.Response:
    request = visit.request
    is_secure = (origin_of(request) or request.headers.get(hdrs.X_FORWARDED_PROTO, "")).startswith("https")
    set_cookie(response, session_cookie(request), secret, int(SESSION_LIFE.total_seconds()), is_secure=is_secure)
    return response


def _browser(visit: Visit) -> str:
    agent = visit.request.headers.get(hdrs.USER_AGENT, "")
    browser, system = (
        next((name for sign, name in names.items() if re.search(sign, agent)), None) for names in (_BROWSERS, _SYSTEMS)
    )
    return (browser or "A browser") + (f" on {system}" if system else "")


ROUTES = [
    get("sign-in", show_sign_in, Role.ANYONE),
    post("sign-in", sign_in, Role.ANYONE),
    get("shared-password", ask_shared_password, Role.ANYONE),
    post("sign-out", sign_out, Role.VIEWER),
    get("set-up", show_set_up, Role.ANYONE),
    post("set-up", set_up, Role.ANYONE),
]
