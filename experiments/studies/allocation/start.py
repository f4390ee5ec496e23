"""From a mix to the genes of the `allocation` action, and to a study whose search starts there."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from actions.policy import Policy, complete_policy
from experiments.examples import example_study
from experiments.new_files import write_new
from experiments.output.results.result import Result
from experiments.search.genomes import searched_actions
from experiments.valuation.model import Model
from optimizer.genes import Gene, Real, Value
from optimizer.levels import declared_levels, restricted_levels
from simulator.fund.holdings import ASSET_CLASSES

ACTION = "allocation"
STEERED = ("equity", "property", "cash")


@dataclass(frozen=True)
class Start:
    policy: Policy
    search: dict[str, Any]
    """The keys of [search] that make a search try `policy` first."""
    warnings: list[str]


def start_from(model: Model, weights: Mapping[str, float]) -> Start:
    """`weights` are by fund class. The policy lies within the study's `search.genes`, or a search would refuse it."""
    search, warnings = model.study.search, _unreachable(model, weights)
    wanted: dict[str, Value] = {"enabled": True, **{name: weights[name] for name in STEERED}}
    policy = complete_policy(model.registry, model.baseline, also=[ACTION])
    changes: Policy = {}
    for action in dict.fromkeys([ACTION, *search.genes]):
        genes = model.registry.named(action, "search.genes").genes
        for gene in genes:
            given = wanted.get(gene.name) if action == ACTION else None
            allowed = search.genes.get(action, {}).get(gene.name)
            if given is None and (allowed is None or action not in policy):
                continue
            value = policy[action][gene.name] if given is None else given
            nearest, clipped = _nearest(gene, value, allowed)
            if clipped:
                shown = f"{value:.3g}" if isinstance(value, float) else value
                warnings.append(
                    f"{action}.{gene.name} is changed from {shown} to {nearest}, the nearest value that a search may "
                    "try."
                )
            if clipped or given is not None:
                changes.setdefault(action, {})[gene.name] = nearest
    keys = {"actions": list(dict.fromkeys([*searched_actions(model), ACTION])), "starts": [*search.starts, changes]}
    return Start({name: setting | changes.get(name, {}) for name, setting in policy.items()}, keys, warnings)


def _nearest(gene: Gene, value: Value, allowed: object) -> tuple[Value, bool]:
    """The closest value that a search tries, and whether `value` is out of range."""
    levels = declared_levels(gene) if allowed is None else restricted_levels(gene, allowed)
    stored = float(value) if isinstance(gene, Real) else gene.encode(value)
    inside = levels[0] <= stored <= levels[-1] if isinstance(gene, Real) else stored in levels
    return gene.decode(levels[np.argmin(np.abs(levels - stored))]), not inside


def _unreachable(model: Model, weights: Mapping[str, float]) -> list[str]:
    held = dict(zip(ASSET_CLASSES, model.fund.market_values, strict=True))
    return [
        f"The mix holds {weights[name]:.1%} of {name}, but "
        + (
            "the fund has no such line to buy."
            if name in STEERED
            else "the allocation action has no target for this class."
        )
        for name in ASSET_CLASSES
        if weights[name] > 1e-6 and name not in ("fixed_bonds", "cash") and not (name in STEERED and held[name])
    ]


def write_start(result: Result, file: Path | str, study: Path | str | None = None) -> None:
    """Write a study whose search starts from the mix that `allocate` found, as `almopt allocate --start` does.

    Args:
        result: A result of `allocate`.
        file: The new study file. An existing file is never overwritten.
        study: The study file that the new one extends, or its folder. By default it extends the built-in example.

    Examples:
        >>> from experiments import allocate, load_study, write_start
        >>> write_start(allocate(), "from_mix.toml")
        >>> "allocation" in load_study("from_mix.toml").search.actions
        True
    """
    file, base = Path(file), Path(study or example_study()).resolve()
    base = base / "study.toml" if base.is_dir() else base
    if study is not None and base.drive == file.resolve().drive:
        base = Path(os.path.relpath(base, file.resolve().parent))
    write_new(file, tomli_w.dumps({"extends": base.as_posix(), "search": result["search"]}))
