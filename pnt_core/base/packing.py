"""Compressed files."""

import bz2
import gzip
import io
import re
import zlib
from pathlib import Path

from pnt_core.base.errors import InputError

_GZIP = re.compile(rb"\x1f\x8b")
_BZIP2 = re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)")
_UNREAD = {
    "zip or spreadsheet": re.compile(rb"PK\x03\x04|\xd0\xcf\x11\xe0"),
    "xz": re.compile(rb"\xfd7zXZ"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd"),
    "7z": re.compile(rb"7z\xbc\xaf"),
    "tar": re.compile(rb"(?s).{257}ustar(\x00| {2}\x00)"),
    "twice packed": re.compile(_GZIP.pattern + b"|" + _BZIP2.pattern),
}


def unpacked(data: bytes, limit: int) -> bytes:
    """`data`, out of its gzip or bzip2 if it has one. Unpacking stops as soon as it passes `limit`."""
    if _GZIP.match(data) or _BZIP2.match(data):
        kind, module = ("gzip", gzip) if _GZIP.match(data) else ("bzip2", bz2)
        try:
            with module.open(io.BytesIO(data)) as stream:
                data = stream.read(limit + 1)
        except EOFError:
            raise InputError(f"this {kind} file is cut short") from None
        except (OSError, zlib.error) as error:
            raise InputError(f"this {kind} file is damaged: {error}") from None
        if len(data) > limit:
            raise InputError(f"unpacked, the file is larger than the limit of {limit // 2**20} MiB")
    for kind, magic in _UNREAD.items():
        if magic.match(data):
            raise InputError(f"this is a {kind} file; unpack it, or save it as plain text")
    return data


def unpacked_name(file: Path) -> Path:
    """The name that `file` would have once unpacked.

    >>> unpacked_name(Path("paths.yaml.gz")).name
    'paths.yaml'
    """
    return file.with_suffix("") if file.suffix.lower() in (".gz", ".gzip", ".bz2") else file
