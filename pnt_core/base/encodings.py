"""Which encoding a file's bytes are in."""

import codecs
import re

from pnt_core.base.errors import InputError

FALLBACK = "windows-1252"

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w.-]+)["']""")


def checked_encoding(name: str) -> str:
    """`name`, if it is a text encoding."""
    try:
        b" ".decode(name, "replace")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {name!r}; names are like cp1250, latin-1 or shift_jis") from None
    return name


def known_encoding(data: bytes, given: str | None) -> str | None:
    """The encoding that `data` shows, or else the `given` one. None where it would be a guess.

    Unicode goes before `given`, since one command may read both a legacy file and one that pnt wrote.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:8]
    if len(start) == 8 and any(start) and not (any(start[1::2]) and any(start[::2])):
        is_wide = given and codecs.lookup(given).name.startswith(("utf-16-", "utf-32-"))
        return given if is_wide else "utf-16-le" if start[0] else "utf-16-be"
    if (declared := _XML_ENCODING.match(data)) and not declared[1].lower().startswith(b"utf"):
        return given or checked_encoding(declared[1].decode())
    if data.isascii():
        is_wide = given and b"\0" not in data and codecs.lookup(given).name.startswith(("utf-16", "utf-32"))
        return "utf-8" if is_wide else given or "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError:
        # Where other letters are good UTF-8, this is a damaged or joined file, and no code page fits it.
        return given or (None if data.decode(errors="ignore").isascii() else "utf-8")
    return "utf-8"
