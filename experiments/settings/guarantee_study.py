"""The keys of a withdrawal guarantee's study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from experiments.examples import FOLDER
from experiments.reading.inputs.sources import CurveSource, MortalitySource
from experiments.settings.product_study import ProductStudy
from simulator.guarantee.terms import (
    FEWEST_PATHS,
    HIGHEST_FEE,
    Behaviour,
    Contract,
    Hedging,
    InForce,
    MarketModel,
    Ratchet,
    Reserving,
    Simulation,
)
from simulator.limits import MAX_PATHS
from simulator.settings import Settings

Paths = Annotated[int, Field(ge=FEWEST_PATHS, le=MAX_PATHS)]
Fee = Annotated[float, Field(ge=0, le=HIGHEST_FEE)]
Range = float | tuple[float, float]


class GuaranteeScenarios(Settings):
    """The risk-neutral paths. They come in antithetic pairs, so an odd number is raised by one."""

    paths: Paths | None = None
    """By default 100,000 for a valuation and 10,000 for a search or a hedge."""
    validation_paths: Paths | None = None
    """Fresh ones, on which a front is valued again. By default as many."""
    steps_per_year: Literal[1, 2, 4, 12] = 1
    """The least number of steps a year; raised to hold every payment and ratchet date."""

    def simulation(self, seed: int, paths: int) -> Simulation:
        return Simulation(paths=paths + paths % 2, seed=seed, steps_per_year=self.steps_per_year)


class DesignSearch(Settings):
    """`guarantee design`. A term is [low, high] to search it, or one value to fix it."""

    withdrawal_rate: Range | None = None
    """By default 4% to 10% for a GMWB, and 3% to 6% for a GLWB."""
    equity_share: Range = (0.2, 0.8)
    """Share of the account in equity."""
    roll_up: Range = (0.0, 0.04)
    """It needs a deferral."""
    ratchet: Annotated[tuple[Ratchet, ...], Field(min_length=1)] = get_args(Ratchet)
    """The periods in which the base may rise to the account."""
    income: Literal["income", "minimum_income"] = "income"
    """What is maximised: the mean guaranteed draw with ratchets, or the draw promised whatever markets do."""
    highest_fee: Annotated[Fee, Field(gt=0)] = HIGHEST_FEE
    """A design with a higher fair fee is infeasible."""
    evaluations: Annotated[int, Field(ge=1, le=1_000_000)] = 300
    """The most distinct designs tried."""
    population: Annotated[int, Field(ge=4, le=1000)] = 24
    """Designs in a generation."""


class GuaranteeStudy(ProductStudy):
    """The settings of a withdrawal guarantee's study: the contract, its market and its holders.

    `load_guarantee` makes one from a file. Each key of the file is an attribute, and the study reference lists them.

    Examples:
        >>> from experiments import load_guarantee
        >>> study = load_guarantee()
        >>> study.fee, study.changed({"fee": None}).fee
        (0.0076, None)
    """

    fee: Fee | None = None
    """The yearly rider fee that is charged. By default the fair fee."""
    economic_cost: Fee | None = None
    """For the reserve: the fair fee on the day of issue. At issue it is computed."""
    sex: Literal["male", "female"] = "male"
    """Picks the mortality table."""
    contract: Contract = Field(default_factory=Contract)
    """The terms."""
    in_force: InForce | None = None
    """The state of a contract sold earlier. It needs `fee`."""
    behaviour: Behaviour = Field(default_factory=Behaviour)
    """Lapses and withdrawals."""
    mortality: MortalitySource | None = None
    """Period or generational tables. By default a Gompertz law, close to TGH05 for men born around 1955."""
    market: MarketModel = Field(default_factory=MarketModel)
    """Equity, the bond index and rates."""
    curve: CurveSource | None = None
    """The risk-free curve, when `market.rates` is "curve". With "vasicek", the model is fitted to it."""
    scenarios: GuaranteeScenarios = Field(default_factory=GuaranteeScenarios)
    """The paths."""
    reserve: Reserving = Field(default_factory=Reserving)
    """The reserve's options and the quota share."""
    hedge: Hedging = Field(default_factory=Hedging)
    """The puts that are sized, and the trading that is simulated."""
    design: DesignSearch = Field(default_factory=DesignSearch)
    """What `guarantee design` searches."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.market.rates == "curve" and self.curve is None:
            raise ValueError('market.rates is "curve": add [curve], with its file')
        if self.market.rates == "constant" and self.curve is not None:
            raise ValueError('[curve] would not be used: set market.rates to "curve" or "vasicek"')
        if self.sex == "female" and self.mortality is None:
            raise ValueError("the built-in mortality law is for men: add [mortality], with its file")
        if self.in_force is not None and self.fee is None:
            raise ValueError("[in_force] needs fee, the rider fee that the contract pays")
        return self


def load_guarantee(path: Path | str | None = None, overrides: Mapping[str, object] | None = None) -> GuaranteeStudy:
    """Read the study file of a withdrawal guarantee, and check its keys.

    Args:
        path: The TOML file, or a folder that holds `study.toml`. By default, the built-in example of a GLWB.
        overrides: Keys to change, by their dotted names, such as `{"contract.age": 60}`. None removes a key.

    Returns:
        The study, to pass to `price_guarantee`, `hedge_guarantee` or `design_guarantee`.

    Raises:
        InputError: The file cannot be read, or a key is wrong.

    Examples:
        >>> from experiments import load_guarantee
        >>> study = load_guarantee(overrides={"contract.age": 60})
        >>> study.contract.kind, study.contract.age
        ('GLWB', 60)
    """
    return GuaranteeStudy.load(FOLDER / "more" / "guarantee.toml" if path is None else path, overrides)
