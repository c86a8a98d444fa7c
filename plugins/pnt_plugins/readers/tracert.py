"""The output of Windows tracert. Its words are translated, so its numbers and layout carry the reading."""

import re

from pnt_core import Document, InputError, Reader, Trace, hookimpl
from pnt_plugins.readers._draft import Draft
from pnt_plugins.readers._hop_lines import Traces, addresses_in, numbered_lines
from pnt_plugins.readers._probe_lines import CISCO_HEADER, SCAMPER_HEADER, UNIX_HEADER

_TIME = r"<?\d++ ?[^\s\d.:*-]{1,6}+"
_COLUMN = rf"[ \t]++(?:\*|{_TIME})(?!\S)"
_HOP = re.compile(rf"[ \t]*+(\d{{1,3}})((?>(?:{_COLUMN}){{0,3}}))(?:[ \t]++(.*))?$")
_ANSWERED_HOP = re.compile(
    rf"\n[ \t]*+\d{{1,3}}(?=(?>(?:[ \t]++\*)*)[ \t]++{_TIME}\s)(?:{_COLUMN}){{3}}[ \t]++[^\s*]"
)
# Stars and then words, or a first hop that is only words.
_FAILED_HOP = re.compile(
    r"\n[ \t]*+\d{1,3}(?:[ \t]++\*){3}[ \t]++[^\s\d*!^][^\d\n]*+(?:\n|$)"
    r"|\n\n  1  (?![^\n]*\d ?ms)[^\n]*[.。] *+(?:\n|$)"
)
_HEADER = re.compile(r"Tracing route to \S")
_UNRESOLVED = re.compile(r"Unable to resolve target system name (\S+?)\.?$")
# ERROR_NETWORK_UNREACHABLE and ERROR_HOST_UNREACHABLE, and the word in the most used languages.
_UNREACHABLE = re.compile(
    r"(?i)\b123[12]\b|unreachable|nicht erreichbar|inacc?ess?[ií]|joindre|raggiungibile|недоступ|无法访问|到達でき"
)
_NOT_SENT = re.compile(r"General failure|Transmit error|No resources|Hardware error")


class Tracert(Reader):
    """Windows tracert, in any language and code page."""

    provides = "traces"

    def recognises(self, document: Document) -> bool:
        text = f"\n{document.loose_text}"
        if document.looks_like_json:
            return False
        if _HEADER.search(text) or _ANSWERED_HOP.search(text):
            return True
        is_anothers = any(header.search(text) for header in (UNIX_HEADER, CISCO_HEADER, SCAMPER_HEADER))
        return not is_anothers and bool(_FAILED_HOP.search(text))

    def read(self, document: Document) -> list[Trace]:
        traces = Traces()
        target, draft = None, None
        for number, line in numbered_lines(document.loose_text):
            hop = _HOP.match(line)
            rest = (hop[3] or "") if hop else line
            hosts = addresses_in(" ".join(re.findall(r"\[([^\[\]]*)\]", rest))) or addresses_in(rest)
            following = 1 if target or not draft else draft.last + 1
            if hop and (hop[2] or (rest and int(hop[1]) == following and (target or draft))):
                if draft is None or target or int(hop[1]) <= draft.last:
                    draft = traces.begin(number, Draft(address=target))
                _add_hop(draft, number, hop, hosts)
                target = None
            elif _HEADER.search(line) and hosts:
                target, draft = None, traces.begin(number, Draft(address=hosts[-1], interrupted=True))
            elif unresolved := _UNRESOLVED.search(line):
                traces.begin(number, Draft(asked=unresolved[1])).fail("the name does not resolve")
                target, draft = None, None
            elif hosts:
                target = hosts[-1]  # in any language, the header is the last line with an address
        return traces.finish()


def _add_hop(draft: Draft, number: int, hop: re.Match[str], hosts: list[str]) -> None:
    ttl, words = int(hop[1]), hop[3] or ""
    is_timed = bool(hop[2].strip("* \t"))
    is_whole = len(re.findall(_COLUMN, hop[2])) == 3
    if is_timed and is_whole and not hosts:
        raise InputError(f"line {number}: the hop has a time but no address: {hop[0].strip()!r:.80}")
    # An error takes the place of a column: "ADDRESS reports: Destination host unreachable."
    draft.add(ttl, hosts[:1], refused=not (is_timed and is_whole))
    if hosts or _UNREACHABLE.search(words):
        return
    # Words that are not known can be a router's only if packets have left.
    if _NOT_SENT.match(words) or (ttl == 1 and not hop[2]):
        draft.fail(words)
    elif not (words or is_whole or "*" in hop[2]):
        del draft.replies[ttl]
        draft.interrupted = True


@hookimpl
def pnt_reader() -> type[Reader]:
    return Tracert
