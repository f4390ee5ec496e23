"""The manual's examples run, its links hold, and its lists are complete."""

import re
from pathlib import Path

import pytest

from experiments import write_example
from simulator.projection.interface import LEVER_BOUNDS, CreditingView
from tests.manual import study_reference
from tests.manual.examples import examples, run_examples

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}


def text(name):
    return PAGES[name].read_text("utf-8")


@pytest.mark.parametrize("name", [name for name in PAGES if examples(PAGES[name])])
def test_examples_run(name, tmp_path, monkeypatch):
    write_example(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert list(run_examples(PAGES[name]))


@pytest.mark.parametrize("name", PAGES)
def test_links_hold(name):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(name)):
        target = PAGES[name].parent / file if file else PAGES[name]
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert heading in {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_readme_lists_every_page():
    unlisted = {name for name in PAGES if f"(docs/{name})" not in text("README.md")}
    # The last two show the first two in the site.
    assert unlisted == {"README.md", "CONTRIBUTING.md", "index.md", "contributing.md"}


def test_the_study_reference_is_current():
    assert text("study.md") == study_reference.page(), "run: python -m tests.manual.study_reference"


def test_the_page_on_actions_is_current():
    levers = {
        re.sub(r".*_(low|high|target)$", r"CLASS_\1", lever) for stage in LEVER_BOUNDS.values() for lever in stage
    }
    assert [name for name in (*CreditingView.rows(), *levers) if f"`{name}`" not in text("actions.md")] == []
    assert examples(PAGES["actions.md"])[1][1] in (ROOT / "experiments/examples/more/ppe_cushion.py").read_text()
