"""Finds JSON documents among lines: one to a line, or spread over many.

The json module cannot read on after damage, or take a document in the pieces in which a socket delivers it.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.nmea.lines import SENTENCE_START
from fairhull.messages import Cause
from fairhull.tabular.json_text import parse_json

# A document starts its line, or follows the topic that an MQTT client printed, or the `data:` of a server-sent event.
START = re.compile(r"""(?:data: ?|(?P<topic>[^{}\["$!\\]{0,300}/[\w-]+)\s+(?=\{))?(?=\{|\[\s*(?:\{|\]|$))""")
# Or it follows a logger's time and label, as in the `1715853610000;I;` of a Signal K server's data log.
LOGGED = re.compile(r"""(?=[^{}"$!\\]{1,200}\{\s*")(?=[^{]*\d(?::\d\d:|\d{8}))(?![^{]*/[\w-]+\s+\{)[^{]+""")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


class Document(NamedTuple):
    line: int
    text: str
    topic: str = ""
    content: Any = None
    error: UnreadableError | None = None


def parse(line: int, text: str, topic: str = "") -> Document:
    try:
        return Document(line, text, topic, parse_json(text))
    except ValueError as error:
        return Document(line, text, topic, error=UnreadableError(str(error)))


class Documents:
    """A damaged document ends where the next begins, so that it spoils no other."""

    def __init__(self, max_characters: int) -> None:
        self._max_characters = max_characters
        self._start = Document(0, "")
        self._lines: list[str] = []
        self._depth = self._characters = 0

    @property
    def is_open(self) -> bool:
        return self._depth > 0

    def claims(self, text: str) -> bool:
        """Whether this line is JSON, or the next part of some."""
        if START.match(text.lstrip()):
            return True
        return self.is_open and ('"' in text or not SENTENCE_START.search(text))

    def take(self, number: int, text: str) -> Iterator[Document]:
        if self._depth and self._begins_another(text):
            yield from self.finish()
        if not self._depth and (start := START.match(text := text.lstrip())):
            text = text[start.end() :]
            self._start = Document(number, "", start["topic"] or "")
            if len(text) <= self._max_characters and not (whole := parse(number, text, self._start.topic)).error:
                yield whole
                return
        bare = _STRING.sub("", text)
        self._depth += bare.count("{") + bare.count("[") - bare.count("}") - bare.count("]")
        self._characters += len(text)
        if self._characters <= self._max_characters:
            self._lines.append(text)
        if self._depth <= 0:
            yield from self.finish()

    def finish(self) -> Iterator[Document]:
        lines, characters = self._lines, self._characters
        self._lines, self._depth, self._characters = [], 0, 0
        if characters > self._max_characters:
            reason = f"it has {characters:,} characters; the limit is {self._max_characters:,}"
            yield self._start._replace(error=UnreadableError(reason, Cause.TOO_LARGE))
        elif lines:
            yield parse(self._start.line, "\n".join(lines), self._start.topic)

    def _begins_another(self, text: str) -> bool:
        """Inside a document, an object at the margin can only follow a bracket, comma or colon of a tidy layout."""
        start = START.match(text)
        if start and self._characters > self._max_characters:
            return True
        if not start or self._lines[0].rstrip() == "[":
            return False
        is_cut_off = len(self._lines) == 1 and len(self._lines[0]) > 1
        return bool(start.end()) or is_cut_off or not self._lines[-1].endswith(("[", ",", ":"))
