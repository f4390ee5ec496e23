"""The actions and objectives that a study can use."""

from dataclasses import asdict
from typing import Any

import pandas as pd

from actions.policy import complete_policy
from experiments.output.results.result import Result
from experiments.output.results.table import Table
from experiments.output.sections.common import result_of
from experiments.settings.fund_study import Study, load_study
from experiments.valuation.model import load_plugins
from optimizer.genes import Choice, Gene, Switch


def catalogue(study: Study | None = None) -> Result:
    """List the actions and the objectives that a study can use, including those of its plugins.

    Args:
        study: The study. The default is the built-in example.

    Returns:
        A result with the figures and the tables `actions` and `objectives`. Each action has its `summary`, `stage`,
        `levers` and `genes`, and `searched` says whether the study searches it.

    Examples:
        >>> from experiments import catalogue
        >>> list(catalogue()["actions"]["turnover"]["genes"])
        ['enabled', 'rate', 'gains_only']
    """
    study = study or load_study()
    registry, objectives = load_plugins(study)
    baseline, searched = complete_policy(registry, study.actions, also=registry), study.search.actions
    actions: dict[str, dict[str, Any]] = {
        name: {
            "summary": action.summary,
            "stage": action.stage,
            "levers": action.levers,
            "searched": action.searched if searched is None else name in searched,
            "genes": {
                gene.name: asdict(gene) | {"type": type(gene).__name__.lower(), "baseline": baseline[name][gene.name]}
                for gene in action.genes
            },
        }
        for name, action in registry.items()
    }
    rows = [
        (
            name,
            gene.name,
            _values(gene),
            str(baseline[name][gene.name]).lower(),
            gene.help if number else action.summary,
        )
        for name, action in registry.items()
        for number, gene in enumerate(action.genes)
    ]
    aims = {
        n: {"sense": "maximised" if o.maximised else "minimised", "meaning": o.summary} for n, o in objectives.items()
    }
    tables = {
        "actions": Table(
            "Actions",
            pd.DataFrame(rows, columns=["action", "gene", "values", "baseline", "meaning"]),
            brief=True,
        ),
        "objectives": Table(
            "Objectives", pd.DataFrame([{"objective": n} | aim for n, aim in aims.items()]), brief=True
        ),
    }
    answer = [f"Searched: {', '.join(name for name, action in actions.items() if action['searched']) or 'none'}."]
    return result_of("actions", study, answer=answer, figures={"actions": actions, "objectives": aims}, tables=tables)


def _values(gene: Gene) -> str:
    if isinstance(gene, Switch):
        return "true, false"
    return ", ".join(gene.options) if isinstance(gene, Choice) else f"{gene.low:g} to {gene.high:g}"
