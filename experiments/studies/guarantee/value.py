"""Price a withdrawal guarantee: fees, value, tail, reserve, Greeks, hedge and capital."""

from collections.abc import Iterator, Mapping
from typing import Any

from experiments.execution import Execution
from experiments.output.results.result import Result
from experiments.output.sections.common import result_of
from experiments.settings.guarantee_study import GuaranteeStudy
from experiments.studies.guarantee.model import GuaranteeModel, build_guarantee, figures_of
from experiments.studies.guarantee.optimal import optimal_figures, optimal_sentences
from experiments.studies.guarantee.tables import value_tables
from experiments.valuation.units import with_error
from simulator.engine.threads import run_tasks
from simulator.guarantee.capital import guarantee_capital
from simulator.guarantee.fees import CommercialFee, commercial_fee
from simulator.guarantee.greeks import greeks
from simulator.guarantee.scenarios import FrozenScenarios, freeze
from simulator.guarantee.valuation import reserve, value_guarantee

PATHS = 100_000
PARITY_ERRORS = 4


def price_guarantee(study: GuaranteeStudy | None = None, *, execution: Execution | None = None) -> Result:
    """Price a withdrawal guarantee (GMWB or GLWB), as `almopt guarantee value` does.

    Args:
        study: A study from `load_guarantee`. By default, the built-in example is used.
        execution: The number of threads, and where to report progress.

    Returns:
        The `fair_fee` and the `commercial_fee`, which are None if no fee pays for the guarantee. The `value`, the
        `reserve`, the `greeks`, the `hedge` and the `scr` are computed at the study's `fee`, or else at the fair
        fee. They are absent if there is neither.

    Examples:
        >>> from experiments import load_guarantee, price_guarantee
        >>> result = price_guarantee(load_guarantee(None, {"scenarios.paths": 1000}))
        >>> result["fair_fee"] < result["fee"], result["value"] < 0
        (True, True)
    """
    model, execution = build_guarantee(study), execution or Execution()
    study = model.study
    optimal, optimal_tables = optimal_figures(model, execution)
    execution.report("Solving the fair fee and its stresses")
    scenarios = freeze(model.rider, study.scenarios.simulation(study.seed, study.scenarios.paths or PATHS))
    fees = commercial_fee(model.rider, scenarios)
    figures = _fees(model, fees) | optimal | {"paths": scenarios.simulation.paths}
    if figures["fee"] is not None:
        execution.report("Valuing the reserve, the Greeks and the capital")
        figures |= _at_fee(model, scenarios, figures["fee"], figures["economic_cost"], execution.threads)
    return result_of(
        "guarantee-value",
        study,
        answer=[*_fee_sentences(model, fees, figures), *_value_sentences(model, figures), model.basis],
        figures=figures,
        tables=value_tables(figures) | optimal_tables,
        metrics={name: each for name, each in figures.items() if isinstance(each, float)},
        notices=model.notices,
        warnings=[*model.warnings, *_warnings(figures)],
    )


def _fees(model: GuaranteeModel, fees: CommercialFee) -> dict[str, Any]:
    study, fair = model.study, fees.cases["base"]
    solved = fair.fee.value if fair.fee else None
    at_issue = solved if model.rider.opening.years == 0 else None
    return figures_of({"fair_fee": fair.fee, "commercial_fee": fees.binding.fee}) | {
        "fair_fee_status": fair.status,
        "commercial_fee_case": fees.binding_case,
        "fee_cases": {
            name: figures_of({"fee": each.fee}) | {"status": each.status} for name, each in fees.cases.items()
        },
        "fee": solved if study.fee is None else study.fee,
        "economic_cost": at_issue if study.economic_cost is None else study.economic_cost,
    }


def _at_fee(
    model: GuaranteeModel, scenarios: FrozenScenarios, fee: float, cost: float | None, threads: int
) -> dict[str, Any]:
    study, rider = model.study, model.rider
    figures: dict[str, Any] = {}
    risks: dict[str, Any] = {}

    def amounts() -> None:
        valued = value_guarantee(rider, scenarios, fee)
        capital = guarantee_capital(rider, scenarios, fee, model.rules, study.solvency)
        held = reserve(rider, scenarios, fee, cost, study.reserve) if fee > 0 and cost is not None else None
        figures.update(
            figures_of(vars(valued) | vars(capital)),
            rules=capital.rules,
            modules=figures_of(capital.modules),
            retained=capital.retained,
            reserve=held and figures_of(vars(held)),
            exhausted=valued.exhausted,
            exhausted_stderr=valued.exhausted_stderr,
        )

    def sensitivities() -> None:
        found = greeks(rider, scenarios, fee, study.hedge)
        swaps = {f"receiver_swap_{years}": each for years, each in found.hedge.receiver_swaps.items()}
        risks["greeks"] = figures_of(vars(found) | {f"rho {name}": each for name, each in found.rho_by_bucket.items()})
        risks["hedge"] = figures_of(vars(found.hedge) | swaps)

    run_tasks([sensitivities, amounts], min(threads, 2))
    return figures | risks


def _fee_sentences(model: GuaranteeModel, fees: CommercialFee, figures: Mapping[str, Any]) -> Iterator[str]:
    fair, base = fees.cases["base"], model.rider.contract.fee_base.replace("_", " ")
    if fair.fee is not None:
        since = ", from today," * (model.rider.opening.years > 0)
        yield f"The fair fee{since} is {with_error(figures, 'fair_fee', 'rate')} of the {base} a year."
    if fair.warning:
        yield fair.warning
    if "optimal_fair_fee" in figures:
        yield from optimal_sentences(model, figures)
    if fees.binding.fee is not None:
        doubt = " That fee is ill-conditioned: a higher fee brings the insurer almost nothing more." * (
            fees.binding.status == "ill-conditioned"
        )
        commercial = with_error(figures, "commercial_fee", "rate")
        yield (
            f"The commercial fee is {commercial}. It is the highest fair fee of all the cases tested, and comes from "
            f"the case '{fees.binding_case}'.{doubt}"
        )
    elif fair.fee is not None:
        yield f"There is no commercial fee, because no fee pays for the guarantee in the case '{fees.binding_case}'."


def _value_sentences(model: GuaranteeModel, figures: Mapping[str, Any]) -> Iterator[str]:
    if figures["fee"] is None:
        yield "Nothing else is valued. To value the guarantee at the fee that you charge, set the key fee in the study."
        return
    charged = "the fair fee" if model.study.fee is None else f"a fee of {with_error(figures, 'fee', 'rate')}"
    yield (
        f"At {charged}, benefits minus fees are worth {with_error(figures, 'value')}. A positive value is a liability "
        "for the insurer."
    )
    if figures["reserve"]:
        yield f"The reserve is {with_error(figures['reserve'], 'gross')} before reinsurance."
    elif figures["fee"] == 0:
        yield "The reserve is not computed: it needs a fee above zero."
    else:
        yield "The reserve is not computed. To get it, set economic_cost to the fair fee on the day of issue."
    yield f"The SCR is {with_error(figures, 'scr')} under the {figures['rules']} rules, without any hedge."


def _warnings(figures: Mapping[str, Any]) -> Iterator[str]:
    if "parity_gap" in figures:
        rounding = 1e-9 * (figures["benefits"] + figures["fees"] + figures["management_fees"] + 1)
        if abs(figures["parity_gap"]) > PARITY_ERRORS * figures["parity_gap_stderr"] + rounding:
            yield (
                f"The parity gap should be zero, but it is {with_error(figures, 'parity_gap')}. This is more than "
                "sampling error usually explains. Use more paths."
            )
