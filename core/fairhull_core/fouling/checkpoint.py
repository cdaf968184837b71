"""The estimator's state as plain data that JSON can hold, driven by the type annotations of its dataclasses."""

import dataclasses
import types
from binascii import a2b_base64, b2a_base64
from collections.abc import Callable
from enum import Enum
from functools import cache, partial
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Floats, Indices

Fine = Annotated[Floats, "<f4"]
Coarse = Annotated[Floats, "<f2"]
Covariances = Annotated[Floats, "cholesky"]  # a rounded factor still gives a positive matrix; a rounded matrix may not


class Codec(NamedTuple):
    to_plain: Callable[[Any], Any]
    from_plain: Callable[[Any], Any]


@cache
def codec(kind: Any) -> Codec:
    """The conversions for a type. Arrays are rounded as their annotation says; all else is kept exactly."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind == Covariances:
        return Codec(_pack_covariances, _unpack_covariances)
    if origin is Annotated:
        return Codec(partial(_pack, dtype=arguments[1]), partial(_unpack, dtype=arguments[1]))
    if origin in (Union, types.UnionType):
        return Codec(*map(_or_none, codec(arguments[0])))
    if origin is list:
        return Codec(*map(_each, codec(arguments[0])))
    if origin is dict:
        return Codec(*map(_each_value, codec(arguments[1])))
    if dataclasses.is_dataclass(kind):
        return _dataclass_codec(kind)
    return Codec(_unchanged, kind if issubclass(kind, Enum) else _unchanged)


def _dataclass_codec(kind: Any) -> Codec:
    fields = {name: codec(hint) for name, hint in get_type_hints(kind, include_extras=True).items()}
    packed = [(name, field.to_plain) for name, field in fields.items() if field.to_plain is not _unchanged]
    unpacked = [(name, field.from_plain) for name, field in fields.items() if field.from_plain is not _unchanged]

    def converted(values: dict[str, Any], conversions: list[tuple[str, Callable[[Any], Any]]]) -> dict[str, Any]:
        values = values.copy()
        for name, convert in conversions:
            values[name] = convert(values[name])
        return values

    return Codec(lambda value: converted(vars(value), packed), lambda plain: kind(**converted(plain, unpacked)))


def _unchanged(value: Any) -> Any:
    return value


def _or_none(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return convert if convert is _unchanged else lambda value: None if value is None else convert(value)


def _each(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return list if convert is _unchanged else lambda values: [convert(value) for value in values]


def _each_value(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return dict if convert is _unchanged else lambda values: {key: convert(value) for key, value in values.items()}


def _pack(array: NDArray[np.floating[Any]], dtype: str) -> list[Any]:
    return [array.shape, b2a_base64(array.astype(dtype).tobytes(), newline=False).decode()]


def _unpack(plain: list[Any], dtype: str) -> Floats:
    shape, text = plain
    return np.frombuffer(a2b_base64(text), dtype).astype(np.float64).reshape(shape)


@cache
def _lower_triangle(size: int) -> Indices:
    return np.flatnonzero(np.tri(size))


@cache
def _jitter(size: int) -> Floats:
    """Lets a state that is known exactly be factored."""
    return 1e-14 * np.eye(size)


def _pack_covariances(matrices: Floats) -> list[Any]:
    count, size, _ = matrices.shape
    factors = np.linalg.cholesky(matrices + _jitter(size))
    return _pack(factors.reshape(count, -1)[:, _lower_triangle(size)], "<f4")


def _unpack_covariances(plain: list[Any]) -> Floats:
    packed = _unpack(plain, "<f4")
    count, size = len(packed), int((2 * packed.shape[1]) ** 0.5)
    factors = np.zeros((count, size * size))
    factors[:, _lower_triangle(size)] = packed
    square = factors.reshape(count, size, size)
    return square @ square.transpose(0, 2, 1)
