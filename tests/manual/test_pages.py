"""The manual's examples run, its links hold, and its lists are complete."""

import re
import shlex
import sys
from pathlib import Path

import pytest
import typer

from experiments import write_example
from experiments.cli import app, main
from simulator.projection.interface import LEVER_BOUNDS, CreditingView
from tests.manual import study_reference

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
SMALL = {"--scenarios": "32", "--evaluations": "30"}
COMPARES_RUNS = "experiments.md"


def text(name):
    return PAGES[name].read_text("utf-8")


def examples(name):
    return re.findall(r"^```(console|python)\n(.*?)^```", text(name), re.MULTILINE | re.DOTALL)


def made_small(arguments, tracked):
    command = typer.main.get_command(app)
    for word in arguments:
        command = getattr(command, "commands", {}).get(word, command)
    options = {option for parameter in command.params for option in parameter.opts}
    if arguments[:2] == ["scenarios", "validate"] and not arguments[-1].endswith("toml") and len(arguments) == 3:
        options.remove("--scenarios")  # a file of scenarios is tested whole
    sizes = [f"{option}={size}" for option, size in SMALL.items() if option in options]
    return [*arguments, *sizes, *["--no-track"] * ("--no-track" in options and not tracked)]


@pytest.mark.parametrize("name", [name for name in PAGES if examples(name)])
def test_examples_run(name, tmp_path, monkeypatch, capsys):
    write_example(tmp_path)
    monkeypatch.chdir(tmp_path)
    for number, (language, block) in enumerate(examples(name)):
        if language == "python":
            exec(compile(block, name, "exec"), {"__name__": "page"})
            continue
        for line in block.splitlines():
            assert line.startswith("$ almopt ")
            tracked = name == COMPARES_RUNS and number == 0
            monkeypatch.setattr(sys, "argv", ["almopt", *made_small(shlex.split(line)[2:], tracked)])
            with pytest.raises(SystemExit) as exit:
                main()
            complaints = capsys.readouterr().err
            assert exit.value.code == 0, f"{line}\n{complaints}"
            assert "could not" not in complaints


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
    assert examples("actions.md")[1][1] in (ROOT / "experiments/examples/more/ppe_cushion.py").read_text()
