"""The settings of a withdrawal guarantee: contract, market, behaviour, reserve, hedge and simulation."""

from typing import Literal, Self

from pydantic import Field, model_validator

from simulator.limits import MAX_PATHS
from simulator.settings import Rate, Settings, Share

USUAL_WITHDRAWAL_YEARS = 15
LOWEST_WITHDRAWAL_RATE = 0.02
HIGHEST_ROLL_UP = 0.15
HIGHEST_FEE = 0.20
FEWEST_PATHS = 8
Ratchet = Literal["none", "deferral", "payout", "throughout"]


class Contract(Settings):
    """A single premium, invested in a unit-linked account that carries a guaranteed income."""

    kind: Literal["GMWB", "GLWB"] = "GMWB"
    """GMWB pays until the benefit base has been drawn; GLWB pays for life."""
    premium: float = Field(default=100.0, gt=0, le=1e12)
    """The single premium, before the entry load."""
    age: int = Field(default=50, ge=0, le=110)
    """The holder's age at issue."""
    deferral: int = Field(default=0, ge=0, le=50)
    """Whole years before the first year of draws."""
    withdrawal_rate: float | None = Field(default=None, ge=LOWEST_WITHDRAWAL_RATE, le=1)
    """Yearly draw over the benefit base. Unset, a GLWB pays 4% from 65, 0.1 point more per year later."""
    withdrawal_years: int | None = Field(default=None, ge=1, le=50)
    """For a GMWB, the years of draws, instead of a withdrawal rate. 15 when neither is set."""
    payments_per_year: Literal[1, 2, 4, 12] = 1
    """Dates a year on which fees and draws are taken, in arrears."""
    roll_up: float = Field(default=0.0, ge=0, le=HIGHEST_ROLL_UP)
    """Yearly growth of the net premium that the benefit base reaches, at least, when deferral ends."""
    deferral_ratchets_per_year: Literal[0, 1, 2, 4] = 0
    """Dates a year on which the benefit base rises to the account during deferral; 0 for none."""
    payout_ratchet_years: Literal[0, 1, 3, 5] = 0
    """Years between rises of the benefit base to the account during payout; 0 for none."""
    death_floor: bool = False
    """Whether death pays at least the undrawn part of the benefit base."""
    entry_load: float = Field(default=0.0, ge=0, le=0.2)
    """Share of the premium kept at issue."""
    management_fee: float = Field(default=0.0096, ge=0, le=0.1)
    """Yearly charge on the account. It drains the account and is no income of the rider."""
    fee_base: Literal["account", "benefit_base", "premium"] = "account"
    """What the rider fee is a share of. The premium is net of the entry load."""
    continuous_fee: bool = False
    """Whether a rider fee on the account is charged continuously, instead of on the payment dates."""
    excess_penalty: float = Field(default=0.0, ge=0, le=0.2)
    """Share of an excess withdrawal that the rider keeps."""
    expenses: float = Field(default=0.0, ge=0, le=0.05)
    """Yearly cost of a rider in force over the net premium. In the best estimate, not in the fair fee."""
    equity_share: Share = 0.6
    """Share of the account in equity; the rest follows a bond index."""
    rebalanced: bool = False
    """Whether the fund returns to its equity share at each anniversary."""

    @model_validator(mode="after")
    def _check_draws(self) -> Self:
        if self.withdrawal_years is not None and self.kind == "GLWB":
            raise ValueError("a GLWB pays for life: remove withdrawal_years")
        if self.withdrawal_years is not None and self.withdrawal_rate is not None:
            raise ValueError("give withdrawal_rate or withdrawal_years, not both")
        if self.kind == "GLWB" and self.withdrawal_rate is None and not 50 <= self.age + self.deferral <= 75:
            raise ValueError("there is a default rate only for draws that start at ages 50 to 75: set withdrawal_rate")
        if self.continuous_fee and self.fee_base != "account":
            raise ValueError('continuous_fee needs fee_base = "account"')
        return self

    @property
    def net_premium(self) -> float:
        """The account and the benefit base at issue."""
        return self.premium * (1 - self.entry_load)

    @property
    def draw_rate(self) -> float:
        """The yearly draw over the benefit base, however it was given."""
        if self.withdrawal_rate is not None:
            return self.withdrawal_rate
        if self.kind == "GLWB":
            return 0.04 + 0.001 * (self.age + self.deferral - 65)
        return 1 / (self.withdrawal_years or USUAL_WITHDRAWAL_YEARS)


class Vasicek(Settings):
    """A mean-reverting short rate. The defaults describe the euro curve of 30 April 2010."""

    speed: float = Field(default=0.35, ge=0.01, le=3)
    """Speed of mean reversion."""
    level: Rate = 0.05
    """The rate that the short rate reverts to."""
    volatility: float = Field(default=0.031, ge=0, le=0.1)
    """Absolute volatility of the short rate."""
    initial_rate: Rate = 0.002
    """The short rate at the valuation date."""
    equity_correlation: float = Field(default=-0.15, ge=-1, le=1)
    """Correlation of the short rate with equity."""


