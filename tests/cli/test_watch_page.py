"""The page, the health check and the metrics of a running watch, with Chromium and a real Prometheus."""

import json
import re
import shutil
import subprocess
import time
from contextlib import ExitStack
from http.client import HTTPConnection
from itertools import product
from pathlib import Path
from urllib.parse import urlencode

import pytest
from prometheus_client.parser import text_string_to_metric_families

from pnt_cli.report.live_page import live_page
from pnt_core import Clock, Model, PathList
from pnt_core import Path as Route
from pnt_core.live.watching.dashboard import Dashboard
from pnt_core.live.watching.incidents import Alert, Incident
from pnt_core.live.watching.server import Server
from pnt_core.network.observation import Measurement, Outcome, Probe
from pnt_core.plugins.fault_kinds import Claim
from pnt_core.verdict.finding import Finding
from tests.support import PNT, ROOT, free_port, is_listening, wait_for

EXAMPLES = ROOT / "docs/examples"
NAME = "</script><img src=x onerror=alert(1)>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
SMALL = {"p": ["a", "r1", "b"], "q": ["c", "r1", "b"], "s": ["a", "r2", "c"]}
PROBER = """
from pathlib import Path
import pnt_core as pnt

class Files(pnt.Prober):
    def probe(self, probe):
        if Path("blind").exists():
            raise pnt.ProbeError("no way to the monitor")
        return "down" if Path("broken").exists() and probe.name == "p" else "up"

@pnt.hookimpl
def pnt_prober():
    return Files
"""


def get(port, path, **headers):
    connection = HTTPConnection("127.0.0.1", port, timeout=20)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    return response.status, response.read().decode()


