"""Uploads with their bytes and their state, and the layouts that are remembered from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from enum import StrEnum, auto
from pathlib import Path
from typing import Any
from uuid import UUID

from psycopg import sql
from psycopg.rows import class_row

from fairhull.store.database import Connection

CLAIM = timedelta(seconds=15)  # after a server was killed, its work waits this long
_PIECE_BYTES = 2**20
_MOST_LAYOUTS = 200


class State(StrEnum):
    READING = auto()
    WAITING = auto()  # for a person: to answer, or to say that it is to be stored
    STORING = auto()
    ASSESSING = auto()
    DONE = auto()


# Findings that were made before a ship was added or changed are made again.
_STATE = """CASE WHEN state = 'waiting' AND fleet_revision <> (SELECT coalesce(sum(revision), 0) FROM ships)
                 THEN 'reading' ELSE state END"""
_HAS_WORK = f"failure IS NULL AND {_STATE} IN ('reading', 'storing', 'assessing')"


@dataclass(frozen=True)
class StoredUpload:
    id: UUID
    files: list[str]
    undoes: int | None
    state: str
    revision: int
    author: str
    changed_at: datetime
    stored_at: datetime | None
    ships: list[str]
    share_done: float
    failure: str | None
    survey: str | None = None
    findings: str | None = None

    @property
    def is_at_work(self) -> bool:
        return not self.failure and self.state not in (State.WAITING, State.DONE)


def add(connection: Connection, id_: UUID, author: str, files: Sequence[tuple[str, Path]]) -> None:
    connection.execute(
        "INSERT INTO uploads (id, files, state, author) VALUES (%s, %s, 'reading', %s)",
        [id_, [name for name, _ in files], author],
    )
    with connection.cursor().copy("COPY upload_pieces FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(["uuid", "integer", "integer", "bytea"])
        for place, (_, path) in enumerate(files):
            with path.open("rb") as file:
                piece = 0
                while data := file.read(_PIECE_BYTES):
                    copy.write_row((id_, place, piece := piece + 1, data))


def add_undoing(connection: Connection, id_: UUID, author: str, load: int, file: str) -> None:
    connection.execute(
        "INSERT INTO uploads (id, files, undoes, state, author, stored_at) VALUES (%s, %s, %s, 'storing', %s, now())",
        [id_, [file], load, author],
    )


def pieces(connection: Connection, id_: UUID) -> Iterator[tuple[int, bytes]]:
    """Each with its file's place, in order."""
    query = "SELECT file, bytes FROM upload_pieces WHERE upload = %s ORDER BY file, piece"
    return connection.cursor(binary=True).stream(query, [id_])


def drop_pieces(connection: Connection, id_: UUID) -> None:
    connection.execute("DELETE FROM upload_pieces WHERE upload = %s", [id_])


def read(connection: Connection, id_: UUID, *, lock: bool = False) -> StoredUpload | None:
    return next(iter(_select(connection, f"id = %s {'FOR UPDATE' * lock}", [id_], is_whole=True)), None)


def unfinished(connection: Connection) -> list[StoredUpload]:
    """The newest first, without surveys and findings."""
    return _select(connection, "state <> 'done' ORDER BY changed_at DESC", [])


def update(connection: Connection, upload: StoredUpload, **values: Any) -> bool:
    """False if it is gone, or a person has changed it since it was read."""
    settings = sql.SQL(", ").join(sql.SQL("{} = %s").format(sql.Identifier(name)) for name in values)
    statement = sql.SQL("UPDATE uploads SET {} WHERE id = %s AND revision = %s").format(settings)
    return bool(connection.execute(statement, [*values.values(), upload.id, upload.revision]).rowcount)


def claim(connection: Connection) -> StoredUpload | None:
    """One that has work waiting and is in nobody's hands."""
    claimed = connection.execute(
        f"""UPDATE uploads SET claimed_until = now() + %s, state = {_STATE} WHERE id = (
                SELECT id FROM uploads WHERE {_HAS_WORK} AND coalesce(claimed_until < now(), true)
                ORDER BY state = 'waiting', changed_at LIMIT 1 FOR UPDATE SKIP LOCKED
            ) RETURNING id""",
        [CLAIM],
    ).fetchone()
    return claimed and read(connection, claimed[0])  # type: ignore[return-value]


def keep_claim(connection: Connection, upload: StoredUpload) -> bool:
    """False if the work is no longer wanted."""
    statement = "UPDATE uploads SET claimed_until = now() + %s WHERE id = %s AND revision = %s"
    return bool(connection.execute(statement, [CLAIM, upload.id, upload.revision]).rowcount)


def ships_in_work(connection: Connection) -> set[str]:
    """Those whose results the process of an upload is about to make."""
    query = "SELECT unnest(ships) FROM uploads WHERE state IN ('storing', 'assessing') AND failure IS NULL"
    return {ship for (ship,) in connection.execute(query)}


def remove(connection: Connection, id_: UUID) -> None:
    connection.execute("DELETE FROM uploads WHERE id = %s", [id_])


def remove_older(connection: Connection, age: timedelta) -> None:
    connection.execute(f"DELETE FROM uploads WHERE changed_at < now() - %s AND NOT ({_HAS_WORK})", [age])


def remember(connection: Connection, id_: UUID, remembered: str, load: UUID) -> None:
    connection.execute(
        """INSERT INTO layouts (id, remembered, load) VALUES (%s, %s, %s) ON CONFLICT (id)
           DO UPDATE SET remembered = excluded.remembered, load = excluded.load, remembered_at = now()""",
        [id_, remembered, load],
    )


def layouts(connection: Connection) -> list[tuple[str, bool]]:
    """The newest first, each with whether its load was undone."""
    query = """SELECT remembered, undone_at IS NOT NULL FROM layouts LEFT JOIN loads ON loads.key = layouts.load
               ORDER BY remembered_at DESC LIMIT %s"""
    return [(remembered, is_undone) for remembered, is_undone in connection.execute(query, [_MOST_LAYOUTS])]


def _select(connection: Connection, rest: str, values: list[Any], *, is_whole: bool = False) -> list[StoredUpload]:
    names = [field.name for field in fields(StoredUpload) if is_whole or field.default is not None]
    columns = ", ".join(f"{_STATE} AS state" if name == "state" else name for name in names)
    with connection.cursor(row_factory=class_row(StoredUpload)) as cursor:
        return cursor.execute(f"SELECT {columns} FROM uploads WHERE {rest}", values).fetchall()
