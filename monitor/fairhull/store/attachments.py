"""The photographs and reports of inspections. They are in the database, so that a backup holds them."""

import hashlib
import re
from datetime import datetime
from typing import NamedTuple

from fairhull.errors import EntryError
from fairhull.store.database import Connection

MOST_MB, MOST_FILES = 20, 40  # a file, and of one inspection


class FileKind(NamedTuple):
    media_type: str
    suffixes: tuple[str, ...]
    start: bytes
    """A pattern. No kind here can run a script in the page's name, as HTML and SVG could."""


KINDS = (
    FileKind("image/jpeg", (".jpg", ".jpeg"), rb"\xff\xd8\xff"),
    FileKind("image/png", (".png",), rb"\x89PNG\r\n\x1a\n"),
    FileKind("image/webp", (".webp",), rb"RIFF....WEBP"),
    FileKind("image/heic", (".heic", ".heif"), rb"....ftyp(hei[cx]|mif1)"),
    FileKind("application/pdf", (".pdf",), rb"%PDF-"),
)
_OF_INSPECTION = "ship = %(ship)s AND time = %(time)s"
_STANDS = "EXISTS (SELECT FROM logged_events e WHERE (e.ship, e.time, e.kind) = (a.ship, a.time, 'hull_inspection'))"


class Attachment(NamedTuple):
    time: datetime
    sha256: str
    name: str
    media_type: str
    size_bytes: int


def add(connection: Connection, ship: str, time: datetime, name: str, content: bytes) -> str | None:
    """Returns its stored name, which ends as its content says. None if the inspection has that file already."""
    name = "".join(character for character in name if character.isprintable())
    if len(content) > MOST_MB * 10**6:
        raise EntryError("files", f"the file “{name}” is larger than {MOST_MB} MB")
    kind = next((kind for kind in KINDS if re.match(kind.start, content[:16], re.DOTALL)), None)
    if kind is None:
        raise EntryError("files", f"the file “{name}” is not a photograph (JPEG, PNG, WebP or HEIC) or a PDF")
    name += "" if name.lower().endswith(kind.suffixes) else kind.suffixes[0]
    added = connection.execute(
        "INSERT INTO attachments VALUES (%s, %s, %s, %s, %s, %b) ON CONFLICT DO NOTHING",
        [ship, time, hashlib.sha256(content).hexdigest(), name, kind.media_type, content],
    )
    return name if added.rowcount else None


def listed(connection: Connection, ship: str) -> list[Attachment]:
    """Of the inspections that stand. One that a message or an undo withdrew keeps its files, in case it returns."""
    rows = connection.execute(
        f"""SELECT time, sha256, name, media_type, octet_length(content) FROM attachments a
            WHERE ship = %s AND {_STANDS} ORDER BY time, name, sha256""",
        [ship],
    )
    return list(map(Attachment._make, rows))


def read(connection: Connection, ship: str, sha256: str) -> tuple[str, str, bytes] | None:
    """Its name, media type and content."""
    query = f"SELECT name, media_type, content FROM attachments a WHERE ship = %s AND sha256 = %s AND {_STANDS} LIMIT 1"
    return connection.execute(query, [ship, sha256], binary=True).fetchone()


def move(connection: Connection, ship: str, time: datetime, to: datetime) -> None:
    connection.execute(
        f"""WITH moved AS (DELETE FROM attachments WHERE {_OF_INSPECTION} RETURNING *)
            INSERT INTO attachments SELECT ship, %(to)s, sha256, name, media_type, content FROM moved
            ON CONFLICT DO NOTHING""",
        {"ship": ship, "time": time, "to": to},
    )


def remove(connection: Connection, ship: str, time: datetime, only: list[str] | None = None) -> list[str]:
    """All of an inspection's files, or those with these checksums. Returns their names."""
    rows = connection.execute(
        f"DELETE FROM attachments WHERE {_OF_INSPECTION} AND coalesce(sha256 = ANY(%(only)s), true) RETURNING name",
        {"ship": ship, "time": time, "only": only},
    )
    return [name for (name,) in rows]


def forget(connection: Connection, ship: str, since: datetime, before: datetime) -> int:
    query = "DELETE FROM attachments WHERE ship = %s AND time >= %s AND time < %s"
    return connection.execute(query, [ship, since, before]).rowcount
