"""The one place where a user's file becomes text."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from pnt_core.base.errors import InputError, did_you_mean, located
from pnt_core.base.json_values import MAX_DEPTH, parse_json_values
from pnt_core.base.rows import split_rows

MAX_BYTES = 128 * 2**20

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_PACKED = {b"\x1f\x8b": "gzip", b"PK\x03\x04": "zip or spreadsheet", b"BZh9": "bzip2", b"\xfd7zXZ": "xz"}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w.-]+)["']""")
_COLOURS = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f]")


@dataclass(frozen=True)
class Document:
    """A file's content, decoded on demand."""

    MAX_DEPTH: ClassVar[int] = MAX_DEPTH
    """The deepest nesting that a reader should accept."""

    path: Path
    data: bytes

    @classmethod
    def read(cls, file: str | Path, limit: int = MAX_BYTES) -> "Document":
        """Read `file`, or raise an InputError that names it."""
        path = Path(file)
        with located(path):
            try:
                with path.open("rb") as stream:
                    too_big = path.stat().st_size > limit
                    data = b"" if too_big else stream.read(limit + 1)
            except OSError as error:
                raise InputError(_why_unreadable(path, error)) from error
            if too_big or len(data) > limit:
                raise InputError(f"the file is larger than the limit of {limit // 2**20} MiB")
            for magic, kind in _PACKED.items():
                if data.startswith(magic):
                    raise InputError(f"this is a {kind} file; unpack it, or save it as plain text")
        return cls(path, data)

    @cached_property
    def text(self) -> str:
        """The text, with plain line ends. Raises InputError where the encoding is not certain."""
        try:
            text = self.data.decode(self._encoding)
        except UnicodeDecodeError as error:
            line = len((error.object[: error.start] + b".").splitlines())
            raise InputError(
                f"line {line}: the byte 0x{error.object[error.start]:02x} is not valid {error.encoding.upper()}, "
                "and the file does not say which encoding it uses. Save it as UTF-8."
            ) from None
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(f"line {line}: there is a NUL character, so this is not a text file")
        return _tidy(text)

    @cached_property
    def loose_text(self) -> str:
        """The text with undecodable bytes replaced, for formats whose data is all ASCII."""
        text = _tidy(self.data.decode(self._encoding, "replace")).replace("\0", "")
        return unicodedata.normalize("NFKC", text)

    @cached_property
    def json_values(self) -> list[tuple[int, Any]]:
        """Each top-level JSON value with its line: one for a JSON file, many for JSON Lines."""
        return parse_json_values(self.text)

    @property
    def looks_like_json(self) -> bool:
        """Whether the text starts as JSON does."""
        return re.match(r'\s*+(//.*\s*+)*+(\{\s*["}]|\[\s*[\[{\]])', self.loose_text) is not None

    def rows(self, separator: str) -> list[tuple[int, list[str]]]:
        """The text as CSV: the line and the trimmed cells of each row that is neither empty nor a comment."""
        return list(split_rows(self.text, separator))

    def json_records(self) -> list[tuple[str, dict[str, Any]]]:
        """The objects of a JSON or JSON Lines file, a top-level list unpacked, each with its place."""
        records = []
        for line, value in self.json_values if self.looks_like_json else ():
            if isinstance(value, list):
                records += [(f"entry {number}", entry) for number, entry in enumerate(value, 1)]
            else:
                records.append((f"line {line}", value))
        for place, record in records:
            if not isinstance(record, dict):
                raise InputError(f"{place}: expected a JSON object, not {record!r:.40}")
        return records

    @cached_property
    def _encoding(self) -> str:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        start = self.data[:8]
        if len(start) == 8 and any(start) and not (any(start[1::2]) and any(start[::2])):
            return "utf-16-le" if start[0] else "utf-16-be"
        if (declared := _XML_ENCODING.match(self.data)) and not declared[1].lower().startswith(b"utf"):
            try:
                b" ".decode(declared[1].decode(), "replace")
            except (LookupError, UnicodeError):
                raise InputError(f"line 1: unknown encoding {declared[1].decode()!r}") from None
            return declared[1].decode()
        return "utf-8"


def _tidy(text: str) -> str:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    text = _COLOURS.sub("", text if text.isascii() else _INVISIBLE.sub("", text))
    if text.lstrip().startswith("```"):  # pasted from a chat or a README; the line numbers stay
        text = re.sub(r"(?m)^```.*$", "", text)
    return text


def _why_unreadable(path: Path, error: OSError) -> str:
    if isinstance(error, IsADirectoryError):
        return "this is a folder, not a file"
    if not isinstance(error, FileNotFoundError):
        return f"cannot read it: {error.strerror}"
    return "no such file." + did_you_mean(path.name, (near.name for near in path.parent.glob("*")))
