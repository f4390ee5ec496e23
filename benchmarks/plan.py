"""What solvency over the plan costs, and what new business does to the winning credited rate.

Costs are compared in CPU seconds, which other work on the machine disturbs less than it does the clock.
"""

import sys
import time
from collections.abc import Callable, Mapping

from benchmarks.measuring import print_head, print_row, side_by_side
from experiments import Execution, load_study, optimize
from experiments.examples import FOLDER
from experiments.output.sections.policies import changes
from experiments.search.genomes import batch_of, genome_of
from experiments.search.policy_search import Stage, search_policy
from experiments.valuation.model import Model, build_model
from experiments.valuation.units import written
from experiments.valuation.valuer import Valuation, Valuer
from simulator.solvency.standard_formula import StandardFormula

STUDY = FOLDER / "insurer" / "franchise.toml"
CREDITING = {"search.actions": ["target_rate", "margin_release", "ppe_release"], "search.constraints": {}}
SHOWN = ("plan_credited_rate", "later_credited_rate", "credited_rate")


def cost() -> None:
    """Each side reads the files again, so that it keeps nothing from its last turn."""

    def plan() -> None:
        model = build_model(load_study(STUDY))
        Valuation(Valuer(model, "search", 1).with_effort("full"), batch_of(model, [model.baseline])).courses  # noqa: B018

    def scrs() -> None:
        model = build_model(load_study(STUDY))
        scenarios, policy = Valuer(model, "search", 1).scenarios, batch_of(model, [model.baseline])
        for _ in range(26):
            StandardFormula(model.fund, scenarios, model.curves, model.study.solvency, model.rules).assess(policy)

    seconds = side_by_side({"plan": plan, "scrs": scrs}, rounds=2, clock=time.process_time)
    print_head("Five paths of five years", "26 SCRs of today's fund", "Ratio")
    print_row([f"{seconds['plan']:.1f} s", f"{seconds['scrs']:.1f} s", f"{seconds['plan'] / seconds['scrs']:.2f}"])


def search() -> None:
    start, cpu = time.perf_counter(), time.process_time()
    result = optimize(load_study(STUDY), execution=Execution(jobs=2))
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    print(f"On two threads the search takes {seconds:.0f} s, and {cpu:.0f} s of CPU time.")
    print(*result.answer, sep="\n")


def sensitivities() -> None:
    print_head("Sensitivity", *SHOWN, "Gain in franchise value", "Gain in PVFP", "Changes")
    for sensitivity in (0, 20, 50, 100, 200):
        _print_winner(sensitivity, {"plan.rate_sensitivity": sensitivity, "search.realism": False}, sensitivity == 0)


def rules() -> None:
    """A constraint on `later_credited_rate` replaces its bound of realism."""
    keys = {"plan.rate_sensitivity": 100, "search.rule_signals": ["year"], "search.rule_actions": ["target_rate"]}
    print_head("Search", *SHOWN, "Gain in franchise value", "Gain in PVFP", "Changes")
    _print_winner("Fixed settings", keys, True)
    _print_winner("A rule on the year", keys, dynamic=True)
    unbound = {"search.constraints": {"later_credited_rate": {"at_least": -1}}}
    _print_winner("The same, with no bound on later_credited_rate", keys | unbound, dynamic=True)


def _print_winner(
    label: object, keys: Mapping[str, object], with_baseline: bool = False, dynamic: bool = False
) -> None:
    """From one search on 512 paths, measured on 512 fresh ones."""
    model: Model = build_model(load_study(STUDY, {**CREDITING, "scenarios.paths": 512, **keys}))
    stage = Stage("", "ga", 600 if dynamic else 300, None)
    winner = search_policy(Valuer(model, "search", 1), genome_of(model, dynamic), stage, Execution(jobs=1)).policy
    fresh = Valuer(model, "fresh", 1).measure(
        batch_of(model, [model.baseline, winner]), [*SHOWN, "franchise_value", "pvfp"]
    )
    if with_baseline:
        print_row(["Baseline", *(f"{fresh[name].value[0]:.2%}" for name in SHOWN), "", "", ""])
    gains = (fresh[name][1] - fresh[name][0] for name in ("franchise_value", "pvfp"))
    cells = [*(f"{fresh[name].value[1]:.2%}" for name in SHOWN), *(written(g.value, "amount", g.stderr) for g in gains)]
    print_row([label, *cells, "; ".join(changes(model, winner).values())])


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {each.__name__: each for each in (cost, search, sensitivities, rules)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
