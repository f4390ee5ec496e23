"""A fund's look-through as lines of a study's equities table."""

import csv
from pathlib import Path
from typing import get_args

import pandas as pd

from experiments.new_files import write_new
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.settings.look_through_study import UnitsHeld
from experiments.valuation.units import Unit, printable
from simulator.allocation.factors import Rating
from simulator.allocation.lines import Lines
from simulator.errors import InputError

_AMOUNTS = ("market_value", "book_value", "pdd")


def line_table(lines: Lines, fund: str, position: UnitsHeld) -> Table:
    """The lines share one index and one unrealised gain, so that a projection treats them as the one fund."""
    rows = [
        {
            # Our own words come first, so that a spreadsheet never takes the cell for a formula.
            "identifier": f"{each.name} in {' '.join(printable(fund).split())}",
            "asset_class": "funds",
            **{name: each.share * getattr(position, name) for name in _AMOUNTS},
            "index": position.index or "",
            "income_yield": position.income_yield,
            "shock_class": each.shock_class,
            "foreign_share": lines.foreign_share,
            "issuer": "",
            "duration": each.rate_duration,
            "rating": "" if each.credit_step is None else get_args(Rating)[each.credit_step],
        }
        for each in lines.holdings
    ]
    units: dict[str, Unit] = dict.fromkeys(_AMOUNTS, "amount")
    units |= {"income_yield": "rate", "foreign_share": "ratio"}
    return Table("Lines for a study", pd.DataFrame(rows), units, " ".join(lines.changes))


def write_holdings(result: Result, file: Path | str) -> None:
    """Write a fund's estimated holdings as lines of an equities table, as `almopt look-through --holdings` does.

    Args:
        result: A result of `look_through`, for a study that has a `[position]`.
        file: A new CSV file. An existing file is never overwritten.

    Examples:
        >>> import pandas as pd
        >>> from experiments import load_look_through, look_through, write_holdings
        >>> study = load_look_through(None, {"position": {"market_value": 800, "book_value": 750}})
        >>> write_holdings(look_through(study), "lines.csv")
        >>> round(pd.read_csv("lines.csv")["market_value"].sum())
        800
    """
    if "lines" not in result.tables:
        raise InputError(
            "This result has no lines to write. Add [position] to the look-through study, with market_value and "
            "book_value."
        )
    text = result.frames["lines"].to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    # Excel needs the mark to read accents.
    write_new(Path(file), text, "utf-8-sig")
