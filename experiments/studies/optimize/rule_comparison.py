"""Baseline, best fixed policy, best rules and hindsight, on the same fresh scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from actions.policy import Policy
from experiments.execution import Execution
from experiments.output.results.table import Table
from experiments.output.sections.common import figure_text
from experiments.search.checkpoints import Checkpoints
from experiments.search.genomes import batch_of, genome_of
from experiments.search.policy_search import SCENARIO_EVALUATIONS, Stage, search_each_path
from experiments.valuation.valuer import Valuer
from simulator.estimate import Estimate

HINDSIGHT_PATHS = 1024
"""Hindsight costs a search for each path, so it stops at this many."""
_WORDS = {
    "baseline": "Baseline",
    "best_fixed": "Best fixed policy",
    "best_dynamic": "Best dynamic rules",
    "hindsight": "Hindsight (not a valid PVFP)",
}


class RuleComparison:
    def __init__(
        self, fresh: Valuer, fixed: Policy, dynamic: Policy, checkpoints: Checkpoints, execution: Execution
    ) -> None:
        model = fresh.model
        pvfp = fresh.measure(batch_of(model, [model.baseline, fixed, dynamic]), ["pvfp"])["pvfp"]
        paths = np.arange(min(fresh.scenarios.paths, HINDSIGHT_PATHS))
        stage = Stage("Searching with hindsight", "ga", SCENARIO_EVALUATIONS, checkpoints.stage("hindsight"), [fixed])
        outcome = search_each_path(fresh, genome_of(model), paths, stage, execution)
        assert pvfp.draws is not None
        by_path = np.array([pvfp.draws[0, paths], outcome.values])
        hindsight = Estimate.of_mean(by_path, fresh.scenarios.groups[paths])

        places = zip(_WORDS, [pvfp, pvfp, pvfp, hindsight], [0, 1, 2, 1], strict=True)
        rows = {name: each.entry("pvfp", row) | each.entry("gain", row, minus=0) for name, each, row in places}
        self.interrupted = outcome.interrupted
        self.figures: dict[str, Any] = rows | pvfp.entry("gain_of_rules", 2, minus=1) | {"hindsight_paths": len(paths)}
        self.table = Table(
            "Fixed settings, rules and hindsight, on fresh scenarios",
            pd.DataFrame([{"policy": _WORDS[name]} | row for name, row in rows.items()]),
            {"pvfp": "amount", "gain": "amount"},
            (
                f"Hindsight takes the best fixed setting for each of {len(paths):,} paths, with knowledge of its "
                "future. No insurer can adopt it."
            ),
            brief=True,
        )
        gain, error = self.figures["gain_of_rules"], self.figures["gain_of_rules_stderr"]
        verdict = "" if error is None else f", {'over' if gain > 2 * error else 'not over'} two standard errors"
        added = figure_text(model, self.figures, "gain_of_rules", signed=True)
        self.sentences = [
            "No rule was kept, because none gives a clear gain over the best fixed policy."
            if dynamic == fixed
            else f"Rules add {added} to the best fixed policy{verdict}."
        ]
