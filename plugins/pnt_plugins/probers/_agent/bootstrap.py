"""How a bare Python on a monitor becomes the helper.

execnet does this job too, but it starts only ssh or a local Python, fails on a login banner, leaves the
command's complaints on the terminal, and has no time limit on a start.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

from pnt_plugins.probers._agent.remote.helper import MARK

PYTHON_FLAGS = ("-I", "-S", "-B", "-q", "-i")
"""With `-i`, Python runs each line of its input as it comes. `-c` would need quotes under ssh, and none under
kubectl. The rest keep the monitor's own files and settings out of it."""

GREETING = (
    f"import os; _ = os.write(1, b'\\n{MARK}'"
    """ b'{"id": 0, "kind": "prompt", "terminal": %d}\\n' % os.isatty(0))\n"""
).encode()
"""The first line to type. Its answer shows that Python is listening."""

_PACKAGE = f"{__package__}.remote"
_MODULES = ("port", "port_queue", "route_mtu", "ends", "drivers", "echo", "syn", "asking", "helper")
# It must never return to the prompt, which would run pnt's requests as Python.
_LOADER = """
import os, sys, types
try:
    if sys.version_info < (3, 8):
        sys.exit("the helper needs Python 3.8 or newer, not " + sys.version.split()[0])
    if sys.platform != "linux":
        sys.exit("the helper needs Linux, for IP_RECVERR, and this is " + sys.platform)
    for name, source in modules:
        module = sys.modules[name] = types.ModuleType(name)
        exec(compile(source, name, "exec"), vars(module))
    module.main(**settings)
    os._exit(0)
except BaseException as error:
    os.write(2, (str(error) if isinstance(error, SystemExit) else repr(error)).encode() + b"\\n")
finally:
    os._exit(1)
"""


def program(settings: Mapping[str, object]) -> bytes:
    """What to type at Python's prompt. Nothing more may be sent until the helper says that it is ready."""
    names = {"modules": _sources(), "settings": dict(settings)}
    return f"exec({_LOADER!a}, {names!a})\n".encode()


@cache
def _sources() -> list[tuple[str, str]]:
    return [(f"{_PACKAGE}.{name}", (files(_PACKAGE) / f"{name}.py").read_text("utf-8")) for name in _MODULES]
