"""Real traceroute and ping, inside namespaces that the test makes."""

import itertools
import json
import re
from pathlib import Path

import pytest

from tests.support import PNT, wait_for
from tests.system.lab import Lab
from tests.system.namespaces import require


@pytest.fixture
def lab():
    require("ping", "traceroute", "mtr")
    with Lab() as lab:
        yield lab


def trace_all(lab, folder):
    Path(folder).mkdir()
    for source, target in lab.pairs():
        with Path(folder, f"{source}.txt").open("a") as file:
            file.write(
                lab.inside(
                    source, "traceroute", "-n", "-q", "1", "-w", "0.5", "-m", "8", lab.addresses[target]
                )
            )
    return sorted(Path(folder).iterdir())


@pytest.fixture
def config(lab, cli, write):
    write("aliases.csv", lab.alias_table())
    learnt = cli(
        "paths", *trace_all(lab, "traces"), "--aliases", "aliases.csv", "--out", "paths.csv", "--json"
    ).json
    assert sorted(path["hops"] for path in learnt["paths"]) == sorted(
        lab.route(*pair) for pair in lab.pairs()
    )

    def config(wait="0.5", **live):
        command = ["ip", "netns", "exec", "{source}", "ping", "-n", "-c", "1", "-W", wait, "{target}"]
        options = {
            "command": command,
            "addresses": lab.addresses,
            "sources": lab.sources,
        }
        return write(
            "c.json",
            {"paths": "paths.csv", "live": {"prober": "command", "options": options, "rate": 100} | live},
        )

    return config


def failed(done):
    return [element["id"] for element in done.json["elements"] if element["state"] == "failed"]


def test_locate_names_a_router_and_then_a_link(lab, config, cli):
    assert len(lab.spaces) >= 12
    assert cli("locate", config()).code == 0

    lab.drop("r3")
    router = cli("locate", config(), "--json")
    assert (router.code, failed(router)) == (1, ["r3"])
    later = [word for file in trace_all(lab, "later") for word in ("--results", file)]
    assert failed(cli("diagnose", "--paths", "paths.csv", "--aliases", "aliases.csv", *later, "--json")) == [
        "r3"
    ]
    lab.mend()

    lab.link_down("r1", "r5")
    link = cli("locate", config(), "--elements", "links", "--journal", "links.jsonl", "--json")
    assert (link.code, failed(link)) == (1, ["r1--r5"])
    assert max(len(done.json["probes"]) for done in (router, link)) < len(list(lab.pairs())) / 2


def test_watch_reports_a_failure_and_its_repair(lab, config, spawn):
    log = Path("events.jsonl")
    with log.open("w") as events:
        watch = spawn([*PNT, "watch", config(rate=20), "--json", "--steps", 2000], stdout=events)
    wait_for(lambda: Path("c.watch.jsonl").exists() and Path("c.watch.jsonl").read_text().count('"up"') > 10)
    lab.drop("r3")
    wait_for(lambda: "failed" in log.read_text())
    lab.mend()
    wait_for(lambda: "repaired" in log.read_text())
    watch.terminate()
    assert watch.wait(30) == 0
    lines = map(json.loads, log.read_text().splitlines())
    assert [(line["event"], line["elements"]) for line in lines] == [("failed", ["r3"]), ("repaired", ["r3"])]


def test_random_loss_is_not_a_failure(lab, config, cli):
    lab.drop("r5", 'iifname "to-r1" numgen random mod 100 < 5')

    def dropped():
        return int(re.search(r"packets (\d+)", lab.inside("r5", "nft", "list", "ruleset"))[1])

    # With five tries a result, a false down in the whole test has a chance of about 1 in 10,000.
    for _ in range(100):
        assert (
            cli("locate", config(confirm=4, wait="0.2"), "--elements", "both", "--strategy", "all").code == 0
        )
        if dropped() >= 3:
            break
    assert dropped() >= 3


def test_a_missing_namespace_or_program_is_unknown(lab, config, cli, write):
    text = config().read_text()
    for broken in (text.replace('"ping"', '"no-such-ping"'), text.replace('"{source}"', '"{source}-gone"')):
        probes = cli("locate", write("c.json", broken), "--budget", 2, "--json").json["probes"]
        assert [probe["outcome"] for probe in probes] == ["unknown"] * 2


@pytest.mark.parametrize("form", ["--report-wide", "--json"])
def test_real_mtr_output(lab, cli, write, form):
    report = write("mtr.out", lab.inside("h0", "mtr", form, "-n", "-c", "1", "-G", "1", lab.addresses["h4"]))
    route = lab.route("h0", "h4")
    (path,) = cli("paths", f"h0={report}", "--one-network", "--json").json["paths"]
    assert path["hops"][1:] == [lab.interfaces[hop, before] for before, hop in itertools.pairwise(route)]
