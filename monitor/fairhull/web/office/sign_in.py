"""Signing in and out."""

from aiohttp import web

from fairhull.store import accounts
from fairhull.store.accounts import Role
from fairhull.web.routes import Visit, post, redirect


def sign_out(visit: Visit) -> web.Response:
    visit.database.run(lambda connection: accounts.revoke(connection, "sessions", [visit.visitor.session or ""]))
    return redirect("./", "You are signed out.")


ROUTES = [post("sign-out", sign_out, Role.VIEWER)]
