"""Which loads brought which readings, and the versions that a later revision replaced.

A version is one set of values at one moment (ship, stream and time), and is known by a digest of those values. A claim
says that a load brought a version, and as which revision. Claims are packed in lists of up to 30 days, about 9 bytes a
reading. Loads that bring the same list share it, so a file that is loaded again costs almost nothing.
"""

import hashlib
import zlib
from collections.abc import Collection, Iterator
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairhull.batch import MOMENT, READING_SCHEMA, STREAM, TIME
from fairhull.messages import READING_FIELDS, READING_STREAMS
from fairhull.store import frames, spans
from fairhull.store.database import Connection

VERSION = [*MOMENT, "digest"]
CLAIM_SCHEMA = pl.Schema(
    {"ship": pl.String(), "stream": STREAM, "time": TIME, "digest": pl.Int64(), "load": pl.Int64(), "revised_at": TIME}
)
OTHER_LOADS = -1

_REPLACED_SCHEMA = pl.Schema({k: v for k, v in READING_SCHEMA.items() if k != "revised_at"} | {"digest": pl.Int64()})
_WINDOW = pl.col("time").dt.truncate("30d").alias("window")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MOST_IN_A_LIST = 5000  # each look-up of a moment unpacks its whole list
_OVERLAPS = "ship = span.id AND stream = span.of AND l.until >= span.since AND l.since <= span.until"
_LISTS_IN_SPANS = f"ARRAY(SELECT l.id FROM {spans.SPANS}, LATERAL (SELECT * FROM reading_lists l WHERE {_OVERLAPS}) l)"
_REVISION = "nullif(max(revised_at), '-infinity')"


def with_digest(readings: pl.DataFrame) -> pl.DataFrame:
    """Digests are stored, so this must never change. A field that is null adds nothing, so fields may be added."""
    digest = np.zeros(len(readings), np.uint64)
    for number, name in enumerate(READING_FIELDS, 1):
        if readings[name].count():
            values = readings[name].to_numpy() + 0.0  # -0 equals 0
            digest += np.where(np.isnan(values), np.uint64(0), _mix(_mix(values.view(np.uint64)) + np.uint64(number)))
    if readings["fuels"].count():
        texts = readings["fuels"].drop_nulls().unique()
        digests = {text: int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest()) for text in texts}
        digest += readings["fuels"].replace_strict(digests, default=0, return_dtype=pl.UInt64).to_numpy()
    return readings.with_columns(digest=digest.view(np.int64))


