"""The estimator's state as plain data that JSON can hold, exactly, driven by the type annotations of its records."""

import dataclasses
import types
from base64 import b64decode, b64encode
from enum import Enum
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from fairhull_core.arrays import Floats


def to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return [value.shape, b64encode(value.astype("<f8").tobytes()).decode()]
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return {name: to_plain(item) for name, item in value.items()}
    if dataclasses.is_dataclass(value):
        return to_plain(vars(value))
    return None if value != value else value  # JSON has no NaN


def from_plain(kind: Any, plain: Any) -> Any:
    origin, arguments = get_origin(kind), get_args(kind)
    if plain is None:
        return np.nan if kind is float else None
    if kind == Floats:
        return np.frombuffer(b64decode(plain[1]), "<f8").reshape(plain[0]).copy()
    if origin is list:
        return [from_plain(arguments[0], item) for item in plain]
    if origin is dict:
        return {key: from_plain(arguments[1], item) for key, item in plain.items()}
    if types.NoneType in arguments:
        return from_plain(arguments[0], plain)
    if isinstance(plain, dict):
        return kind(**{name: from_plain(hint, plain[name]) for name, hint in _hints(kind).items()})
    if issubclass(kind, tuple):
        return kind(*map(from_plain, _hints(kind).values(), plain))
    return kind(plain) if issubclass(kind, Enum) else plain


_hints = cache(get_type_hints)
