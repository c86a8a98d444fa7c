import bz2
import gzip
import io
import lzma
import tarfile
import tracemalloc
import warnings

import pytest

import pnt_core as pnt
from pnt_core.base.document import assuming
from pnt_core.files.pathsets import read_paths
from pnt_core.files.readers import read_topology

PACKERS = {"gz": gzip.compress, "bz2": lambda data: bz2.compress(data, 1)}
TABLE = b"path,hops\nm1,a > b\n"


@pytest.fixture(autouse=True)
def no_other_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", pnt.PntWarning)
        yield


@pytest.mark.parametrize("kind", PACKERS)
def test_packed_files_keep_their_format(write, kind):
    pack = PACKERS[kind]
    assert read_paths(write(f"p.YAML.{kind}", pack(b"m1: [a, b]")))[0].hops == ("a", "b")
    assert len(read_paths(write("joined", pack(TABLE) + pack(b"m2,b > c\n")))) == 2
    assert read_topology(write(f"n.{kind}", pack("a,ü\n".encode("utf-16")))).nodes == ("a", "ü")


@pytest.mark.parametrize("kind", PACKERS)
def test_unpacking_stops_at_the_limit(write, kind):
    mebibyte = PACKERS[kind](b"a" * 2**20)
    assert len(pnt.Document.read(write("fits", mebibyte), 2**20).data) == 2**20
    bomb = write("bomb", mebibyte * 500)
    tracemalloc.start()
    with pytest.raises(pnt.InputError, match="bomb: unpacked, the file is larger than the limit of 1 MiB"):
        pnt.Document.read(bomb, 2**20)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**24


def _tar():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("p.csv"))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TABLE)[:-5], "gzip file is cut short"),
        (bz2.compress(TABLE)[:-5], "bzip2 file is cut short"),
        (gzip.compress(TABLE)[:-8] + bytes(8), "gzip file is damaged"),
        (gzip.compress(TABLE)[:10] + b"\xff" * 20, "gzip file is damaged"),
        (gzip.compress(gzip.compress(TABLE)), "twice packed"),
        (gzip.compress(_tar()), "this is a tar file"),
        (lzma.compress(TABLE), "xz file"),
    ],
    ids=range(7),
)
def test_what_cannot_be_unpacked_says_why(write, content, message):
    with pytest.raises(pnt.InputError, match=message):
        read_paths(write("p.csv.gz", content))


def test_text_that_starts_like_bzip2_is_text(write):
    assert read_topology(write("n.txt", "BZh9 b\n")).nodes == ("BZh9", "b")


def test_a_guessed_encoding_is_told_only_where_a_name_depends_on_it(write):
    assert len(read_paths(write("p.csv", "path,hops,note\nm1,a > b,geprüft".encode("cp1252")))) == 1
    assert len(read_topology(write("n.csv", "from,to,note\na,b,geprüft".encode("cp1252"))).links) == 1
    with pytest.warns(pnt.PntWarning, match=r"p\.csv is not Unicode.*'Šibenik'.*encoding="):
        assert read_paths(write("p.csv", "path,hops\nm1,a > Šibenik".encode("cp1252")))[0].target == "Šibenik"
    with pytest.warns(pnt.PntWarning, match="'Malmö'"):
        read_topology(write("n.csv", "a,Malmö".encode("cp1252")))
    with pytest.warns(pnt.PntWarning, match="Malmö"):
        read_paths(write("p.yaml", "m1: [Malmö]".encode("cp1252")))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1250", "Łódź"),
        ("koi8-r", "Тверь"),
        ("shift_jis", "東京"),
        ("iso2022_jp", "東京"),
        ("utf-32-le", "ü"),
    ],
)
def test_a_named_encoding_holds_for_all_that_is_not_unicode(write, encoding, name):
    with assuming(encoding):
        for saved_as in (encoding, "utf-8", "utf-16"):
            assert read_paths(write("p.csv", f"path,hops\nm1,{name}".encode(saved_as)))[0].hops == (name,)


def test_bytes_that_fit_no_guess_ask_for_the_encoding(write):
    with pytest.raises(pnt.InputError, match=r"line 2: the byte 0x8d .*encoding="):
        read_paths(write("p.csv", "path,hops\nm1,Ťuhýk".encode("cp1250")))


def test_assumptions_nest_and_end(write):
    file = write("p.csv", TABLE)
    with assuming("cp1250"), assuming(columns={"source": "Side A"}):
        document = pnt.Document.read(file)
    assert (document.encoding, document.columns) == ("cp1250", {"source": "Side A"})
    assert (pnt.Document.read(file).encoding, pnt.Document.read(file).columns) == (None, {})


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"encoding": "ansii"}, "unknown encoding"),
        ({"encoding": "base64"}, "unknown encoding"),
        ({"columns": {"sorce": "a"}}, "Did you mean 'source'"),
    ],
)
def test_wrong_assumptions_are_refused(wrong, message):
    with pytest.raises(pnt.InputError, match=message), assuming(**wrong):
        pass
