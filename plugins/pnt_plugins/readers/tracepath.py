"""The output of iputils' tracepath. It does not name its target, but says when a host answered as one."""

import re

from pnt_core import Document, InputError, Reader, Trace, hookimpl
from pnt_plugins.readers._draft import Draft
from pnt_plugins.readers._hop_lines import Traces, addresses_in, numbered_lines

_HOP = re.compile(r"\s*+(\d{1,3})\??: ++(\S.*)")
_ANSWER = re.compile(r"(\S++(?>(?: \([^\s)]++\))?)) ++(?>(?:asymm ++\d++ ++)?)\d++[.,]\d++ms(.*)")
_MARK = re.compile(rf"\n[ \t]*+\d{{1,3}}\??: ++(?:\[LOCALHOST\]|no reply|send failed|{_ANSWER.pattern})")
_ERROR = re.compile(r"tracepath6?: (?:(\S+): )?(.+)")


class Tracepath(Reader):
    """tracepath, any number of runs to a file."""

    provides = "traces"

    def recognises(self, document: Document) -> bool:
        return _MARK.search(f"\n{document.loose_text}") is not None

    def read(self, document: Document) -> list[Trace]:
        traces = Traces()
        draft, has_route = None, False
        for number, line in numbered_lines(document.loose_text):
            if hop := _HOP.match(line):
                ttl, rest = int(hop[1]), hop[2]
                is_start = ttl == 1 and rest.startswith("[LOCALHOST]")
                if draft is None or ttl < draft.last or (is_start and draft.may_have_arrived):
                    draft, has_route = traces.begin(number, Draft(may_have_arrived=False)), False
                if rest.startswith("[LOCALHOST]"):
                    has_route = True  # it is the route's MTU that this line reports
                elif rest.startswith("send failed"):
                    draft.fail("send failed" if has_route or draft.replies else "no route to host")
                else:
                    _add_hop(draft, number, ttl, rest)
            elif error := _ERROR.match(line):
                traces.begin(number, Draft(asked=error[1] if "." in (error[1] or "") else None)).fail(
                    error[2]
                )
                draft = None
            elif "Resume:" in line or traces.note_command(line):
                draft = None
            if draft:
                draft.interrupted = not draft.replies and has_route
        return traces.finish()


def _add_hop(draft: Draft, number: int, ttl: int, text: str) -> None:
    if text.startswith(("no reply", "???")) and not _ANSWER.match(text):
        draft.add(ttl, [])
    elif not (answer := _ANSWER.match(text)):
        raise InputError(f"line {number}: expected a host and a time: {text!r:.80}")
    elif "pmtu" not in answer[2]:  # that comes from the router before, and the hop is tried again
        draft.add(ttl, addresses_in(answer[1])[-1:] or answer[1].split()[:1], refused="!" in answer[2])
        draft.may_have_arrived = "reached" in answer[2]


@hookimpl
def pnt_reader() -> type[Reader]:
    return Tracepath
