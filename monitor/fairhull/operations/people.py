"""Adding and changing accounts, signing in, and tokens for programs."""

import secrets
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from fairhull.errors import EntryError, FairhullError
from fairhull.store import accounts, changes
from fairhull.store.accounts import Account, Keys, Role
from fairhull.store.changes import Change
from fairhull.store.database import Connection, Database

SHORTEST_PASSWORD = 10
_LONGEST_PASSWORD = 1000
LONGEST_NAME = 64
_RUNS = ("01234567890123456789", "abcdefghijklmnopqrstuvwxyz", "qwertyuiopasdfghjkl", "password1234567890")
_HASHER = PasswordHasher()  # Argon2id with 64 MiB and three passes: RFC 9106, section 4, the second choice


def add_account(database: Database, author: str, name: str, role: Role, password: str) -> str:
    """The name, as it is stored."""
    name = _checked_name(name)
    password_hash = _hash(password, name)
    with _changing(database) as connection:
        _add(connection, author, name, role, password_hash)
    return name


def add_first_admin(database: Database, name: str, password: str) -> str:
    name = _checked_name(name)
    password_hash = _hash(password, name)
    with _changing(database) as connection:
        if _admins(connection):
            raise FairhullError("there is an admin already, who can make an account for you")
        _add(connection, name, name, Role.ADMIN, password_hash)
    return name


def lacks_an_admin(database: Database) -> bool:
    """False also if one could not be stored."""
    return database.run(lambda connection: accounts.may(connection, "INSERT") and not _admins(connection))


def change_role(database: Database, author: str, name: str, role: Role, expected_revision: int | None = None) -> None:
    with _changing(database) as connection:
        account = named(connection, name)
        changes.expect(revision(connection, account.name), expected_revision, "the account")
        if role != account.role:
            _keep_an_admin(connection, account)
            accounts.set_role(connection, account.name, role)
            told = Change("changed", "account", None, account.name, str(account.role), str(role))
            changes.add(connection, [told], author)


def set_password(database: Database, author: str, name: str, password: str, kept_session: str | None = None) -> None:
    """It ends the account's other sessions, since the old password may have started them."""
    password_hash = _hash(password, name)
    with _changing(database) as connection:
        name = named(connection, name).name
        accounts.set_password_hash(connection, name, password_hash)
        others = [key.id for key in accounts.keys(connection, "sessions", name) if key.id != kept_session]
        accounts.revoke(connection, "sessions", others)
        changes.add(connection, [Change("changed", "password", None, name)], author)


def remove_account(database: Database, author: str, name: str) -> bool:
    """With its sessions and tokens. The history keeps its name. False if no account is left."""
    with _changing(database) as connection:
        account, has_others = named(connection, name), len(accounts.read(connection)) > 1
        if has_others:
            _keep_an_admin(connection, account)
        accounts.remove(connection, account.name)
        changes.add(connection, [Change("removed", "account", None, account.name, str(account.role))], author)
    return has_others


def sign_in(database: Database, name: str, password: str, browser: str) -> str | None:
    """The secret of a new session, or None if the name or the password is wrong."""
    if not (proven := _proven(database, name, password)):
        return None
    name, password_hash = proven
    renewed = _HASHER.hash(_normal(password)) if _HASHER.check_needs_rehash(password_hash) else password_hash
    with _changing(database) as connection:
        if accounts.password_hash(connection, name) != password_hash:  # it was changed during the check
            return None
        accounts.set_password_hash(connection, name, renewed)
        return accounts.start_session(connection, name, browser)


def is_password(database: Database, name: str, password: str) -> bool:
    return _proven(database, name, password) is not None


def make_token(database: Database, author: str, name: str, label: str = "", *, only_reads: bool = False) -> str:
    """Its secret, which cannot be read again."""
    label = _checked_text("label", label)
    with _changing(database) as connection:
        account = named(connection, name)
        changes.add(connection, [Change("added", "token", None, account.name, None, label)], author)
        role = min(account.role, Role.VIEWER if only_reads else Role.EDITOR)
        return accounts.add_token(connection, account.name, role, label)


