"""Another model's results, as one figure a row. Its table is long, or has years, items or runs across."""

from collections.abc import Callable
from datetime import date
from math import isnan, nan
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from experiments.reading.inputs.projection_years import When, year_reader, years_of_rows
from experiments.reading.tables.columns import Column, locate, report_missing
from experiments.reading.tables.conversions import conversions
from experiments.reading.tables.dates import period_end, split_date
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.header_units import header_units
from experiments.reading.tables.numbers import convert, examine
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.source import FileSource, Unit
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.unused import leniently
from simulator.arrays import Floats

MAX_FIGURES = 500_000
_NAMING = (
    Column(
        "run", "text", "scenario, simulation, sim, path, trajectoire, shock, choc, case, cas", required=False, empty=""
    ),
    Column("policy", "text", "politique, strategy, stratégie", required=False, empty=""),
    Column(
        "year",
        "text",
        "projection year, année, année de projection, exercice, an, t, date, période, period",
        required=False,
        empty="",
    ),
    Column(
        "item",
        "text",
        "poste, libellé, variable, indicateur, rubrique, agrégat, line, ligne, figure, name, nom",
        required=False,
        empty="",
    ),
)
_AMOUNT = Column("amount", "number", "montant, value, valeur", required=False, empty=nan, own_words="mean|moyen(?:ne)?")
_ERROR = Column("stderr", "number", "standard error, erreur type, erreur standard", required=False, empty=nan)
_RATE = Column("rate", "rate", required=False)
"""No column: it lets `units.rate` give the unit of the figures that are rates."""


def read_official(
    source: FileSource, folder: Path, problems: Problems, valuation_date: date, unit: str = "", given_in: str = ""
) -> pd.DataFrame | None:
    """None if the file has errors. `unit` is the study's, and `given_in` that of the table if the study states it.

    The columns are `file`, `row`, `run`, `policy`, `item`, `year` and `span`; `figure` and `stderr` as written;
    and what multiplies them, `amount_scale` if the item is an amount or `rate_scale` if it is a rate.
    """
    raw = read_raw(source, folder, problems, [name for each in (*_NAMING, _AMOUNT) for name in each.names], unit)
    if raw is None:
        return None
    when = year_reader(raw, valuation_date)
    raw.source = source.model_copy(update={"columns": {"rate": ()} | source.columns})
    located = locate(raw, (*_NAMING, _AMOUNT, _ERROR, _RATE))
    for name in (name for name, at in located.items() if len(at) > 1):
        raw.error(f"The columns of {name} cannot be multiplied in this table.", f"Give columns.{name} one name.")
    places = {name: at[0] if at else None for name, at in located.items()}
    across, columns = _layout(raw, places, when)
    if raw.failed:
        return None
    if (count := len(raw) * len(columns)) > MAX_FIGURES:
        raw.error(f"The table has {count:,} figures; the limit is {MAX_FIGURES:,}.", "Choose some runs with where.")
        return None
    error = None if across else places.get("stderr")
    names = _names(raw, places, across, columns if error is None else [*columns, error])
    unread = [raw.headers[at] for at in names.unused if _holds_numbers(raw, at)]
    if across == "year" and unread:
        message = f"These columns hold numbers, but are no years and are not compared: {listed(unread)}."
        raw.warning(message, 'If one is a year, translate it with values.year = { "yours" = 1 }.')
    rows = pd.DataFrame({name: names.get_or(name, "") for name in ("run", "policy", "item")} | {"row": raw.rows})
    rows[["year", "span"]] = years_of_rows(names, when)
    rows["stderr"] = nan if error is None else np.abs(raw.numbers(error, allow_empty=True))
    parts = []
    for at in columns:
        header, cells = raw.headers[at], raw.cells[at]
        cells = raw.translated(cells, "amount") if "amount" in source.values else cells
        figures, written = raw.read_numbers(raw.sound(cells, header), header, None)
        named: dict[str, Any] = {across: header} if across else {}
        named = (when(header) or When(nan))._asdict() if across == "year" else named
        parts.append(rows.assign(figure=figures, is_percentage=written.percent, **named))
        for name in (name for name in ("run", "item") if name in names):
            names.reject(~np.isnan(figures) & (names[name] == ""), name, "The cell is empty.", f"Name the {name}.")
    table = pd.concat(parts, ignore_index=True).assign(file=raw.file)
    header = raw.headers[columns[0]] if across is None else names.labels.get("item", "")
    scale = _table_scale(raw, source, header if across is None or header_units(header).scale else "amount", given_in)
    table = _with_scales(raw, table, scale, source.units.get("rate"))
    return None if raw.failed else table


