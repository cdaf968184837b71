"""A form's values as they were typed, what was wrong with them, and its uploads."""

import asyncio
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

from aiohttp import BodyPartReader, web
from aiohttp.http_exceptions import HttpProcessingError

from fairhull.errors import EntryError, FairhullError, UnavailableError
from fairhull.fleet.fields import number_readings
from fairhull.store.changes import EditConflictError, Revision

MB = 10**6
MOST_TEXT_BYTES = 2 * MB  # of all fields together
_MOST_FIELDS = 5000
_CHUNK_BYTES = 2**18
# A browser shows an answer only when it has sent everything, so the rest of too large a file is read and dropped.
_MOST_DROPPED_BYTES = 500 * MB


@dataclass(frozen=True)
class Upload:
    name: str
    """As the sender called it, without folders. It is text to show, never a path."""
    path: Path
    """A temporary file, which is removed after the answer unless it was moved."""
    size_bytes: int


class Form:
    """`Form(values, revision)` starts one, and `visit.form` is what came back. office/forms.html draws either."""

    def __init__(self, values: Mapping[str, Any] | None = None, revision: int | None = None) -> None:
        self._values = {name: _as_texts(value) for name, value in (values or {}).items()}
        self._uploads: dict[str, list[Upload]] = {}
        self._too_large: EntryError | None = None
        self.revision = revision
        self.opened = {name: self[name] for name in self._values}
        """The values that the editor started from."""
        self.errors: dict[str, str] = {}
        """By field. One about the whole form has the name ""."""
        self.conflict: Revision | None = None
        self.theirs: dict[str, str] = {}
        """After a conflict, the other's values where both changed the same field."""
        self.status = 200

    @classmethod
    async def read(cls, request: web.Request, folder: Path | None = None, limit_mb: float = 0) -> Self:
        """Files go to the folder, and all together may have `limit_mb`."""
        form = cls()
        try:
            if request.content_type == "multipart/form-data":
                await form._read_parts(request, folder, limit_mb)
            else:
                for name, value in (await request.post()).items():
                    form._add(name, str(value))
            if form["_revision"]:
                form.revision = int(form["_revision"])
                form.opened = {name: _text(value) for name, value in dict(json.loads(form["_opened"] or "{}")).items()}
        except (ValueError, TypeError, LookupError, RuntimeError, AssertionError, HttpProcessingError):
            raise web.HTTPBadRequest(text="The form did not arrive whole. Go back, and send it again.") from None
        return form

    def __getitem__(self, name: str) -> str:
        """Without the spaces around it. Empty if there is none."""
        return self.as_typed(name).strip()

    def __setitem__(self, name: str, value: Any) -> None:
        self._values[name] = _as_texts(value)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._values if not name.startswith("_"))

    def as_typed(self, name: str) -> str:
        return next(reversed(self.all(name)), "")

    def all(self, name: str) -> list[str]:
        return self._values.get(name, [])

    def required(self, name: str) -> str:
        if not self[name]:
            raise EntryError(name, "fill this in")
        return self[name]

    def number(self, name: str, unit: str = "", *, is_money: bool = False) -> float | None:
        """With a decimal point or comma. "1,500" or "1.500" is thousands if it is money, and is otherwise refused."""
        if not (text := self[name]):
            return None
        readings = number_readings(text.removesuffix(unit))
        if is_money and self.is_changed(name):  # a stored 24.125 must not grow when it is saved again
            readings = sorted(readings, key=abs)[-1:]
        if not readings:
            raise EntryError(name, "write only a number, such as 12.5 or 48000")
        if len(readings) > 1:
            small, large = sorted(readings, key=abs)
            raise EntryError(name, f"this may mean {large:.0f} or {small:.4f}. Write one of these")
        return readings[0]

    def day(self, name: str) -> date | None:
        try:
            return date.fromisoformat(self[name]) if self[name] else None
        except ValueError:
            raise EntryError(name, "write a date as year-month-day, such as 2025-03-31") from None

    def uploads(self, name: str) -> list[Upload]:
        """Raises EntryError if the route's limit was passed."""
        if self._too_large:
            raise self._too_large
        return self._uploads.get(name, [])

    def is_changed(self, name: str) -> bool:
        return self[name] != self.opened.get(name, "")

    def refuse(self, name: str, reason: str, status: int = 422) -> None:
        self.errors[name], self.status = sentence(reason), status

    @contextmanager
    def refusing(self, stored: Callable[[], "Form"] | None = None) -> Iterator[None]:
        """An error in the block ends it, and is noted here. `stored` makes the form anew, to show a conflict."""
        try:
            yield
        except EntryError as error:
            self.refuse(error.key, error.reason)
        except EditConflictError as error:
            self._merge(error.revision, stored)
        except UnavailableError:
            self.refuse("", "the database does not answer, or does not allow changes. Try again in a minute", 503)
        except FairhullError as error:
            self.refuse("", str(error))

    def _merge(self, revision: Revision, stored: Callable[[], "Form"] | None) -> None:
        """Takes over what only the other changed, so that saving again undoes none of their work unseen."""
        self.conflict, self.revision, self.status = revision, revision.number, 409
        with suppress(FairhullError):  # they may have removed the thing
            now = stored() if stored else None
            if now is None:
                return
            for name in {*now, *self.opened}:
                if now[name] not in (self.opened.get(name, ""), self[name]):
                    if self.is_changed(name):
                        self.theirs[name] = now[name]
                    else:
                        self[name] = now.all(name)
            self.opened, self.revision = now.opened, revision.number if now.revision is None else now.revision

    def _add(self, name: str, text: str) -> None:
        self._values.setdefault(name, []).append(_text(text))

    async def _read_parts(self, request: web.Request, folder: Path | None, limit_mb: float) -> None:
        """aiohttp's own limit does not cover a streamed body, so the bytes are counted here."""
        reader, text_bytes, file_bytes = await request.multipart(), 0, 0
        for index in range(_MOST_FIELDS):
            if (part := await reader.next()) is None:
                return
            if not isinstance(part, BodyPartReader) or not part.name:
                raise ValueError
            if part.filename is None:
                text = bytearray()
                while chunk := await part.read_chunk(_CHUNK_BYTES):
                    text += chunk
                    if (text_bytes := text_bytes + len(chunk)) > MOST_TEXT_BYTES:
                        raise web.HTTPRequestEntityTooLarge(MOST_TEXT_BYTES, text_bytes)
                self._add(part.name, text.decode())
                continue
            if not folder:
                raise ValueError
            path, size_bytes = folder / str(index), 0
            with path.open("wb") as file:
                while chunk := await part.read_chunk(_CHUNK_BYTES):
                    size_bytes, file_bytes = size_bytes + len(chunk), file_bytes + len(chunk)
                    if file_bytes <= limit_mb * MB:
                        await asyncio.to_thread(file.write, chunk)
                        continue
                    self._too_large = self._too_large or EntryError(part.name, f"the limit is {limit_mb:g} MB")
                    if file_bytes > limit_mb * MB + _MOST_DROPPED_BYTES:
                        return
            if name := re.split(r"[/\\]", _text(part.filename))[-1][-200:]:
                self._uploads.setdefault(part.name, []).append(Upload(name, path, size_bytes))
        raise ValueError


def sentence(reason: str) -> str:
    """Errors are worded to follow "fairhull: " in a terminal."""
    return reason[:1].upper() + reason[1:] + "." * (not reason.endswith((".", "?", "!")))


def _as_texts(value: Any) -> list[str]:
    return [_text(each) for each in (value if isinstance(value, list | tuple) else [value])]


def _text(value: Any) -> str:
    """As a field shows it, and fit to be stored: PostgreSQL takes neither NUL nor half a surrogate pair."""
    if value is None or isinstance(value, bool):
        return "on" if value else ""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return text.replace("\r\n", "\n").replace("\0", "").encode(errors="replace").decode()
