"""The estimator's state as plain data that JSON can hold, exactly, driven by the type annotations of its records."""

import types
from base64 import b64decode, b64encode
from collections.abc import Callable
from enum import Enum
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from fairhull_core.arrays import Floats


def to_plain(value: Any) -> Any:
    if isinstance(value, float):
        return None if value != value else value  # JSON has no NaN
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, np.ndarray):
        return _packed(value)
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return {name: to_plain(item) for name, item in value.items()}
    return to_plain(vars(value))


def from_plain(kind: Any, plain: Any) -> Any:
    return _reader(kind)(plain)


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """Made once for each type, since reading annotations costs more than reading the values."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is float:
        return lambda plain: np.nan if plain is None else plain
    if kind == Floats:
        return _unpacked
    if origin is list:
        item = _reader(arguments[0])
        return lambda plain: list(map(item, plain))
    if origin is dict:
        item = _reader(arguments[1])
        return lambda plain: {key: item(value) for key, value in plain.items()}
    if types.NoneType in arguments:
        given = _reader(arguments[0])
        return lambda plain: None if plain is None else given(plain)
    if issubclass(kind, Enum):
        return lambda plain: kind(plain)
    fields = {name: _reader(hint) for name, hint in get_type_hints(kind).items()}
    if issubclass(kind, tuple):
        return lambda plain: kind(*(read(value) for read, value in zip(fields.values(), plain, strict=True)))
    if fields:
        return lambda plain: kind(**{name: read(plain[name]) for name, read in fields.items()})
    return lambda plain: plain


def _packed(values: Floats) -> list[Any]:
    """Most of a filter's numbers are zero, or mirror another. A mask says which are stored."""
    is_mirrored = values.ndim == 3 and np.array_equal(values, values.transpose(0, 2, 1))
    mask = np.triu(values != 0) if is_mirrored else values != 0
    texts = (b64encode(part.tobytes()).decode() for part in (np.packbits(mask), values[mask].astype("<f8")))
    return [values.shape, is_mirrored, *texts]


def _unpacked(plain: list[Any]) -> Floats:
    shape, is_mirrored, mask, numbers = plain
    values, stored = np.zeros(shape), np.frombuffer(b64decode(numbers), "<f8")
    is_stored = np.unpackbits(np.frombuffer(b64decode(mask), np.uint8), count=values.size).reshape(shape).view(bool)
    values[is_stored] = stored
    if is_mirrored:
        values.transpose(0, 2, 1)[is_stored] = stored
    return values
