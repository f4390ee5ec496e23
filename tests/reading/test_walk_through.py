"""docs/own-fund.md, followed from its tables to its search."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from experiments import load_study
from experiments.cli import app
from experiments.settings.file import FORMAT_VERSION
from tests.reading.forms import as_xlsx

PAGE = (Path(__file__).parents[2] / "docs" / "own-fund.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def as_excel_holds(cell):
    number = re.fullmatch(r"([\d,]+)( %)?", cell)
    return float(number[1].replace(",", ".")) / (100 if number[2] else 1) if number else cell


def workbook():
    sheets = {}
    for name, table in re.findall(r"### (\w+)\n\n((?:\|.*\n)+)", PAGE):
        rows = [line.strip("| ").split(" | ") for line in table.splitlines() if "---" not in line]
        sheets[name] = [["Fonds en euros au 30 juin 2026"], *([as_excel_holds(cell) for cell in row] for row in rows)]
    return as_xlsx(**sheets)


def run(command, *more):
    return CliRunner().invoke(app, [*shlex.split(command)[1:], *more], catch_exceptions=False)


def test_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    init, first_check, second_check, value, optimize = "".join(blocks("sh")).splitlines()
    study, (text, mended) = tmp_path / "fonds" / "study.toml", blocks("toml")
    assert run(init).exit_code == 0
    (study.parent / "export.xlsx").write_bytes(workbook())
    study.write_text(text, encoding="utf-8")
    done = run(first_check)
    assert (done.exit_code, done.stderr) == (2, blocks("text")[0])

    text = text[: text.index("[bonds]")] + mended
    study.write_text(text, encoding="utf-8")
    done = run(second_check)
    assert done.exit_code == 0
    assert "The SCR will leave out concentration, currency" in done.stdout
    for constants, section in re.findall(r"`(constants = .*?)` to `(.*?)`", PAGE):
        text = text.replace(section, f"{section}\n{constants}")
    study.write_text(text, encoding="utf-8")
    assert all(words in run(second_check).stdout for words in ("support every SCR module", "scenarios: passed"))

    small = ("--scenarios", "32", "--no-track")
    assert "solvency ratio" in run(value, *small).stdout
    done = run(optimize, *small, "--evaluations", "10")
    assert done.exit_code == 0
    assert "fresh" in done.stdout
    assert load_study(study).format_version == FORMAT_VERSION
