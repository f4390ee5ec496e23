"""The section of a study that holds its business plan."""

from typing import Annotated

from pydantic import Field

from experiments.reading.tables.source import TableSource
from simulator.limits import MAX_PATHS
from simulator.plan.settings import Plan


class StudyPlan(Plan):
    """New business and dividends. A term of the new contracts that is left out is that of the model `pocket`."""

    paths: TableSource | None = None
    """The paths of `almopt orsa`. By default the five of the plan_paths.csv that `almopt init` writes."""
    search_paths: Annotated[int, Field(ge=128, le=MAX_PATHS)] = 256
    """The scenarios behind `lowest_solvency_ratio` in a search. It is confirmed on twice as many, and quoted on all."""
    finalists: Annotated[int, Field(ge=2, le=1000)] = 6
    """The most points that `pareto` keeps of a front that needs `lowest_solvency_ratio`."""
