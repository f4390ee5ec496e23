"""The interrupted searches among the samples. `found.json` says how each was run, and what it had found."""

import json
from pathlib import Path

import experiments
from optimizer.checkpoint import StoredSearch


def searches_of(version):
    return json.loads(Path(__file__).with_name(version).joinpath("searches/found.json").read_text("utf-8"))


def resume(search, folder, keys=None, **execution):
    """In a folder that holds the sample studies."""
    keys = search["keys"] | (keys or {})
    if search["command"] == "design_guarantee":
        study = experiments.load_guarantee("guarantee.toml", keys)
    else:
        study = experiments.load_study("study.toml", keys)
    execution = experiments.Execution(**{"checkpoints": folder, "resume": True, "jobs": 1} | execution)
    return getattr(experiments, search["command"])(study, **search["options"], execution=execution)


def inherited_leaders(files):
    """By stage, what a new checkpoint took over: a whole front, or the leader of each search."""
    inherited = StoredSearch.read(next(files)).notes["inherited"]
    return {stage: best.get("front") or [points[0] for points in best.values()] for stage, best in inherited.items()}


def interrupt_at_once(task, done, planned):
    if planned:
        raise KeyboardInterrupt
