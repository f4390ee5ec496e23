"""Which policy of a result is meant."""

import os
import re
from pathlib import Path

from experiments.output.results.result import Result, load_result
from simulator.errors import InputError


def stored_policy(reference: Path | str) -> tuple[Result, str | None]:
    """The result and the name in "RESULT[:NAME]"."""
    path, name = split_reference(str(reference))
    return load_result(path), name


def split_reference(reference: str) -> tuple[str, str | None]:
    """A colon that is part of the path, as after a drive letter, names no policy."""
    path, colon, name = reference.rpartition(":")
    if not colon or re.search(r"[/\\]", name) or os.path.exists(reference):  # noqa: PTH110 (never raises)
        return reference, None
    if re.fullmatch("[A-Za-z]", path) and not Path(path).exists():
        return reference, None
    return path, name or None


def winner_name(result: Result) -> str | None:
    """The policy that the result's figures are about. A search with hindsight has none."""
    names = () if result.figures.get("hindsight") is True else ("best", "compromise", "winner", "mix", "baseline")
    return next((name for name in names if name in result.policies), None)


def policy_name(result: Result, name: str | int | None = None) -> str:
    """`name` once checked. By default the winner, the compromise of a front, or the policy that was valued."""
    if name is None and result.figures.get("hindsight") is True:
        raise InputError(
            "A search for each scenario uses hindsight, so it has no policy to adopt. Run `almopt optimize`."
        )
    if not result.policies:
        raise InputError(f"This result of `{result.kind}` holds no policy. Give one of optimize, pareto or value.")
    chosen = winner_name(result) or next(iter(result.policies)) if name is None else str(name)
    if chosen not in result.policies:
        points = [each for each in result.policies if each.isdigit()]
        known = [each for each in result.policies if not each.isdigit()] + [f"1 to {len(points)}"] * bool(points)
        raise InputError(f"The result has no policy '{chosen}'. Use one of: {', '.join(known)}.")
    return chosen
