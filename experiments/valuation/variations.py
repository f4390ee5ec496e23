"""The cases that a search must hold in: the study's own, and its variations."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from experiments.settings.file import merged
from experiments.settings.fund_study import Study
from experiments.settings.searches import CENTRAL
from experiments.valuation.model import Model, build_model
from simulator.errors import InputError
from simulator.solvency.rules import REVIEW_DATE, RULES_2027

__all__ = ["CENTRAL", "COMING_RULES", "cases_of", "variations_of", "within"]

COMING_RULES = "rules_2027"


def variations_of(study: Study) -> dict[str, dict[str, Any]]:
    """The keys that each variation changes. The coming rules are one of them in the year before they apply."""
    search = study.search
    is_due = REVIEW_DATE.replace(year=REVIEW_DATE.year - 1) <= study.valuation_date < REVIEW_DATE
    is_wanted = search.coming_rules and search.variations != {} and study.solvency.rules != RULES_2027.name
    default = {COMING_RULES: {"solvency": {"rules": RULES_2027.name}}} if is_due and is_wanted else {}
    return default | (search.variations or {})


def cases_of(model: Model) -> dict[str, Model]:
    """By name, the central case first. All share its actions and objectives."""
    study, cases = model.study, {CENTRAL: model}
    for name, changes in variations_of(study).items():
        data = merged(study.resolved(), changes)
        if study.scenarios.source is not None and "source" not in changes.get("scenarios", {}):
            # The files were made on the central curve, which a variation may move.
            data["scenarios"]["source"]["rescale"] = True
        with within(name):
            cases[name] = build_model(Study.from_data(data, study.folder, place="its keys"))
    return cases


@contextmanager
def within(case: str) -> Iterator[None]:
    """An error names the variation that it comes from."""
    try:
        yield
    except InputError as error:
        if case == CENTRAL:
            raise
        lift = " To search without it, set search.coming_rules = false." * (case == COMING_RULES)
        raise InputError(f"search.variations.{case}: {error}{lift}") from None