@pytest.fixture
def watch(spawn, write):
    """A watch on which the file `broken` fails the node NAME, and the file `blind` every probe."""
    port = free_port()
    write("p.json", {"p": ["x", NAME], "q": ["x", "y"]})
    config = write("c.json", {"paths": "p.json", "live": {"prober": "files", "rate": 50}})
    process = spawn(
        [*PNT, "watch", config, "--plugin", write("files.py", PROBER), "--listen", port],
        stderr=subprocess.DEVNULL,
    )
    wait_for(lambda: is_listening(port))
    process.port = port
    return process


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or pytest.skip("Chromium is missing")
    with playwright.sync_playwright() as driver:
        flags = [*QUIET, "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def visit(browser):
    """Opens the page on a port. It must raise no error, and ask nothing of any other host."""
    trouble = []
    with ExitStack() as stack:

        def visit(port, **device):
            home = f"http://127.0.0.1:{port}/"
            page = stack.enter_context(browser.new_context(**device)).new_page()
            page.on("pageerror", lambda error: trouble.append(error))
            page.on("request", lambda one: one.url.startswith((home, "data:")) or trouble.append(one.url))
            page.goto(home)
            page.wait_for_selector("#findings li")
            return page

        yield visit
    assert trouble == []


class Stage:
    """A watch's dashboard and page, with findings that the test makes up."""

    def __init__(self, routes, groups):
        paths = PathList([Route(name, tuple(hops)) for name, hops in routes.items()])
        model = Model(paths, elements="both", directed=True, groups=groups)
        self.dashboard, self.port, self._standing = Dashboard(model, Clock()), free_port(), []
        self.server = Server(str(self.port), self.dashboard, lambda: live_page(model, "test"))

    def announce(self, kind, finding):
        claim = Claim(finding.kind, (), {}, finding=finding)
        self._standing.append(Incident(str(len(self._standing)), claim, 0, 0, 0))
        alert = Alert(kind, finding.elements, "p", finding.summary, finding, id=self._standing[-1].id)
        self.dashboard.post([alert], self._standing)


@pytest.fixture
def staged():
    with ExitStack() as stack:

        def staged(routes, groups=None):
            stage = Stage(routes, groups)
            stack.callback(stage.server.close)
            return stage

        yield staged


def fat_tree(k):
    """Routes over every link, each to the next pod."""
    half = k // 2
    return {
        f"{pod}.{edge}.{up}": [
            *(f"h{pod}.{edge}", f"e{pod}.{edge}", f"a{pod}.{up}", f"c{up * half + edge}"),
            *(f"a{(pod + 1) % k}.{up}", f"e{(pod + 1) % k}.{edge}", f"h{(pod + 1) % k}.{edge}"),
        ]
        for pod, edge, up in product(range(k), range(half), range(half))
    }


def test_health_follows_sight_and_nothing_can_be_changed(watch):
    assert get(watch.port, "/healthz") == (200, "ok\n")
    Path("blind").touch()
    wait_for(lambda: get(watch.port, "/healthz") == (503, "blind\n"))
    wait_for(
        lambda: (
            'pnt_monitor_silent{monitor="x"} 1.0'
            in get(watch.port, "/", Accept="text/plain;version=0.0.4")[1]
        )
    )
    connection = HTTPConnection("127.0.0.1", watch.port, timeout=20)
    connection.request("POST", "/state.json", "{}")
    assert connection.getresponse().status == 501


def test_the_page_follows_the_watch_offline_and_keeps_names_as_text(watch, visit):
    page = visit(watch.port)
    page.wait_for_selector("#status:has-text('No failure found')")
    Path("broken").touch()
    finding = page.wait_for_selector("#findings li.dead").inner_text()
    assert re.match(rf"DEAD\nfor \d+ s\n{re.escape(NAME)} has failed\.\nAffected: traffic from x to", finding)
    page.click(".card")
    assert page.inner_text("#list") == f"x \u203a {NAME}\ndown"
    assert (page.locator("svg .node.failed").count(), page.locator("img").count()) == (1, 0)
    Path("broken").unlink()
    page.wait_for_selector("#record li.repaired")  # it has ended, and stays chosen
    assert page.locator(".span.ended").count() == 1
    watch.terminate()
    page.wait_for_selector("#status:has-text('out of date')")


def test_the_page_gives_an_incident_and_a_pairs_figures_of_last_week(staged, visit):
    stage = staged(SMALL)
    recorder, then = stage.dashboard.history.recorder, time.time() - 3 * 86400
    finding = Finding("dead", ("r1", "gone"), None, "r1 has failed.", paths=("p",))
    recorder.note(Measurement(Probe.along(stage.dashboard.model, 0), Outcome.DOWN), then)
    for name, when in [("failed", then), ("repaired", then + 300)]:
        recorder.announce(
            Alert(name, finding.elements, "p", finding.summary, finding, id="1").to_dict(), when
        )
    page = visit(stage.port)
    page.wait_for_selector("#pairs:has-text('No result in this time.')")
    assert page.inner_text("#lanes") == "No incident in this time."
    page.select_option("#reach", "604800")
    page.click("#lanes .span")
    page.wait_for_selector("#record:has-text('p: down')")
    assert re.search(r"for 5 min\.\nWhere\nr1\sgone", page.inner_text("#facts"))
    assert [page.locator(one).count() for one in (".trouble", "#map .chosen")] == [1, 1]
    assert page.wait_for_selector("#pairs .pair").inner_text() == "a \u203a b\n0%"
    page.select_option("#reach", "own")
    for name, day in [("since", "2020-01-01"), ("until", "2020-01-02")]:
        page.fill(f"#{name}", f"{day}T00:00")
    page.wait_for_selector("#lanes:has-text('No incident')")


def test_a_finding_shows_its_paths_and_an_element_its_readings(staged, visit):
    stage = staged(SMALL)
    stage.announce(
        "failed", Finding("dead", ("r1",), 1.0, "r1 has failed.", evidence="So.", paths=("p", "q"))
    )
    stage.announce("slow", Finding("slow", ("r2",), None, "r2 is slow.", paths=("s",), delay_ms=40))
    page = visit(stage.port)
    assert page.locator(".trouble").count() == 3
    page.click(".card.failed")
    assert [page.locator(one).count() for one in (".trouble", "#map .chosen", ".route")] == [2, 1, 2]
    assert "Evidence\nSo." in page.inner_text("#facts")
    page.click(".route")
    assert page.get_attribute("#route", "d").count("L") == 2

    page.click("#map .node.suspect")
    page.wait_for_selector("#facts:has-text('40 ms more than usual')")
    assert "Loss\nNot measured." in page.inner_text("#facts")
    assert page.locator("#list .event span").all_inner_texts() == ["r2 is slow."]


@pytest.mark.slow
def test_an_mtu_finding_has_paths_and_shows_in_the_panel_of_its_router(cli, spawn, write, visit):
    addresses = {name: f"192.0.2.{number}" for number, name in enumerate(["oslo", "rome"], 1)}
    options = {"addresses": addresses}
    live = {"prober": "demo", "options": options, "find": "mtu", "flows": 16, "loss_interval": 1}
    config = {"paths": "paths.json", "directed": True, "live": live}
    assert cli("discover", write("c.json", config)).code == 0
    options["faults"] = [{"kind": "mtu", "at": "edge1>core2"}]
    port = free_port()
    spawn([*PNT, "watch", write("c.json", config), "--listen", port], stderr=subprocess.DEVNULL)
    wait_for(lambda: is_listening(port))
    page = visit(port)
    page.click("#findings .mtu .card", timeout=90_000)
    # In one step, since a row that the page has just replaced loses its line breaks.
    routes = page.evaluate("[...document.querySelectorAll('.route')].map((row) => row.innerText)")
    assert len(routes) == page.locator("#map .trouble.mtu").count() > 0
    assert all(re.fullmatch("oslo . edge1.*\nloses large packets", route) for route in routes), routes

    page.fill("#search", "oslo")
    page.keyboard.press("Enter")
    page.wait_for_selector("#list:has-text('None.')")
    page.fill("#search", "core2")
    page.keyboard.press("Enter")
    page.wait_for_selector("#list .event:has-text('drops packets over 1,400 bytes')")
    assert "1,400 bytes" in page.inner_text("#facts")


def test_a_link_is_found_by_its_ends_in_either_order(staged, visit):
    stage = staged(SMALL)
    stage.announce("failed", Finding("dead", ("r1>b",), 1.0, "It has failed."))
    page = visit(stage.port)
    for words, name in {"b--r1": "r1>b", "b>r1": "b>r1", "R1 b": "r1>b", "r2 - a": "a>r2"}.items():
        page.fill("#search", words)
        page.keyboard.press("Enter")
        assert set(page.inner_text("#caption").partition(":")[0].split(">")) == set(name.split(">"))
        assert name == "a>r2" or page.inner_text("#caption").startswith(name)


def test_a_click_on_a_finding_zooms_to_its_places_and_names_them(staged, visit):
    stage = staged(fat_tree(16))
    places = ("e3.1>a3.2", "a3.3", "a3.4", "a3.5")
    stage.announce("partial", Finding("partial", places, None, "Some flows are lost.", paths=("3.1.2",)))
    page = visit(stage.port)
    before = page.evaluate("view.scale")
    page.click(".card")
    assert page.evaluate("view.scale") > 3 * before
    assert set(page.locator("#map text").all_text_contents()) >= {"e3.1", "a3.2", "a3.3", "a3.4", "a3.5"}
    page.click("#close")
    assert page.evaluate("view.scale") == pytest.approx(before)


def test_a_phone_shows_that_the_watch_is_gone_wherever_it_has_scrolled(watch, visit):
    page = visit(watch.port, viewport={"width": 390, "height": 500}, has_touch=True, is_mobile=True)
    page.locator("#events").scroll_into_view_if_needed()
    assert page.locator("#status").bounding_box()["y"] < 0
    watch.terminate()
    notice = page.wait_for_selector("#status:has-text('out of date')")
    assert (notice.bounding_box()["y"], page.evaluate("scrollY > 200")) == (0, True)


def test_ages_count_up_between_answers(staged, visit):
    stage = staged(SMALL)
    stage.announce("failed", Finding("dead", ("r1",), 1.0, "r1 has failed."))
    page = visit(stage.port)
    page.evaluate("asked++, clearTimeout(nextRefresh), clock.heard -= 2 * 3600_000")
    page.wait_for_selector(".card .age:has-text('2 h')")
    assert page.inner_text("#axis span") == "4 h ago"


def test_choice_focus_scroll_and_zoom_survive_news(staged, visit):
    stage = staged(SMALL)
    for number in range(12):
        stage.announce("unexplained", Finding("unexplained", (), None, f"Symptom {number}."))
    page = visit(stage.port)
    page.click("#zoom-in")
    page.click(".card:has-text('Symptom 9.')")
    place = "[document.activeElement.dataset.key, findings.scrollTop > 0, view.scale, choice.finding]"
    before = page.evaluate(place)
    stage.announce("failed", Finding("dead", ("r1",), 1.0, "r1 has failed."))
    page.evaluate("refresh()")
    page.wait_for_selector(".card.failed")
    assert page.evaluate(place) == before == ["10", True, before[2], "10"]
    page.reload()
    page.wait_for_selector(".card[aria-pressed=true]:has-text('Symptom 9.')")


def test_a_shared_risk_colours_its_members(staged, visit):
    stage = staged(SMALL, groups={"duct": ["a--r1", "a--r2"]})
    stage.announce("failed", Finding("dead", ("duct",), 1.0, "duct has failed.", paths=("p",)))
    page = visit(stage.port)
    page.click(".card")
    assert [page.locator(f"#map {one}").count() for one in (".link.failed", ".chosen", ".risk")] == [4, 2, 1]
    page.fill("#search", "a>r2")
    page.keyboard.press("Enter")
    page.wait_for_selector("#facts:has-text('duct has failed.')")


def test_a_fat_tree_folds_what_is_healthy_and_fits_a_phone(staged, visit):
    stage = staged(fat_tree(16))
    stage.announce("failed", Finding("dead", ("a3.2",), 1.0, f"{'long' * 30} has failed.", paths=("3.0.2",)))
    page = visit(stage.port, viewport={"width": 390, "height": 800}, has_touch=True, is_mobile=True)
    counts = list(map(int, page.locator("#map .count").all_text_contents()))
    assert (page.locator("#map .fold").count(), page.locator("#map .node").count()) == (56, 7)
    assert counts.count(8) == 56 - 7

    tops = [page.locator(one).bounding_box()["y"] for one in ("#findings", "#map", "#timeline", "#events")]
    assert tops == sorted(tops)
    page.tap(".card")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert min(one.bounding_box()["height"] for one in page.locator("button:visible").all()) >= 44
    assert page.evaluate("getComputedStyle(map).touchAction") == "pan-y"  # so a swipe scrolls the page

    page.tap("#fit")
    # With no news, nothing is drawn again.
    page.evaluate("window.mark = map.querySelector('.fold'), refresh()")
    assert page.evaluate("mark.isConnected")
    page.locator("#map .fold").nth(9).tap(force=True)
    page.wait_for_selector("#map text:text-is('e9.0')")
    page.check("#whole")
    assert [page.locator(f"#map .{one}").count() for one in ("fold", "node", "link")] == [0, 448, 4352]


@pytest.mark.slow
def test_prometheus_scrapes_a_watch_and_fires_the_example_alert(watch, spawn, write):
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        pytest.skip("Prometheus is missing")
    subprocess.run(["promtool", "check", "rules", EXAMPLES / "alerts.yml"], check=True, capture_output=True)
    job = {"job_name": "pnt", "static_configs": [{"targets": [f"127.0.0.1:{watch.port}"]}]}
    every = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config = write(
        "prometheus.yml",
        {"global": every, "rule_files": [str(EXAMPLES / "alerts.yml")], "scrape_configs": [job]},
    )
    port = free_port()
    spawn(
        [
            "prometheus",
            f"--config.file={config}",
            f"--web.listen-address=127.0.0.1:{port}",
            "--storage.tsdb.path=data",
        ],
        stderr=subprocess.DEVNULL,
    )
    wait_for(lambda: is_listening(port) and get(port, "/-/ready")[0] == 200)
    Path("broken").touch()

    def firing():
        alerts = json.loads(get(port, "/api/v1/alerts")[1])["data"]["alerts"]
        return [
            (one["labels"]["alertname"], one["labels"].get("element"))
            for one in alerts
            if one["state"] == "firing"
        ]

    assert wait_for(firing, 90) == [("PntElementFailed", NAME)]
    panels = json.loads((EXAMPLES / "dashboard.json").read_text())["panels"]
    for query in (target["expr"] for panel in panels for target in panel["targets"]):
        status, answer = get(port, f"/api/v1/query?{urlencode({'query': query})}")
        assert status == 200, query
        if "label_replace" in query:
            (series,) = json.loads(answer)["data"]["result"]
            assert (series["metric"]["event"], series["metric"]["element"]) == ("failed", NAME)


def test_the_examples_use_only_metrics_that_a_watch_serves(watch):
    families = text_string_to_metric_families(get(watch.port, "/metrics")[1])
    served = {family.name + "_total" * (family.type == "counter") for family in families}
    used = {
        name
        for file in ("alerts.yml", "dashboard.json")
        for name in re.findall(r"pnt_\w+[a-z]\b", (EXAMPLES / file).read_text())
    }
    assert served >= used > {"pnt_blind"}
    assert served <= set(re.findall(r"pnt_\w+", (ROOT / "docs/reference/results.md").read_text()))
