"""From JSON messages to a batch. Whatever the bytes are, the outcome is inputs and rejects, never an exception."""

import difflib
import json
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from operator import itemgetter
from types import GenericAlias
from typing import Annotated, Any, NamedTuple, cast

import numpy as np
import polars as pl
from pydantic import BaseModel, FailFast, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails, from_json

from fairhull.batch import NO_READINGS, STREAM, TIME, Batch
from fairhull.intake import fuels, rules
from fairhull.intake.ais import IS_AVAILABLE, AisScreen
from fairhull.intake.plain import plain_readings
from fairhull.intake.spelling import Item, open_envelopes, respelled
from fairhull.messages import (
    MODELS,
    READING_FIELDS,
    READING_STREAMS,
    BurntFuel,
    Cause,
    Event,
    Message,
    Reject,
    RollRecord,
    Stream,
    value_fields,
)

MAX_MESSAGE_BYTES = 1_000_000  # just under Kafka's own default limit; some 2,000 full readings
_LEAST_OBJECT_BYTES = 30
_LEAST_BYTES_AT_ONCE = 250_000  # for less, setting up the columns takes longer than it saves
_SCHEMA_ID_BYTES = 5  # a schema registry's serialisers begin with a zero byte and the schema's number
_ARRAY_OF: dict[Stream, TypeAdapter[list[Message]]] = {
    stream: TypeAdapter(cast(Any, Annotated[GenericAlias(list, model), FailFast()])) for stream, model in MODELS.items()
}


class RawMessage(NamedTuple):
    stream: Stream
    source: str
    position: int
    value: bytes
    sent_at_s: float | None = None
    """Kafka's timestamp, as Unix time."""
    headers: Sequence[tuple[str, bytes]] = ()


def decode(
    messages: Iterable[RawMessage],
    ships: Collection[str],
    *,
    find_ship: Callable[[str], str | None] | None = None,
    ais_screen: AisScreen | None = None,
    divert: Callable[[RawMessage, Item], bool] | None = None,
) -> Batch:
    """Each message is one JSON object or an array of them, in envelopes or not. A bad object spoils no other.

    `find_ship` knows ships by other names than their ids. `divert` is offered each object that is not in the strict
    form, and says whether it took it.
    """
    decoder = _Decoder(ships, find_ship, divert)
    for message in decoder.take_plain(list(messages)):
        decoder.take(message)
    return decoder.finish(ais_screen)


