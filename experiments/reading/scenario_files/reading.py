"""Read a scenario set in any layout, with every problem collected."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from experiments.reading.scenario_files.completion import filled_curves, implied_real_prices
from experiments.reading.scenario_files.folders import read_folder
from experiments.reading.scenario_files.layouts import read_one_table
from experiments.reading.scenario_files.quantities import levels, total_return, zero_coupon_prices
from experiments.reading.scenario_files.series import Contents, Needs, Reading, ScenarioSeries
from experiments.reading.scenario_files.shocks import Shock
from experiments.reading.scenario_files.source import ScenarioSource
from experiments.reading.scenario_files.variables import CASH, INFLATION, LONGEST_TERM
from experiments.reading.tables.limits import UnreadableError
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, listed, quoted
from simulator.arrays import Floats, Integers
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.limits import LONGEST_BOND, MAX_YEARS, check_scenario_size
from simulator.scenarios.forwards import rolled_deflator
from simulator.scenarios.paths import Scenarios

_BASE_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    scenarios: Scenarios
    has_real_prices: bool
    """False when they are derived from the paths, so that a martingale test of linked bonds says nothing."""
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Those of the notices that need attention."""
    shocks: frozenset[Shock] = frozenset()
    """Those that its files hold, when several sets are stacked."""


def read_set(
    source: ScenarioSource, folder: Path, problems: Problems, needs: Needs, shock: Shock = "central"
) -> ScenarioSet | None:
    """None if the files have errors, which are all in `problems`."""
    reading = Reading(source, needs, problems, shock)
    try:
        contents = (read_folder if (folder / source.file).is_dir() else read_one_table)(reading, folder)
        return None if contents is None or reading.failed else _assembled(reading, contents)
    except UnreadableError as error:
        reading.error(error.message, error.mend)
    except InputError as error:
        reading.error(str(error).replace("Lower scenarios.paths", "Export fewer paths"), "")
    return None


def _assembled(reading: Reading, contents: Contents) -> ScenarioSet | None:
    needs, curves = reading.needs, _curve_series(reading, contents)
    terms, paths = np.array([each.variable.term for each in curves]), len(curves[0].values)
    years = needs.years or max(1, min(MAX_YEARS, *(int(each.years[-1]) for each in contents.series)))
    maturities = needs.maturities or max(1, min(int(terms[-1]), LONGEST_BOND))
    check_scenario_size(paths, years, maturities)
    _check_start(reading, curves)
    columns = [zero_coupon_prices(reading, each, years) for each in curves]
    given = [levels(reading, each, years) for each in contents.series if each.variable.quantity == "deflator"]
    indices, (cash, inflation) = _indices(reading, contents, years)
    groups = _groups(reading, paths) if contents.groups is None else contents.groups
    if reading.failed:
        return None

    zero_coupon = _zero_coupon(reading, np.stack(columns, axis=-1), terms, maturities)
    curve = needs.curve or Curve.from_prices(zero_coupon[0, 0])
    deflator = _deflator(reading, given[0] if given else None, cash, zero_coupon)
    indices = {name: _from_1(reading, name, index, deflator[:, 1]) for name, index in indices.items()}
    if inflation is None:
        reading.notice(
            f"There is no inflation index, so break-even inflation is taken to be {needs.expected_inflation:.2%}.",
            "To change that, set scenarios.expected_inflation.",
        )
        inflation = curve.prices(years) * (1 + needs.expected_inflation) ** np.arange(years + 1.0) / deflator
    inflation = _from_1(reading, INFLATION, inflation, np.ones(1))
    stated = _real_prices(contents, years, maturities)
    real = implied_real_prices(deflator, inflation, maturities, curve) if stated is None else stated
    scenarios = Scenarios(zero_coupon, deflator, indices, inflation, real, groups, contents.measure or "risk_neutral")
    return None if reading.failed else ScenarioSet(scenarios, stated is not None, shocks=frozenset(reading.shocks))


def _curve_series(reading: Reading, contents: Contents) -> list[ScenarioSeries]:
    """By rising term. Beside a one-year term, shorter ones add only their rounding."""
    curves = [each for each in contents.series if each.variable.quantity in ("price", "rate")]
    bare = [each.variable.term for each in curves if each.variable.bare_term and each.variable.term]
    looks_monthly = max(bare, default=0) > LONGEST_TERM or (len(bare) > 1 and not any(term % 12 for term in bare))
    if looks_monthly and reading.source.terms_in is None and not reading.is_old:
        message = f"The terms run from {min(bare):g} to {max(bare):g}, and may be years or months."
        raise UnreadableError(message, 'Set terms_in = "months" or terms_in = "years".')
    if reading.source.terms_in == "months":
        curves = [_in_years(each) if each.variable.bare_term else each for each in curves]
    shortest = 1.0 if any(each.variable.term == 1 for each in curves) else 1e-3
    curves = [each for each in curves if shortest <= each.variable.term <= LONGEST_TERM]
    curves.sort(key=lambda each: each.variable.term)
    if not curves or len({each.variable.term for each in curves}) < len(curves):
        raise UnreadableError(
            "No zero-coupon price or rate is recognised, or a term is given twice.",
            'Name yours with variables, such as variables = { ZC10 = "price 10" }. If terms have a column or a '
            'header of their own, set curves = "price" or curves = "rate".',
        )
    return curves


def _in_years(series: ScenarioSeries) -> ScenarioSeries:
    return replace(series, variable=replace(series.variable, term=series.variable.term / 12))


