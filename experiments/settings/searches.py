"""The sections of a study that say what to search for, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from experiments.settings.file import merged
from simulator.settings import Settings, Share

Algorithm = Literal["ga", "classic", "exhaustive", "random", "ants"]
Signal = Literal["unrealised_gain", "equity_drawdown", "ten_year_rate", "ppe_ratio", "year"]
Evaluations = Annotated[int, Field(ge=1, le=10_000_000)]
Across = Literal["central", "mean", "worst"]
CENTRAL = "central"
"""The name of the study's own case, beside its variations."""
MAX_VARIATIONS = 12
BOND_SALES = 0.10
HEDGE_PREMIUM = 0.02
UNCOVERED_PUTS = 0.25
_SHARED_BY_CASES = ("actions", "plugins", "search", "pareto", "format_version", "extends")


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


class Realism(Settings):
    """Bounds that keep a search to what an insurer could really do. `false` lifts one."""

    credited_rate_cut: Share | Literal[False] = 0.0025
    """The most by which `near_credited_rate`, the mean of the first five years, may fall under the baseline's."""
    bond_sales: Share | Literal[False] = BOND_SALES
    """The most that the objective `bond_sales` may reach, unless the baseline's is higher."""
    rc_rise: Share | Literal[False] = 0.0025
    """The most by which the objective `rc_rise`, a share of today's assets, may pass the baseline's."""
    hedge_premium: Share | Literal[False] = HEDGE_PREMIUM
    """The most that a policy may pay for hedges, as a share of today's assets, unless the baseline pays more."""
    uncovered_puts: Share | Literal[False] = UNCOVERED_PUTS
    """The largest share of bought puts that may lose their equity before they end, unless the baseline's is higher."""

    @field_validator("*", mode="plain", json_schema_input_type=Share | Literal[False])
    @classmethod
    def _share_or_false(cls, given: object) -> object:
        """Python takes false for 0, which here is the strictest bound."""
        if given is False:
            return given
        if isinstance(given, bool) or not isinstance(given, int | float) or not 0 <= given <= 1:
            raise ValueError(f"give a share from 0 to 1, such as 0.05 for 5%, or false for no bound; not {given!r}")
        return float(given)


class Search(Settings):
    """`optimize`. The keys `actions`, `genes`, `grid`, `starts`, `realism` and the variations hold for `pareto` too."""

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
    realism: Realism = Field(default_factory=Realism)
    """Bounds that hold beside the constraints, unless one of those names the same objective. `false` lifts all."""
    variations: dict[str, dict[str, Any]] | None = None
    """By name, changes to the study's keys under which the bounds must hold too. {} lifts even `rules_2027`."""
    coming_rules: bool = True
    """Add the variation `rules_2027` if the valuation date is in the year before 30 January 2027."""
    across: Across = "central"
    """Improve the objective's gain in the study's own case, its mean over that and the variations, or its worst."""
    starts: tuple[dict[str, dict[str, Any]], ...] = ()
    """Policies to try first, each written as changes to the baseline."""
    rule_actions: tuple[str, ...] | None = None
    """With `--dynamic`, the actions that may get a rule. By default all those searched."""
    rule_signals: Annotated[tuple[Signal, ...], Field(min_length=1)] | None = None
    """With `--dynamic`, the signals that rules may use. By default all, but not `year` if new business counts."""

    @field_validator("realism", mode="before")
    @classmethod
    def _all_or_none(cls, given: object) -> object:
        return dict.fromkeys(Realism.model_fields, False) if given is False else {} if given is True else given

    @field_validator("variations")
    @classmethod
    def _as_tables(cls, given: dict[str, dict[str, Any]] | None) -> dict[str, dict[str, Any]] | None:
        if given and (CENTRAL in given or len(given) > MAX_VARIATIONS):
            raise ValueError(f"give at most {MAX_VARIATIONS} variations, and name none '{CENTRAL}'")
        variations = given and {name: _nested(changes) for name, changes in given.items()}
        for name, changes in (variations or {}).items():
            if not changes:
                raise ValueError(f"{name} changes nothing. Give it keys, such as curve.shift = 0.01")
            for key in changes.keys() & _SHARED_BY_CASES:
                raise ValueError(f"{name} changes `{key}`, which all cases share. Use `almopt sweep` to vary it")
        return variations

    @property
    def has_own_constraints(self) -> bool:
        return self.constraints not in ({}, Search().constraints)


class Pareto(Settings):
    """`pareto`."""

    objectives: Annotated[tuple[str, ...], Field(min_length=2, max_length=4)] = ("pvfp", "scr")
    """Two to four, each maximised or minimised as it declares."""
    constraints: dict[str, Constraint] = Field(default_factory=dict)
    """By objective. By default none: those of `search` do not apply."""
    algorithm: Literal["guided", "nsga2", "random", "exhaustive"] = "guided"
    """How to search. `guided` values only the policies that it expects to extend the front."""
    evaluations: Evaluations | None = None
    """The most distinct policies tried. By default 200 for `guided`, and 1,200 for `nsga2` and `random`."""
    population: Annotated[int, Field(ge=4, le=1000)] = 24
    """Policies in a generation. For `guided`, only in the first."""
    show_all: bool = False
    """Put every point of the front in its chart and table, and not only those that are distinct and unbeaten."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.objectives)) < len(self.objectives):
            raise ValueError("objectives names one twice: remove it")
        return self


def _nested(changes: dict[str, Any]) -> dict[str, Any]:
    """A key in quotes, such as "curve.shift", means the same as without them."""
    tables: dict[str, Any] = {}
    for key, value in changes.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        tables = merged(tables, value)
    return tables
