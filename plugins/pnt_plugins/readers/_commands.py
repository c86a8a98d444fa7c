"""The command line above a trace in a saved session. Some programs name their target nowhere else."""

import re
from typing import NamedTuple

from pnt_plugins.readers._draft import is_address

_PROGRAM = re.compile(
    r"(?:^|(?<=[#$%>\]]))\s*+(?:sudo |run |do )?(?:/?tools?[ /])?"
    r"(?:traceroute6?|tracert|tracepath6?|mtr|(?<=#)tra[a-z]*+)\s++(?!to |from )(.+)"
)
# user@host as in a shell, Junos and RouterOS; <host> and [~host] as on Huawei; host# and RP/0/CPU0:host# as on Cisco.
_DEVICE = re.compile(
    r"\[?[\w.-]++@([\w.-]++)|[<\[][~*]?([\w.-]++)|(?:\S*CPU\d:)?([\w.-]++)(?:\([\w-]++\))?[#>]$"
)
_NOT_THE_TARGET = re.compile(
    r"(?:-a|-s|-g|-F|--address|source|src-address|vrf|-vpn-instance)[ =]\S++|[>|#].*"
)
_HOST_NAME = re.compile(r"(?>(?:[\w-]++\.)+)[A-Za-z][\w-]*+\.?")


class Command(NamedTuple):
    device: str | None
    target: str | None


def command_in(line: str) -> Command | None:
    if not (found := _PROGRAM.search(line)):
        return None
    device = _DEVICE.match(line[: found.start()].strip())
    words = _NOT_THE_TARGET.sub("", found[1]).replace("address=", "").replace(";", " ").split()
    hosts = [word for word in words if is_address(word) or _HOST_NAME.fullmatch(word)]
    return Command(device and device[device.lastindex or 0], hosts[0] if len(hosts) == 1 else None)
