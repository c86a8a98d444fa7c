"""Runs a prober's commands, from any thread, so that none of them outlives pnt."""

import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass

from pnt_core import ProbeError

# It is told of each process group as it starts and as it ends. Its input closes however pnt ends.
_JANITOR = """
import os, sys
running = set()
for line in sys.stdin:
    running ^= {int(line)}
for group in running:
    try:
        os.killpg(group, 9)
    except OSError:
        pass
"""
_IN_ENGLISH = {"LANGUAGE": "C", "LC_MESSAGES": "C"}


@dataclass(frozen=True)
class Finished:
    command: list[str]
    code: int
    output: str
    errors: str

    @property
    def text(self) -> str:
        return f"{self.output}\n{self.errors}"

    def failure(self, remark: str = "") -> ProbeError:
        """The error for a run that says nothing of the network."""
        said = " ".join((self.errors or self.output).split())[:200]
        return ProbeError(f"{self.command[0]} exited with {self.code}{remark}" + (said and f": {said}"))


class Processes:
    def __init__(self) -> None:
        self.closed = threading.Event()
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._janitor: _Janitor | None = None

    def run(self, command: list[str], timeout: float) -> Finished:
        """Run `command` to its end, with no shell. Raise ProbeError if it does not get there."""
        deadline = time.monotonic() + timeout
        process = self._start(command)
        try:
            while not self.closed.is_set():
                # In slices, as a child that left the group could hold the pipes open past `close`.
                with suppress(subprocess.TimeoutExpired):
                    streams = process.communicate(timeout=min(0.2, timeout))
                    if not self.closed.is_set():
                        output, errors = (stream.decode(errors="replace").strip() for stream in streams)
                        return Finished(command, process.returncode, output, errors)
                if time.monotonic() > deadline:
                    raise ProbeError(f"{command[0]} did not finish in {timeout:g} s (live.timeout)")
            raise ProbeError(f"{command[0]} was stopped")
        finally:
            self._forget(process)

    def close(self) -> None:
        """Kill the commands under way, and refuse new ones."""
        with self._lock:
            self.closed.set()
            for process in self._running:
                _kill(process)
            if self._janitor:
                self._janitor.dismiss()

    def _start(self, command: list[str]) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self.closed.is_set():
                raise ProbeError(f"{command[0]} was stopped")
            try:
                if not self._janitor and sys.platform != "win32":
                    self._janitor = _Janitor()
                # In a session of its own, Ctrl-C cannot reach the probe and make it look down.
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    start_new_session=True,
                    env=os.environ | _IN_ENGLISH,
                )
            except OSError as error:
                raise ProbeError(f"cannot run {command[0]}: {error.strerror}") from None
            self._running.add(process)
            if self._janitor:
                self._janitor.tell(process.pid)
            return process

    def _forget(self, process: "subprocess.Popen[bytes]") -> None:
        with self._lock:
            _kill(process)
            self._running.remove(process)
            if self._janitor:
                self._janitor.tell(process.pid)
        for pipe in filter(None, (process.stdout, process.stderr)):
            pipe.close()
        with suppress(subprocess.TimeoutExpired):  # one that runs as another user cannot be killed
            process.wait(1)


class _Janitor:
    """A process that kills the commands under way if pnt is killed outright."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _JANITOR],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
            bufsize=0,
        )
        self.dismiss = weakref.finalize(self, self._process.communicate)

    def tell(self, group: int) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # it is gone, or was dismissed
            self._process.stdin.write(b"%d\n" % group)


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if process.returncode is not None:
        return
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
