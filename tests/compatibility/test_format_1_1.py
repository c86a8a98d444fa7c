import shutil
from pathlib import Path

import pytest

import pnt_core as pnt


@pytest.fixture
def stored():
    return shutil.copytree(Path(__file__).parent / "format-1.1", Path("stored"))


def test_discovered_paths_open_with_their_flows_and_names(stored):
    paths = pnt.load_paths(paths=stored / "paths.json")
    assert (paths[0].flow.target_port, paths.aliases["10.0.0.1"]) == (5000, "h0")


def test_journals_open_with_their_routes_and_counts(stored):
    located = pnt.diagnose(results=stored / "locate.jsonl")
    assert (located.failed, located.routed_around) == (["l2>s0"], [["l0>s1", "s1>l0"]])
    assert pnt.diagnose(results=stored / "watch.jsonl").alerts == [["l2>s0"]]
    counted = pnt.diagnose(results=stored / "counts.jsonl")
    assert (counted.basis, counted.failed) == ("loss", ["c"])


@pytest.mark.parametrize("name", ["run.json", "counts.json", "watch.jsonl"])
def test_results_open(cli, stored, name):
    assert cli("report", stored / name, "--out", "page.html").code == 0
    assert "<h1" in Path("page.html").read_text()


def test_what_needs_nothing_new_is_still_written_as_version_1():
    assert (pnt.run(parallel=4, ecmp=True).to_dict()["format"], pnt.load_paths().to_dict()["format"]) == (
        1,
        1,
    )