def _check_start(reading: Reading, curves: list[ScenarioSeries]) -> None:
    spreads = np.array([np.ptp(each.values[:, [0, -1]], axis=0) for each in curves]).max(axis=0)
    if curves[0].years[0] > 0 and spreads[0] == 0 < spreads[1]:
        reading.error(
            "All paths share their first curve, so it looks like that of the valuation date, but is dated later.",
            "Check valuation_date, or set start to the file's first step, year or YYYYMM.",
        )
    if (curves[0].years % 1).any():
        reading.notice("Steps within a year are taken at year ends.")


def _zero_coupon(reading: Reading, prices: Floats, terms: Floats, maturities: int) -> Floats:
    curve, absent = reading.needs.curve, np.isnan(prices[0, 0])
    if absent.any():
        if curve is None:
            raise UnreadableError("There is no year 0, and no curve to stand for it.", "Add it, or give a study.")
        reading.notice("There is no year 0: the study's curve stands for it.")
        known = np.log(curve.prices(LONGEST_TERM))
        prices[:, 0, absent] = np.exp(np.interp(terms, np.arange(len(known)), known))[absent]
    missing = np.setdiff1d(np.arange(1, maturities + 1), terms)
    if inside := int((missing < terms[-1]).sum()):
        reading.notice(f"{inside} terms under {terms[-1]:g} years are not given, and are interpolated.")
    if maturities > terms[-1]:
        reading.notice(f"The curves stop at {terms[-1]:g} years, and are extrapolated to {maturities}.")
    return filled_curves(prices, terms, maturities, curve)


def _deflator(reading: Reading, given: Floats | None, cash: Floats | None, zero_coupon: Floats) -> Floats:
    if given is not None:
        return _from_1(reading, "deflator", given, 1 / zero_coupon[:, 0, 0])
    if cash is not None:
        reading.notice("There is no deflator: it is taken to be 1 over the cash index.")
        return 1 / _from_1(reading, CASH, cash, zero_coupon[:, 0, 0])
    reading.notice("There is no deflator: cash is rolled at each path's one-year rate.")
    return rolled_deflator(zero_coupon)


def _from_1(reading: Reading, name: str, index: Floats, discount: Floats) -> Floats:
    """`index` over its value at year 0. Times `discount`, its year 1 is about worth that value."""
    if np.isnan(index[0, 0]):
        worth = float((index[:, 1] * discount).mean())
        index[:, 0] = base = 10.0 ** round(np.log10(worth))
        if abs(worth / base - 1) > _BASE_TOLERANCE:
            reading.error(f"{quoted(name)} has no year 0, and starts from neither 1 nor 100.", "Add its year 0.")
        reading.notice(f"{quoted(name)} has no year 0, and is taken to start from {base:g}.")
    return np.ascontiguousarray(index / index[:, :1])


def _indices(reading: Reading, contents: Contents, years: int) -> tuple[dict[str, Floats], list[Floats | None]]:
    """Those that lines follow, under the fund's names; then cash and inflation."""
    parts: dict[str, dict[str, ScenarioSeries]] = defaultdict(dict)
    for series in contents.series:
        if series.variable.name:
            parts[series.variable.name][series.variable.quantity] = series
    # An export may hold an ordinary index named cash.
    special = (INFLATION,) if contents.measure else (CASH, INFLATION)
    renamed, names = reading.source.indices, reading.needs.indices
    if names is None:
        taken = {plain(name) for name in (*special, *renamed.values())}
        names = [*renamed, *(name for name in parts if plain(name) not in taken and parts[name].keys() != {"yield"})]
    spellings = {plain(text): name for name in parts for each in parts[name].values() for text in (each.label, name)}
    indices = {}
    for ours in dict.fromkeys([*names, *reading.needs.optional_indices]):
        theirs = renamed.get(ours, ours)
        found = parts.get(theirs) or parts.get(spellings.get(plain(theirs), ""), {})
        if not found and ours not in names and ours not in renamed:
            continue
        if (index := total_return(reading, found, years)) is None:
            offered = listed([name for name in reading.offered if name not in special]) or "none"
            mend = f'Name the one that stands for it: indices = {{ {quoted(ours)} = "..." }}.'
            reading.error(f"There is no index {quoted(theirs)}; the set has {offered}.", mend)
            continue
        indices[ours] = index
        if "index" in found and found["index"].variable.bare:
            reading.notice(f"{quoted(found['index'].label)} is read as a total-return index, income included.")
    has_deflator = any(series.variable.quantity == "deflator" for series in contents.series)
    cash = None if has_deflator else total_return(reading, parts.get(CASH, {}), years)
    return indices, [cash, total_return(reading, parts.get(INFLATION, {}), years)]


def _groups(reading: Reading, paths: int) -> Integers:
    path, pairs = np.arange(paths, dtype=np.int64), reading.source.antithetic
    if pairs != "none" and paths % 2:
        reading.error(f"{paths:,} paths cannot all be in pairs.", "Correct antithetic, or export the whole set.")
    return path if pairs == "none" else path // 2 if pairs == "adjacent" else path % max(paths // 2, 1)


def _real_prices(contents: Contents, years: int, maturities: int) -> Floats | None:
    """An export's, which stand on the rows of its first path. None unless they are all there."""
    given = {each.variable.term: each for each in contents.series if each.variable.quantity == "real_price"}
    if contents.measure is None or any(term not in given for term in range(1, maturities + 1)):
        return None
    real = np.column_stack([given[term].values[0, : years + 1] for term in range(1, maturities + 1)])
    return real if len(real) == years + 1 and (np.isfinite(real) & (real > 0)).all() else None
