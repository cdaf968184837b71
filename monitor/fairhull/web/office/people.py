"""The accounts, for admins, and each person's own password, browsers and tokens."""

import asyncio
from collections import Counter
from typing import Any

from aiohttp import hdrs, web

from fairhull.errors import EntryError, FairhullError
from fairhull.operations import people
from fairhull.store import accounts
from fairhull.store.accounts import Keys, Role
from fairhull.web.forms import Form
from fairhull.web.office.sign_in import guessed, new_password
from fairhull.web.routes import Visit, address, get, not_found, post, redirect

_ROLES = [
    ("viewer", "Viewer", "Reads all results and reports, and downloads."),
    ("editor", "Editor", "Also loads files, records events, and changes ships and prices."),
    ("admin", "Admin", "Also adds and removes people."),
]
_WORDS = {"roles": _ROLES, "shortest": people.SHORTEST_PASSWORD}


def show_people(visit: Visit, form: Form | None = None) -> web.Response:
    with visit.database.snapshot() as snapshot:
        everyone = sorted(accounts.read(snapshot.connection).values(), key=lambda each: people.folded(each.name))
        tokens = Counter(key.account for key in accounts.keys(snapshot.connection, "tokens"))
    form = form or Form({"role": "editor"})
    return visit.render("office/people.html", form=form, people=everyone, tokens=tokens, **_WORDS)


def add_person(visit: Visit) -> web.Response:
    form = visit.form
    with form.refusing():
        name = people.add_account(visit.database, visit.author, form["name"], _role(form), form.as_typed("password"))
        return redirect("people", f"Added {name}. Give them the address of this page, their name and the password.")
    return show_people(visit, form)


def show_person(visit: Visit, **forms: Form) -> web.Response:
    values = _account(visit, visit.query("name"))
    blank = {"role_form": _role_form(visit), "password_form": Form(), "remove_form": Form()}
    return visit.render("office/person.html", **values, **(blank | forms))


def change_person(visit: Visit) -> web.Response:
    """The page has several forms, and each names itself in `do`."""
    form, database, author = visit.form, visit.database, visit.author
    name = _account(visit, visit.query("name"))["account"].name
    here = address("person", name=name)
    if form["do"] in ("sessions", "tokens"):
        return _revoke(visit, name, here)
    with form.refusing(lambda: _role_form(visit)):
        if form["do"] == "role":
            people.change_role(database, author, name, role := _role(form), form.revision)
            return redirect(
                "./" if name == author and role < Role.ADMIN else "people", f"The role of {name} is {role}."
            )
        if name == author:
            raise FairhullError("another admin must do this for your own account")
        if form["do"] == "password":
            people.set_password(database, author, name, form.as_typed("password"))
            return redirect(here, f"{name} has a new password, and is signed out everywhere.")
        if form["do"] == "remove":
            people.remove_account(database, author, name)
            return redirect("people", f"Removed {name}.")
        raise web.HTTPBadRequest
    return show_person(visit, **{f"{form['do']}_form": form})


def show_own(visit: Visit, new_token: str | None = None, **forms: Form) -> web.Response:
    if not visit.visitor.session:
        return redirect("sign-in?back=account")
    blank = {"password_form": Form(), "token_form": Form({"rights": "viewer"})}
    values = _account(visit, visit.author)
    response = visit.render("office/account.html", new_token=new_token, **values, **(blank | forms))
    response.headers[hdrs.CACHE_CONTROL] = "no-store"
    return response


async def change_own(visit: Visit) -> web.Response:
    form, name = visit.form, visit.author
    if form["do"] == "password":
        old = form.as_typed("old")
        with form.refusing():
            is_right = await guessed(visit, name, old, lambda: people.is_password(visit.database, name, old))
            if not is_right and not form.errors:
                form.refuse("old", "this is not your present password")
    return await asyncio.to_thread(_change_own, visit)


def _change_own(visit: Visit) -> web.Response:
    form, database, name = visit.form, visit.database, visit.author
    if not visit.visitor.session:
        return redirect("sign-in?back=account")
    if form["do"] in ("sessions", "tokens"):
        return _revoke(visit, name, "account")
    if form["do"] not in ("password", "token"):
        raise web.HTTPBadRequest
    with form.refusing():
        if form["do"] == "token":
            only_reads = form["rights"] != "editor"
            token = people.make_token(database, name, name, form.required("label"), only_reads=only_reads)
            return show_own(visit, token)  # a redirect would have to keep the secret somewhere
        if not form.errors:
            people.set_password(database, name, name, new_password(form), visit.visitor.session)
            return redirect("account", "Your password is changed, and your other browsers are signed out.")
    return show_own(visit, None, **{f"{form['do']}_form": form})


def _revoke(visit: Visit, name: str, page: str) -> web.Response:
    table: Keys = "tokens" if visit.form["do"] == "tokens" else "sessions"
    people.revoke(visit.database, visit.author, name, table, visit.form["ids"].split())
    return redirect(page, "The token no longer works." if table == "tokens" else "Signed out there.")


def _account(visit: Visit, name: str) -> dict[str, Any]:
    with visit.database.snapshot() as snapshot:
        account = accounts.read(snapshot.connection).get(name)
        sessions = accounts.keys(snapshot.connection, "sessions", name)
        tokens = accounts.keys(snapshot.connection, "tokens", name)
    if not account:
        not_found("No such account", "It may have been removed.")
    return {"account": account, "sessions": sessions, "tokens": tokens, **_WORDS}


def _role_form(visit: Visit) -> Form:
    with visit.database.snapshot() as snapshot:
        account = people.named(snapshot.connection, visit.query("name"))
        return Form({"role": str(account.role)}, people.revision(snapshot.connection, account.name).number)


def _role(form: Form) -> Role:
    if form["role"] not in (name for name, *_ in _ROLES):
        raise EntryError("role", "choose a role")
    return Role.named(form["role"])


ROUTES = [
    get("people", show_people, Role.ADMIN),
    post("people", add_person, Role.ADMIN),
    get("person", show_person, Role.ADMIN),
    post("person", change_person, Role.ADMIN),
    get("account", show_own, Role.VIEWER),
    post("account", change_own, Role.VIEWER),
]
