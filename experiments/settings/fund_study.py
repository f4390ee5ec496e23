"""The keys of a euro fund's study."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from experiments.examples import example_study
from experiments.reading.inputs.sources import AnnuitySource, InventorySource, MortalitySource, SwaptionSource
from experiments.reading.tables.source import TableSource
from experiments.settings.economy import ScenarioSettings, StudyCurve
from experiments.settings.file import StudyFile
from experiments.settings.migration import with_old_defaults
from experiments.settings.plan import StudyPlan
from experiments.settings.real_world import RealWorld
from experiments.settings.reconciliation import Reconciliation
from experiments.settings.searches import Pareto, Search
from experiments.settings.strategic_allocation import StrategicAllocation
from simulator.errors import InputError
from simulator.fund.assumptions import Allocation, Crediting, DynamicLapses, Expenses, Provisions
from simulator.fund.conventions import Conventions
from simulator.fund.credit import Credit
from simulator.fund.hedges import DealerTerms
from simulator.fund.unit_indices import UnitIndex
from simulator.limits import MAX_YEARS
from simulator.priips.contract import Priips
from simulator.settings import Amount, Settings
from simulator.solvency.settings import SolvencySettings

if TYPE_CHECKING:
    from experiments.settings.fitting import Fits


class BookAmounts(Settings):
    """The book amounts that no file gives."""

    cash: float = 0.0
    """Negative for an overdraft."""
    cash_to_invest: float = 0.0
    """The part of the cash that waits to be invested, which year 1 does. The rest is held by choice."""
    own_funds: float = 0.0
    """Book own funds backed by these assets, without the RC."""
    capitalisation_reserve: Amount = 0.0
    """The RC."""
    pre: Amount = 0.0
    """The PRE."""
    ppe: tuple[Amount, ...] = ()
    """By vintage, the newest first. Number `crediting.ppe_years`, and one more if given, must go out in year 1."""
    legal_debit: Amount = 0.0
    """The debit balance of the legal profit-sharing account, brought forward from earlier years."""
    own_funds_run_off: bool = True
    """Whether book own funds are paid out as the reserves fall. False in format version 1."""

    @field_validator("ppe", mode="before")
    @classmethod
    def _by_vintage(cls, given: object) -> object:
        if isinstance(given, int | float):
            raise ValueError("give a list of vintages, the newest first, such as [700, 650, 550]")
        return given


class Study(StudyFile):
    """The settings of a euro fund's study: the fund, its economy, its baseline actions and what to search.

    `load_study` makes one from a file. Each key of the file is an attribute, and the study reference lists them all.
    A study cannot be modified, but `changed` gives a copy with other values.

    Examples:
        >>> from experiments import load_study
        >>> study = load_study()
        >>> shorter = study.changed({"years": 20, "expenses.on_reserves": 0.003})
        >>> study.years, shorter.years, shorter.expenses.on_reserves
        (40, 20, 0.003)
    """

    valuation_date: date
    """The date of the books and the curve."""
    unit: Annotated[str, Field(max_length=20)] = ""
    """Of every amount, such as "€m". A column whose header names another, such as k€, is converted to it."""
    years: Annotated[int, Field(ge=1, le=MAX_YEARS)] = 40
    """The horizon."""
    plugins: tuple[str, ...] = ()
    """Python files with your own actions and objectives. They are run: name only files that you trust."""
    curve: StudyCurve
    """The risk-free curve."""
    bonds: TableSource | None = None
    """Bond lines."""
    equities: TableSource | None = None
    """Equity-like lines."""
    hedges: TableSource | None = None
    """Caps, floors and puts that the fund holds."""
    inventory: InventorySource | None = None
    """All assets in one table, sorted by CIC code. They are added to `bonds`, `equities`, `hedges` and `fund.cash`."""
    model_points: TableSource | None = None
    """Savings contracts, in euros and units. They need `mortality` and `lapses`."""
    mortality: MortalitySource | None = None
    """Period or generational tables."""
    lapses: TableSource | None = None
    """Structural rates of lapses and switches, by seniority, age and pocket."""
    run_off: TableSource | None = None
    """Ready-made flows by pocket, instead of model points or beside them."""
    annuities: AnnuitySource | None = None
    """Annuities, in payment or deferred. They need `mortality`."""
    fund: BookAmounts = Field(default_factory=BookAmounts)
    """Cash, own funds and provisions."""
    expenses: Expenses = Field(default_factory=Expenses)
    """The insurer's own costs."""
    crediting: Crediting = Field(default_factory=Crediting)
    """The target and expected rates, and the legal shares."""
    dynamic_lapses: DynamicLapses = Field(default_factory=DynamicLapses)
    """How policyholders react to the credited rate."""
    provisions: Provisions = Field(default_factory=Provisions)
    """PDD and PRE."""
    allocation: Allocation = Field(default_factory=Allocation)
    """Corridors and weights."""
    conventions: Conventions = Field(default_factory=Conventions)
    """How bonds are amortised, and when exits are paid."""
    unit_indices: dict[str, UnitIndex] = Field(default_factory=dict)
    """What each `unit_index` holds. `equity`, `property`, `bonds`, `cash` and `diversified` are built in."""
    credit: Credit | None = None
    """Spreads and defaults, on real-world paths and in the plan. Without it, bonds earn the risk-free rate there."""
    hedging: DealerTerms = Field(default_factory=DealerTerms)
    """The dealers from whom actions buy hedges."""
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    """The risk-neutral scenarios."""
    swaptions: SwaptionSource | None = None
    """Market quotes, for `scenarios calibrate` and `scenarios validate`."""
    real_world: RealWorld | None = None
    """Real-world scenarios, for the `real_world_` and `priips_` objectives, `retest` and `priips`."""
    priips: Priips = Field(default_factory=Priips)
    """The contract whose PRIIPs indicators are computed."""
    solvency: SolvencySettings = Field(default_factory=SolvencySettings)
    """The standard formula."""
    plan: StudyPlan | None = None
    """New business, and solvency over the coming years. No BEL, PVFP or SCR of today depends on it."""
    actions: dict[str, Any] = Field(default_factory=dict)
    """The baseline policy, by action and gene. What is left out keeps the action's own baseline."""
    search: Search = Field(default_factory=Search)
    """What `optimize` searches."""
    pareto: Pareto = Field(default_factory=Pareto)
    """What `pareto` searches."""
    strategic_allocation: StrategicAllocation = Field(default_factory=StrategicAllocation)
    """What `allocate` assumes."""
    reconcile: Reconciliation | None = None
    """How `reconcile` reads the official model's results, and its tolerances."""

    @model_validator(mode="before")
    @classmethod
    def _keeps_its_defaults(cls, data: object) -> object:
        return with_old_defaults(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _has_liabilities(self) -> Self:
        if not (self.model_points or self.run_off or self.annuities):
            raise ValueError("give the liabilities: [model_points], [run_off], [annuities], or several of them")
        if self.annuities is not None and self.mortality is None:
            raise ValueError("[annuities] needs [mortality], with its file")
        if self.model_points is not None and (self.mortality is None or self.lapses is None):
            raise ValueError("[model_points] needs [mortality] and [lapses], each with its file")
        return self

    @model_validator(mode="after")
    def _has_no_expired_ppe(self) -> Self:
        if len(self.fund.ppe) > (limit := self.crediting.ppe_years + 1):
            raise ValueError(f"fund.ppe: give up to {limit} vintages, or raise crediting.ppe_years")
        return self

    @model_validator(mode="after")
    def _outlasts_its_plan(self) -> Self:
        if self.plan is None or (last := max(self.plan_years, len(self.plan.premiums or ()))) < self.years:
            return self
        key = "plan.premiums" if len(self.plan.premiums or ()) == last else "plan.years"
        raise ValueError(
            f"{key}: the plan must end before the horizon, but it runs to year {last} and the horizon is year "
            f"{self.years}. Shorten it, or raise years to {last + 1} or more"
        )

    @property
    def business_plan(self) -> StudyPlan:
        """With no [plan], one that sells nothing."""
        return self.plan or StudyPlan()

    @property
    def plan_years(self) -> int:
        return self.business_plan.years_within(self.years)

    @cached_property
    def real_world_fits(self) -> "Fits":
        """Kept with the study, so that they travel with it to a cluster."""
        from experiments.settings.fitting import Fits

        if self.real_world is None:
            raise InputError(
                'Real-world figures need a [real_world] section. Add one with history.file = "...", as in the '
                "real_world.toml that `almopt init` writes."
            )
        return Fits(self.real_world, self.folder, self.valuation_date)


def load_study(path: Path | str | None = None, overrides: Mapping[str, object] | None = None) -> Study:
    """Read the study file of a euro fund, and check its keys. The files that it names are read later.

    Args:
        path: The TOML file, or a folder that holds `study.toml`. By default, the built-in example of 2017.
        overrides: Keys to change, by their dotted names, such as `{"scenarios.paths": 5000}`. None removes a key.

    Returns:
        The study, to pass to `value`, `optimize` and the other functions.

    Raises:
        InputError: The file cannot be read, or a key is wrong. The message lists every wrong key.

    Examples:
        >>> from experiments import load_study
        >>> study = load_study(overrides={"scenarios.paths": 32})
        >>> study.scenarios.paths, study.years
        (32, 40)
    """
    return Study.load(example_study() if path is None else path, overrides)
