"""The cases of a sweep, all checked before the first one runs."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from experiments.errors import as_input_error
from experiments.execution import Execution
from experiments.output.results.keys import text_of
from experiments.output.results.result import plain
from experiments.search.genomes import genome_of, starting_points
from experiments.settings.file import parse_value
from experiments.settings.fund_study import Study
from experiments.valuation import variations
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from optimizer.checks import enumeration_size
from simulator.errors import InputError, suggest
from simulator.limits import check_scenario_size

MAX_CASES = 100
_UNREAD = {
    "optimize": ("pareto.", "search.rule_"),
    "pareto": (
        "search.algorithm",
        "search.evaluations",
        "search.objective",
        "search.constraints",
        "search.rule_",
        "search.across",
    ),
    "value": ("search.", "pareto.", "scenarios.validation_paths", "scenarios.confirmation_paths"),
}
"""By command, the keys that would give the same case over and over, and so seem not to matter."""


@dataclass(frozen=True, eq=False)
class Case:
    number: int
    keys: dict[str, object]
    label: str
    study: Study


def parse_over(texts: Iterable[str]) -> dict[str, list[object]]:
    """From texts such as "curve.shift=0,0.01". A comma within brackets or quotes does not part values."""
    over: dict[str, list[object]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        items, depth = [""], 0
        for token in re.findall(r""""[^"]*"|'[^']*'|.""", values):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if token == "," and not depth:
                items.append("")
            else:
                items[-1] += token
        if not key or not all(item.strip() for item in items):
            raise InputError(f"--over {text}: write dotted.key=first,second, such as curve.shift=0,0.01.")
        if key in over:
            raise InputError(f"--over names {key} twice. List all its values in one --over.")
        over[key] = [parse_value(item) for item in items]
    return over


def cases_of(study: Study, over: Mapping[str, Sequence[object]], command: str, execution: Execution) -> list[Case]:
    """The last key varies fastest."""
    if command not in _UNREAD:
        raise InputError(f"A sweep cannot run '{command}'. {suggest(command, _UNREAD)}")
    for key, values in over.items():
        if key.startswith(_UNREAD[command]):
            raise InputError(f"{command} does not read {key}. Sweep another key, or give another --command.")
        if isinstance(values, str) or not len(values) or len({repr(each) for each in values}) < len(values):
            raise InputError(f"{key}: give a list of values, each once. Write decimals with a point.")
    size = math.prod(map(len, over.values()))
    if size > MAX_CASES:
        raise InputError(f"These values make {size:,} cases, and the limit is {MAX_CASES}. Give fewer.")
    cases = []
    for number, values in enumerate(product(*over.values()), start=1):
        execution.report("Checking every case", number - 1, size)
        keys = plain(dict(zip(over, values, strict=True)))
        label = ", ".join(f"{key}={text_of(each)}" for key, each in keys.items())
        try:
            changed = study.changed(keys)
            _check(changed, command)
        except InputError as error:
            raise InputError(f"Case {number} ({label}): {error}") from None
        cases.append(Case(number, json.loads(json.dumps(keys, default=str)), label, changed))
    return cases


@as_input_error()
def _check(study: Study, command: str) -> None:
    model, scenarios = build_model(study), study.scenarios
    paths = max(scenarios.paths, scenarios.validation_paths or 0, scenarios.confirmation_paths or 0)
    check_scenario_size(paths, study.years, model.fund.maturities_needed(study.years))
    Valuer(model, "deterministic", 1).opening  # noqa: B018 (it checks the fund against the scenarios)
    if command == "value":
        return
    genome, settings = genome_of(model), study.pareto if command == "pareto" else study.search
    starting_points(model, genome)
    variations.cases_of(model)
    objectives = study.pareto.objectives if command == "pareto" else [study.search.objective]
    for name in (*objectives, *settings.constraints):
        model.objectives.named(name, "pareto" if command == "pareto" else "search")
    if settings.algorithm == "exhaustive":
        enumeration_size(genome.space, np.empty((0, len(genome.space.genes))), settings.evaluations)
