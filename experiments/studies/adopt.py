"""Take a policy from a stored result as a study's actions."""

import copy
from collections.abc import Callable
from pathlib import Path

from experiments.new_files import write_new
from experiments.output.results.policies import policy_name
from experiments.output.results.result import Result
from experiments.settings.fund_study import Study
from experiments.settings.hashes import input_hashes
from experiments.settings.writing import short_toml
from experiments.versions import MODEL
from simulator.errors import InputError

FLATTERED = (
    "These actions were chosen on this seed's scenarios, so their figures there are too favourable. Use another seed "
    "for the figures that you report."
)
CORRECTED = (
    "The model has been corrected since that result, so its policy now has other figures and may no longer be the "
    "best. Run the search again."
)


def with_policy(
    result: Result, name: str | int | None = None, study: Study | None = None, *, warn: Callable[[str], None] = print
) -> Study:
    """Give a study the actions of one policy of a result.

    Args:
        result: A result that holds policies, such as that of `optimize` or `pareto`.
        name: Which policy of the result: "best", "compromise", "baseline" or the number of a point of the front.
            The default is the winner.
        study: The study whose actions are replaced. The default is the study of `result`.
        warn: A function that receives each warning.

    Returns:
        A new study. The study that you gave is not changed.

    Examples:
        >>> from experiments import load_study, optimize, value, with_policy
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10, "search.evaluations": 10})
        >>> found = optimize(study)
        >>> value(with_policy(found))["pvfp"] == found["best"]["pvfp"]
        True
    """
    name = policy_name(result, name)
    actions = {"actions": copy.deepcopy(result.policies[name])}
    if name != "baseline" and result.figures.get("feasible") is False:
        warn("That search found no policy that meets its constraints. This one only comes nearest to them.")
    elif name != "baseline" and result.figures.get("recommended") is False:
        warn("That search recommends no policy. Its answer says why.")
    elif name.isdigit() and not result["front"][int(name) - 1].get("confirmed", True):
        warn("Other scenarios did not confirm that this point of the front meets the bounds.")
    if name != "baseline" and result.figures.get("interrupted"):
        warn("That search was interrupted, so this policy is only the best that it had found.")
    if int(result.versions.get("model", 1)) < MODEL:
        warn(CORRECTED)
    return (study or study_of(result, warn)).changed(actions)


def study_of(result: Result, warn: Callable[[str], None] = print) -> Study:
    """The study that gave a result."""
    study = Study.from_data(result.study, Path.cwd(), place="the result's study")
    hashes = input_hashes(study)
    if changed := [key for key, digest in result.inputs.items() if hashes.get(key) != digest]:
        warn(
            f"Since that result, the files of {', '.join(changed)} have changed or been removed, so you will not get "
            "the same figures."
        )
    return study


def flatters(result: Result, name: str | int | None, study: Study) -> bool:
    """Whether the study would value a search's winner on the scenarios that chose it."""
    is_winner = policy_name(result, name) != "baseline" and "validation" in result.figures
    return is_winner and study.seed == result.study["seed"] and not result.options.get("deterministic")


def adopt(
    result: Result, path: Path | str, name: str | int | None = None, *, warn: Callable[[str], None] = print
) -> Path:
    """Write the study of a result to a new file, with one of the result's policies as its actions.

    Args:
        result: A result that holds policies, such as that of `optimize` or `pareto`.
        path: The file to write. Its name must end in .toml, and it must not exist yet.
        name: Which policy of the result: "best", "compromise", "baseline" or the number of a point of the front.
            The default is the winner.
        warn: A function that receives each warning.

    Returns:
        The path of the new study file.

    Examples:
        >>> from experiments import adopt, load_study, optimize, value
        >>> study = load_study(overrides={"scenarios.paths": 32, "years": 10, "search.evaluations": 10})
        >>> found, warnings = optimize(study), []
        >>> path = adopt(found, "adopted.toml", warn=warnings.append)
        >>> value(load_study(path))["actions"] == found["best"]["actions"]
        True
    """
    path, name = Path(path), policy_name(result, name)
    if path.suffix.lower() != ".toml":
        raise InputError(f"A study cannot be named {path}. Give a new file that ends in .toml.")
    study = with_policy(result, name, warn=warn)
    keys = short_toml(study, path.resolve().parent)
    origin = " ".join(f"the policy '{name}' of {result.kind}, run at {result.created}".split())
    caution = f"# {FLATTERED}\n" * flatters(result, name, study)
    text = f"# The actions are {origin}.\n{caution}# Keys that are left out have their defaults.\n{keys}"
    write_new(path, text)
    if caution:
        warn(FLATTERED)
    return path
