"""A scenario set written as other generators write theirs, and a way to read one in a line."""

import numpy as np

from experiments.reading.scenario_files.reading import read_set
from experiments.reading.scenario_files.series import Needs
from experiments.reading.scenario_files.source import ScenarioSource
from experiments.reading.tables.problems import Problems
from simulator.curves.curve import Curve
from simulator.scenarios.risk_neutral import RiskNeutralModel, generate
from tests.reading.forms import as_csv

CURVE = Curve(0.03 - 0.025 * np.exp(-np.arange(1, 151) / 8) + 0.0003 * np.sin(np.arange(150)))
EURO = "ESG.Economies.EUR."


def drawn(paths=6, years=4, maturities=5, seed=3, curve=CURVE, **settings):
    return generate(RiskNeutralModel(**settings), curve, paths=paths, years=years, maturities=maturities, seed=seed)


def named(scenarios, price, index, deflator, inflation, terms=None):
    """Arrays [path, year] by label. `price` and `index` are formats; indices start at 100."""
    terms = terms or range(1, scenarios.maturities + 1)
    return {
        **{price.format(term): scenarios.zero_coupon[:, :, term - 1] for term in terms},
        **{index.format(name): 100 * values for name, values in scenarios.indices.items()},
        deflator: scenarios.deflator,
        inflation: scenarios.inflation,
    }


def moodys(scenarios, terms=None):
    labels = (EURO + "NominalZCBP(Govt, {}, 3)", "ESG.Assets.EquityAssets.{}.TotalReturnIndex")
    return named(scenarios, *labels, EURO + "Deflator", EURO + "InflationIndex", terms)


def prophet(scenarios):
    return named(scenarios, "EUR,ZCB,PRICE,{}", "EUR,{},RET_IDX,0", "EUR,VALN,DEF,0", "EUR,INFLN,INDEX,0")


def by_date(variables, step="Year", first=0):
    cube = np.stack(list(variables.values()), axis=-1).tolist()
    rows = [[path + 1, at, *values] for path, dates in enumerate(cube) for at, values in enumerate(dates)]
    return [["Trial", step, *variables], *(row for row in rows if row[1] >= first)]


def by_variable(variables, dates=None):
    paths, steps = next(iter(variables.values())).shape
    rows = [
        ["*", path + 1, *label.split(","), *values[path].tolist()]
        for path in range(paths)
        for label, values in variables.items()
    ]
    return [["!6", "SIMULATION", "ECONOMY", "CLASS", "MEASURE", "TERM", *(dates or range(steps))], *rows]


def by_term(scenarios, term="maturity", per_year=1):
    """A row for each path, year and term, on each of which the other variables are repeated."""
    others = {"deflator": scenarios.deflator, "inflation": scenarios.inflation}
    others |= {f"index {name}": values for name, values in scenarios.indices.items()}
    rows = [
        [path + 1, year, per_year * (at + 1), price.item(), *(each[path, year].item() for each in others.values())]
        for (path, year, at), price in np.ndenumerate(scenarios.zero_coupon)
    ]
    return [["scenario", "year", term, "price", *others], *rows]


def by_value(variables, keys):
    """A row for each value. Labels hold the `keys`, separated by bars."""
    rows = [
        [path + 1, year, *label.split("|"), value.item()]
        for label, values in variables.items()
        for (path, year), value in np.ndenumerate(values)
    ]
    return [["Simulation", "Année", *keys, "Valeur"], *rows]


def stacked(column, tables):
    header = next(iter(tables.values()))[0]
    return [[column, *header], *([name, *row] for name, rows in tables.items() for row in rows[1:])]


def by_path(values, headers=None):
    return [["Simulation", *(headers or range(values.shape[1]))], *([n + 1, *v] for n, v in enumerate(values.tolist()))]


def as_folder(scenarios):
    """Rows by file name. Curves are annual rates, and start with two fractions of a year."""
    terms = np.arange(1, scenarios.maturities + 1)
    rates = scenarios.zero_coupon ** (-1 / terms) - 1
    files = {"Déflateur": scenarios.deflator, "inflation": scenarios.inflation, **scenarios.indices}
    files = {name: by_path(values) for name, values in files.items()}
    for year in range(scenarios.years + 1):
        curves = rates[: 1 if year == 0 else None, year][:, [0, 0, *(terms - 1)]]
        files[f"Courbe_taux_an_{year}"] = by_path(curves, ["1M", 0.5, *terms.tolist()])
    return files


def french(rows):
    cells = [[repr(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    return as_csv(cells, ";", "cp1252")


def save(path, content, form=as_csv):
    if isinstance(content, dict):
        for name, rows in content.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / f"{name}.csv").write_bytes(form(rows))
    else:
        path.write_bytes(content if isinstance(content, bytes) else form(content))
    return path


class Shelf:
    """Reads sets in a folder, and keeps what the last reading said."""

    def __init__(self, folder):
        self.folder, self.count = folder, 0

    def read(self, content, form=as_csv, needs=None, **settings):
        self.count += 1
        file, problems = save(self.folder / f"set{self.count}", content, form).name, Problems()
        found = read_set(ScenarioSource(file=file, **settings), self.folder, problems, Needs(**(needs or {})))
        self.errors, self.notices = ("\n".join(map(str, each)) for each in (problems.errors, problems.notices))
        self.warnings = "\n".join(problems.texts("warning"))
        assert (found is None) == bool(self.errors), self.errors
        return found and found.scenarios

    def refusal(self, content, **options):
        assert self.read(content, **options) is None
        return self.errors


def assert_same_paths(found, expected, tolerance=1e-13):
    assert found is not None
    assert {name.lower() for name in found.indices} == set(expected.indices)
    pairs = [(getattr(found, name), getattr(expected, name)) for name in ("zero_coupon", "deflator", "inflation")]
    for ours, theirs in pairs + [(index, expected.indices[name.lower()]) for name, index in found.indices.items()]:
        np.testing.assert_allclose(ours, theirs, rtol=tolerance)
