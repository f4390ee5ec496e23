"""A model on real-world paths."""

from functools import cached_property, partial

import numpy as np

from experiments.examples import FOLDER
from experiments.settings.fund_study import Study, load_study
from experiments.settings.real_world import Generator
from experiments.valuation.model import Model
from simulator.arrays import Floats
from simulator.engine.threads import run_tasks
from simulator.errors import InputError, suggest
from simulator.fund.fund import Fund
from simulator.fund.opening import Opening, open_fund
from simulator.priips.runs import PocketRuns
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.run import Outcomes, Run, project
from simulator.real_world.generators import RealWorldModel, generate
from simulator.real_world.indices import default_mix
from simulator.scenarios.mixes import DRAWN, IndexMix, with_indices
from simulator.scenarios.paths import Scenarios

SYNTHETIC_HISTORY = FOLDER / "more" / "synthetic_history.csv"


class World:
    """The paths that objectives read: the study's own in `stream` 0, and independent ones in others.

    Warnings go to the model's.
    """

    def __init__(self, model: Model, stream: int, jobs: int) -> None:
        self.model, self.stream, self.jobs = model, stream, jobs
        self.fits = model.study.real_world_fits
        self.paths = self.fits.settings.paths or model.study.scenarios.paths

    @cached_property
    def scenarios(self) -> Scenarios:
        return self.draw(self.fitted(self.fits.settings.generator, self.model.study.years), self.paths)

    @cached_property
    def priips_generator(self) -> Generator:
        default = self.fits.settings.generator if self.fits.window is None else "bootstrap"
        return self.model.study.priips.generator or default

    def fitted(self, name: Generator, years: int) -> RealWorldModel:
        """For figures over that many `years`."""
        fit = self.fits.of(name)
        self.model.notices.extend(each for each in self.fits.notices if each not in self.model.notices)
        self._warn(*fit.notices, *synthetic_warnings(self.model.study))
        if name == "bootstrap" and years > 10:
            self._warn("Bootstrapped rates do not revert to a mean, so they spread very widely after about ten years.")
        return fit.model

    def draw(self, fitted: RealWorldModel, paths: int) -> Scenarios:
        """Over the study's horizon, with every index of the fund."""
        model, study = self.model, self.model.study
        size = {"paths": paths, "years": study.years, "maturities": model.fund.maturities_needed(study.years)}
        drawn = generate(fitted, model.curves.valuation, **size, seed=study.seed, stream=self.stream)
        return with_indices(drawn, self._mixes)

    def project(self, policies: Policies) -> Outcomes:
        return project([Run(self._opening, self.scenarios, policies)], self.jobs)[0]

    def priips_returns(self, policies: Policies) -> Floats:
        """[policy, path]: the policyholder's net yearly return, with contractual profit sharing only."""
        runs, returns = self._pocket_runs, np.empty((len(policies), self.paths))

        def fill(row: int) -> None:
            returns[row] = runs.yearly_returns(policies.take([row]))

        fill(0)  # alone, so that threads find the actions compiled
        run_tasks([partial(fill, row) for row in range(1, len(policies))], self.jobs)
        return returns

    @cached_property
    def _opening(self) -> Opening:
        return open_fund(self.model.fund, self.scenarios)

    @cached_property
    def _pocket_runs(self) -> PocketRuns:
        contract = self.model.study.priips
        scenarios = self.draw(self.fitted(self.priips_generator, contract.holding_period), self.paths)
        return PocketRuns(self.model.fund, scenarios, contract)

    @cached_property
    def _mixes(self) -> dict[str, IndexMix]:
        mixes, assumed = real_world_mixes(self.model, self.model.fund)
        self._warn(*assumed)
        return mixes

    def _warn(self, *warnings: str) -> None:
        self.model.warnings.extend(each for each in warnings if each not in self.model.warnings)


def real_world_mixes(model: Model, fund: Fund) -> tuple[dict[str, IndexMix], list[str]]:
    """The fund's indices other than equity and property, and a warning if any of them had to be assumed."""
    settings, world = model.study.scenarios, model.study.real_world
    given, held = world.indices if world else {}, fund.indices.tolist()
    for name in given.keys() - set(held):
        followers = "no line of the fund" + " and no unit" * bool(fund.unit_mixes)
        raise InputError(f"real_world.indices: {followers} follows '{name}'. {suggest(name, held)}")
    volatilities = settings.volatilities if settings.source is None else {}
    assumed = {name: default_mix(fund, name, volatilities) for name in held if name not in (*DRAWN, *given)}
    # An index that is such a mix on risk-neutral paths too is no new assumption.
    own = {*fund.equities.index.tolist(), *(model.supplied.central.indices if model.supplied else volatilities)}
    mixes = "; ".join(f"{name} is {mix}" for name, mix in assumed.items() if name in own)
    return assumed | given, [f"On real-world paths, {mixes}. To change that, set real_world.indices."] * bool(mixes)


def with_example_history(study: Study | None) -> Study:
    """A built-in example, which has no history of its own, gets the synthetic one."""
    study = study or load_study()
    world = study.real_world
    if is_built_in(study) and not (world and (world.history or world.vasicek_merton or world.cascade)):
        return study.changed({"real_world.history.file": str(SYNTHETIC_HISTORY)})
    return study


def is_built_in(study: Study) -> bool:
    return (study.folder / study.curve.file).resolve().is_relative_to(FOLDER.resolve())


def synthetic_warnings(study: Study) -> list[str]:
    history = study.real_world and study.real_world.history
    if history and history.file.endswith(SYNTHETIC_HISTORY.name):
        return ["The example's history is synthetic, so these figures say nothing about real markets."]
    return []
