"""Accounts, and the sessions and tokens that act for them. A secret is stored only as its digest."""

import hashlib
import re
import secrets
from datetime import datetime, timedelta
from enum import IntEnum
from typing import Literal, NamedTuple

from fairhull.store.database import Connection

# NIST SP 800-63B asks for a new sign-in after 30 days at its lowest level. A week's rest ends a forgotten one sooner.
SESSION_LIFE = timedelta(days=30)
SESSION_REST = timedelta(days=7)
_NOTE_USE_EVERY = timedelta(minutes=5)  # so that reading a page is seldom a write
_ID_LENGTH = 12

Keys = Literal["sessions", "tokens"]
_IS_VALID = {
    "sessions": f"""made_at > now() - interval '{SESSION_LIFE.days} days'
                    AND used_at > now() - interval '{SESSION_REST.days} days'""",
    "tokens": "true",
}
_MOST_ROLE = {"sessions": "'admin'", "tokens": "keys.role"}


class Role(IntEnum):
    """Each may do all that the ones before it may."""

    ANYONE = 0
    VIEWER = 1
    EDITOR = 2
    ADMIN = 3

    def __str__(self) -> str:
        return self.name.lower()

    @classmethod
    def named(cls, name: str) -> "Role":
        return cls[name.upper()]


class Account(NamedTuple):
    name: str
    role: Role
    added_at: datetime
    signed_in_at: datetime | None


class Key(NamedTuple):
    """A session or a token, without its secret."""

    id: str
    account: str
    role: Role
    label: str
    made_at: datetime
    used_at: datetime | None


def are_in_use(connection: Connection) -> bool:
    """False also for a database role that may not see them, such as Grafana's: with it, nobody can sign in."""
    return may(connection, "SELECT") and bool(connection.execute("SELECT FROM accounts LIMIT 1").rowcount)


def may(connection: Connection, privilege: Literal["SELECT", "INSERT"]) -> bool:
    query = "SELECT has_table_privilege('accounts', %s), current_setting('transaction_read_only')::boolean"
    is_granted, is_read_only = connection.execute(query, [privilege]).fetchall()[0]
    return bool(is_granted and (privilege == "SELECT" or not is_read_only))


def lock(connection: Connection) -> None:
    """Changes to accounts take turns, so that two admins cannot remove each other at once. Readers do not wait."""
    connection.execute("LOCK TABLE accounts IN SHARE ROW EXCLUSIVE MODE")


def read(connection: Connection) -> dict[str, Account]:
    rows = connection.execute("SELECT name, role, added_at, signed_in_at FROM accounts ORDER BY name")
    return {name: Account(name, Role.named(role), *times) for name, role, *times in rows}


def add(connection: Connection, name: str, role: Role, password_hash: str) -> None:
    statement = "INSERT INTO accounts (name, role, password_hash) VALUES (%s, %s, %s)"
    connection.execute(statement, [name, str(role), password_hash])


def remove(connection: Connection, name: str) -> None:
    connection.execute("DELETE FROM accounts WHERE name = %s", [name])


def set_role(connection: Connection, name: str, role: Role) -> None:
    connection.execute("UPDATE accounts SET role = %s WHERE name = %s", [str(role), name])


def password_hash(connection: Connection, name: str) -> str | None:
    row = connection.execute("SELECT password_hash FROM accounts WHERE name = %s", [name]).fetchone()
    return str(row[0]) if row else None


def set_password_hash(connection: Connection, name: str, new: str) -> None:
    connection.execute("UPDATE accounts SET password_hash = %s WHERE name = %s", [new, name])


def start_session(connection: Connection, name: str, browser: str) -> str:
    """Its secret."""
    secret = secrets.token_urlsafe(32)
    connection.execute("UPDATE accounts SET signed_in_at = now() WHERE name = %s", [name])
    connection.execute(f"DELETE FROM sessions WHERE NOT ({_IS_VALID['sessions']})")
    connection.execute("INSERT INTO sessions VALUES (%s, %s, %s)", [_digest(secret), name, browser])
    return secret


def add_token(connection: Connection, name: str, role: Role, label: str) -> str:
    """Its secret. The prefix lets a scanner for leaked secrets know it."""
    secret = f"fairhull_{secrets.token_hex(32)}"
    connection.execute("INSERT INTO tokens VALUES (%s, %s, %s, %s)", [_digest(secret), name, str(role), label])
    return secret


def is_token(text: str) -> bool:
    return bool(re.fullmatch("fairhull_[0-9a-f]{64}", text))


def use(connection: Connection, table: Keys, secret: str) -> Key | None:
    """None unless it is valid now."""
    digest = _digest(secret)
    key = next(iter(_keys(connection, table, "digest = %s", [digest])), None)
    if key and may(connection, "INSERT"):
        connection.execute(
            f"UPDATE {table} SET used_at = now() WHERE digest = %s AND coalesce(used_at < now() - %s, true)",
            [digest, _NOTE_USE_EVERY],
        )
    return key


def keys(connection: Connection, table: Keys, name: str | None = None) -> list[Key]:
    """The valid ones, of one account or of all, newest first."""
    return _keys(connection, table, "account = coalesce(%s, account)", [name])


def revoke(connection: Connection, table: Keys, ids: list[str]) -> None:
    connection.execute(f"DELETE FROM {table} WHERE left(digest, {_ID_LENGTH}) = ANY(%s)", [ids])


def _keys(connection: Connection, table: Keys, condition: str, values: list[str | None]) -> list[Key]:
    rows = connection.execute(
        f"""SELECT left(digest, {_ID_LENGTH}), account, accounts.role, {_MOST_ROLE[table]}, label, made_at, used_at
            FROM {table} keys JOIN accounts ON name = account
            WHERE {condition} AND {_IS_VALID[table]} ORDER BY made_at DESC""",
        values,
    )
    return [Key(id_, name, min(Role.named(own), Role.named(most)), *rest) for id_, name, own, most, *rest in rows]


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
