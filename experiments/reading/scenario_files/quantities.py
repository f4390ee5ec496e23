"""From series as files give them to prices and total-return indices at year ends."""

import numpy as np

from experiments.reading.scenario_files.series import Reading, ScenarioSeries
from experiments.reading.scenario_files.variables import INFLATION
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import listed, quoted
from simulator.arrays import Flags, Floats

LOWEST_RATE, HIGHEST_RATE = -0.25, 1.0
_SAME = 1e-6


def year_ends(reading: Reading, series: ScenarioSeries, years: int) -> Flags:
    """The steps that are years 1 to `years`, or 0 to `years` if the file has year 0, as flags."""
    absent = np.setdiff1d(np.arange(1, years + 1), series.years)
    last = int(series.years[-1])
    if last < years:
        mend = f"Give a longer set, or set years = {last} in the study."
        reading.error(f"The scenarios stop at year {last}, and the horizon is {years} years.", mend)
    elif len(absent):
        mend = "Give every year end, and check steps_per_year and start."
        reading.error(f"The scenarios have no value at the end of year {listed(absent.tolist(), 5)}.", mend)
    return np.isin(series.years, np.arange(years + 1))


def zero_coupon_prices(reading: Reading, series: ScenarioSeries, years: int) -> Floats:
    """[path, year], with NaN at year 0 if the file lacks it."""
    variable, used = series.variable, year_ends(reading, series, years)
    _check_filled(reading, series, used)
    _check_common_start(reading, series)
    values, term = _in_decimals(reading, series), variable.term
    with np.errstate(all="ignore"):
        if variable.quantity == "price":
            prices = values
        elif (compounding := variable.compounding or reading.source.compounding) is None:
            reading.error("The rates' compounding is not stated.", 'Set compounding = "annual" or "continuous".')
            prices = np.full_like(values, np.nan)
        else:
            prices = (1 + values) ** -term if compounding == "annual" else np.exp(-values * term)
    # Over a short term rounding alone moves the rate far.
    low, high = ((1 + rate) ** -max(term, 1.0) for rate in (HIGHEST_RATE, LOWEST_RATE))
    outside = (prices < low) | (prices > high) | (values <= -1)
    what = f"for a {term:g}-year {variable.quantity} means a rate outside {LOWEST_RATE:.0%} to {HIGHEST_RATE:.0%}."
    mend = f"Correct it, or set units.{variable.quantity}."
    reading.reject(series, used & outside & np.isfinite(values), lambda value: f"{value:g} {what}", mend)
    return _from_year_0(series, prices[:, used])


def levels(reading: Reading, series: ScenarioSeries, years: int) -> Floats:
    """A deflator or an index, [path, year], with NaN at year 0 if the file lacks it."""
    used = year_ends(reading, series, years)
    _check_level(reading, series, used)
    return _from_year_0(series, series.values[:, used])


def total_return(reading: Reading, parts: dict[str, ScenarioSeries], years: int) -> Floats | None:
    """One index, from its series by quantity. It is as `levels` gives it."""
    if "index" in parts:
        return levels(reading, parts["index"], years)
    if "return" in parts:
        growth = _compounded(reading, parts["return"], years, yearly=False)
        growth[:, 0] = 1.0
        return growth
    if "price_index" not in parts:
        return None
    prices, name = levels(reading, parts["price_index"], years), parts["price_index"].variable.name
    constant = next((rate for key, rate in reading.source.yields.items() if plain(key) == plain(name)), None)
    if constant is not None:
        income = (1 + constant) ** np.arange(years + 1.0)
    elif "yield" in parts:
        income = _compounded(reading, parts["yield"], years, yearly=True)
    else:
        mend = f"Add its yield to the file, or set yields = {{ {quoted(name)} = 0.03 }}."
        reading.error(f"{quoted(name)} is a price index, so it leaves out income.", mend)
        return prices
    reading.notice(f"{quoted(name)} is a price index: its income is reinvested at the end of each step.")
    return prices if reading.failed else prices * income


def _compounded(reading: Reading, series: ScenarioSeries, years: int, yearly: bool) -> Floats:
    """[path, year] from 1 at year 0, over every step. A `yearly` rate is earned for each step's length."""
    ends, used = year_ends(reading, series, years), (series.years > 0) & (series.years <= years)
    _check_filled(reading, series, used)
    values = _in_decimals(reading, series)
    wrong = used & np.isfinite(values) & ((values <= -1) | (values > (1 if yearly else 20)))
    quantity = series.variable.quantity
    reading.reject(series, wrong, lambda value: f"{value:g} cannot be a {quantity}.", f"Check units.{quantity}.")
    if reading.failed:
        return np.ones((len(values), years + 1))
    if np.median(values[:, used]) > 0.5:
        mend = f'Check units.{quantity}. For an index, set variables = {{ {quoted(series.label)} = "index ..." }}.'
        reading.error(f"{quoted(series.label)} is mostly over 50% a step, which is no {quantity}.", mend)
    lengths = np.diff(series.years[used], prepend=0.0) if yearly else 1.0
    with np.errstate(over="ignore"):
        growth = np.cumprod(1 + values[:, used] * lengths, axis=1)
    return np.column_stack([np.ones(len(values)), growth[:, ends[used]]])


def _in_decimals(reading: Reading, series: ScenarioSeries) -> Floats:
    quantity = series.variable.quantity
    units: dict[str, str] = {"price": "decimal", **{str(key): unit for key, unit in reading.source.units.items()}}
    divisor = series.variable.divisor or {"decimal": 1, "percent": 100}.get(units.get(quantity, ""))
    if divisor is None and series.signed.any() and not np.nan_to_num(series.values[~series.signed]).any():
        return series.values
    if divisor is None:
        mend = f'Set units.{quantity} = "decimal" or "percent".'
        reading.error(f"The {quantity}s may be decimals or in percent.", mend)
        return np.full_like(series.values, np.nan)
    return series.values if divisor == 1 else np.where(series.signed, series.values, series.values / divisor)


def _check_filled(reading: Reading, series: ScenarioSeries, used: Flags) -> None:
    reading.reject(series, used & ~np.isfinite(series.values), lambda _: "The cell holds no number.", "Fill it in.")


def _check_level(reading: Reading, series: ScenarioSeries, used: Flags) -> None:
    values = series.values
    start = values[:, 0].max() if series.years[0] <= 1 else np.nan
    # "Inflation" alone may name a rate in percent.
    in_percent = series.variable.bare and series.variable.name == INFLATION and start < 50 and abs(start - 1) > 0.15
    if start < 0.5 or in_percent:
        mend = f'If it is a rate over each step, say so: variables = {{ {quoted(series.label)} = "return ..." }}.'
        reading.error(f"{quoted(series.label)} starts at {values[0, 0]:g}, so it is no index or deflator.", mend)
        return
    _check_filled(reading, series, used)
    _check_common_start(reading, series)
    reading.reject(series, used & (values <= 0), lambda value: f"{value:g} is not above 0.", "Correct it.")


def _check_common_start(reading: Reading, series: ScenarioSeries) -> None:
    first = series.values[:, :1]
    if series.years[0] == 0 and np.isfinite(first).all():
        usual = np.median(first)
        message = f"differs from the other paths' {usual:g}, though year 0 is the valuation date."
        differs = np.abs(first - usual) > _SAME * max(abs(usual), 1)
        reading.reject(series, differs, lambda value: f"{value:g} {message}", "Correct it, or check start.")


def _from_year_0(series: ScenarioSeries, values: Floats) -> Floats:
    return values if series.years[0] == 0 else np.column_stack([np.full(len(values), np.nan), values])
