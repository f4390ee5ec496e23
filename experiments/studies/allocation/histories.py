"""Find each series of a look-through study in its tables."""

import numpy as np

from experiments.reading.inputs.series import price_column, rate_column, read_series
from experiments.reading.tables.problems import Problems, listed, quoted
from experiments.settings.look_through_study import LookThroughStudy
from simulator.allocation.series import DatedValues


def read_histories(study: LookThroughStudy, problems: Problems) -> dict[str, DatedValues]:
    """Up to the valuation date. Only the factors that the study tries must be present."""
    yields = {factor.name for factor in study.factors if factor.is_yield}
    own = [study.fund, *filter(None, [study.benchmark])]
    names = dict.fromkeys([*own, *(factor.name for factor in study.factors)])
    columns = [(rate_column if name in yields else price_column)(name, required=False) for name in names]
    histories, homes = {}, dict[str, str]()
    for source in study.histories:
        series = read_series(source, study.folder, problems, columns)
        if series is None:
            continue
        known = series.dates <= np.datetime64(study.valuation_date)
        if not known.any():
            problems.error(source.file, "No date is on or before the valuation date.", "Correct valuation_date.")
        elif not known.all():
            problems.notice(source.file, f"Dates after the valuation date are not used ({(~known).sum():,} in all).")
        for name, values in series.values.items():
            if name in homes:
                correction = f"Leave one of the two out with columns = {{ {quoted(name)} = [] }}."
                problems.error(source.file, f"{quoted(name)} is also in {homes[name]}.", correction)
            histories[name], homes[name] = DatedValues(series.dates[known], values[known]), source.file
    tried = [name for name in names if name in own or name in (study.regression.only or names)]
    if (missing := [name for name in tried if name not in histories]) and not problems.errors:
        correction = f'Add the table, or name its column with columns = {{ {quoted(missing[0])} = "..." }}.'
        problems.error("histories", f"No table has a column {listed(missing)}.", correction)
    return histories
