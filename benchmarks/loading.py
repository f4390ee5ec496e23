"""Time and memory to load large files as French Excel saves them: python -m benchmarks.loading."""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from experiments.inputs.bonds import read_bonds
from experiments.inputs.model_points import read_model_points
from experiments.inputs.mortality import Mortality
from experiments.tables.problems import Problems
from experiments.tables.source import TableSource
from simulator.fund.mortality import MortalityTable

TODAY = date(2025, 12, 31)
SIZES = ((500, 200), (100_000, 5_000), (1_000_000, 50_000))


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


def load(folder: Path) -> tuple[float, float]:
    """CPU seconds, and the process's peak memory in MB."""
    table, problems = MortalityTable(np.full((121, 1), 0.02)), Problems()
    start = time.process_time()
    read_bonds(TableSource(file="bonds.csv"), folder, problems, TODAY)
    source = TableSource(file="points.csv")
    read_model_points(source, folder, problems, TODAY, Mortality(table, table), np.array([0.05]))
    seconds = time.process_time() - start
    problems.raise_if_any()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    print("model points    bonds  CPU seconds  µs a row  peak MB")
    with (
        tempfile.TemporaryDirectory() as name,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as reader,
    ):
        folder = Path(name)
        write_files(folder, *SIZES[0])
        reader.submit(load, folder).result()  # Pays for the imports.
        for points, bonds in SIZES:
            write_files(folder, points, bonds)
            seconds, peak = reader.submit(load, folder).result()
            per_row = 1e6 * seconds / (points + bonds)
            print(f"{points:12,} {bonds:8,} {seconds:12.3f} {per_row:9.1f} {peak:8,.0f}")


if __name__ == "__main__":
    main()
