"""A routed network of Linux network namespaces, and its faults. Nothing in it has a route to the outside."""

import ctypes
import itertools
import json
import math
import os
import shutil
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import networkx as nx
import pytest

from tests.support import wait_for

# It waits for its input to close, so it cleans up after a test that was killed too.
JANITOR = """
read -r nothing
for space in /run/netns/"$1"-*; do
  [ -e "$space" ] || continue
  ip netns pids "${space##*/}" | xargs -r kill -9
  ip netns delete "${space##*/}"
done
rm -rf "$2"
"""

# It ends by itself after five minutes.
LOAD = """
import fcntl, socket, struct, sys, termios, time
address, (bits, on, off, backlog) = sys.argv[1], map(float, sys.argv[2:])
out = socket.socket(type=socket.SOCK_DGRAM)
out.setsockopt(socket.SOL_SOCKET, 32, 2**23)  # SO_SNDBUFFORCE, or the socket would limit the queue
def queued():
    return struct.unpack("i", fcntl.ioctl(out, termios.TIOCOUTQ, bytes(4)))[0] * 1442 / 2304  # less the overhead
start, sent = time.monotonic(), 0
print(flush=True)
while (now := time.monotonic() - start) < 300:
    while queued() < backlog if backlog else sent < now * bits / 8 / 1442:
        sent += 1
        if now % (on + off) < on:
            out.sendto(bytes(1400), (address, 9))
    time.sleep(0.005)
"""

SYSCTLS = {
    "ipv4/ip_forward": 1,
    "ipv4/icmp_errors_use_inbound_ifaddr": 1,
    "ipv4/conf/all/rp_filter": 0,
    "ipv4/conf/default/rp_filter": 0,
    "ipv4/conf/default/ignore_routes_with_linkdown": 1,
    # Hash on addresses, protocol and ports. Under policy 1, connected sockets wander over veth.
    "ipv4/fib_multipath_hash_policy": 3,
    "ipv4/fib_multipath_hash_fields": 0x37,
}
IPV6_SYSCTLS = {
    "ipv6/conf/all/forwarding": 1,
    "ipv6/conf/all/accept_dad": 0,
    "ipv6/conf/default/accept_dad": 0,
    "ipv6/conf/default/keep_addr_on_down": 1,
    "ipv6/conf/default/ignore_routes_with_linkdown": 1,
    "ipv6/fib_multipath_hash_policy": 3,
    "ipv6/fib_multipath_hash_fields": 0x37,
}

_SIOCETHTOOL, _ETHTOOL_SRXCSUM, _ETHTOOL_STXCSUM = 0x8946, 0x15, 0x17

AS_NOBODY = ["setpriv", "--reuid", "65534", "--regid", "65534", "--clear-groups"]
# Without the capability in the bounding set, not even a program that is marked for it gets raw sockets.
WITHOUT_RAW_SOCKETS = ["setpriv", "--bounding-set", "-net_raw", "--inh-caps", "-net_raw"]


