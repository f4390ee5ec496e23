"""The risk-free curves, from an EIOPA workbook or a table of rates."""

from datetime import date
from pathlib import Path

import numpy as np

from experiments.reading.inputs.curve_tables import COLUMNS, RateTable, read_rates
from experiments.reading.inputs.eiopa import LAST_MATURITY, is_eiopa, read_eiopa
from experiments.reading.inputs.sources import CurveSource
from experiments.reading.tables.files import sheets_of
from experiments.reading.tables.problems import Problems
from experiments.reading.tables.version_1 import keeps_version_1
from simulator.arrays import Floats
from simulator.curves.curve import Curve, RiskFreeCurves
from simulator.curves.smith_wilson import smith_wilson
from simulator.curves.swaps import curve_from_par_swaps
from simulator.errors import InputError

__all__ = ["COLUMNS", "CurveSource", "read_curves"]


@keeps_version_1
def read_curves(
    source: CurveSource, folder: Path, problems: Problems, valuation_date: date | None = None
) -> RiskFreeCurves | None:
    """Curves of 150 years; None if the file has errors, which are all in `problems`."""
    if is_eiopa(sheets_of(source, folder)):
        if source.where or source.more:
            problems.error(source.file, "An EIOPA workbook is a whole curve.", "Give it alone, and without where.")
            return None
        return read_eiopa(source, folder, problems, valuation_date)
    table = read_rates(source, folder, problems, valuation_date)
    if table is None:
        return None
    if source.volatility_adjustment and not source.volatility_adjustment_amount and table.basic_rates is None:
        table.raw.notice(
            "No volatility adjustment is given, so these rates also serve as the basic curve.",
            "If they include one, set volatility_adjustment_amount.",
        )
    try:
        return _from_table(table, source)
    except InputError as error:
        table.raw.error(str(error), "")
        return None


def _from_table(table: RateTable, source: CurveSource) -> RiskFreeCurves:
    maturities, rates = table.maturities, table.rates - source.credit_adjustment
    amount, ultimate = source.volatility_adjustment_amount, source.ultimate_forward_rate
    whole = np.isin(maturities, np.arange(1, LAST_MATURITY + 1))
    complete = not table.swaps and whole.sum() == LAST_MATURITY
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

    if table.swaps:
        zero_rates = curve_from_par_swaps(maturities[liquid], rates[liquid]).rates[: int(maturities[liquid][-1])]
        points = np.arange(1.0, len(zero_rates) + 1)
        basic = extended(points, zero_rates, None if amount else source.alpha)
        adjusted = extended(points, zero_rates + amount, source.alpha) if amount else basic
    else:
        adjusted = basic = given(rates, source.alpha)
        if table.basic_rates is not None:
            basic = given(table.basic_rates - source.credit_adjustment, None)
        elif amount and complete and None in (source.last_liquid_point, ultimate):
            raise InputError(
                "The adjustment is taken off the liquid rates only. Set last_liquid_point and "
                "ultimate_forward_rate, or give a column basic_rate."
            )
        elif amount:
            basic = extended(maturities[liquid], rates[liquid] - amount, None)
    last_liquid = source.last_liquid_point if complete else int(maturities[liquid][-1])
    return RiskFreeCurves(adjusted if source.volatility_adjustment else basic, basic, ultimate, last_liquid)
