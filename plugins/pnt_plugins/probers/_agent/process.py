"""A command that cannot outlive pnt."""

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from subprocess import DEVNULL, PIPE

# A helper ends when its input closes, but an ssh that is still connecting does not notice. So a guard waits
# for pnt's end, however it comes, and the command is held at a gate until the guard stands.
_GATE = ("/bin/sh", "-c", 'read _ && exec "$@"', "pnt-gate")
_GUARD = ("/bin/sh", "-c", 'read _; kill -s KILL -- "-$1"', "pnt-guard")


class GuardedProcess:
    """It has a session of its own, so it gets no Ctrl-C and cannot ask for a password."""

    def __init__(self, command: Sequence[str]) -> None:
        if shutil.which(command[0]) is None:
            raise FileNotFoundError(0, "no such program")
        self._guard: subprocess.Popen[bytes] | None = None
        gate = () if sys.platform == "win32" else _GATE
        self._process = process = subprocess.Popen(
            [*gate, *command], stdin=PIPE, stdout=PIPE, stderr=PIPE, start_new_session=True
        )
        assert process.stdin and process.stdout and process.stderr
        self.input, self.output, self.errors = process.stdin, process.stdout, process.stderr
        if gate:
            try:
                self._guard = subprocess.Popen(
                    [*_GUARD, str(process.pid)],
                    stdin=PIPE,
                    stdout=DEVNULL,
                    stderr=DEVNULL,
                    start_new_session=True,
                )
            except OSError:
                process.communicate()
                raise
            self.input.write(b"\n")

    def wait(self, seconds: float) -> int | None:
        """Its exit code, or None if it is still running after `seconds`."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(seconds)
        return None

    def kill(self) -> None:
        """End it and whatever it started."""
        with suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)
        if self._guard:
            self._guard.kill()
            self._guard.communicate()
        self.wait(1)
