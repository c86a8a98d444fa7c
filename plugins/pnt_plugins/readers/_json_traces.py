"""The base of readers for traces that are JSON objects."""

import re
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar

from pnt_core import Document, Reader, Trace
from pnt_plugins.readers._caution import caution
from pnt_plugins.readers._draft import Draft, share_source
from pnt_plugins.readers._malformed import reading_record

Record = dict[str, Any]


class JsonTraces(Reader):
    provides = "traces"

    mark: ClassVar[re.Pattern[str]]
    """What every such file holds. Without it, the file is not parsed, as only another reader may be able to."""

    @abstractmethod
    def is_trace(self, record: Record) -> bool: ...

    @abstractmethod
    def drafts(self, record: Record, previous: Record, before: Draft | None) -> Iterable[Draft]:
        """The traces in `record`. `previous` merges the other records before it, and `before` is the last trace."""

    def mended(self, text: str) -> str:
        """`text` as valid JSON on the same lines, where the program's own output is not."""
        return text

    def recognises(self, document: Document) -> bool:
        return self.mark.search(document.loose_text) is not None and any(
            self.is_trace(record) for _, record in self._records(document)
        )

    def read(self, document: Document) -> list[Trace]:
        previous: Record = {}
        drafts: list[tuple[str, Draft]] = []
        traces, others = [], []
        for place, record in self._records(document):
            with reading_record(place, "the trace"):
                if self.is_trace(record):
                    before = drafts[-1][1] if drafts else None
                    drafts += [(place, draft) for draft in self.drafts(record, previous, before)]
                elif "dst" in record or "dst_addr" in record:
                    others.append(place)
                else:
                    previous |= record
        for place, draft in drafts:
            with reading_record(place, "the trace"):
                traces.append(draft.trace())
        if others:
            caution(f"left out {len(others):,} measurements that are not traces, the first at {others[0]}")
        return share_source(traces)

    def _records(self, document: Document) -> list[tuple[str, Record]]:
        text = document.loose_text
        if (mended := self.mended(text)) != text:
            document = Document(document.path, mended.encode("utf-8-sig"))
        return document.json_records()


def whole_number(value: Any) -> int:
    """A hop number or an id, which some exports write as text or with a point."""
    if isinstance(value, bool) or not isinstance(value, str | int | float) or float(value) % 1:
        raise ValueError(f"{value!r} is not a whole number")
    return int(float(value))


def host(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{value!r} is not an address")
    return value.strip()
