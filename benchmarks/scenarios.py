"""The noise of PVFP under each sampling, and the CPU time to generate a set.

An argument gives the number of seeds. They start where no setting of the sampler was tried.
"""

import sys
import time

import numpy as np

from benchmarks.algorithms import EXAMPLES
from experiments.examples import example_study
from experiments.search.genomes import batch_of
from experiments.settings.fund_study import load_study
from experiments.valuation.model import Model, build_model
from experiments.valuation.valuer import Valuer
from simulator.arrays import Floats
from simulator.scenarios.risk_neutral import generate

FIRST_SEED = 5000
CASES = (("antithetic", 1024), ("sobol", 1024), ("sobol", 1000))


def over_seeds(model: Model, sampling: str, paths: int, seeds: int) -> Floats:
    """[seed, 3]: the baseline's PVFP, its reported error, and the seconds spent generating."""
    study, policy, rows = model.study, batch_of(model, [model.baseline]), []
    settings = study.scenarios.model_copy(update={"sampling": sampling})
    size = {"paths": paths, "years": study.years, "maturities": model.fund.maturities_needed(study.years)}
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        start = time.process_time()
        scenarios = generate(settings, model.curves.valuation, **size, seed=seed)
        spent = time.process_time() - start
        pvfp = Valuer(model, "search", 1, scenarios).measure(policy, ["pvfp"])["pvfp"]
        rows.append((pvfp.value[0], pvfp.error(0), spent))
    return np.array(rows)


def main(seeds: int = 30) -> None:
    """Print a Markdown table. Ratios are to the reported antithetic error."""
    print(f"| Fund | Sampling | Paths | Mean PVFP | Spread over {seeds} seeds | Reported error | Generating |")
    print("|---|---|---|---|---|---|---|")
    for example in EXAMPLES:
        model, reference = build_model(load_study(example_study(example))), 0.0
        for sampling, paths in CASES:
            values, errors, seconds = over_seeds(model, sampling, paths, seeds).T
            spread, reported = values.std(ddof=1), float(np.sqrt((errors**2).mean()))
            reference = reference or reported
            print(
                f"| {example} | {sampling} | {paths:,} | {values.mean():,.0f} ± {spread / seeds**0.5:.0f} "
                f"| {spread:.1f} ({spread / reference:.2f}) | {reported:.1f} ({reported / reference:.2f}) "
                f"| {np.median(seconds):.2f} s |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