class _Decoder:
    def __init__(
        self,
        ships: Collection[str],
        find_ship: Callable[[str], str | None] | None,
        divert: Callable[[RawMessage, Item], bool] | None,
    ) -> None:
        self._ships, self._find_ship, self._divert = ships, find_ship, divert
        self._latest = {stream: rules.latest_allowed(stream) for stream in MODELS}
        self._latest_revision = rules.latest_revision()
        self._batch = Batch()
        self._readings = {stream: _Readings(stream, self._latest[stream]) for stream in READING_STREAMS}
        self._plain = NO_READINGS

    def take_plain(self, messages: list[RawMessage]) -> list[RawMessage]:
        """Takes the flawless onboard readings of a large batch at once, and returns the other messages."""
        arrays = [
            _as_array(one.value) if one.stream is Stream.ONBOARD and len(one.value) <= MAX_MESSAGE_BYTES else b""
            for one in messages
        ]
        if sum(map(len, arrays)) < _LEAST_BYTES_AT_ONCE:
            return messages
        self._plain = plain_readings(arrays, self._ships, self._latest[Stream.ONBOARD])
        taken = set(self._plain.drop_in_place("message").to_list())
        return [message for number, message in enumerate(messages) if number not in taken]

    def take(self, message: RawMessage) -> None:
        if len(message.value) > MAX_MESSAGE_BYTES:
            reason = f"it has {len(message.value):,} bytes; the limit is {MAX_MESSAGE_BYTES:,}"
            self._reject(message, Cause.TOO_LARGE, reason)
        elif message.stream is Stream.REJECTS:
            self._take_reject(message)
        elif not self._take_flawless(message):
            self._take_one_by_one(message)

    def finish(self, ais_screen: AisScreen | None) -> Batch:
        frames = {stream: readings.frame() for stream, readings in self._readings.items() if readings.ships}
        if ais_screen and Stream.AIS in frames:
            passed, account = ais_screen.screen(frames[Stream.AIS].with_row_index("line"), "")
            frames[Stream.AIS], self._batch.skipped = passed.drop("line"), account.skipped
            self._batch.rejects += traced(account.rejects, self._readings[Stream.AIS].origins)
        self._batch.readings = pl.concat([NO_READINGS, self._plain, *frames.values()], how="diagonal")
        return self._batch

    def _take_flawless(self, message: RawMessage) -> bool:
        """The usual case, validated in one call without building the JSON's dicts."""
        try:
            items = _ARRAY_OF[message.stream].validate_json(_as_array(message.value))
        except ValidationError:
            return False
        if (readings := self._readings.get(message.stream)) and readings.add_if_plain(items, message, self._ships):
            return True
        if not items or any(self._fault(item, message.stream) for item in items):
            return False
        self._keep(items, message)
        return True

    def _take_one_by_one(self, message: RawMessage) -> None:
        has_schema_id = message.value.startswith(b"\0")
        try:
            parsed = from_json(message.value[_SCHEMA_ID_BYTES * has_schema_id :].removeprefix(b"\xef\xbb\xbf"))
        except ValueError as error:
            cause = "it seems to be Avro or Protobuf. Set the producer to write JSON" if has_schema_id else error
            self._reject(message, Cause.MALFORMED, f"it is not JSON: {cause}")
            return
        items = open_envelopes(parsed)
        if len(items) > 100 and len(message.value) < _LEAST_OBJECT_BYTES * len(items):
            # A reject for each would take hundreds of times the message's own memory.
            self._reject(message, Cause.MALFORMED, f"its {len(items):,} items are too short to be messages")
            return
        is_alone = len(items) == 1 and not isinstance(parsed, list)
        for item in items:
            if not (self._divert and self._divert(message, item)):
                self._take_object(message, self._strict(item.fields, message.stream), None if is_alone else item)

    def _strict(self, fields: Any, stream: Stream) -> Any:
        if not isinstance(fields, dict):
            return fields
        fields = respelled(fields)
        if isinstance(ship := fields.get("ship"), str):
            fields["ship"] = self._id_of(ship)
        for name, is_available in IS_AVAILABLE.items() if stream is Stream.AIS else ():
            if type(fields.get(name)) in (int, float) and not is_available(fields[name]):
                del fields[name]
        return fields

    def _id_of(self, name: str) -> str:
        return name if name in self._ships or not self._find_ship else self._find_ship(name) or name

    def _take_object(self, message: RawMessage, fields: Any, part: Item | None) -> None:
        model, raw = MODELS[message.stream], part and json.dumps(part.fields)
        errors: list[ErrorDetails] = []
        try:
            item = model.model_validate(fields)
        except ValidationError as error:
            errors = error.errors()
            spoiled = {detail["loc"][0] if detail["loc"] else None for detail in errors}
            if message.stream not in READING_STREAMS or spoiled & {None, "time", "ship", "revised_at"}:
                self._reject(message, _cause(errors), _reason(errors, model), raw)
                return
            item = model.model_validate({name: value for name, value in fields.items() if name not in spoiled})
        if fault := self._fault(item, message.stream):
            cause, reason = fault
            if cause is Cause.UNKNOWN_SHIP:
                self._reject(message, cause, reason, raw, stream=message.stream, ship=item.ship)
            else:
                self._reject(message, cause, _reason(errors, model) if errors and cause is Cause.EMPTY else reason, raw)
            return
        self._keep([item], message)
        if errors:
            self._reject(message, _cause(errors), _reason(errors, model), raw, partial=True)

    def _take_reject(self, message: RawMessage) -> None:
        """A feed that writes to Kafka passes on what it could not read, so that all rejects end in one table."""
        try:
            reject = Reject.model_validate_json(message.value)
        except ValidationError:
            self._reject(message, Cause.MALFORMED, "it is not a reject message")
            return
        if reject.stream in MODELS and self._id_of(reject.ship or "") in self._ships:  # the feed's fleet file was older
            self.take(RawMessage(reject.stream, reject.source, reject.position, reject.raw.encode()))
        else:
            self._batch.rejects.append(reject)

    def _fault(self, item: Message, stream: Stream) -> tuple[Cause, str] | None:
        if item.ship not in self._ships:
            return Cause.UNKNOWN_SHIP, rules.unknown_ship(item.ship)
        if item.time > self._latest[stream]:
            return Cause.FUTURE_TIME, rules.in_future(item.time)
        if stream in READING_STREAMS:
            fields = vars(item)
            if fields["revised_at"] and fields["revised_at"] > self._latest_revision:
                return Cause.FUTURE_TIME, rules.in_future(fields["revised_at"], "revised_at")
            values = fields | {rules.NOT_A_VALUE: None} if fields.get(rules.NOT_A_VALUE) else fields
            if float not in map(type, values.values()) and not fields.get("fuels"):
                return Cause.EMPTY, rules.NO_VALUES
        return None

    def _keep(self, items: list[Message], message: RawMessage) -> None:
        if readings := self._readings.get(message.stream):
            readings.add(items, message)
        else:
            self._batch.events += [item for item in items if isinstance(item, Event)]
            self._batch.rolls += [item for item in items if isinstance(item, RollRecord)]

    def _reject(self, message: RawMessage, cause: Cause, reason: str, raw: str | None = None, **more: Any) -> None:
        self._batch.rejects.append(reject_of(message, cause, reason, raw, **more))


