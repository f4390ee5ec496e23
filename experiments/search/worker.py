"""What runs on a cluster's workers. Importing it is quick, because the scheduler does so too."""

from __future__ import annotations

import hashlib
import pickle
import sys
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from simulator.errors import InputError

if TYPE_CHECKING:
    from experiments.search.evaluator import Evaluator
    from simulator.scenarios.paths import Scenarios


def _identity() -> dict[str, str]:
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in ("simulator", "optimizer", "actions", "experiments"):
        for source in sorted((root / package).rglob("*.py"), key=lambda path: path.parts):
            digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    versions = {name: version(name) for name in ("almopt", "numpy", "numba", "scipy")}
    return {"Python": "{}.{}".format(*sys.version_info), **versions, "almopt source": digest.hexdigest()[:12]}


IDENTITY = _identity()
"""Taken once, so that a worker left running through an upgrade does not pass for a new one."""


class OtherScenariosError(Exception):
    """The seed does not give the search's scenarios here, so they have to be sent."""


def digest_of(scenarios: Scenarios) -> str:
    import joblib

    return str(joblib.hash([getattr(scenarios, field.name) for field in fields(scenarios)]))


def unpack(parcel: bytes, jobs: int) -> Evaluator:
    """The parcel's valuer has its scenarios, or else comes with the digest of those that the model must give."""
    from experiments.search.evaluator import Evaluator
    from experiments.valuation.scenario_sets import scenarios_of

    try:
        valuer, genome, digest = pickle.loads(parcel)
    except ImportError as error:
        raise InputError(f"A worker lacks a module that your plugins use: {error}. Install it there.") from None
    valuer.jobs = jobs
    if digest is not None:
        valuer.scenarios = scenarios_of(valuer.model, valuer.sample)
        if digest_of(valuer.scenarios) != digest:
            raise OtherScenariosError
    return Evaluator(valuer, genome)


def answer(evaluator: Evaluator, question: str, *arguments: object) -> object:
    return getattr(evaluator, question)(*arguments)
