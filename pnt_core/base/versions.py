"""The version that every stored format carries."""

from collections.abc import Mapping
from typing import Any

from pnt_core.base.errors import InputError

FORMAT = 1


def check_format(stored: Mapping[str, Any]) -> None:
    version = stored.get("format")
    if str(version) not in (str(FORMAT), f"{FORMAT}.0"):
        raise InputError(
            f"the format version is {version!r}, and this pnt reads version {FORMAT}. Upgrade pnt."
        )
