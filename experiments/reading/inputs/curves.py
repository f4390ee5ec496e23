"""The risk-free curves, from an EIOPA workbook or a table of rates."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs.eiopa import LAST_MATURITY, is_eiopa, read_eiopa
from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.columns import Column
from experiments.reading.tables.files import sheets_of
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.table import InputTable, read_table
from simulator.arrays import Floats
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.curves.smith_wilson import smith_wilson
from simulator.curves.swaps import curve_from_par_swaps
from simulator.errors import InputError

__all__ = ["COLUMNS", "CurveSource", "read_curves"]

MAX_RATES = 2_000
_RATE = Column(
    "rate",
    "rate",
    "spot, spot rate, zero rate, zero coupon rate, swap rate, yield, taux, taux spot, taux zéro coupon, taux zc",
    low=-0.1,
    high=0.9,
    doubtful_above=0.15,
)
COLUMNS = (
    Column("maturity", "years", "term, tenor, year, years, maturité, échéance, durée, année", low=0, high=150),
    _RATE,
    replace(_RATE, name="basic_rate", synonyms="rate without va, no va, taux sans va, sans va", required=False),
)


def read_curves(
    source: CurveSource, folder: Path, problems: Problems, valuation_date: date | None = None
) -> RiskFreeCurves | None:
    """Curves of 150 years; None if the file has errors, which are all in `problems`."""
    if is_eiopa(sheets_of(source, folder)):
        return read_eiopa(source, folder, problems, valuation_date)
    table = read_table(source, folder, problems, COLUMNS)
    if table is None:
        return None
    table.reject_repeats(table["maturity"], "maturity", "Keep one rate for each maturity.")
    table.reject(table["maturity"] < 1 / 400, "maturity", "The maturity is under a day.", "Delete the row.")
    if len(table) > MAX_RATES:
        table.raw.error(f"There are {len(table):,} rates; the limit is {MAX_RATES:,}.", "Keep whole years.")
    if "basic_rate" in table and source.quotes == "par_swaps":
        table.raw.error("Swaps give the basic curve themselves.", "Set columns.basic_rate = [].")
    if table.failed:
        return None
    if source.volatility_adjustment and not source.volatility_adjustment_amount and "basic_rate" not in table:
        table.raw.notice(
            "No volatility adjustment is given, so these rates also serve as the basic curve.",
            "If they include one, set volatility_adjustment_amount.",
        )
    try:
        return _from_table(table, source)
    except InputError as error:
        table.raw.error(str(error), "")
        return None


def _from_table(table: InputTable, source: CurveSource) -> RiskFreeCurves:
    order = np.argsort(table["maturity"])
    maturities, rates = table["maturity"][order], table["rate"][order] - source.credit_adjustment
    amount, ultimate = source.volatility_adjustment_amount, source.ultimate_forward_rate
    whole = np.isin(maturities, np.arange(1, LAST_MATURITY + 1))
    complete = source.quotes == "zero" and whole.sum() == LAST_MATURITY
    liquid = maturities <= (source.last_liquid_point or LAST_MATURITY)
    if not liquid.any():
        raise InputError("No maturity is within last_liquid_point. Raise it.")
    if not complete and not liquid.all():
        table.raw.notice(f"Rates beyond the last liquid point, {source.last_liquid_point}, are not used.")

    def extended(points: Floats, zero_rates: Floats, alpha: float | None) -> Curve:
        if ultimate is None:
            raise InputError(
                f"The table does not give each year up to {LAST_MATURITY}. Set ultimate_forward_rate, such "
                "as 0.033, to extend it by Smith-Wilson."
            )
        return smith_wilson(points, zero_rates, ultimate, alpha)

    def given(zero_rates: Floats, alpha: float | None) -> Curve:
        return Curve(zero_rates[whole]) if complete else extended(maturities[liquid], zero_rates[liquid], alpha)

    if source.quotes == "par_swaps":
        zero_rates = curve_from_par_swaps(maturities[liquid], rates[liquid]).rates[: int(maturities[liquid][-1])]
        points = np.arange(1.0, len(zero_rates) + 1)
        basic = extended(points, zero_rates, None if amount else source.alpha)
        adjusted = extended(points, zero_rates + amount, source.alpha) if amount else basic
    else:
        adjusted = basic = given(rates, source.alpha)
        if "basic_rate" in table:
            basic = given(table["basic_rate"][order] - source.credit_adjustment, None)
        elif amount and complete and None in (source.last_liquid_point, ultimate):
            raise InputError(
                "The adjustment is taken off the liquid rates only. Set last_liquid_point and "
                "ultimate_forward_rate, or give a column basic_rate."
            )
        elif amount:
            basic = extended(maturities[liquid], rates[liquid] - amount, None)
    last_liquid = source.last_liquid_point if complete else int(maturities[liquid][-1])
    return RiskFreeCurves(adjusted if source.volatility_adjustment else basic, basic, ultimate, last_liquid)
