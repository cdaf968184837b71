"""The estimator's state as plain data that JSON can hold, exactly, driven by the type annotations of its records."""

import dataclasses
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
    if isinstance(value, np.ndarray):
        return [value.shape, b64encode(value.astype("<f8").tobytes()).decode()]
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return {name: to_plain(item) for name, item in value.items()}
    return to_plain(vars(value)) if dataclasses.is_dataclass(value) else value


def from_plain(kind: Any, plain: Any) -> Any:
    return _reader(kind)(plain)


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    """Made once for each type, since reading annotations costs more than reading the values."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is float:
        return lambda plain: np.nan if plain is None else plain
    if kind == Floats:
        return lambda plain: np.frombuffer(b64decode(plain[1]), "<f8").reshape(plain[0]).copy()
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
