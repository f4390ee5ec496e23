"""Our own figures for a run, item by item and year by year."""

from dataclasses import replace

import numpy as np

from actions.policy import complete_policy
from experiments.output.results.result import Result
from experiments.search.genomes import batch_of
from experiments.studies.adopt import with_policy
from experiments.studies.reconcile.items import BEL_FLOWS, ITEMS, Item
from experiments.studies.reconcile.run_names import BASELINE, CERTAINTY_EQUIVALENT, MEAN, WINNER, RunName
from experiments.valuation.model import Model
from experiments.valuation.scenario_sets import Sample
from experiments.valuation.valuer import Valuation, Valuer
from simulator.arrays import Floats
from simulator.errors import CheckError, InputError
from simulator.estimate import Estimate
from simulator.projection.driver.run import LEAK_LIMIT, Outcomes, Run, project
from simulator.sampling import batch_numbers
from simulator.solvency.life import SELECTIVE

Samples = dict[str, Floats]
"""By item, [year from 0, sample]; a total has one row. The samples are those of `Estimate.of_jackknife`."""
_PATHS_AT_ONCE = 2048


class OurModel:
    """The study's own actions are the baseline. The winner is the policy `name` of the result `winner`."""

    def __init__(self, model: Model, jobs: int, winner: Result | None, name: str | int | None) -> None:
        self.model, self._jobs, self.policies = model, jobs, {BASELINE: model.baseline}
        if winner is not None:
            actions = with_policy(winner, name, model.study, warn=model.warnings.append).actions
            self.policies[WINNER] = complete_policy(model.registry, actions, also=model.baseline)
            self._check_winner(winner)
        self._valuers: dict[Sample, Valuer] = {}
        self._valuations: dict[tuple[Sample, str], Valuation] = {}

    def valuer(self, sample: Sample) -> Valuer:
        if sample not in self._valuers:
            self._valuers[sample] = Valuer(self.model, sample, self._jobs)
        return self._valuers[sample]

    def figures(self, name: RunName) -> Samples:
        wanted = list(ITEMS.values())
        run = replace(self._run(name), traced=list({row: None for item in wanted for row in item.terms}))
        paths = np.arange(run.scenarios.paths) if name.basis == MEAN else np.array([(name.path or 1) - 1])
        batches = batch_numbers(run.scenarios.groups[paths])
        membership = np.eye(batches.max() + 1)[batches]
        sums: dict[str, Floats | float] = dict.fromkeys((item.name for item in wanted), 0.0)
        for start in range(0, len(paths), _PATHS_AT_ONCE):
            part = slice(start, start + _PATHS_AT_ONCE)
            (outcomes,) = project([replace(run, paths=paths[part])], self._jobs)
            for item in wanted:
                sums[item.name] += _by_path(item, outcomes).T @ membership[part]
        figures = {item: _samples(np.asarray(each), membership.sum(axis=0)) for item, each in sums.items()}
        self._check_flows(figures)
        return figures

    def _check_winner(self, result: Result) -> None:
        registry, baseline, winner = self.model.registry, self.policies[BASELINE], self.policies[WINNER]
        if complete_policy(registry, baseline, also=winner) == winner:
            raise InputError(
                "The winner is the study's own policy, so there is no gain to compare. Give the study whose actions "
                "are the baseline, or another policy."
            )
        theirs = complete_policy(registry, result.policies.get(BASELINE, baseline), also=winner)
        if theirs != complete_policy(registry, baseline, also=theirs):
            self.model.warnings.append("The gain is over this study's actions, which are not that result's baseline.")

    def _run(self, name: RunName) -> Run:
        sample: Sample = "deterministic" if name.basis == CERTAINTY_EQUIVALENT else "search"
        valuer = self.valuer(sample)
        if (name.path or 1) > valuer.scenarios.paths:
            raise InputError(
                f"There is no {name.basis}: the study has {valuer.scenarios.paths:,} paths. Raise --scenarios, or "
                "leave that run out."
            )
        if (sample, name.policy) not in self._valuations:
            self._valuations[sample, name.policy] = Valuation(
                valuer, batch_of(self.model, [self.policies[name.policy]])
            )
        valuation = self._valuations[sample, name.policy]
        if not name.shock:
            return valuer.run(valuation.policies)
        if reason := valuer.formula.not_computed.get(name.shock):
            raise InputError(f"The shock {name.shock} cannot be computed. {reason}")
        pockets = valuation.solvency.pockets_hit[name.shock][0] if name.shock in SELECTIVE else None
        return valuer.formula.shocked_run(name.shock, valuation.policies, pockets)

    def _check_flows(self, figures: Samples) -> None:
        """A flow that the items lack would pass for a fault of the official model."""
        rest = figures["bel"][0, 0] - sum(item.in_bel * figures[f"pv_{item.name}"][0, 0] for item in BEL_FLOWS)
        if not abs(rest) <= LEAK_LIMIT * abs(self.model.fund.total_assets):
            raise CheckError(f"The flows of the bridge differ from our own BEL by {rest:.3g}. No figure is given.")


def errors_of(samples: Floats) -> Floats:
    """NaN for a single path, which has no Monte Carlo error."""
    return np.asarray(Estimate.of_jackknife(samples).stderr)


def _by_path(item: Item, outcomes: Outcomes) -> Floats:
    """[path, year]"""
    if item.kind == "total" and not item.flow:
        return outcomes.totals[item.name][0, :, None]
    values = np.asarray(sum(sign * outcomes.yearly[row][0] for row, sign in item.terms.items()))
    if item.only_year is not None:
        values = values * np.eye(values.shape[1])[item.only_year]
    return (values * outcomes.yearly["deflator"][0]).sum(axis=1, keepdims=True) if item.flow else values


def _samples(sums: Floats, counts: Floats) -> Floats:
    """From sums [year, batch]: the mean, then the mean without each batch in turn."""
    total = sums.sum(axis=1, keepdims=True)
    others = [(total - sums) / (counts.sum() - counts)] if len(counts) > 1 else []
    return np.hstack([total / counts.sum(), *others])
