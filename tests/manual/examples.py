"""Run the examples of a manual's pages. Release 1.0 runs this file too, so it uses only what both releases have."""

import io
import re
import shlex
import sys
from contextlib import redirect_stderr
from unittest.mock import patch

import typer

from experiments.cli import app, main

SMALL = {"--scenarios": "32", "--evaluations": "30"}
COMPARES_RUNS = "experiments.md"


def examples(page):
    return re.findall(r"^```(console|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def made_small(arguments, tracked):
    command = typer.main.get_command(app)
    for word in arguments:
        command = getattr(command, "commands", {}).get(word, command)
    options = {option for parameter in command.params for option in parameter.opts}
    if arguments[:2] == ["scenarios", "validate"] and not arguments[-1].endswith("toml") and len(arguments) == 3:
        options.remove("--scenarios")  # a file of scenarios is tested whole
    sizes = [f"{option}={size}" for option, size in SMALL.items() if option in options]
    if arguments[0] in ("optimize", "pareto", "sweep", "orsa"):
        sizes.append("--set=solvency.selection_bands=2")
    return [*arguments, *sizes, *["--no-track"] * ("--no-track" in options and not tracked)]


def run_examples(page):
    """In the working folder. Yields each command or script once it has run."""
    for number, (language, block) in enumerate(examples(page)):
        if language == "python":
            exec(compile(block, page.name, "exec"), {"__name__": "page"})
            yield block
            continue
        for line in block.splitlines():
            assert line.startswith("$ almopt ")
            arguments = made_small(shlex.split(line)[2:], tracked=page.name == COMPARES_RUNS and number == 0)
            status, complaints = None, io.StringIO()
            with patch.object(sys, "argv", ["almopt", *arguments]), redirect_stderr(complaints):
                try:
                    main()
                except SystemExit as end:
                    status = end.code
            assert status == 0, f"{line}\n{complaints.getvalue()}"
            assert "could not" not in complaints.getvalue()
            yield line
