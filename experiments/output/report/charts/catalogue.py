"""Which table gets which chart."""

from collections.abc import Callable
from fnmatch import fnmatchcase

from experiments.output.report.charts import (
    accounts,
    capital,
    effects,
    gaps,
    guarantees,
    plan,
    products,
    search,
    spreads,
    validation,
    years,
)
from experiments.output.report.charts.chart import Chart, house_style
from experiments.output.report.charts.drawing import ChartData
from experiments.output.report.contents import amount_unit, full_tables
from experiments.output.results.result import Result

CATALOGUE: tuple[tuple[str, set[str], Callable[[ChartData], Chart | None]], ...] = (
    ("front", {"point"}, search.front),
    ("sweep", {"case"}, search.sweep),
    ("plan_years", {"policy", "path", "year", "solvency_ratio"}, plan.by_year),
    ("own_funds_bridge", {"policy", "path", "year", "opening", "closing"}, plan.bridge),
    ("gain_by_action", {"action", "gain"}, effects.gain_by_action),
    ("gain_by_year", {"year", "shareholders", "credited_interest", "credited_rate"}, years.gain_by_year),
    ("economies", {"equity", "rates", "paths", "gain"}, effects.economy_gains),
    ("economy_settings", {"equity", "rates", "paths"}, effects.economy_settings),
    ("distribution", {"quantile"}, spreads.distribution),
    ("capital", {"figure"}, capital.waterfall),
    ("capital", {"figure"}, capital.provisions),
    ("modules*", {"module", "gross", "net"}, capital.tree),
    ("fans", {"policy", "figure", "year", "unit", "median"}, spreads.fans),
    ("present_value", {"line", "year_1"}, accounts.present_value),
    ("profit_sharing", {"line", "year_1"}, accounts.crediting),
    ("every_check", {"family", "name", "horizon", "estimate", "passed"}, validation.martingales),
    ("market", {"estimate", "expected"}, validation.market),
    ("performance", {"scenario", "year", "yearly_return"}, products.performance),
    ("cost_breakdown", {"kind", "reduction_in_yield"}, products.costs),
    ("weights", {"class", "today", "mix"}, products.weights),
    ("years", {"year", "matching", "risky"}, products.backing),
    ("exposures", {"factor", "exposure"}, products.exposures),
    ("windows", {"end", "r_squared"}, products.betas),
    ("fees", {"case", "fee", "status"}, guarantees.fees),
    ("withdrawals", {"account", "year_1"}, guarantees.withdrawals),
    ("exhaustion", {"year", "exhausted"}, guarantees.exhaustion),
    ("hedge_years", {"year", "hedged_mean", "unhedged_mean"}, guarantees.hedge),
    ("first_difference", {"year", "ours", "official"}, gaps.first_difference),
    ("bridge", {"line", "amount", "from"}, gaps.bridge),
    ("gaps", {"run", "item", "year", "verdict"}, gaps.verdict_map),
    ("history", {"generation", "evaluations"}, search.convergence),
    ("checks", {"check", "size", "limit"}, accounts.checks),
)
"""In the report's order: a table's name, the columns that it must have, and its chart."""


def charts_of(result: Result) -> list[Chart]:
    objectives = result.figures.get("objectives") or ()
    with house_style():
        charts = [
            draw(ChartData(name, table, amount_unit(result), objectives))
            for pattern, columns, draw in CATALOGUE
            for name, table in full_tables(result).items()
            if name.isidentifier() and fnmatchcase(name, pattern) and columns <= set(table.frame) and len(table.frame)
        ]
    return [chart for chart in charts if chart is not None]
