"""The manual's commands and examples run, and nothing public lacks documentation."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import pnt_core
from pnt_core.files.configs import load_config
from pnt_core.plugins.sources import KINDS
from tests.compatibility.surface import built_in_plugins, config_keys
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, *languages):
    found = re.findall(r"(?:Save this as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", page.read_text(), re.S)
    return [block for block in found if block[1] in languages]


def code_words(page):
    spans = re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text())
    return {word for span in spans for word in re.findall(r"[\w-]+", span)}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh", "python", "yaml")], ids=lambda page: page.name
)
def test_the_examples_run(cli, write, page):
    """`sh` blocks run in order. `console` blocks need a real network or much time, and do not."""
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    for file, language, text in blocks(page, "sh", "python", "yaml"):
        if file:
            write(file, text)
        elif language == "python":
            exec(text, {"__name__": "example"})
        elif language == "yaml":
            assert load_config(write("example.yaml", text)).model_fields_set
        elif "pip install -e" in text:  # test_packaging runs this block, with pip
            cli("init")
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line.removeprefix("python3 dev.py "), comments=True)
                if program == "pnt":
                    done = cli(*arguments)
                    assert done.code == line.endswith("# exits 1"), f"{line}: {done.err}"


def test_the_readme_shows_what_its_command_prints(cli):
    (_, _, text), *_ = blocks(ROOT / "README.md", "console")
    command, shown = text.split("\n", 1)
    assert cli(*command.split()[2:]).out.startswith(shown)


def test_the_tutorial_is_the_example_package():
    tutorial = (ROOT / "docs/writing-a-plugin.md").read_text()
    for name in ("pnt_example/entropy.py", "pnt_example/brier.py", "pyproject.toml", "test_example.py"):
        assert (ROOT / "plugins/example" / name).read_text() in tutorial


def test_every_hook_is_documented():
    assert {kind.hook for kind in KINDS.values()} <= code_words("plugins.md")


def test_every_plugin_and_option_is_documented():
    documented = {
        "strategy": code_words("strategies.md"),
        "metric": code_words("metrics.md"),
        "prober": code_words("probers.md") | code_words("agent.md"),
        "reader": code_words("formats.md") | code_words("traces.md"),
    }
    for kind, name, options in built_in_plugins():
        assert {name, *options} <= documented[kind]


def test_every_config_key_is_documented():
    assert config_keys() <= code_words("config.md")


def test_every_public_name_and_json_key_is_documented():
    assert set(pnt_core.__all__) <= code_words("api.md")
    assert set(pnt_core.run(budget=0).to_dict()) <= code_words("results.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        file = Path(page.parent, target or page.name)
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", one).lower().replace(" ", "-") for one in headings]
