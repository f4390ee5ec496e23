"""Market data as lines of `date key value`, such as `20160205 SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM 0.0078`."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.reading.inputs.sources import SwaptionSource
from experiments.reading.tables.files import read_grid
from experiments.reading.tables.periods import period_years
from experiments.reading.tables.problems import Problems, quoted
from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.curves.swaps import curve_from_par_swaps
from simulator.errors import InputError
from simulator.scenarios.calibration import Convention

_KEYS: dict[Convention, str] = {"normal": "RATE_NVOL", "black": "RATE_LNVOL"}
_LINE = re.compile(r"(\S+)\s+(\S+)\s+([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)")


class Quoted(NamedTuple):
    quotes: Floats
    """[quote, 3]: expiry, tenor and volatility."""
    convention: Convention
    curve: Curve | None


def read_market_lines(source: SwaptionSource, folder: Path, problems: Problems) -> Quoted | None:
    """None if the file has errors, or has no key of a swaption and so may be a table."""
    # Comments may hold commas and quotation marks, which mean nothing between spaces.
    grid = read_grid(source.model_copy(update={"separator": source.separator or "\t"}), folder, Problems())
    lines = [" ".join(row).strip().upper() for row in grid.rows(0, grid.height)] if grid else []
    if not any("SWAPTION/RATE_" in line for line in lines):
        return None
    currency = source.currency.upper()
    wanted = {name: f"SWAPTION/{key}/{currency}/" for name, key in _KEYS.items()}
    present = [name for name, key in wanted.items() if any(key in line for line in lines)]
    convention = source.convention or next(iter(present), "normal")
    swap_key = rf"IR_SWAP/RATE/{re.escape(currency)}/\w+/{re.escape(source.swap_index.upper())}/"
    values = _values(lines, re.compile(f"{re.escape(wanted[convention])}|{swap_key}"), source.file, problems)
    quotes, swaps, others = [], [], 0
    for key, (row, value) in values.items():
        parts = key.split("/")
        if parts[0] == "SWAPTION" and parts[5:] != ["ATM"]:
            others += 1
            continue
        periods = [period_years(part) for part in (parts[3:5] if parts[0] == "SWAPTION" else parts[-1:])]
        if np.isnan(periods).any():
            problems.error(source.file, f"{quoted(key)} has no period such as 6M or 10Y.", "Correct it.", row=row)
        elif parts[0] == "SWAPTION":
            quotes.append((*periods, value))
        elif periods[0] % 1 == 0:
            swaps.append((*periods, value))
    if others:
        problems.notice(source.file, f"{others} quotes away from the money are left out.")
    if not quotes and not problems.errors:
        mend = "Check swaptions.currency and swaptions.convention."
        problems.error(source.file, f"No key is like {wanted[convention]}5Y/10Y/ATM.", mend)
    return None if problems.errors else Quoted(np.array(quotes), convention, _curve(swaps, source.file))


def _values(lines: list[str], wanted: re.Pattern[str], file: str, problems: Problems) -> dict[str, tuple[int, float]]:
    """The row and the value of each wanted key."""
    values: dict[str, tuple[int, float]] = {}
    dates = set()
    for row, line in enumerate(lines, start=1):
        if not wanted.search(line := line.partition("#")[0]):
            continue
        # Commas separate the fields only in a line that has no other separator.
        line = line.replace('"', "").strip(" ,;")
        line = line.replace(";", " ").replace(",", "." if re.search(r"(?<![\s,])[\s;]", line) else " ")
        if not (match := _LINE.fullmatch(line)) or not wanted.match(match[2]):
            problems.error(file, f"{quoted(line)} is not a date, a key and a decimal.", "Correct the line.", row=row)
            continue
        dates.add(match[1])
        first, value = values.setdefault(match[2], (row, float(match[3])))
        if value != float(match[3]) and len(dates) == 1:
            problems.error(file, f"{quoted(match[2])} has another value on row {first}.", "Keep one.", row=row)
    if len(dates) > 1:
        problems.error(file, f"The quotes are of {len(dates)} dates.", "Keep those of one date.")
    return values


def _curve(swaps: list[tuple[float, ...]], file: str) -> Curve | None:
    try:
        return curve_from_par_swaps(*np.array(sorted(swaps)).T) if swaps else None
    except InputError as error:
        raise InputError(f'{file}, swaps: {error} To use the study\'s curve, set swaptions.swap_index = "".') from None
