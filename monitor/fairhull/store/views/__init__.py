"""The views that readers see, made from this folder's SQL files in the order of their names.

A database notes which files made its views, so a change needs no migration. There are two kinds of view:

- A released view, or an export's, is a promise. It is replaced in place, so grants and users' own views on it stay.
  PostgreSQL allows that only while its old columns keep their places: add new ones at the end.
- Any other is named `private_...`. It is granted to nobody, may change freely, and is dropped and made again.

Views select and sum. A rule, a number or a word that they need stands in Python, and rules.py fills it in at {{name}}.
"""

import hashlib
import re
from importlib import metadata
from importlib.resources import files
from typing import Any

import psycopg
from psycopg import sql

from fairhull.errors import FairhullError

PRIVATE = "private_"
_MADE_BY = """SELECT description FROM pg_description JOIN pg_class c ON c.oid = objoid
              WHERE relname = 'schema_versions' AND relnamespace = current_schema()::regnamespace AND objsubid = 0"""
_OURS = "Private to Fairhull: it may change or go"  # tells them from the views of others who share the schema
_PRIVATE_VIEWS = """SELECT oid, relname FROM pg_class
                    WHERE relnamespace = current_schema()::regnamespace AND obj_description(oid, 'pg_class') = %s"""
_GRANTEES = """SELECT DISTINCT grantee::regrole::text FROM pg_class, aclexplode(relacl)
               WHERE oid = %s::regclass AND grantee NOT IN (relowner, 0)"""


def script() -> str:
    parts = sorted((part for part in files(__name__).iterdir() if part.name.endswith(".sql")), key=lambda p: p.name)
    return "\n".join(part.read_text("utf-8") for part in parts)


def bring_up_to_date(connection: psycopg.Connection[Any], schema_version: int, methods_version: int) -> bool:
    """Returns whether it made the views. It writes nothing if they are this release's already."""
    text, release = script(), metadata.version("fairhull")
    digest = hashlib.sha256(f"{release} {schema_version} {methods_version} {text}".encode()).hexdigest()
    noted = re.fullmatch(r"Views of Fairhull (\S+) (\w+)", "".join(row[0] for row in connection.execute(_MADE_BY)))
    if noted and noted[2] == digest:
        return False
    if noted and _numbers(noted[1]) > _numbers(release):
        raise FairhullError(f"the database has the views of Fairhull {noted[1]}; upgrade Fairhull to use it")
    from fairhull.store.views.rules import rules  # it imports the core, which a command that only reads does not need

    known = rules() | {"methods_version": str(methods_version)}
    _make(connection, re.sub(r"\{\{(\w+)\}\}", lambda name: known[name[1]], text))
    note = f"Views of Fairhull {release} {digest}"
    connection.execute(sql.SQL("COMMENT ON TABLE schema_versions IS {}").format(note))
    return True


def _make(connection: psycopg.Connection[Any], text: str) -> None:
    # Promised views may rest on the old private ones, so those stand aside until all have been replaced.
    old = {f"replaced_{oid}": name for oid, name in connection.execute(_PRIVATE_VIEWS, [_OURS]).fetchall()}
    for aside, name in old.items():
        connection.execute(sql.SQL("ALTER VIEW {} RENAME TO {}").format(sql.Identifier(name), sql.Identifier(aside)))
    connection.execute(text.encode())
    if old:
        connection.execute(sql.SQL("DROP VIEW {}").format(sql.SQL(", ").join(map(sql.Identifier, old))))
    for name in re.findall(rf"CREATE (?:OR REPLACE )?VIEW ({PRIVATE}\w+)", text):
        connection.execute(f"COMMENT ON VIEW {name} IS '{_OURS}'")
        for (role,) in connection.execute(_GRANTEES, [name]).fetchall():  # roles.sql grants every new view
            connection.execute(f"REVOKE ALL ON {name} FROM {role}")


def _numbers(release: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", release)[:3]]
