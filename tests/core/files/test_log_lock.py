import errno
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

import pnt_core as pnt
from pnt_core.files import storage
from pnt_core.files.storage import Log, read_log
from tests.support import EXAMPLE

fcntl = pytest.importorskip("fcntl")
FILE = Path("log.jsonl")
SWEEP = {"paths": EXAMPLE, "strategies": ["pop"], "repetitions": 1, "workers": 1, "out": "out"}
HOLDER = """
import pathlib, sys
from pnt_core.files.storage import Log
log = Log(pathlib.Path("log.jsonl"))
log.append({"n": 1})
print("held", flush=True)
sys.stdin.read()
"""


def test_a_killed_holder_frees_the_log_and_leaves_nothing_behind(spawn):
    holder = spawn([sys.executable, "-c", HOLDER], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    assert holder.stdout.readline() == "held\n"
    with pytest.raises(pnt.InputError, match="in use by another pnt process"):
        Log(FILE)
    holder.kill()
    holder.wait()
    with closing(Log(FILE)) as log:
        log.append({"n": 2})
    assert (list(read_log(FILE)), list(Path().iterdir())) == ([{"n": 1}, {"n": 2}], [FILE])


def test_the_first_release_and_this_one_keep_each_other_out():
    def lock_as_released(stream):
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)

    with FILE.open("a+b") as stream:
        with closing(Log(FILE)), pytest.raises(BlockingIOError):
            lock_as_released(stream)
        lock_as_released(stream)
        with pytest.raises(pnt.InputError, match="in use"):
            Log(FILE)


def test_where_locks_bar_readers_the_lock_lies_beside_the_log(monkeypatch):
    monkeypatch.setattr(storage, "_LOCKS_BAR_READERS", True)
    with closing(Log(Path("out/trials.jsonl"))), Path("out/trials.jsonl").open() as reader:
        fcntl.flock(reader, fcntl.LOCK_SH | fcntl.LOCK_NB)
        with pytest.raises(pnt.InputError, match="in use"):
            pnt.compare(**SWEEP)
    assert len(pnt.compare(**SWEEP).trials) == 1


def test_a_file_system_without_locks_is_a_message(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(pnt.InputError, match=r"trials\.jsonl: cannot lock it: No locks available"):
        pnt.compare(**SWEEP)
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    assert len(pnt.compare(**SWEEP).trials) == 1


@contextmanager
def unprivileged():
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


def test_a_read_only_folder_is_a_message():
    Path().chmod(0o555)
    with (
        unprivileged(),
        pytest.raises(pnt.InputError, match=r"log\.jsonl: cannot write it: Permission denied"),
    ):
        Log(FILE)


def test_a_full_disk_is_one_message_and_frees_the_log():
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    log = Log(FILE)
    log.append({"n": 1})
    resource.setrlimit(resource.RLIMIT_FSIZE, (FILE.stat().st_size + 3, limits[1]))
    try:
        with pytest.raises(pnt.InputError, match="cannot write it"), closing(log):
            log.append({"n": 2})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    with closing(Log(FILE)) as log:
        log.append({"n": 3})
    assert list(read_log(FILE)) == [{"n": 1}, {"n": 3}]
