"""The reference names all that the readers know, and no name has two meanings."""

import re
import tomllib
from pathlib import Path

import pytest

from experiments.reading.inputs import (
    annuities,
    bonds,
    curves,
    equities,
    hedges,
    inventory_columns,
    lapses,
    model_points,
    mortality,
    run_off,
)
from experiments.reading.scenario_files.variables import keyed, recognised
from experiments.reading.tables.columns import split
from experiments.reading.tables.names import plain
from experiments.settings.economy import ScenarioSettings
from tests.reading.forms import as_xlsx

PAGE = (Path(__file__).parents[2] / "docs" / "inputs.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "reader", [annuities, bonds, curves, equities, hedges, inventory_columns, lapses, model_points, mortality, run_off]
)
def test_columns(reader):
    meanings = {}
    for column in reader.COLUMNS:
        others = re.escape(", ".join(column.names[1:]))
        assert re.search(rf"^\| `{column.name}` \|.*\| {others} \|$", PAGE, re.M), column.name
        if reader is inventory_columns:
            assert f"| {reader.TEMPLATES.get(column.name, '')} | {', '.join(split(column.synonyms))} |" in PAGE
        else:
            assert all(f"| `{value}` | {names} |" in PAGE for value, names in column.choices.items())
        for name in column.names:
            assert meanings.setdefault(plain(name), column.name) == column.name


def test_settings():
    for name in {*curves.CurveSource.model_fields, *mortality.MortalitySource.model_fields, "reserving"}:
        assert f"| `{name}` |" in PAGE


def test_scenario_names_and_section():
    table = PAGE[PAGE.index("| Zero-coupon price |") : PAGE.index("If a variable has another name")]
    for row in table.strip().splitlines():
        ours, moodys, prophet = (re.findall("`(.*?)`", cell) for cell in row.split(" | ")[1:])
        owner = "ESG.Assets.EquityAssets." if "equity" in moodys[0] else "ESG.Economies.EUR."
        found = [*map(recognised, ours), recognised(owner + moodys[0]), keyed("", *f"{prophet[0]},0".split(",")[:3])]
        assert len({(each.quantity, each.name, each.term) for each in found}) == 1, row
    section = tomllib.loads(re.search(r"```toml\n(\[scenarios\].*?)```", PAGE, re.S)[1])
    assert ScenarioSettings(**section["scenarios"]).source.up.file == "esg/up.csv"


def test_the_example_section_works(desk):
    section = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.S)[1])
    rows = [["Nominal", "Cours", "Coupon", "Fin", "Cat", "VNC"], [2000, 98.5, 1.25, "25/04/2030", "S", 1990]]
    (desk.folder / section["file"]).write_bytes(as_xlsx(Obligations=rows))
    line = desk.read("bonds", **section)
    assert (line.market_value[0], line.coupon[0], line.maturity[0]) == (1970, 0.0125, 7)
