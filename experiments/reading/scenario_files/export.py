"""Write a scenario set, and read any set without a fund."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from experiments.new_files import open_new
from experiments.reading.scenario_files.layouts import FORMAT_COLUMN, FORMAT_VERSION
from experiments.reading.scenario_files.reading import ScenarioSet, read_set
from experiments.reading.scenario_files.series import Needs
from experiments.reading.scenario_files.source import ScenarioSource
from experiments.reading.tables.problems import Problems
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.paths import Scenarios

_BLOCK_PATHS = 2_000


def write_scenarios(scenarios: Scenarios, path: Path | str) -> Path:
    """As Parquet or CSV, by the name's ending, with a row for each path and year. Nothing is overwritten.

    `read_scenarios` and `[scenarios.source]` read it back bit for bit.
    """
    path = Path(path)
    if path.suffix.lower() not in (".parquet", ".csv"):
        raise InputError(f"Cannot tell the format of {path}. End its name with .parquet or .csv.")
    file = open_new(path)
    try:
        with file:
            _write(scenarios, file, as_csv=path.suffix.lower() == ".csv")
    except BaseException:
        # Half a file would pass for a set with fewer paths.
        path.unlink()
        raise
    return path


def read_scenarios(
    source: Path | str | ScenarioSource,
    *,
    folder: Path | str = ".",
    curve: Curve | None = None,
    valuation_date: date | None = None,
    years: int | None = None,
    maturities: int | None = None,
) -> ScenarioSet:
    """Any file or folder, by default with all its paths, years, terms and indices. One error lists every problem.

    `curve` stands in for a missing year 0, and shapes the interpolation of missing terms.
    """
    source = source if isinstance(source, ScenarioSource) else ScenarioSource(file=str(Path(source)))
    problems, needs = Problems(), Needs(years=years, maturities=maturities, curve=curve, valuation_date=valuation_date)
    found = read_set(source, Path(folder), problems, needs)
    problems.raise_if_any()
    assert found is not None
    warnings = tuple(problems.texts("warning"))
    return replace(found, notices=(*warnings, *problems.texts("notice")), warnings=warnings)


def _write(scenarios: Scenarios, file: BinaryIO, as_csv: bool) -> None:
    blocks = _blocks(scenarios)
    first = next(blocks)
    # Rows without quotation marks are read back faster.
    csv_writer = partial(pyarrow.csv.CSVWriter, write_options=pyarrow.csv.WriteOptions(quoting_style="none"))
    with (csv_writer if as_csv else pyarrow.parquet.ParquetWriter)(file, first.schema) as writer:
        writer.write_table(first)
        for block in blocks:
            writer.write_table(block)


def _blocks(scenarios: Scenarios) -> Iterator[pa.Table]:
    dates = scenarios.years + 1
    for start in range(0, scenarios.paths, _BLOCK_PATHS):
        block = scenarios.take(slice(start, start + _BLOCK_PATHS))
        path, year = np.divmod(np.arange(start * dates, (start + block.paths) * dates), dates)
        columns = {
            "path": path + 1,
            "year": year,
            "group": np.repeat(block.groups, dates),
            "measure": pa.repeat(block.measure, len(path)),
            FORMAT_COLUMN: np.full(len(path), FORMAT_VERSION),
            "deflator": block.deflator.ravel(),
            "inflation": block.inflation.ravel(),
            **{f"index:{name}": index.ravel() for name, index in block.indices.items()},
            **{f"price:{at + 1}": block.zero_coupon[:, :, at].ravel() for at in range(block.maturities)},
            # They are the same on every path, so only the first one carries them.
            **{
                f"real_price:{at + 1}": pa.array(prices[year], mask=path > 0)
                for at, prices in enumerate(block.real_zero_coupon.T)
            },
        }
        yield pa.table(columns)
