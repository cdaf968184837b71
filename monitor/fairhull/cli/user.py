"""`fairhull user`: accounts and tokens, for whoever has the database itself."""

import getpass
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from fairhull.cli.options import Author, DatabaseUrl, DataDir, UnusedFleetFile, author_or_user
from fairhull.errors import FairhullError
from fairhull.terminal import aligned, say

if TYPE_CHECKING:
    from fairhull.store.database import Database

Action = Literal["add", "list", "role", "password", "remove", "token", "revoke"]
RoleName = Literal["viewer", "editor", "admin"]
_ACTIONS_OF = {
    "--role": ("add", "role"),
    "--password-file": ("add", "password"),
    "--label": ("token",),
    "--read-only": ("token",),
    "--token": ("revoke",),
}


def user(
    action: Annotated[Action, Argument(metavar="ACTION", help="add, list, role, password, remove, token or revoke.")],
    name: Annotated[str | None, Argument(metavar="NAME", help="The account.")] = None,
    role: Annotated[RoleName | None, Option("--role", metavar="ROLE", help="viewer, editor or admin.")] = None,
    password_file: Annotated[
        Path | None, Option(metavar="FILE", help="Read the password here, or with - from a pipe. By default, ask.")
    ] = None,
    label: Annotated[str | None, Option(metavar="TEXT", help="What a new token is for.")] = None,
    read_only: Annotated[bool, Option("--read-only", help="The new token cannot record events.")] = False,
    token: Annotated[str | None, Option(metavar="ID", help="Revoke only this token. `list` shows the ids.")] = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    author: Author = None,
    _fleet: UnusedFleetFile = None,
) -> None:
    """Add and change the page's accounts, and their tokens.

    Once there is an account, the page asks everyone to sign in. `password` lets in one who is locked out. `token`
    prints a new token for programs, and nothing else. `revoke` ends all of an account's sessions and tokens.

    \b
    Example:
      fairhull user add office --role editor --password-file password.txt
      fairhull user token office --label "Planned maintenance"
      fairhull user role office --role viewer
      fairhull user password admin
      fairhull user list
    """
    from fairhull.operations import people
    from fairhull.store.accounts import Role

    given = dict(zip(_ACTIONS_OF, (role, password_file, label, read_only, token), strict=True))
    for flag, actions in _ACTIONS_OF.items():
        if given[flag] and action not in actions:
            raise FairhullError(f"{flag} is only for {' and '.join(f'`user {each}`' for each in actions)}")
    if action != "list" and name is None:
        raise FairhullError(f"name the account: fairhull user {action} NAME")
    if action in _ACTIONS_OF["--role"] and not role:
        raise FairhullError("give --role viewer, editor or admin")
    password = _password(password_file) if action in _ACTIONS_OF["--password-file"] else ""
    author, name = author_or_user(author), name or ""
    with _opened(database, data, create=action == "add") as store:
        if action == "add":
            say(f"Added {people.add_account(store, author, name, Role.named(str(role)), password)} as {role}.")
        elif action == "list":
            _list(store, name)
        elif action == "role":
            people.change_role(store, author, name, Role.named(str(role)))
            say(f"The role of {name} is {role}.")
        elif action == "password":
            people.set_password(store, author, name, password)
            say(f"{name} has a new password, and is signed out everywhere.")
        elif action == "remove":
            has_others = people.remove_account(store, author, name)
            say(f"Removed {name}." + " No account is left, so the page reads without a sign-in." * (not has_others))
        elif action == "token":
            print(people.make_token(store, author, name, label or "", only_reads=read_only))
        else:
            _revoke(store, author, name, token)


@contextmanager
def _opened(database: str | None, data: Path | None, *, create: bool) -> Iterator["Database"]:
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    with open_database(load_settings(database=database, data=data), create=create) as store:
        yield store


def _password(file: Path | None) -> str:
    if not file:
        if not sys.stdin.isatty():
            raise FairhullError("give the password with --password-file, since there is no terminal to ask in")
        if (password := getpass.getpass("Password: ")) != getpass.getpass("The same again: "):
            raise FairhullError("the two passwords differ")
        return password
    content = sys.stdin.buffer.read() if str(file) == "-" else file.read_bytes()
    try:  # Windows PowerShell writes UTF-16, and Notepad may add a mark
        password = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8-sig").rstrip("\r\n")
    except UnicodeError:
        raise FairhullError(f"cannot read the password in {file}: save the file as UTF-8") from None
    if "\n" in password or "\r" in password:
        raise FairhullError(f"{file} has several lines; it must hold only the password")
    return password


def _list(store: "Database", name: str) -> None:
    from fairhull.operations import people
    from fairhull.store import accounts

    with store.transaction() as connection:
        shown = [people.named(connection, name)] if name else list(accounts.read(connection).values())
        tokens = accounts.keys(connection, "tokens", shown[0].name if name else None)
    if not shown:
        say("There are no accounts. `fairhull user add` makes one.")
        return
    lines = [[each.name, str(each.role), _when(each.signed_in_at)] for each in shown]
    print(aligned([["Account", "Role", "Last sign-in"], *lines], left=range(3)))
    if lines := [[key.id, key.account, str(key.role), _when(key.used_at), key.label] for key in tokens]:
        print("\n" + aligned([["Token", "Account", "Role", "Last use", "Label"], *lines], left=range(5)))


def _when(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else "never"


def _revoke(store: "Database", author: str, name: str, token: str | None) -> None:
    from fairhull.operations import people

    if token is None:
        sessions, tokens = people.revoke(store, author, name, "sessions"), people.revoke(store, author, name, "tokens")
        say(f"Ended the sessions ({sessions}) and tokens ({tokens}) of {name}.")
    elif people.revoke(store, author, name, "tokens", [token]):
        say(f"Revoked the token {token}.")
    else:
        raise FairhullError(f"{name} has no token with the id {token!r:.20}; `fairhull user list` shows the ids")
