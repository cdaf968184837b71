"""What the reader of a kind of file offers."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from fairhull.batch import Batch
from fairhull.feeds.options import ReadOptions
from fairhull.tabular.source import Source


class Format(NamedTuple):
    """A kind of file: how to know it by its content, and how to read it."""

    name: str
    matches: Callable[[Source], bool]
    read: Callable[[Source, ReadOptions], Iterator[Batch]]
