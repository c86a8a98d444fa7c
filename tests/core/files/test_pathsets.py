from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import pnt_core as pnt
from pnt_core.files.pathsets import read_paths, write_paths
from pnt_core.network.topology import clean_name

CLEAN = "path,hops\nm1,a > Zürich\nm2,Zürich > c\n"
SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "title and gaps": "My paths, v2\n\n Path , HOPS ,\nm1, a>Zürich,\n,,\n\nm2,Zürich -> c\n",
    "other columns": 'note,hops,path\n"x, y","a > Zürich",m1\n,Zu\u0308rich\xa0> c,m2',
    "fence": f"```csv\n{CLEAN}```\n",
    "joined files": "path,hops\nm1,a > Zürich\npath,hops\nm2,Zürich > c\n",
    "json": '{"m1": ["a", "Zürich"], "m2": "Zürich > c"}',
}


@pytest.mark.parametrize("how", SAVED_AS)
def test_paths_as_people_save_them(write, how):
    paths = read_paths(write("paths.csv", SAVED_AS[how]))
    assert [(path.id, path.hops) for path in paths] == [("m1", ("a", "Zürich")), ("m2", ("Zürich", "c"))]


def test_yaml_names_stay_text(write):
    assert read_paths(write("p.yaml", "1: [no, 010, 1.10]"))[0].hops == ("no", "010", "1.10")


def test_markup_in_a_name_is_no_separator(write):
    assert read_paths(write("p.csv", "path,hops\nm1,<script> > <b>x</b> > =1+1"))[0].hops == (
        "<script>",
        "<b>x</b>",
        "=1+1",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode() + b"m3,K\xf6ln", "line 4: the byte 0xf6 is not valid UTF-8"),
        ("", "the file is empty"),
        ("path,hops\n", "there are no paths"),
        ("m1,a > b\n", "no header row has the columns path and hops"),
        ("path,hops\nm1,a > b\nm1,b > c\n", "line 3: the id 'm1' is already used on line 2"),
        ("path,hops\nm1,a > > b\n", "line 2: path 'm1' has an empty hop"),
        ("path,hops\nm1,a,b,c\n", "line 2: 4 cells under 2 columns"),
        ('path,hops\nm1,"a,b,c"\n', "line 2: hops are joined by '>'"),
        ('path,hops\nm1,"a > b\nm2,b > c\n', "line 2: invalid CSV"),
        ("path,hops,hops\nm1,a,b\n", "two columns named 'hops'"),
        ("path,hops,format\nm1,a,2\n", "format version is '2'"),
        ('{"format": 2, "paths": []}', "format version is 2"),
        ('{"format": 1, "paths": [{"id": "m"}]}', "'hops' is missing"),
        (b"\x1f\x8b\x08", "gzip"),
    ],
)
def test_bad_paths_name_the_place(write, content, message):
    with pytest.raises(pnt.InputError) as error:
        read_paths(write("p.csv", content))
    assert str(error.value).startswith("p.csv: ")
    assert message in str(error.value)


def test_a_huge_file_is_refused_unread():
    with Path("big.csv").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(pnt.InputError, match="limit of 128 MiB"):
        read_paths("big.csv")


odd_names = st.text("ab<>\\,;\"'=+-@#|é` \t", min_size=1, max_size=6).map(clean_name).filter(bool)


@pytest.mark.filterwarnings("ignore:.*look alike")
@given(
    st.dictionaries(odd_names, st.lists(odd_names, min_size=1, max_size=4), min_size=1),
    st.sampled_from(["csv", "json"]),
)
def test_any_names_survive_saving(paths, suffix):
    original = pnt.PathList(pnt.Path(name, tuple(hops), len(hops) % 2 == 0) for name, hops in paths.items())
    write_paths(original, Path(f"saved.{suffix}"), overwrite=True)
    assert list(read_paths(f"saved.{suffix}")) == list(original)


def test_saved_json_keeps_the_whole_graph():
    original = pnt.load_paths(topology="topozoo/Bics", monitors=3)
    write_paths(original, Path("p.json"))
    topology = read_paths("p.json").topology
    assert (len(topology.nodes), len(topology.links), topology.position("Vienna")) == (33, 48, (16.37, 48.21))


def test_a_graph_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr("pnt_core.network.paths.MAX_STEPS", 2)
    assert len(read_paths(write("p.csv", "path,hops\nm1,a > b > c\nm2,a > b"))) == 2
    with pytest.raises(pnt.InputError, match="limit of 2 different steps"):
        read_paths(write("p.csv", "path,hops\nm1,a > b > c > d"))
