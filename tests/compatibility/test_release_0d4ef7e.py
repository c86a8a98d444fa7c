import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import pnt_core as pnt
from tests.compatibility.members import class_members, get, given_out
from tests.compatibility.surface import surface
from tests.support import free_port

HERE = Path(__file__).parent / "release-0d4ef7e"


def test_no_released_name_member_or_key_is_gone():
    released = set((HERE / "names.txt").read_text().splitlines())
    assert released - surface() - class_members() - given_out() == set()


@pytest.mark.parametrize("name", ["locate.jsonl", "watch.jsonl"])
def test_a_journal_with_three_faults_gives_them_all(name):
    findings = pnt.diagnose(results=shutil.copy(HERE / name, name)).findings
    assert [(finding.kind, finding.elements[0]) for finding in findings] == [
        ("dead", "edge1>core1"),
        ("partial", "core3"),
        ("slow", "edge3>core2"),
    ]


def test_the_ids_in_the_state_of_a_watch_are_still_numbers():
    port = free_port()
    live = {"prober": "simulated", "options": {"fail": ["c"]}, "listen": str(port)}
    with closing(pnt.watch(paths={"m1": "a > b", "m2": "a > c"}, steps=100, live=live)) as alerts:
        alert, state = next(alerts), json.loads(get(port, "state.json"))
    [shown], [span] = state["shown"], state["timeline"]
    assert (type(shown["id"]), shown["id"]) == (int, span["id"])
    assert shown["incident"] == span["incident"] == alert.id
