"""The sections of a study that say what to search for, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.settings import Settings

Algorithm = Literal["ga", "classic", "exhaustive", "random", "ants"]
Signal = Literal["unrealised_gain", "equity_drawdown", "ten_year_rate", "ppe_ratio", "year"]
Evaluations = Annotated[int, Field(ge=1, le=10_000_000)]


class Constraint(Settings):
    """Bounds on one objective."""

    at_least: float | Literal["baseline"] | None = None
    """A number, or "baseline" for the baseline's own value."""
    at_most: float | Literal["baseline"] | None = None
    """The same, from above."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("give at_least or at_most")
        return self


class Search(Settings):
    """`optimize`. The keys `actions`, `genes`, `grid` and `starts` hold for `pareto` too."""

    actions: tuple[str, ...] | None = None
    """The actions searched. By default the first five and your own. Others keep their baseline."""
    genes: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """By action and gene: a value to fix it, [low, high] to narrow it, or a list of options."""
    grid: Literal["classic"] | None = None
    """Restrict the search to the 17-bit grid."""
    algorithm: Algorithm = "ga"
    """How to search."""
    evaluations: Evaluations | None = None
    """The most distinct policies tried. By default 1,500; 8,000 with rules; 500 for each scenario."""
    objective: str = "pvfp"
    """What `optimize` improves. A search for each scenario always maximises PVFP."""
    constraints: dict[str, Constraint] = Field(
        default_factory=lambda: {"solvency_ratio": Constraint(at_least="baseline")}
    )
    """By objective. By default the solvency ratio may not fall below the baseline's; {} lifts that."""
    starts: tuple[dict[str, dict[str, Any]], ...] = ()
    """Policies to try first, each written as changes to the baseline."""
    rule_actions: tuple[str, ...] | None = None
    """With `--dynamic`, the actions that may get a rule. By default all those searched."""
    rule_signals: Annotated[tuple[Signal, ...], Field(min_length=1)] | None = None
    """With `--dynamic`, the signals that rules may use. By default all."""

    @property
    def has_own_constraints(self) -> bool:
        return self.constraints not in ({}, Search().constraints)


class Pareto(Settings):
    """`pareto`."""

    objectives: Annotated[tuple[str, ...], Field(min_length=2, max_length=4)] = ("pvfp", "scr")
    """Two to four, each maximised or minimised as it declares."""
    constraints: dict[str, Constraint] = Field(default_factory=dict)
    """By objective. By default none: those of `search` do not apply."""
    algorithm: Literal["nsga2", "random", "exhaustive"] = "nsga2"
    """How to search."""
    evaluations: Evaluations | None = None
    """The most distinct policies tried. By default 1,200."""
    population: Annotated[int, Field(ge=4, le=1000)] = 24
    """Policies in a generation."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.objectives)) < len(self.objectives):
            raise ValueError("objectives names one twice: remove it")
        return self
