"""What optimal withdrawals add to a guarantee's valuation."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.execution import Execution
from experiments.output.results.table import Table
from experiments.studies.guarantee.model import GuaranteeModel
from experiments.valuation.units import Unit, written
from simulator.guarantee.optimal import SHOWN_ACCOUNTS, optimal_withdrawals
from simulator.guarantee.terms import HIGHEST_FEE


def optimal_figures(model: GuaranteeModel, execution: Execution) -> tuple[dict[str, Any], dict[str, Table]]:
    """Nothing, if withdrawals are static."""
    if model.study.behaviour.withdrawals == "static":
        return {}, {}
    execution.report("Solving for the optimal withdrawals")
    found = optimal_withdrawals(model.rider, model.study.fee)
    figures: dict[str, Any] = {}
    for name, each in {"optimal_fair_fee": found.fair_fee, "optimal_value": found.value}.items():
        figures |= {name: each and each.value, f"{name}_grid_error": each and each.grid_error}
    if found.withdrawals is None:
        return figures, {}
    columns = {"account": model.rider.opening.benefit_base * SHOWN_ACCOUNTS}
    columns |= {f"year_{year}": amounts for year, amounts in enumerate(found.withdrawals.T, 1)}
    units: dict[str, Unit] = dict.fromkeys(columns, "amount")
    note = (
        f"This is the amount withdrawn on the last payment date of each year, with a fee of {found.fee:.3%}. The "
        "holder has taken only the guaranteed draws until then. The account is shown after the fees of that date."
    )
    return figures, {"withdrawals": Table("The optimal withdrawal", pd.DataFrame(columns), units, note)}


def optimal_sentences(model: GuaranteeModel, figures: Mapping[str, Any]) -> Iterator[str]:
    if figures["optimal_fair_fee"] is None:
        yield f"With optimal withdrawals, no fee up to {HIGHEST_FEE:.0%} a year pays for the guarantee."
    else:
        yield (
            f"With optimal withdrawals the fair fee is {figures['optimal_fair_fee']:.3%}, with a grid error of "
            f"{1e4 * figures['optimal_fair_fee_grid_error']:.2f} bp. No other way to withdraw the guaranteed amount "
            "costs the insurer more. A holder who also chooses when to surrender the whole account could cost more."
        )
    if model.study.fee is not None:
        value, error = (written(figures[name], "amount") for name in ("optimal_value", "optimal_value_grid_error"))
        yield (
            f"With optimal withdrawals and the fee charged, benefits minus fees are worth {value}, with a grid error "
            f"of {error}."
        )
    if model.rider.contract.excess_penalty == 0:
        yield "contract.excess_penalty is 0, so a holder may take the whole guaranteed amount at once, at no cost."
    yield "All the other figures assume static withdrawals: holders do not adapt their withdrawals to the markets."
