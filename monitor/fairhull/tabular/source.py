"""A file, or a member of an archive, as bytes or as numbered lines: unpacked, decoded and held to the limits."""

import bz2
import codecs
import copy
import gzip
import hashlib
import io
import lzma
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from fairhull.errors import FairhullError, FileError, Place, Problem
from fairhull.messages import Cause, Reject
from fairhull.tabular import limits

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

STRAY_BYTES = "fairhull.stray_bytes"
"""An error handler that reads what is not UTF-8 as Western Windows text, the usual origin of a stray degree sign."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257"),
    *("gb18030", "cp932", "cp949", "cp950", "cp850", "mac_roman"),
)

LINES_PER_CHUNK = 20_000
_CHARACTERS_PER_CHUNK = 16_000_000
_BLOCK_BYTES = 256_000
_HEAD_LINES = 200
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1b-\x1f]")
# zipfile raises RuntimeError for a password and its subclass NotImplementedError for an unknown packing method.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zstd.ZstdError, zipfile.BadZipFile, RuntimeError, ValueError)

_Unpack = Callable[[IO[bytes]], Any]
_PACKINGS: dict[bytes, _Unpack] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_PACKINGS |= dict.fromkeys((b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"), zstd.open)  # pzstd writes the second
_PACKINGS |= {b"BZh%d" % block_size: bz2.open for block_size in range(1, 10)}
_ZIP_METHODS: dict[int, _Unpack] = {zipfile.ZIP_BZIP2: bz2.open, 93: zstd.open}


def find_encoding(start: bytes, expected_words: Collection[str] = ()) -> str:
    """A code page leaves no mark, so the one that spells most of the expected words is taken.

    Numbers read the same in all of them. A wrong choice can only make a name unknown, which is reported.
    """
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    words = [word.casefold() for word in expected_words if not word.isascii()]

    def words_spelled(encoding: str) -> int:
        text = start.decode(encoding, STRAY_BYTES).casefold()
        return sum(word in text for word in words)

    return max(("utf-8", *_CODE_PAGES), key=words_spelled) if words and not start.isascii() else "utf-8"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    stray = error.object[error.start : error.end]
    return (stray.decode("cp1252", "replace") if error.encoding == "utf-8" else "\ufffd"), error.end


codecs.register_error(STRAY_BYTES, _as_windows_text)


def rows_per_chunk(columns: int, longest_row_bytes: int = 0) -> int:
    """Few enough that wide or long rows take no more memory than usual ones."""
    return max(min(LINES_PER_CHUNK, _CHARACTERS_PER_CHUNK // (8 * columns + longest_row_bytes + 1)), 1)


class Chunk(NamedTuple):
    first_number: int
    lines: list[str]


@dataclass
class _Unpacked:
    """What all the members of one file have unpacked to. A limit for each alone could be taken many times."""

    by_member: dict[object, tuple[int, int]] = field(default_factory=dict)
    bytes: int = 0
    items: int = 0
    members: int = 0

    def note(self, member: object, size: int, items: int) -> None:
        old_size, old_items = self.by_member.get(member, (0, 0))
        size, items = self.by_member[member] = max(size, old_size), max(items, old_items)
        self.bytes += size - old_size
        self.items += items - old_items


class Source:
    """It can be read any number of times, each time from its start."""

    def __init__(self, path: Path, name: str, words: Collection[str] = ()) -> None:
        self.path = path
        self.name = name
        self.fraction_read = 0.0
        self._words = words
        self._steps: tuple[_Unpack, ...] = ()
        self._unpacked = _Unpacked()
        self._overlong: list[Reject] = []
        self._last_overlong_line = 0

    @property
    def is_packed(self) -> bool:
        return bool(self._steps)

    @cached_property
    def file_bytes(self) -> int:
        """The size of the file on disk that it is, or is in."""
        return max(self.path.stat().st_size, 1)

    @cached_property
    def digest(self) -> bytes:
        """Of the unpacked bytes."""
        with self._open() as (_, stream):
            return hashlib.file_digest(stream, "sha256").digest()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes, for readers that need to seek."""
        with self._open() as (_, stream):
            yield stream

    @contextmanager
    def on_disk(self, suffix: str = "") -> Iterator[Path]:
        """A file with the unpacked bytes, for readers that need a path, or one with a certain ending."""
        if not self.is_packed and self.path.resolve().name.endswith(suffix):
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="fairhull-", ignore_cleanup_errors=True) as folder:
            with (path := Path(folder, f"unpacked{suffix}")).open("wb") as file:
                file.writelines(self.blocks())
            yield path

    def blocks(self) -> Iterator[bytes]:
        """The unpacked bytes, piece by piece. Damage raises its error only after all that comes before it."""
        with self._open() as (file, stream):
            unpacked = lines = 0
            while block := stream.read1(_BLOCK_BYTES):
                if self.is_packed:
                    unpacked, lines = unpacked + len(block), lines + max(block.count(b"\n"), block.count(b"\r"))
                    self._refuse(limits.excess(unpacked, lines, file.tell()))
                    self.check_unpacked(unpacked, lines)
                self.fraction_read = min(file.tell() / self.file_bytes, 1)
                yield block

    def check_unpacked(self, size: int, items: int) -> None:
        """Refuses the file if it is too small for so many bytes, and lines, rows or cells, beside its other members."""
        self._unpacked.note(self._steps, size, items)
        self._refuse(limits.excess(self._unpacked.bytes, self._unpacked.items, self.file_bytes))

    @cached_property
    def start(self) -> bytes:
        """The first bytes."""
        with self.open() as stream:
            start = stream.read(_BLOCK_BYTES)
        if self.is_packed:
            self.check_unpacked(len(start), 0)
        return start

    @cached_property
    def encoding(self) -> str:
        return find_encoding(self.start, self._words)

    @cached_property
    def head(self) -> str:
        """The start of the text; empty if the file is not text."""
        if self.start.startswith(_ZIP) or self.is_parquet:
            return ""
        text = self._decoder()(self.start, len(self.start) < _BLOCK_BYTES)
        return "" if len(_CONTROL.findall(text[:4000])) > 8 + len(text[:4000]) / 50 else text

    @cached_property
    def head_lines(self) -> list[str]:
        """The first lines that are not blank."""
        return [line for line in self.head.split("\n") if line.strip()][:_HEAD_LINES]

    @cached_property
    def workbook_suffix(self) -> str | None:
        """By its content. Word's files and workbooks with a password start as .xls does."""
        names = {member.filename for member in self._members}
        if {"mimetype", "content.xml"} <= names:
            with self.open() as stream, self._open_member("mimetype", stream) as kind:
                return ".ods" if kind.read(100).startswith(b"application/vnd.oasis.opendocument.spreadsheet") else None
        if self.start.startswith(b"\xd0\xcf\x11\xe0"):
            return ".xls"
        if "xl/workbook.bin" in names:
            return ".xlsb"
        has_sheets = "[Content_Types].xml" in names and any("/worksheets/" in f"/{name}" for name in names)
        return ".xlsx" if has_sheets or "xl/workbook.xml" in names else None

    @property
    def is_workbook(self) -> bool:
        return bool(self.workbook_suffix)

    @property
    def is_parquet(self) -> bool:
        return self.start.startswith(b"PAR1") and not self.start[4:5].isalnum() and b"\0" in self.start

    def text(self) -> str:
        """The whole text, for formats that cannot be read line by line."""
        pieces, length = [], 0
        for piece in self._pieces():
            length += len(piece)
            if length > limits.MAX_DOCUMENT_CHARACTERS:
                reason = f"is one document of more than {limits.MAX_DOCUMENT_CHARACTERS:,} characters"
                raise self.too_large(reason, "Split it, or write one record on each line")
            pieces.append(piece)
        text = "".join(pieces)
        self.check_unpacked(length, text.count(",") + text.count("["))
        return text

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number, but for blank and over-long ones."""
        for chunk in self.chunks():
            yield from ((number, line) for number, line in enumerate(chunk.lines, chunk.first_number) if line.strip())

    def chunks(self, most_lines: int = LINES_PER_CHUNK) -> Iterator[Chunk]:
        """All lines, many at a time. An over-long line comes as a blank one; see `take_rejects`."""
        first, characters, rest = 1, 0, ""
        lines: list[str] = []
        try:
            for piece in self._pieces():
                *whole, rest = (rest + piece).split("\n")
                if whole:  # a piece is shorter than the limit, so only a line begun earlier can exceed it
                    whole[0] = self._within_limit(whole[0], first + len(lines))
                    characters += len(piece) + len(whole[0])
                rest = rest[: limits.MAX_LINE_CHARACTERS + 1]
                lines += whole
                while len(lines) >= most_lines or characters > _CHARACTERS_PER_CHUNK:
                    chunk, lines, characters = Chunk(first, lines[:most_lines]), lines[most_lines:], 0
                    first += len(chunk.lines)
                    yield chunk
        except FairhullError as error:
            yield Chunk(first, lines)
            if not isinstance(error, FileError):
                raise
            advice = f"{error.advice}. Reading stopped after line {first + len(lines) - 1:,}".removeprefix(". ")
            raise FileError(error.place, error.cause, error.reason, advice) from None
        yield Chunk(first, [*lines, self._within_limit(rest, first + len(lines))] if rest else lines)

    def too_large(self, what: str, advice: str = "") -> FileError:
        """`what` goes on from "it"."""
        return FileError(Place(self.name), Problem.TOO_LARGE, f"it {what}", advice)

    def unreadable(self, what: str, advice: str = "") -> FileError:
        return FileError(Place(self.name), Problem.UNREADABLE, f"it {what}", advice)

    def take_rejects(self) -> list[Reject]:
        """The over-long lines met since the last call."""
        rejects, self._overlong = self._overlong, []
        return rejects

    def unpacked(self) -> list["Source"]:
        """The files in this one if it is an archive, in the order of their names; otherwise itself."""
        unpack = next((unpack for mark, unpack in _PACKINGS.items() if self.start.startswith(mark)), None)
        steps = {self.name: unpack} if unpack else {}
        if self.start.startswith(_ZIP):
            self._check_members()
            if self.is_workbook:
                return [self]
            names = sorted(member.filename for member in self._members if _holds_data(member))
            if "mimetype" in names or "[Content_Types].xml" in names:
                raise self.unreadable("is an office document, but no workbook", "Save it as .xlsx or CSV")
            steps = {f"{self.name}/{name}": partial(self._open_member, name) for name in names}
        elif not steps:
            self._check_start()
            return [self]
        if len(self._steps) == limits.MAX_ARCHIVE_DEPTH:
            raise self.too_large(f"has more than {limits.MAX_ARCHIVE_DEPTH} levels of compression", "Unpack it first")
        return [source for name, step in steps.items() for source in self._inner(name, step).unpacked()]

    def _inner(self, name: str, step: _Unpack) -> "Source":
        inner = Source(self.path, name, self._words)
        inner._steps, inner._unpacked = (*self._steps, step), self._unpacked
        return inner

    @contextmanager
    def _open(self) -> Iterator[tuple[IO[bytes], Any]]:
        try:
            with ExitStack() as stack:
                stream = file = stack.enter_context(self.path.open("rb"))
                for step in self._steps:
                    stream = stack.enter_context(step(stream))
                yield file, stream
        except MemoryError:
            raise self.too_large("needs more memory to unpack than there is") from None
        except _DAMAGE as error:
            if isinstance(error, OSError) and error.strerror:
                raise FairhullError(f"cannot read {self.name}: {error.strerror}") from None
            cause = "needs a password" if "password" in str(error) else f"is damaged or cut short ({error})"
            raise self.unreadable(cause) from None

    @cached_property
    def _archive(self) -> zipfile.ZipFile:
        if self._steps:
            for _ in self.blocks():  # zipfile seeks to the end, which would unpack all before it unchecked
                pass
        with self.open() as stream:
            return zipfile.ZipFile(stream)

    @property
    def _members(self) -> list[zipfile.ZipInfo]:
        return self._archive.infolist() if self.start.startswith(_ZIP) else []

    def _open_member(self, member: str | zipfile.ZipInfo, stream: IO[bytes]) -> IO[bytes]:
        archive = copy.copy(self._archive)  # reading its directory again for each of thousands would take hours
        archive.fp = stream
        return archive.open(member)

    def _check_start(self) -> None:
        """Unpacking is far quicker than reading lines, so a small file that is beyond the limits is refused at once."""
        try:
            for _ in self.blocks() if self.is_packed else ():
                if self.fraction_read * self.file_bytes > limits.FREELY_UNPACKED_BYTES / limits.MAX_PACKING_RATIO:
                    break
        except FileError as error:  # the lines before any damage are still wanted
            if error.cause is Problem.TOO_LARGE:
                raise
        self.fraction_read = 0

    def _check_members(self) -> None:
        self._unpacked.members += len(self._members)
        if self._unpacked.members > limits.MAX_ARCHIVE_MEMBERS:
            raise self.too_large(f"contains more than {limits.MAX_ARCHIVE_MEMBERS:,} files", "Unpack it first")
        self._refuse(limits.excess(sum(member.file_size for member in self._members), 0, self.file_bytes))
        for member in self._members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) and not member.flag_bits & 1:
                self._check_stated_size(member)

    def _check_stated_size(self, member: zipfile.ZipInfo) -> None:
        """For methods other than deflate, zipfile unpacks all that it has read before it looks at the size."""
        stored = copy.copy(member)
        stored.compress_type, stored.file_size, stored.CRC = zipfile.ZIP_STORED, member.compress_size, None  # type: ignore[assignment]
        with self.open() as stream, self._open_member(stored, stream) as raw, suppress(EOFError):
            if member.compress_type == zipfile.ZIP_LZMA:  # four bytes of its own, and no size before the data
                packed = io.BytesIO(raw.read(9)[4:] + b"\xff" * 8 + raw.read())
                unpacking: Any = lzma.open(packed, format=lzma.FORMAT_ALONE)  # noqa: SIM115
            elif unpack := _ZIP_METHODS.get(member.compress_type):
                unpacking = unpack(raw)
            else:
                return
            size = 0
            while block := unpacking.read1(_BLOCK_BYTES):
                if (size := size + len(block)) > member.file_size + _BLOCK_BYTES:
                    raise zipfile.BadZipFile(f"{member.filename} is larger than its stated {member.file_size:,} bytes")

    def _refuse(self, excess: str | None) -> None:
        if excess:
            raise self.too_large(excess, "If you trust the file, unpack it yourself or save it as CSV")

    def _decoder(self) -> Callable[[bytes, bool], str]:
        characters = codecs.getincrementaldecoder(self.encoding)(STRAY_BYTES)
        newlines = io.IncrementalNewlineDecoder(characters, translate=True)
        # Joined files have byte-order marks in their midst, and DOS ended a file with Ctrl-Z.
        return lambda block, final: (
            newlines.decode(block, final).replace("\ufeff", "").replace("\x1a", "").replace("\0", "\ufffd")
        )

    def _pieces(self) -> Iterator[str]:
        decode = self._decoder()
        for block in self.blocks():
            yield decode(block, False)
        yield decode(b"", True)

    def _within_limit(self, line: str, number: int) -> str:
        if len(line) <= limits.MAX_LINE_CHARACTERS:
            return line
        if number > self._last_overlong_line:
            self._last_overlong_line = number
            reason = f"the line has more than {limits.MAX_LINE_CHARACTERS:,} characters"
            self._overlong.append(
                Reject(source=self.name, position=number, cause=Cause.TOO_LARGE, reason=reason, raw=line[:1000])
            )
        return ""


@contextmanager
def open_sources(path: Path, expected_words: Collection[str] = (), name: str | None = None) -> Iterator[list[Source]]:
    """The file at `path`, or the files packed in it. The expected words help to tell its code page."""
    with ExitStack() as stack:
        name = (name or str(path)).encode(errors="replace").decode()
        if path.is_fifo():  # recognising a file and reading it are two passes
            saved = stack.enter_context(tempfile.NamedTemporaryFile())
            with path.open("rb") as pipe:
                shutil.copyfileobj(pipe, saved)
            saved.flush()
            path = Path(saved.name)
        sources = Source(path, name, expected_words).unpacked()
        if not sources:
            raise FileError(Place(name), Problem.UNREADABLE, "it is an empty archive")
        yield sources


def _holds_data(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return not (member.filename.endswith("/") or path.name.startswith(".") or "__MACOSX" in path.parts)