def run(*command, feed=None):
    done = subprocess.run(command, input=feed, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, f"{' '.join(map(str, command))}: {done.stderr}"
    return done.stdout


def _mac(link):
    return f"02:00:00:{link >> 8:02x}:{link & 255:02x}"


def require(*programs):
    """Skip the test unless it can make namespaces and run `programs`."""
    if not hasattr(os, "geteuid") or os.geteuid() != 0:
        pytest.skip("network namespaces need root")
    if missing := [name for name in ("ip", "nft", "unshare", *programs) if not shutil.which(name)]:
        pytest.skip(f"missing programs: {', '.join(missing)}")
    if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode:
        pytest.skip("this machine does not allow network namespaces")


class Network:
    """A namespace for each node and a veth pair for each link, with static routes along all shortest paths.

    It exists inside a `with` block. `links` holds (one, other, cost), and `hosts` maps each host to its router.
    `interfaces[one, other]` is the address of `one` on their link, where its device is `to-OTHER`.
    """

    programs = ()

    def __init__(self, links, hosts, ipv6=False):
        self.hosts, self.ipv6 = dict(hosts), ipv6
        self.mask = 64 if ipv6 else 24
        self.graph = nx.Graph()
        self.graph.add_weighted_edges_from([*links, *((*pair, 1) for pair in self.hosts.items())])
        self.routers = [node for node in self.graph if node not in self.hosts]
        self.prefix = f"pnt{uuid.uuid4().hex[:6]}"
        self.spaces = {node: f"{self.prefix}-{node}" for node in self.graph}
        self.interfaces = {}
        for number, (one, other) in enumerate(self.graph.edges, 1):
            subnet = f"fd00:99:{number}::" if ipv6 else f"10.{99 + number // 250}.{number % 250}."
            self.interfaces[one, other], self.interfaces[other, one] = f"{subnet}1", f"{subnet}2"
        self.addresses = {host: self.interfaces[host, router] for host, router in self.hosts.items()}
        self.sources = {host: self.spaces[host] for host in self.hosts}
        self.aliases = {address: node for (node, _), address in self.interfaces.items()}
        self._started, self._filtered, self._down, self._dead = [], set(), set(), set()
        self._undo, self._known_distances = [], {}

    def __enter__(self):
        require(*self.programs)
        self.folder = Path(tempfile.mkdtemp(prefix=self.prefix))
        janitor = ["sh", "-c", JANITOR, "janitor", self.prefix, self.folder]
        self._janitor = subprocess.Popen(janitor, stdin=subprocess.PIPE, start_new_session=True)
        try:
            self._build()
            self._start_routing()
            self.converge()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._janitor.communicate(timeout=60)
        for process in self._started:
            with process:
                process.kill()

    def _build(self):
        lines = [f"netns add {space}" for space in self.spaces.values()]
        run("ip", "-batch", "-", feed="\n".join(lines))
        for seed, node in enumerate(self.graph, 1):
            self.sysctl(node, SYSCTLS | (IPV6_SYSCTLS if self.ipv6 else {}))
            # With one seed for all, a flow that went left at one router would go left at the next.
            if Path("/proc/sys/net/ipv4/fib_multipath_hash_seed").exists():
                self.sysctl(node, {"ipv4/fib_multipath_hash_seed": seed})
        # bird orders IPv6 next hops by their link-local addresses. Fixed ones give a flow the same route each time.
        lines = [
            f"link add to-{other} netns {self.spaces[one]} address {_mac(number)}:01 "
            f"type veth peer to-{one} netns {self.spaces[other]} address {_mac(number)}:02"
            for number, (one, other) in enumerate(self.graph.edges)
        ]
        run("ip", "-batch", "-", feed="\n".join(lines))
        for node in self.graph:
            lines = ["link set lo up"]
            for near in self.graph[node]:
                address = f"{self.interfaces[node, near]}/{self.mask}"
                lines += [f"address add {address} dev to-{near}", f"link set to-{near} up"]
            self.ip(node, *lines)

    def _start_routing(self):
        """Start whatever `converge` waits for."""

    def converge(self):
        """Return once the routes are in place. Static ones do not heal: they lead into a link that is down."""
        for node in self.graph:
            wait_for(lambda node=node: self._links_have_settled(node))
        for host, router in self.hosts.items():
            if frozenset((host, router)) not in self._down:
                self.ip(host, f"route replace default via {self.interfaces[router, host]}")
        self._route_routers()

    def _links_have_settled(self, node):
        """The kernel takes up to a second to notice a carrier come or go. Until then IPv6 finds no neighbours."""
        devices = json.loads(self.ip(node, "address show"))
        ready = {
            device["ifname"]
            for device in devices
            if device["operstate"] == "UP" and len(device["addr_info"]) > self.ipv6
        }
        return all((f"to-{near}" in ready) != ({node, near} in self._down) for near in self.graph[node])

    def _route_routers(self):
        if not self._down:
            self.route_statically()

    def route_statically(self):
        """Along the shortest routes over the links that are up."""
        for router in self.routers:
            lines = [
                f"route replace {self.addresses[host]} "
                + " ".join(f"nexthop via {self.interfaces[near, router]}" for near in sorted(nexts))
                for host, nexts in self.next_hops(router).items()
                if nexts
            ]
            self.ip(router, *lines)

    # Running things in it

    def inside(self, node, *command, feed=None):
        return run("ip", "netns", "exec", self.spaces[node], *command, feed=feed)

    def start(self, node, *command, **options):
        """Start a program that ends with the network, if not before."""
        command = ["ip", "netns", "exec", self.spaces[node], *command]
        self._started.append(subprocess.Popen(command, text=True, **options))
        return self._started[-1]

    @contextmanager
    def entered(self, node):
        """Move this thread, and the threads that it starts, onto `node`."""
        setns = ctypes.CDLL(None).setns
        with (
            Path("/proc/thread-self/ns/net").open() as home,
            Path("/run/netns", self.spaces[node]).open() as away,
        ):
            assert setns(away.fileno(), 0) == 0
            try:
                yield
            finally:
                assert setns(home.fileno(), 0) == 0

    def processes(self, node):
        return [int(word) for word in run("ip", "netns", "pids", self.spaces[node]).split()]

    def ip(self, node, *lines):
        family = "-6" if self.ipv6 else "-4"
        return run("ip", family, "-json", "-netns", self.spaces[node], "-batch", "-", feed="\n".join(lines))

    def sysctl(self, node, settings):
        script = "\n".join(f"echo {value} > /proc/sys/net/{key}" for key, value in settings.items())
        self.inside(node, "sh", "-ec", script)

    def config(self, **live):
        """The whole config for `discover`, `locate` and `watch` with the agent prober."""
        command = ["ip", "netns", "exec", "{source}", sys.executable]
        options = {"command": command, "addresses": dict(self.addresses), "sources": dict(self.sources)}
        live = {"prober": "agent", "options": options} | live
        return {"paths": "paths.json", "elements": "both", "directed": True, "live": live}

    def alias_table(self):
        return "address,router\n" + "".join(f"{address},{node}\n" for address, node in self.aliases.items())

    # The truth

    def pairs(self):
        return itertools.permutations(self.hosts, 2)

    def routes(self, source, target):
        """All shortest routes over the links that are up."""
        graph = nx.restricted_view(self.graph, [], [tuple(link) for link in self._down])
        if not nx.has_path(graph, source, target):
            return []
        return list(nx.all_shortest_paths(graph, source, target, "weight"))

    def next_hops(self, router):
        """Where `router` should send packets for each host but its own."""
        far = [host for host in self.hosts if self.hosts[host] != router]
        links = {
            near: link["weight"]
            for near, link in self.graph[router].items()
            if {router, near} not in self._down
        }
        return {
            host: {near for near, cost in links.items() if way.get(near, math.inf) + cost == way.get(router)}
            for host in far
            for way in [self._distances(host, frozenset(self._down))]
        }

    def _distances(self, host, down):
        if (host, down) not in self._known_distances:
            graph = nx.restricted_view(self.graph, [], [tuple(link) for link in down]) if down else self.graph
            self._known_distances[host, down] = nx.single_source_dijkstra_path_length(graph, host)
        return self._known_distances[host, down]

    def used_links(self):
        """Each (from, to) that carries traffic between hosts."""
        routes = (route for pair in self.pairs() for route in self.routes(*pair))
        return {link for route in routes for link in itertools.pairwise(route)}

    # Faults

    def link_down(self, one, other):
        """`one` shuts its port, and `other` loses the carrier. Call `converge` to let the routing heal."""
        self._down.add(frozenset((one, other)))
        self.ip(one, f"link set to-{other} down")

    def router_down(self, router):
        for near in self.graph[router]:
            self.link_down(router, near)

    def new_hash(self):
        for seed, router in enumerate(self.routers, 1000):
            self.sysctl(router, {"ipv4/fib_multipath_hash_seed": seed})

    def black_hole_router(self, router):
        """It keeps its neighbours and answers traces, but forwards nothing."""
        self.drop(router, hook="forward")

    def black_hole_link(self, one, other):
        self.one_way_drop(one, other)
        self.one_way_drop(other, one)

    def one_way_drop(self, sender, receiver):
        self.one_way_loss(sender, receiver, 1)

    def one_way_loss(self, sender, receiver, rate):
        """The link loses a share of its packets. OSPF and neighbour discovery are spared, so routes stay."""
        spared = "ip6 hoplimit != 255" if self.ipv6 else ""
        chance = f"numgen random mod 100000 < {round(rate * 100000)}" if rate < 1 else ""
        self.drop(receiver, f'iifname "to-{sender}" meta l4proto != 89 {spared} counter {chance}')

    def share_lost(self, receiver):
        """What the one lossy link into `receiver` has really lost, by the kernel's count."""
        listed = json.loads(self.inside(receiver, "nft", "-j", "list", "table", "inet", "fault"))["nftables"]
        (steps,) = (entry["rule"]["expr"] for entry in listed if "rule" in entry)
        offered, dropped = (step["counter"]["packets"] for step in steps if "counter" in step)
        return dropped / offered

    def dead_monitor(self, host):
        """Its link is down, its programs are gone, and no new one can be started on it."""
        self.link_down(host, self.hosts[host])
        running = self.processes(host)
        self._dead.add(host)
        self._rename(host, f"{self.sources[host]}-dead")
        for process in running:
            with suppress(ProcessLookupError):
                os.kill(process, signal.SIGKILL)

    def drop(self, node, match="", hook="prerouting", verdict="drop"):
        """Make `node` drop the packets that pass `hook` and fit `match`."""
        self._filtered.add(node)
        chain = f"chain at_{hook} {{ type filter hook {hook} priority 0; {match} counter {verdict}; }}"
        self.inside(node, "nft", "-f", "-", feed=f"table inet fault {{\n{chain}\n}}\n")

    def drop_flows(self, node, one_in, coming_from=None):
        """`node` drops some of the flows that it forwards, or that come in from a neighbour."""
        hashed = f"jhash ip saddr . ip daddr . udp sport . udp dport mod {one_in} seed 7 == 0"
        if coming_from:
            self.drop(node, f'iifname "to-{coming_from}" {hashed}')
        else:
            self.drop(node, hashed, "forward")

    def drop_large(self, node, coming_from, largest):
        self.drop(node, f'iifname "to-{coming_from}" meta length > {largest}')

    def misroute(self, router, host, kind="", via=None):
        """`router` gets a route to `host` of the type `kind`, such as blackhole, or through a neighbour."""
        hop = f"via {self.interfaces[via, router]}" if via else ""
        self.ip(router, f"route replace {kind} {self.addresses[host]} {hop}")
        self._undo.append(self._route_routers)

    def set_mtu(self, one, other, mtu):
        for node, near in ((one, other), (other, one)):
            self.ip(node, f"link set to-{near} mtu {mtu}")
            self._undo.append(partial(self.ip, node, f"link set to-{near} mtu 1500"))

    def no_checksum_offload(self, node, near):
        """What `ethtool -K DEVICE rx off tx off` does."""
        with self.entered(node), socket.socket(type=socket.SOCK_DGRAM) as control:
            for command in (_ETHTOOL_SRXCSUM, _ETHTOOL_STXCSUM):
                value = (ctypes.c_uint32 * 2)(command, 0)
                request = struct.pack("16sP16x", f"to-{near}".encode(), ctypes.addressof(value))
                assert ctypes.CDLL(None).ioctl(control.fileno(), _SIOCETHTOOL, request) == 0

    def shape(self, sender, receiver, tbf):
        device = ["dev", f"to-{receiver}", "root"]
        self.inside(sender, "tc", "qdisc", "add", *device, "tbf", "burst", "3000", *tbf.split())
        self._undo.append(partial(self.inside, sender, "tc", "qdisc", "del", *device))

    def load(self, sender, receiver, bits=0, on=1, off=0, backlog=0):
        """UDP over one link: `bits` a second, `on` and `off` by turns; or as much as keeps `backlog` bytes queued."""
        arguments = map(str, (self.interfaces[receiver, sender], bits, on, off, backlog))
        self.drop(receiver, "udp dport 9", "input")
        process = self.start(
            sender, sys.executable, "-I", "-S", "-c", LOAD, *arguments, stdout=subprocess.PIPE
        )
        process.stdout.readline()
        self._undo.append(process.kill)

    def mend(self):
        """Undo every fault, and wait for the routes."""
        while self._undo:
            self._undo.pop()()
        while self._dead:
            host = self._dead.pop()
            self._rename(host, self.sources[host])
        while self._filtered:
            self.inside(self._filtered.pop(), "nft", "flush", "ruleset")
        if self._down:
            while self._down:
                for one, other in itertools.permutations(self._down.pop()):
                    self.ip(one, f"link set to-{other} up")
            self.converge()

    def _rename(self, node, name):
        Path("/run/netns", name).touch()
        run("mount", "--bind", f"/run/netns/{self.spaces[node]}", f"/run/netns/{name}")
        run("ip", "netns", "delete", self.spaces[node])
        self.spaces[node] = name