class _Readings:
    """One stream's readings. Only their bare values are kept, since thousands of models would spoil the cache."""

    def __init__(self, stream: Stream, latest: datetime) -> None:
        self._stream, self._latest_s = stream, latest.timestamp()
        self._values_of = itemgetter(*value_fields(stream))
        self.ships: list[str] = []
        self.origins: list[RawMessage] = []
        self._times_s: list[float] = []  # a float holds the microsecond until 2242
        self._revisions_s: dict[int, float] = {}
        self._fuels: dict[int, list[BurntFuel]] = {}
        self._values: list[tuple[float | None, ...]] = []

    def add_if_plain(self, readings: list[Message], origin: RawMessage, ships: Collection[str]) -> bool:
        """Adds all if a glance shows that none has a fault, or else none."""
        for count, fields in enumerate(map(vars, readings)):
            ship, time_s, values = fields["ship"], fields["time"].timestamp(), self._values_of(fields)
            is_special = fields["revised_at"] or fields.get(rules.NOT_A_VALUE) or fields.get("fuels")
            if is_special or ship not in ships or time_s > self._latest_s or not any(values):
                for kept in (self.ships, self.origins, self._times_s, self._values):
                    del kept[len(kept) - count :]
                return False
            self.ships.append(ship)
            self.origins.append(origin)
            self._times_s.append(time_s)
            self._values.append(values)
        return bool(readings)

    def add(self, readings: list[Message], origin: RawMessage) -> None:
        for fields in map(vars, readings):
            if fields["revised_at"]:
                self._revisions_s[len(self.ships)] = fields["revised_at"].timestamp()
            if fields.get("fuels"):
                self._fuels[len(self.ships)] = fields["fuels"]
            self.ships.append(fields["ship"])
            self.origins.append(origin)
            self._times_s.append(fields["time"].timestamp())
            self._values.append(self._values_of(fields))

    def frame(self) -> pl.DataFrame:
        frame = pl.DataFrame(self._values, dict.fromkeys(value_fields(self._stream), pl.Float64), orient="row")
        revisions = pl.Series(dtype=TIME).extend_constant(None, len(frame))
        if self._revisions_s:
            revisions = revisions.scatter(list(self._revisions_s), _as_times(list(self._revisions_s.values())))
        if parts := [vars(part) | {"row": row} for row, burnt in self._fuels.items() for part in burnt]:
            table = pl.DataFrame(parts, fuels.PART_SCHEMA | {"row": pl.Int64()})
            frame = frame.with_columns(fuels.as_text(table, len(frame)))
        return frame.with_columns(
            ship=pl.Series(self.ships),
            time=_as_times(self._times_s),
            revised_at=revisions,
            stream=pl.lit(self._stream.value, STREAM),
        )


def _as_array(value: bytes) -> bytes:
    return value if value.startswith(b"[") else b"[%b]" % value


def _as_times(times_s: list[float]) -> pl.Series:
    fraction, whole = np.modf(times_s)
    return pl.Series(whole.astype(np.int64) * 10**6 + np.rint(fraction * 1e6).astype(np.int64)).cast(TIME)


def reject_of(message: RawMessage, cause: Cause, reason: str, raw: str | None = None, **more: Any) -> Reject:
    """A reject for the whole message, or for the part of it given as `raw`."""
    text = message.value.decode("utf-8", "backslashreplace") if raw is None else raw
    return Reject(source=message.source, position=message.position, cause=cause, reason=reason, raw=text, **more)


def traced(rejects: list[Reject], origins: Sequence[RawMessage]) -> list[Reject]:
    """Rejects whose position is the number of a row, with the source and position of that row's message."""
    places = ((reject, origins[reject.position]) for reject in rejects)
    return [reject.model_copy(update={"source": at.source, "position": at.position}) for reject, at in places]


def _cause(errors: list[ErrorDetails]) -> Cause:
    places = {detail["loc"][:1] for detail in errors}
    if () in places or ("ship",) in places:
        return Cause.MALFORMED
    if ("time",) in places or ("revised_at",) in places:
        return Cause.BAD_TIME
    return Cause.UNKNOWN_FIELD if all(detail["type"] == "extra_forbidden" for detail in errors) else Cause.BAD_VALUE


def _reason(errors: list[ErrorDetails], model: type[Message]) -> str:
    return "; ".join(_explain(detail, model) for detail in errors[:5])


def _explain(detail: ErrorDetails, model: type[BaseModel]) -> str:
    if not detail["loc"]:
        return "it is not a JSON object"
    name = str(detail["loc"][0])
    if name == "fuels" and len(detail["loc"]) > 1:
        name, model = ".".join(map(str, detail["loc"])), BurntFuel
    if detail["type"] == "missing":
        return f"{name} is missing"
    if detail["type"] == "extra_forbidden":
        near = difflib.get_close_matches(name[:64], model.model_fields, n=1)
        return f"{name!r:.64} is not a field of this message" + (f" (did you mean {near[0]}?)" if near else "")
    if name in READING_FIELDS:
        return rules.out_of_range(name, detail["input"])
    cause = detail["msg"].removeprefix("Value error, ")
    given = "missing" if detail["input"] is None else f"{detail['input']!r:.40}"
    return f"{name} is {given}: {cause[0].lower()}{cause[1:]}"
