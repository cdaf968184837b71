"""From a batch to JSON messages, and back."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

import polars as pl
from pydantic import ValidationError

from fairhull.batch import READING_SCHEMA, TIME, Batch
from fairhull.intake import fuels
from fairhull.messages import AUTHOR_HEADER, LOAD_HEADER, READING_FIELDS, Cause, Event, Load, Reject, RollRecord, Stream

READINGS_PER_MESSAGE = 50  # Faust's cost is per message, so packing readings multiplies a worker's reach
END_OF_LOAD = b"[]"
_MAX_RAW_CHARACTERS = 100_000  # fits a Kafka message even if every character needs escaping
_ISO = "%Y-%m-%dT%H:%M:%S%.fZ"


class Outgoing(NamedTuple):
    stream: Stream
    key: str
    value: bytes


def encode(batch: Batch, readings_per_message: int = READINGS_PER_MESSAGE) -> Iterator[Outgoing]:
    """Every input and reject of the batch, keyed by ship, with each ship's readings packed into arrays."""
    for event in batch.events:
        yield Outgoing(Stream.EVENTS, event.ship, event.model_dump_json(exclude_defaults=True).encode())
    for ship, stream, objects in _packed(batch.readings, readings_per_message).iter_rows():
        yield Outgoing(Stream(stream), ship, f"[{objects}]".encode())
    for roll in batch.rolls:
        yield Outgoing(Stream.ROLL, roll.ship, roll.model_dump_json(exclude_defaults=True).encode())
    for reject in batch.rejects:
        bounded = reject.model_copy(update={"raw": reject.raw[:_MAX_RAW_CHARACTERS]})
        yield Outgoing(Stream.REJECTS, reject.source, bounded.model_dump_json().encode())


def as_rejects(batch: Batch, cause: Cause, reason: Callable[[str], str]) -> list[Reject]:
    """A reject for each input, with the reason for its ship. One that waits for its ship can be taken in later."""
    waits = cause is Cause.UNKNOWN_SHIP
    return [
        Reject(
            source=batch.load.file if batch.load else f"{stream} of {ship}",
            position=0,
            cause=cause,
            reason=reason(ship),
            raw=value.decode().removeprefix("[").removesuffix("]"),
            stream=stream if waits else None,
            ship=ship if waits else None,
        )
        for stream, ship, value in encode(batch.part(0, batch.used), readings_per_message=1)
    ]


def headers_of(batch: Batch) -> list[tuple[str, bytes]]:
    """Kafka's headers say where messages came from. A program that does not know them reads the same messages."""
    if batch.load:
        left_out = None if batch.load.ends is not None else {"columns_file"}
        return [(LOAD_HEADER, batch.load.model_dump_json(exclude=left_out, exclude_none=True).encode())]
    return [(AUTHOR_HEADER, batch.author.encode())] if batch.author else []


def origin_in(headers: Iterable[tuple[str, bytes | None]]) -> Batch:
    """The reverse: an empty batch with that load or author. A header that cannot be read is as none."""
    origin = Batch()
    for name, value in headers:
        if name == LOAD_HEADER and value:
            with suppress(ValidationError):
                origin.load = Load.model_validate_json(value)
        elif name == AUTHOR_HEADER and value:
            origin.author = value[:200].decode(errors="replace").replace("\0", "")
    return origin


def batch_of(messages: Iterable[Outgoing]) -> Batch:
    """The reverse of `encode`. Nothing is judged again, since the fleet file or the clock may have changed."""
    batch, rows = Batch(), []
    for stream, _, value in messages:
        if stream is Stream.EVENTS:
            batch.events.append(Event.model_validate_json(value))
        elif stream is Stream.ROLL:
            batch.rolls.append(RollRecord.model_validate_json(value))
        elif stream is Stream.REJECTS:
            batch.rejects.append(Reject.model_validate_json(value))
        else:
            rows += [fields | {"stream": stream.value} for fields in json.loads(value)]
    for row in rows:
        if "fuels" in row:
            row["fuels"] = json.dumps(row["fuels"])
    times = [name for name, kind in READING_SCHEMA.items() if kind == TIME]
    readings = pl.DataFrame(rows, READING_SCHEMA | dict.fromkeys(times, pl.String()))
    batch.readings = readings.with_columns(pl.col(times).str.to_datetime(_ISO, time_unit="us", time_zone="UTC"))
    batch.readings = batch.readings.with_columns(fuels.respelled(batch.readings["fuels"]))
    return batch


def _packed(readings: pl.DataFrame, size: int) -> pl.DataFrame:
    head = pl.struct(pl.col("time").dt.strftime(_ISO), "ship").struct.json_encode()
    values = [pl.lit(f'"{name}":') + pl.col(name).cast(pl.String) for name in READING_FIELDS]
    values.append(pl.lit('"revised_at":"') + pl.col("revised_at").dt.strftime(_ISO) + '"')
    if readings["fuels"].count():
        values.append(pl.lit('"fuels":') + pl.col("fuels"))
    return (
        readings.select(
            "ship",
            "stream",
            pack=pl.int_range(pl.len()).over("ship", "stream") // size,
            object=pl.concat_str(head.str.strip_suffix("}"), *values, separator=",", ignore_nulls=True) + "}",
        )
        .group_by("ship", "stream", "pack", maintain_order=True)
        .agg(pl.col("object").str.join(","))
        .drop("pack")
    )
