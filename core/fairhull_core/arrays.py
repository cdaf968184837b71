"""Helpers for records whose fields are arrays with one entry per ship or per reading."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

# Formulas take plain numbers and arrays that broadcast together alike, which numpy's type hints cannot say.
Numbers: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
Bools: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

Record = TypeVar("Record")


def clamp(value: Numbers, low: Numbers, high: Numbers) -> Numbers:
    """Like np.clip, at a third of its cost per call."""
    return np.minimum(np.maximum(value, low), high)


def smoothstep(value: Numbers, start: Numbers, end: Numbers) -> Numbers:
    """0 at `start` and 1 at `end`, with no step or kink. Either may be the larger."""
    share = clamp((value - start) / (end - start), 0.0, 1.0)
    return share * share * (3 - 2 * share)


def fold_angle_rad(angle_rad: Numbers) -> Numbers:
    """Any angle off the bow as 0 (ahead) to π (astern), port and starboard alike."""
    return np.abs(angle_rad - 2 * np.pi * np.rint(angle_rad / (2 * np.pi)))


def stack(records: Sequence[Record]) -> Record:
    """One dataclass of arrays from many of the same dataclass holding numbers."""
    first = records[0]
    return type(first)(**{name: np.array([getattr(record, name) for record in records]) for name in _fields(first)})


def take(record: Record, rows: Indices) -> Record:
    """The given rows of a dataclass of arrays."""
    return type(record)(**{name: getattr(record, name).take(rows, axis=0) for name in _fields(record)})


def _fields(record: Any) -> Iterable[str]:
    names: Iterable[str] = record.__dataclass_fields__
    return names
