"""Finds the encoding of a text from its first bytes. A table of numbers gives a general detector too little prose."""

import codecs
from collections.abc import Collection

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
