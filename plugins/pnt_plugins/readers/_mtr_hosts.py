"""How mtr writes hosts and failures, in every one of its formats."""

import re
import unicodedata

from pnt_plugins.readers._draft import Draft
from pnt_plugins.readers._hop_lines import addresses_in

ERROR = re.compile(r"(?m)^mtr(?>(?:-packet)?): ++(.+)$")
JSON_MARK = re.compile(r'"hubs"\s*+:')
CSV_MARK = re.compile(r"""(?:MTR\.\d[\w.+-]*+|(?i:Mtr.Version))[ "']*+(?:[,;\t|]|$)""", re.M)

_HOP_LIMIT = 30
_ERROR_HOST = re.compile(r"\(([A-Za-z]++(?>(?: [A-Za-z]++)+))\)$")
_BEFORE_THE_RUN = re.compile(r"(?i)socket|resolve host(?:: (\S+):)?|start mtr-packet")


def new_run(host: str | None = None, asked: str | None = None, address: str | None = None) -> Draft:
    """mtr ends on a silent hop, unless the target answered or a router refused."""
    return Draft(source_name(host), asked, address, hop_limit=_HOP_LIMIT, ends_only_if_refused=True)


def add_hop(draft: Draft, ttl: int, cell: str, all_lost: bool = False) -> None:
    """The host comes last in its cell, after whatever --ipinfo adds. `???` and errors are no answers."""
    if error := _ERROR_HOST.search(cell):
        draft.add(ttl, [])
        if error[1] != "waiting for reply":
            draft.fail(error[1])
    else:
        last = "".join(cell.split()[-1:])
        draft.add(ttl, [] if all_lost or last in ("???", "") else addresses_in(last) or [last])


def failed_run(message: str, previous: Draft | None) -> Draft | None:
    """The run that `message` stands for, or None if it is about `previous`, whose empty report it follows."""
    early = _BEFORE_THE_RUN.search(message)
    if previous and not (early or previous.replies or previous.lost or previous.error):
        previous.fail(message)
        return None
    draft = new_run(asked=early and early[1])
    draft.fail(message)
    return draft


def source_name(host: str | None) -> str | None:
    """Every machine may call itself localhost, so that names no source."""
    name = unicodedata.normalize("NFKC", host or "").strip()
    return None if name.casefold().partition(".")[0] in ("", "localhost") else name
