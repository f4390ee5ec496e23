"""Time and memory to load large files, and the projection's time on them: python -m benchmarks.loading."""

import csv
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl

from experiments.reading.inputs.bonds import read_bonds
from experiments.reading.inputs.lapses import LapseTables
from experiments.reading.inputs.model_points import read_model_points
from experiments.reading.inputs.mortality import Mortality
from experiments.reading.scenario_files.export import read_scenarios, write_scenarios
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.source import TableSource
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import load_study
from experiments.valuation.fund_inputs import read_inputs
from experiments.valuation.model import build_model
from experiments.valuation.scenario_sets import scenarios_of
from experiments.valuation.valuer import Valuer
from simulator.fund.model_points import LapseRates
from simulator.fund.mortality import MortalityTable
from simulator.projection.driver.policies import Policies

TODAY = date(2025, 12, 31)
SIZES = ((500, 200), (100_000, 5_000), (1_000_000, 50_000))
WORKBOOK = (200_000, 10_000)
PATHS, REPEATS = 2_000, 7


def write_files(folder: Path, points: int, bonds: int) -> None:
    draw = np.random.default_rng(1)

    def amounts(count: int) -> list[str]:
        french = str.maketrans(",.", "\xa0,")
        return [f"{amount:,.2f}".translate(french) for amount in draw.uniform(100, 500_000, count)]

    def dates(count: int, first: int, last: int) -> list[str]:
        days = [f"{TODAY + timedelta(day):%d/%m/%Y}" for day in range(365 * first, 365 * last)]
        return [days[at] for at in draw.integers(len(days), size=count)]

    with (folder / "points.csv").open("w", encoding="cp1252") as file:
        file.write("Identifiant;Poche;PM;Date de naissance;Sexe;Ancienneté;TMG;PB;Chargement;Prime\n")
        for at, (reserve, born) in enumerate(zip(amounts(points), dates(points, -95, -30), strict=True)):
            terms = f"{at % 4},25 %;90 %;0,60 %"
            file.write(f"C{at};Épargne {at % 5};{reserve};{born};{'HFF'[at % 3]};{at % 29};{terms};{at % 900}\n")
    with (folder / "bonds.csv").open("w", encoding="cp1252") as file:
        file.write("ISIN;Nominal;Coupon;Échéance;VNC;VM;Notation;Émetteur\n")
        for at, (value, due) in enumerate(zip(amounts(bonds), dates(bonds, 1, 30), strict=True)):
            file.write(f"FR{at:010};{value};{at % 6},125 %;{due};{value};{value};AA-;Émetteur {at % 700}\n")


def save_as_workbooks(folder: Path) -> None:
    """In place, with numbers and dates stored as such."""

    def typed(cell: str) -> object:
        if cell.count("/") == 2:
            return date(*map(int, reversed(cell.split("/"))))
        number = cell.removesuffix(" %").replace("\xa0", "").replace(",", ".")
        return float(number) / (100 if "%" in cell else 1) if cell[0].isdigit() else cell

    for path in (folder / "points.csv", folder / "bonds.csv"):
        book = openpyxl.Workbook(write_only=True)
        sheet = book.create_sheet()
        for row in csv.reader(path.read_text("cp1252").splitlines(), delimiter=";"):
            sheet.append([typed(cell) for cell in row])
        book.save(path)


def load(folder: Path) -> tuple[float, float]:
    """CPU seconds, and the process's peak memory in MB."""
    table, problems = MortalityTable(np.full((121, 1), 0.02)), Problems()
    start = time.process_time()
    read_bonds(TableSource(file="bonds.csv"), folder, problems, TODAY)
    source = TableSource(file="points.csv")
    read_model_points(
        source, folder, problems, TODAY, Mortality(table, table), LapseTables(LapseRates.by_seniority(np.array([0.05])))
    )
    seconds = time.process_time() - start
    problems.raise_if_any()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def valuer_of(folder: Path) -> Valuer:
    """The example with these files for its bonds and contracts."""
    files = {"bonds.file": folder / "bonds.csv", "model_points.file": folder / "points.csv"}
    study = load_study(None, files | {"valuation_date": TODAY, "allocation": None, "scenarios.paths": PATHS})
    fund = read_inputs(study, Problems()).fund
    assert fund is not None
    # Cash makes up for the reserves that the bonds do not cover.
    cash = fund.cash + fund.book_liabilities - float(fund.book_values.sum())
    return Valuer(build_model(study.changed({"fund.cash": cash})), "search", 1)


def projection_times(valuers: list[Valuer]) -> list[float]:
    """The least CPU microseconds a path, taking the funds in turn. Each is opened once, beforehand."""
    runs = [(valuer, batch_of(valuer.model, [valuer.model.baseline] * 4)) for valuer in valuers]

    def timed(valuer: Valuer, policies: Policies) -> float:
        start = time.process_time()
        valuer.project(policies)
        return 1e6 * (time.process_time() - start) / (PATHS * len(policies))

    return [min(times) for times in zip(*([timed(*run) for run in runs] for _ in range(REPEATS)), strict=True)]


def scenario_files(folder: Path) -> None:
    scenarios = scenarios_of(build_model(load_study()), "search")
    print(f"\n{scenarios.paths:,} paths, {scenarios.years} years, {scenarios.maturities} terms    MB  CPU seconds")
    for name in ("set.parquet", "set.csv"):
        path, start = write_scenarios(scenarios, folder / name), time.process_time()
        read_scenarios(path)
        print(f"{name:31} {path.stat().st_size / 1e6:5.0f} {time.process_time() - start:12.1f}")


def main() -> None:
    print("format  model points    bonds  CPU seconds  µs a row  peak MB")
    with tempfile.TemporaryDirectory() as name:
        warm, folders = Path(name), []
        write_files(warm, *SIZES[0])
        for form, (points, bonds) in [*(("csv", size) for size in SIZES), ("xlsx", WORKBOOK)]:
            folders.append(folder := warm / f"{form}{points}")
            folder.mkdir()
            write_files(folder, points, bonds)
            if form == "xlsx":
                save_as_workbooks(folder)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as reader:
                reader.submit(load, warm).result()  # Pays for the imports.
                seconds, peak = reader.submit(load, folder).result()
            per_row = 1e6 * seconds / (points + bonds)
            print(f"{form:6} {points:13,} {bonds:8,} {seconds:12.3f} {per_row:9.1f} {peak:8,.0f}", flush=True)
        times = projection_times([valuer_of(folder) for folder in folders[: len(SIZES)]])
        print("\nmodel points    bonds  µs a path  against the first")
        for (points, bonds), each in zip(SIZES, times, strict=True):
            print(f"{points:12,} {bonds:8,} {each:10.1f} {each / times[0]:18.2f}")
        scenario_files(warm)


if __name__ == "__main__":
    main()
