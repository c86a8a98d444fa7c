from pathlib import Path

import pytest

import pnt_core as pnt
from tests.support import EXAMPLE

REHEARSAL = {"prober": "simulated", "options": {"fail": ["v9"]}}
TRACE = "traceroute to 192.0.2.9 (192.0.2.9), 30 hops max\n 1  192.0.2.1  1.0 ms\n 2  192.0.2.9  1.0 ms\n"


def test_locate_needs_no_file_and_leaves_none():
    seen = []
    result = pnt.locate(paths=EXAMPLE, live=REHEARSAL, on_result=seen.append)
    assert (result.failed, seen, list(Path().iterdir())) == (["v9"], list(result.probes), [])


def test_closing_a_watch_frees_its_journal():
    for _ in range(2):
        alerts = pnt.watch(paths=EXAMPLE, live=REHEARSAL, journal="w.jsonl", steps=50)
        assert next(alerts).elements == ("v9",)
        alerts.close()


def test_paths_from_traces_are_saved_and_read_back(write):
    aliases = write("a.csv", "address,router\n192.0.2.1,core\n")
    pnt.save_paths(pnt.load_paths(traces=write("t.txt", TRACE), source="oslo", aliases=aliases), "p.csv")
    assert pnt.load_paths(paths="p.csv")[0].hops == ("oslo", "core", "192.0.2.9")
    with pytest.raises(pnt.InputError, match="exists"):
        pnt.save_paths(pnt.load_paths(), "p.csv")