def _mix(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The finaliser of SplitMix64 (Steele, Lea and Flood 2014), with Stafford's constants."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def add(connection: Connection, claims: pl.DataFrame) -> None:
    """`claims` has the columns of CLAIM_SCHEMA."""
    claims = claims.select(CLAIM_SCHEMA.names()).unique().sort("time", "digest")
    groups = claims.with_row_index().group_by("ship", "stream", "load", "revised_at", _WINDOW).agg("index")
    times_us, digests = claims["time"].to_physical().to_numpy(), claims["digest"].to_numpy()
    lists, rows = {}, []
    for (ship, stream, load, revised_at, _), places in zip(groups[:, :-1].rows(), groups["index"], strict=True):
        for start in range(0, len(places), _MOST_IN_A_LIST):
            part = places.to_numpy()[start : start + _MOST_IN_A_LIST]
            row = _packed(ship, stream, times_us[part], digests[part])
            lists[row[0]] = row
            rows.append((row[0], load, revised_at))
    with connection.cursor() as cursor:
        cursor.executemany(_ADD_LIST, lists.values())
        cursor.executemany(
            "INSERT INTO claims VALUES (%s, %s, coalesce(%s::timestamptz, '-infinity')) ON CONFLICT DO NOTHING", rows
        )


_ADD_LIST = "INSERT INTO reading_lists VALUES (%s, %s, %s, %s, %s, %s, %b) ON CONFLICT DO NOTHING"


def _packed(ship: str, stream: str, times_us: NDArray[np.int64], digests: NDArray[np.int64]) -> tuple[Any, ...]:
    """A row of `reading_lists`. Times are stored as steps, which compress to almost nothing."""
    plain = np.concatenate([np.diff(times_us, prepend=0), digests]).astype("<i8").tobytes()
    id_ = UUID(bytes=hashlib.blake2b(f"{stream} {ship}\0".encode() + plain, digest_size=16).digest())
    since, until = (_EPOCH + timedelta(microseconds=times_us.item(end)) for end in (0, -1))
    return id_, ship, stream, since, until, len(digests), zlib.compress(plain, 1)


def _unpacked(rows: list[tuple[Any, ...]]) -> pl.DataFrame:
    """The claims in rows of (ship, stream, load, revised_at, packed)."""
    if not rows:
        return CLAIM_SCHEMA.to_frame()
    arrays = [np.frombuffer(zlib.decompress(row[-1]), "<i8").reshape(2, -1) for row in rows]
    shared = {name: CLAIM_SCHEMA[name] for name in ("ship", "stream", "load", "revised_at")}
    heads = pl.DataFrame([row[:-1] for row in rows], shared, orient="row")
    return (
        heads[np.repeat(np.arange(len(rows)), [array.shape[1] for array in arrays])]
        .with_columns(
            time=pl.Series(np.concatenate([array[0].cumsum() for array in arrays])).cast(TIME),
            digest=np.concatenate([array[1] for array in arrays]),
        )
        .select(CLAIM_SCHEMA.names())
    )


def at(connection: Connection, moments: pl.DataFrame, loads: Collection[int] | None) -> pl.DataFrame:
    """The claims on these moments. Unless `loads` is None, all other loads count as one, OTHER_LOADS.

    Of one load's claims on a version, those with an earlier revision may be left out.
    """
    if moments.is_empty():
        return CLAIM_SCHEMA.to_frame()
    rows = connection.execute(
        f"""SELECT ship, stream, c.*, packed FROM reading_lists, LATERAL (
                SELECT CASE WHEN load <> ALL(%(loads)s::bigint[]) THEN {OTHER_LOADS} ELSE load END, {_REVISION}
                FROM claims WHERE list = id GROUP BY 1) c
            WHERE id = ANY({_LISTS_IN_SPANS})""",
        spans.parameters(_spans_of(moments)) | {"loads": None if loads is None else list(loads)},
        binary=True,
    )
    return _unpacked(rows.fetchall()).join(moments, on=MOMENT, how="semi")


def _spans_of(moments: pl.DataFrame) -> pl.DataFrame:
    time = pl.col("time")
    return moments.group_by("ship", "stream", _WINDOW).agg(since=time.min(), until=time.max()).drop("window")


def lists_of(connection: Connection, load: int) -> list[tuple[UUID, str]]:
    """The id and ship of each list that the load claims, by ship and time."""
    rows = connection.execute(
        """SELECT id, ship FROM reading_lists WHERE id = ANY(ARRAY(SELECT list FROM claims WHERE load = %s))
           ORDER BY ship, since""",
        [load],
    )
    return [(id_, ship) for id_, ship in rows]


def drop(connection: Connection, load: int, lists: list[UUID], most_rows: int) -> Iterator[pl.DataFrame]:
    """Takes back all of the load's claims at once, and gives the moments of these lists, so many at a time."""
    connection.execute("DELETE FROM claims WHERE load = %s", [load])
    size = max(most_rows // _MOST_IN_A_LIST, 1)
    for start in range(0, len(lists), size):
        rows = connection.execute(
            "SELECT ship, stream, 0, null, packed FROM reading_lists WHERE id = ANY(%s)",
            [lists[start : start + size]],
            binary=True,
        )
        yield _unpacked(rows.fetchall()).select(MOMENT).unique()
    connection.execute(
        "DELETE FROM reading_lists WHERE id = ANY(%s) AND NOT EXISTS (SELECT FROM claims WHERE list = id)", [lists]
    )


def reports_of(connection: Connection, load: int, ship: str, most_rows: int) -> pl.DataFrame:
    """The load's claims on the ship's onboard readings; none if they are more than `most_rows`."""
    rows = connection.execute(
        """WITH own AS (SELECT l.*, load FROM claims JOIN reading_lists l ON id = list
                        WHERE load = %s AND ship = %s AND stream = 'onboard')
           SELECT ship, stream, load, null, packed FROM own WHERE (SELECT sum(readings) FROM own) <= %s""",
        [load, ship, most_rows],
        binary=True,
    )
    return _unpacked(rows.fetchall())


def loads_between(connection: Connection, ship: str, since: datetime, until: datetime) -> set[int]:
    """The loads with a list of onboard readings that reaches into this span."""
    rows = connection.execute(
        """SELECT DISTINCT load FROM reading_lists JOIN claims ON list = id
           WHERE ship = %s AND stream = 'onboard' AND until >= %s AND since <= %s""",
        [ship, since, until],
    )
    return {load for (load,) in rows}


def note_pruned(connection: Connection, ship: str, cutoff: datetime) -> None:
    connection.execute(
        """UPDATE loads SET is_pruned = true WHERE NOT is_pruned AND id = ANY(ARRAY(
               SELECT load FROM reading_lists JOIN claims ON list = id WHERE ship = %s AND since < %s))""",
        [ship, cutoff],
    )


def delete(connection: Connection, ship: str, since: datetime, until: datetime) -> None:
    """All claims and replaced versions of a span."""
    span = {"ship": ship, "streams": [stream.value for stream in READING_STREAMS], "since": since, "until": until}
    of_ship = "ship = %(ship)s AND stream = ANY(%(streams)s)"
    connection.execute(f"DELETE FROM replaced_readings WHERE {of_ship} AND time BETWEEN %(since)s AND %(until)s", span)
    reaching_out = connection.execute(
        f"""WITH lists AS (DELETE FROM reading_lists WHERE {of_ship} AND until >= %(since)s AND since <= %(until)s
                           RETURNING id, ship, stream,
                               CASE WHEN since < %(since)s OR until > %(until)s THEN packed END AS packed),
            gone AS (DELETE FROM claims USING lists WHERE list = id RETURNING *)
            SELECT ship, stream, load, nullif(revised_at, '-infinity'), packed FROM gone WHERE packed IS NOT NULL""",
        span,
        binary=True,
    )
    for row in reaching_out.fetchall():
        add(connection, _unpacked([row]).remove(pl.col("time").is_between(since, until)))


def replaced_at(connection: Connection, moments: pl.DataFrame) -> pl.DataFrame:
    """The replaced versions of these moments. Only their claims say of which revision they are."""
    found = spans.select(connection, "replaced_readings", _REPLACED_SCHEMA, _spans_of(moments), "stream = span.of")
    return found.join(moments, on=MOMENT, how="semi")


def add_replaced(connection: Connection, versions: pl.DataFrame) -> None:
    frames.insert_exact(connection, "replaced_readings", versions.select(_REPLACED_SCHEMA.names()))


def delete_replaced(connection: Connection, versions: pl.DataFrame) -> None:
    if not versions.is_empty():
        connection.execute(
            """DELETE FROM replaced_readings r USING json_populate_recordset(null::replaced_readings, %s) gone
               WHERE (r.ship, r.stream, r.time, r.digest) = (gone.ship, gone.stream, gone.time, gone.digest)""",
            [versions.select(VERSION).write_json()],
        )