def revoke(database: Database, author: str, name: str, table: Keys, ids: list[str] | None = None) -> int:
    """Ends the account's sessions or tokens: those with these ids, or else all. How many there were."""
    with _changing(database) as connection:
        name = named(connection, name).name
        keys = [key for key in accounts.keys(connection, table, name) if ids is None or key.id in ids]
        accounts.revoke(connection, table, [key.id for key in keys])
        if table == "tokens":
            changes.add(connection, [Change("removed", "token", None, name, key.label) for key in keys], author)
    return len(keys)


def named(connection: Connection, name: str) -> Account:
    if account := _find(connection, name):
        return account
    raise FairhullError(f"there is no account {name!r:.70}")


def revision(connection: Connection, name: str) -> changes.Revision:
    return changes.revision(connection, "account", item=name)


def folded(name: str) -> str:
    """The same for all spellings of a name, since a phone begins each with a capital."""
    return " ".join(_normal(name).casefold().split())


@contextmanager
def _changing(database: Database) -> Iterator[Connection]:
    with database.transaction() as connection:
        accounts.lock(connection)
        yield connection


def _add(connection: Connection, author: str, name: str, role: Role, password_hash: str) -> None:
    if other := _find(connection, name):
        raise EntryError("name", f"there is an account “{other.name}” already")
    accounts.add(connection, name, role, password_hash)
    changes.add(connection, [Change("added", "account", None, name, None, str(role))], author)


def _find(connection: Connection, name: str) -> Account | None:
    return {folded(each.name): each for each in accounts.read(connection).values()}.get(folded(name))


def _admins(connection: Connection) -> list[Account]:
    return [account for account in accounts.read(connection).values() if account.role == Role.ADMIN]


def _keep_an_admin(connection: Connection, leaving: Account) -> None:
    if _admins(connection) == [leaving]:
        raise EntryError("role", f"“{leaving.name}” is the only admin. Make someone else an admin first")


def _proven(database: Database, name: str, password: str) -> tuple[str, str] | None:
    """The account's name and hash. An unknown name takes as long as a wrong password, so neither tells who exists."""
    with database.transaction() as connection:
        account = _find(connection, name)
        stored = accounts.password_hash(connection, account.name) if account else None
    try:
        _HASHER.verify(stored or _hash_of_nobody(), _normal(password))
    except (VerificationError, InvalidHashError):
        return None
    return (account.name, stored) if account and stored else None


@cache
def _hash_of_nobody() -> str:
    return _HASHER.hash(secrets.token_bytes())


def _hash(password: str, name: str) -> str:
    """It asks for length and not for kinds of characters, as NIST SP 800-63B advises."""
    if len(password) < SHORTEST_PASSWORD:
        raise EntryError("password", f"a password needs at least {SHORTEST_PASSWORD} characters")
    if len(password) > _LONGEST_PASSWORD:
        raise EntryError("password", f"a password may have at most {_LONGEST_PASSWORD:,} characters")
    plain = folded(password)
    if plain == folded(name) or len(set(plain)) < 4 or any(plain in run for run in _RUNS):
        raise EntryError("password", "this password is too easy to guess. A few unrelated words make a good one")
    return _HASHER.hash(_normal(password))


def _normal(text: str) -> str:
    """Keyboards differ in how they spell a letter such as å."""
    return unicodedata.normalize("NFKC", text.encode(errors="replace").decode())


def _checked_name(name: str) -> str:
    if not (name := _checked_text("name", name)):
        raise EntryError("name", "an account needs a name")
    return name


def _checked_text(key: str, text: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if len(text) > LONGEST_NAME:
        raise EntryError(key, f"a {key} may have at most {LONGEST_NAME} characters")
    if not text.isprintable():
        raise EntryError(key, f"the {key} has a character that cannot be seen. Type it again")
    return text
