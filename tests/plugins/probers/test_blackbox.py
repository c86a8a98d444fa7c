"""Against the real exporter, with everything on loopback."""

import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

import pnt_core as pnt
from pnt_plugins.probers.blackbox import Blackbox
from tests.support import free_port, is_listening, model_of, wait_for

MODULES = "modules: {tcp: {prober: tcp, tcp: {preferred_ip_protocol: ip4, ip_protocol_fallback: false}}}"


@pytest.fixture
def exporter(spawn, write):
    program = shutil.which("prometheus-blackbox-exporter") or pytest.skip(
        "prometheus-blackbox-exporter is missing"
    )
    port = free_port()
    flags = [f"--config.file={write('modules.yml', MODULES)}", f"--web.listen-address=127.0.0.1:{port}"]
    spawn([program, *flags], stderr=subprocess.DEVNULL)
    wait_for(lambda: is_listening(port))
    return f"http://127.0.0.1:{port}"


def probe(**options):
    model = model_of({"p": "a>b"})
    return Blackbox(model, {"addresses": {"a": "127.0.0.1", "b": "127.0.0.1"}} | options).probe(
        pnt.Probe.along(model, 0)
    )


def test_locate_through_the_exporter(cli, write, exporter):
    with socket.create_server(("127.0.0.1", 0)) as service:
        addresses = {"alive": f"127.0.0.1:{service.getsockname()[1]}", "dead": f"127.0.0.1:{free_port()}"}
        live = {
            "prober": "blackbox",
            "options": {"url": exporter, "module": "tcp", "addresses": addresses},
            "rate": 100,
        }
        write("p.json", {"p": "m>r>alive", "q": "m>r>dead"})
        done = cli("locate", write("c.json", {"paths": "p.json", "live": live}), "--json")
    assert (done.code, done.json["elements"][0]["id"], done.json["elements"][0]["state"]) == (
        1,
        "dead",
        "failed",
    )


def test_an_unknown_module_is_not_down(exporter):
    with pytest.raises(pnt.ProbeError, match="HTTP 400"):
        probe(url=exporter, module="nothing")


def test_a_target_that_the_exporter_cannot_address_is_not_down(exporter):
    with pytest.raises(pnt.ProbeError, match="cannot resolve"):
        probe(url=exporter, module="tcp", target="[::1]:9")  # the module takes IPv4 only


def test_an_exporter_that_cannot_be_reached_is_not_down():
    with pytest.raises(pnt.ProbeError, match="cannot reach the exporter"):
        probe(url=f"http://{{source_address}}:{free_port()}")


def test_only_http_urls_are_accepted():
    with pytest.raises(pnt.InputError, match="is not a URL"):
        probe(url="file:///nothing")


@pytest.mark.parametrize(
    ("target", "reason"),
    [("{target}", "missing port"), ("{target}:99999", "invalid port"), ("{target}:1:2", "too many colons")],
)
def test_a_target_that_the_module_cannot_dial_is_not_down(exporter, target, reason):
    with pytest.raises(pnt.ProbeError, match=f"sent nothing: .*{reason}"):
        probe(url=exporter, module="tcp", target=target)


def test_teardown_ends_the_requests_under_way():
    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor() as pool:
        model = model_of({"p": "a>b"})
        prober = Blackbox(model, {"url": f"http://127.0.0.1:{silent.getsockname()[1]}"}, timeout=120)
        calls = [pool.submit(prober.probe, pnt.Probe.along(model, 0)) for _ in range(2)]
        silent.settimeout(30)
        clients = [silent.accept()[0] for _ in calls]
        prober.teardown()
        calls.append(pool.submit(prober.probe, pnt.Probe.along(model, 0)))
        assert all(isinstance(call.exception(30), pnt.ProbeError) for call in calls)
        for client in clients:
            client.settimeout(30)
            with client, client.makefile() as stream:
                stream.read()  # returns once the prober has hung up
