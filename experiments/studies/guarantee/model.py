"""A guarantee's study with its files read, and the form that its estimates take in a result."""

from collections.abc import Mapping
from dataclasses import dataclass

from experiments.output.results.table import ERROR
from experiments.output.sections.standalone import regulation
from experiments.reading.inputs.mortality import read_mortality
from experiments.reading.tables.problems import Problems
from experiments.settings.guarantee_study import GuaranteeStudy, load_guarantee
from experiments.settings.hashes import input_hashes
from simulator.estimate import Estimate
from simulator.guarantee.rider import Rider, gompertz_table
from simulator.guarantee.vasicek import fit_vasicek
from simulator.solvency.rules import SolvencyRules

ADVISED_PATHS = 10_000


@dataclass(frozen=True, eq=False)
class GuaranteeModel:
    study: GuaranteeStudy
    rider: Rider
    rules: SolvencyRules
    inputs: dict[str, str]
    """The hash of each file."""
    warnings: list[str]
    notices: list[str]

    @property
    def basis(self) -> str:
        """The contract and its mortality, in a sentence."""
        contract, study = self.rider.contract, self.study
        table = f"the {study.sex} table" if study.mortality else "a Gompertz law, which is not a regulatory table"
        deaths = f"Deaths follow {table}." if study.behaviour.mortality_reduction < 1 else "Deaths are left out."
        return f"Amounts are for a {contract.kind} with a premium of {contract.premium:,.10g}. {deaths}"


def build_guarantee(study: GuaranteeStudy | None) -> GuaranteeModel:
    """With no study, the built-in example. Raises one error that lists every problem of the inputs."""
    study, problems = study or load_guarantee(), Problems()
    rules, curves = regulation(study, study.curve, problems)
    tables = read_mortality(study.mortality, study.folder, problems) if study.mortality else None
    problems.raise_if_any()
    market = study.market
    if curves is not None and market.rates == "vasicek":
        fitted, error = fit_vasicek(curves.valuation, equity_correlation=market.vasicek.equity_correlation)
        market, curves = market.model_copy(update={"vasicek": fitted}), None
        problems.warning(
            "market.vasicek",
            f"The model is fitted to the curve, with errors of at most {error * 1e4:.0f} bp up to 30 years. Its "
            f"parameters are {', '.join(f'{name} {value:.4g}' for name, value in fitted)}.",
            "A curve gives little information on the volatility. To choose it, give the parameters and remove [curve].",
        )
    if study.scenarios.paths is not None and study.scenarios.paths < ADVISED_PATHS:
        problems.warning(
            "scenarios.paths", f"With fewer than {ADVISED_PATHS:,} paths, the fees and their errors are imprecise."
        )
    mortality = gompertz_table() if tables is None else getattr(tables, study.sex)
    rider = Rider(study.contract, mortality, study.valuation_date.year, market, study.behaviour, curves, study.in_force)
    return GuaranteeModel(study, rider, rules, input_hashes(study), problems.texts("warning"), problems.texts("notice"))


def figures_of(estimates: Mapping[str, object]) -> dict[str, float | None]:
    """Each estimate as a figure and its error. None stays None, and anything else is left out."""
    figures: dict[str, float | None] = {}
    for name, each in estimates.items():
        if isinstance(each, Estimate):
            figures |= each.entry(name)
        elif each is None:
            figures[name] = figures[name + ERROR] = None
    return figures