class MarketModel(Settings):
    """The risk-neutral model of equity, the bond index and rates."""

    rates: Literal["constant", "curve", "vasicek"] = "constant"
    """One constant rate, the forward rates of the risk-free curve, or a Vasicek short rate."""
    rate: Rate = 0.04
    """The constant rate, continuously compounded."""
    vasicek: Vasicek = Field(default_factory=Vasicek)
    """The short rate, when rates are "vasicek"."""
    equity_volatility: float = Field(default=0.25, ge=0, le=1)
    """Yearly volatility of equity."""
    bond_volatility: float = Field(default=0.04, ge=0, le=0.5)
    """Yearly volatility of the bond index."""
    correlation: float = Field(default=-0.15, ge=-1, le=1)
    """Correlation of the bond index with equity."""


class Behaviour(Settings):
    """How holders lapse, draw and die."""

    withdrawals: Literal["static", "optimal"] = "static"
    """Holders take the guaranteed draw. "optimal" also values a GMWB under the withdrawals that cost the most."""
    lapse_rate: Share = 0.05
    """Yearly share of holders who surrender while their account is not empty."""
    dynamic_share: Share = 0.0
    """Share of holders whose lapse rate also follows moneyness: account over guarantee."""
    moneyness_knots: tuple[float, ...] = (0.7, 0.9, 1.1, 1.3)
    """Increasing levels of moneyness, between which the addition to the lapse rate is linear."""
    lapse_additions: tuple[float, ...] = (-0.03, 0.0, 0.0, 0.15)
    """The addition to the lapse rate at each knot; flat outside them."""
    excess_withdrawal: float = Field(default=0.0, ge=0, le=0.5)
    """Yearly share of the account drawn beyond the guarantee, which shrinks in proportion."""
    mortality_reduction: float = Field(default=0.0, ge=-1, le=1)
    """Share taken off each yearly death probability. At 1, nobody dies before the table's last age."""

    @model_validator(mode="after")
    def _check_knots(self) -> Self:
        knots = self.moneyness_knots
        if not knots or list(knots) != sorted(set(knots)):
            raise ValueError("moneyness_knots must hold increasing numbers")
        if len(self.lapse_additions) != len(knots) or max(map(abs, self.lapse_additions)) > 1:
            raise ValueError("lapse_additions must hold one number from -1 to 1 for each number in moneyness_knots")
        return self


class InForce(Settings):
    """A contract sold earlier, just after the payments of an anniversary."""

    years: int = Field(ge=0, le=100)
    """Whole years since issue."""
    account: float = Field(ge=0, le=1e13)
    """The account now."""
    benefit_base: float = Field(gt=0, le=1e13)
    """The benefit base now."""


class Reserving(Settings):
    """The reserve's options and the quota-share treaty."""

    floored: bool = False
    """Whether a contract's reserve is at least zero. Its hedge is not, so the two no longer match."""
    loss_tail_level: float | None = Field(default=None, ge=0.5, le=0.99)
    """When the fee is below the economic cost, hold the tail expectation at this level, not the mean."""
    quota_share: Share = 0.0
    """Share of claims and of the reserve that is ceded."""
    treaty_rate: float = Field(default=0.0, ge=0, le=HIGHEST_FEE)
    """The reinsurer's yearly price for a full cession, on the account net of the management fee."""


class Hedging(Settings):
    """The two puts that `guarantee value` sizes, and the trading that `guarantee hedge` simulates."""

    short_put_years: float = Field(default=1.0, ge=0.05, le=30)
    """Maturity of the put that mostly brings gamma."""
    long_put_years: float = Field(default=10.0, ge=0.05, le=30)
    """Maturity of the put that mostly brings vega."""
    strike: float = Field(default=1.0, ge=0.5, le=1.5)
    """Strike of both puts over today's index."""
    trades_per_year: int = Field(default=52, ge=1, le=366)
    """How often the futures are traded; raised to a multiple of the steps in a year."""
    trading_cost: float = Field(default=0.0005, ge=0, le=0.02)
    """Cost of a trade over its notional: 0.0005 is 5 basis points."""
    years: int = Field(default=10, ge=1, le=121)
    """Years of trading that are simulated, within the contract's term."""
    equity_premium: Rate = 0.04
    """Expected return of equity above the risk-free rate on the real-world paths, continuously compounded."""
    realised_volatility: float | None = Field(default=None, ge=0, le=1)
    """Volatility of equity on the real-world paths. By default that of the market, which always sets the deltas."""

    def volatility_in(self, market: MarketModel) -> float:
        """That of equity on the real-world paths."""
        return market.equity_volatility if self.realised_volatility is None else self.realised_volatility


class Simulation(Settings):
    """The Monte Carlo sample."""

    paths: int = Field(default=100_000, ge=FEWEST_PATHS, le=MAX_PATHS, multiple_of=2)
    """Paths, in antithetic pairs."""
    seed: int = Field(default=1, ge=0)
    """The same seed gives the same random numbers, whatever the market and the horizon."""
    steps_per_year: Literal[1, 2, 4, 12] = 1
    """The least number of steps a year; raised to hold every payment and ratchet date."""