def _layout(
    raw: RawTable, places: dict[str, int | None], when: Callable[[str], When | None]
) -> tuple[Literal["year", "item", "run"] | None, list[int]]:
    """What the headers of the figures name, and their columns. `places` is corrected where a header misled."""
    free = [at for at in range(len(raw.headers)) if at not in {*places.values(), *raw.filtered_by}]
    dated = {at: found for at in free if raw.headers[at] and (found := when(raw.headers[at]))}
    years, amount = [at for at in dated if not isnan(dated[at].year)], places.get("amount")
    is_long = amount is not None and ("year" in places or not years or "amount" in raw.source.columns)
    if years and not is_long:
        # The corner above the items' names is often blank, or says what is across.
        texts = [at for at in (*free, places.pop("year", None)) if at is not None and not _holds_numbers(raw, at)]
        texts = [at for at in texts if at not in dated and raw.cells[at].filled.any()]
        if "item" not in places and len(texts) == 1:
            places["item"] = texts[0]
            raw.headers[texts[0]] = raw.headers[texts[0]] or "item"
        if "item" not in places:
            report_missing(raw, "item")
        for header in (raw.headers[at] for at in free if at not in dated and _is_date(raw.headers[at])):
            raw.error("This date is no anniversary of the valuation date.", "Give yearly figures.", header)
        return "year", [*dated, *([] if amount is None else [amount])]
    if amount is not None:
        if "item" not in places:
            report_missing(raw, "item")
        return None, [amount]
    numbers = [at for at in free if raw.headers[at] and _holds_numbers(raw, at)]
    if not numbers or ("item" in places and "run" in places):
        report_missing(raw, "amount")
    return "run" if "item" in places else "item", numbers


def _names(raw: RawTable, places: dict[str, int | None], across: str | None, figures: list[int]) -> InputTable:
    """The columns that say what each row is."""
    source, wanted = raw.source, [each.name for each in _NAMING if each.name != across]
    for name in source.constants.keys() - set(wanted):
        raw.error(f"constants.{name} cannot be used with this table.", "Remove it.")
    headers = {name: () if (at := places.get(name)) is None else raw.headers[at] for name in wanted}
    raw.source = source.model_copy(
        update={
            "columns": {name: header for name, header in headers.items() if name not in source.constants},
            "values": {name: each for name, each in source.values.items() if name in wanted},
            "constants": {name: each for name, each in source.constants.items() if name in wanted},
            "units": {},
        }
    )
    table = InputTable(raw, [each for each in _NAMING if each.name in wanted], also_read=figures)
    raw.source = source
    return table


def _is_date(text: str) -> bool:
    return bool(split_date(text) or period_end(text))


def _holds_numbers(raw: RawTable, position: int) -> bool:
    return bool(np.isfinite(leniently(raw.cells[position])).any())


def _table_scale(raw: RawTable, source: FileSource, header: str, given_in: str) -> float:
    if given_in:
        return _into_study_unit(raw, given_in)
    conversion = conversions(raw, {_AMOUNT: [header]})["amount"]
    return float(conversion.apply(_factor(conversion.unit))[0])


def _into_study_unit(raw: RawTable, text: str) -> float:
    theirs, ours = header_units(f"({text})"), header_units(f"({raw.amount_unit})")
    if not (theirs.scale or theirs.currency):
        raw.error(f"{quoted(text)} is no unit of amounts.", 'Write one such as "€", "k€" or "€m" in reconcile.unit.')
    elif not (ours.scale or ours.currency):
        raw.error(f"{quoted(text)} names a unit, but the study has none.", 'Set the study\'s unit, such as "€m".')
    elif theirs.currency and ours.currency and theirs.currency != ours.currency:
        raw.error(f"{quoted(text)} is not in the study's currency.", "Give the exchange rate in units.amount instead.")
    return (theirs.scale or 1.0) / (ours.scale or 1.0)


def _with_scales(raw: RawTable, table: pd.DataFrame, scale: float, rates: Unit | None) -> pd.DataFrame:
    """An item's name may give its own unit, as in "BEL (M€)" or "Taux servi (%)"."""
    said = {name: header_units(name) for name in table["item"].unique()}
    own = {name: _into_study_unit(raw, name) if each.scale else scale for name, each in said.items()}
    bare = ~table.pop("is_percentage")
    # Under such a name, a spreadsheet's 0.03 is shown as 3%, so only larger numbers are divided.
    is_large = (table["figure"].abs().where(bare) > 0.25).groupby(table["item"]).transform("any")
    announced = table["item"].map({name: 1 / (each.fraction or 1) for name, each in said.items()}).where(is_large, 1.0)
    rate_scale = announced if rates is None else pd.Series(_factor(rates)[0], table.index)
    return table.assign(amount_scale=table["item"].map(own).where(bare), rate_scale=rate_scale.where(bare, 1.0))


def _factor(unit: Unit | None) -> Floats:
    return convert(examine(Cells.of(["1"])), ".", unit)
