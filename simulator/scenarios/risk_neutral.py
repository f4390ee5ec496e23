"""Risk-neutral scenarios: rates, correlated indices and inflation, on an annual step without drift error."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.correlation import cholesky, correlate, correlation_matrix
from simulator.scenarios.draws import (
    BLOCK,
    SCRAMBLES,
    Sampling,
    Scrambles,
    blocks,
    check_request,
    normal_blocks,
    path_groups,
)
from simulator.scenarios.forwards import forward_prices, real_prices, single_path
from simulator.scenarios.hull_white import HullWhite, running_sum
from simulator.scenarios.libor_market import LiborMarket
from simulator.scenarios.paths import Scenarios, ScenariosInParts
from simulator.scenarios.regimes import TwoRegimes
from simulator.settings import Rate, Settings

MAX_INDICES = 50
MAX_STORED_BYTES, PART = 2**29, 16 * BLOCK
HIGHEST_MEAN_REVERSION = 5.0
HIGHEST_RATE_VOLATILITY = 0.05
RATE_MODELS = {"hull_white": "Hull-White", "libor_market": "the shifted LIBOR market model"}


class RiskNeutralModel(Settings):
    """The parameters of the risk-neutral generator."""

    model: Literal["hull_white", "libor_market"] = "hull_white"
    """The model of interest rates: one-factor Hull-White, or a two-factor shifted LIBOR market model."""
    mean_reversion: float = Field(default=0.04, ge=0, le=HIGHEST_MEAN_REVERSION)
    """Hull-White speed of mean reversion, a year."""
    rate_volatility: float = Field(default=0.006, ge=0, le=HIGHEST_RATE_VOLATILITY)
    """Hull-White volatility of the short rate: 0.006 is 60 basis points."""
    libor_market: LiborMarket = Field(default_factory=LiborMarket)
    """The market model's parameters. The defaults are illustrative: `almopt scenarios calibrate` fits them."""
    volatilities: dict[str, Annotated[float, Field(ge=0, le=1)]] = Field(
        default={"equity": 0.18, "property": 0.08}, max_length=MAX_INDICES
    )
    """Volatility of each total-return index, by name."""
    inflation_volatility: float = Field(default=0.008, ge=0, le=0.2)
    """Volatility of the price index, beyond what it takes from nominal rates."""
    expected_inflation: Rate = 0.017
    """Break-even inflation, which sets real rates from nominal forward rates."""
    correlations: dict[str, float] = Field(default={})
    """Correlations keyed "a/b" over rate, inflation and the index names. Unlisted pairs are 0."""
    sampling: Sampling = "antithetic"
    """Antithetic pairs, independent paths, or scrambled Sobol points (best with 512, 1024, 2048... paths)."""
    scrambles: Scrambles = SCRAMBLES
    """Independent sets of Sobol points. More give a surer estimate of the error, and a slightly larger error."""
    equity_regimes: TwoRegimes | None = None
    """Calm and crisis regimes for the index named equity. Left out, it is lognormal."""

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.volatilities:
            if name in ("rate", "inflation") or "/" in name or not name.strip():
                raise InputError(
                    f'volatilities: "{name}" cannot name an index. Use a name without "/", other than rate '
                    "and inflation, which have rate_volatility and inflation_volatility."
                )
        if self.equity_regimes and "equity" not in self.volatilities:
            raise InputError("equity_regimes needs an index named equity. Add it to volatilities.")
        correlation_matrix(self.correlations, self.drivers)
        return self

    @property
    def drivers(self) -> list[str]:
        """The correlated Brownian motions, in an order that the study file's own does not change."""
        return ["rate", *sorted(self.volatilities, key=lambda name: (name != "equity", name)), "inflation"]

    @property
    def hull_white(self) -> HullWhite:
        return HullWhite(self.mean_reversion, self.rate_volatility)

    @property
    def accuracy(self) -> float:
        """The relative error allowed between simulated rates and the formulas for them."""
        return self.libor_market.accuracy if self.model == "libor_market" else 0.0

    def regimes_of(self, index: str) -> TwoRegimes | None:
        return self.equity_regimes if index == "equity" else None


def generate(
    model: RiskNeutralModel,
    curve: Curve,
    *,
    paths: int,
    years: int,
    maturities: int,
    seed: int,
    stream: int = 0,
) -> Scenarios:
    """Draw `paths` paths. Each `stream` of a seed is independent of the others."""
    check_request(paths, years, maturities)
    return next(_parts(model, curve, paths, paths, years, maturities, seed, stream))


def generate_in_parts(
    model: RiskNeutralModel, curve: Curve, *, paths: int, years: int, maturities: int, seed: int, stream: int = 0
) -> Scenarios:
    """The paths of `generate`. A large set is not stored, and is drawn again whenever it is projected."""
    if paths * (years + 1) * maturities * 8 <= MAX_STORED_BYTES or paths <= PART:
        return generate(model, curve, paths=paths, years=years, maturities=maturities, seed=seed, stream=stream)
    check_request(paths, years, 1)
    parts = partial(_parts, model, curve, paths, PART, years, maturities, seed, stream)
    return ScenariosInParts.of(parts, path_groups(model.sampling, paths, model.scrambles))


def _parts(
    model: RiskNeutralModel, curve: Curve, paths: int, part: int, years: int, maturities: int, seed: int, stream: int
) -> Iterator[Scenarios]:
    real = real_prices(forward_prices(curve, years, maturities), model.expected_inflation)
    groups = path_groups(model.sampling, paths, model.scrambles)
    draws = normal_blocks(model.sampling, _driver_weights(model), years, seed, stream, model.scrambles)
    for first in range(0, paths, part):
        shape = (min(part, paths - first), years + 1)
        scenarios = Scenarios(
            zero_coupon=np.empty((*shape, maturities)),
            deflator=np.empty(shape),
            indices={name: np.empty(shape) for name in model.volatilities},
            inflation=np.empty(shape),
            real_zero_coupon=real,
            groups=groups[first : first + part],
        )
        _fill(scenarios, model, curve, draws)
        yield scenarios


def _fill(scenarios: Scenarios, model: RiskNeutralModel, curve: Curve, draws: Iterator[Floats]) -> None:
    years, maturities = scenarios.years, scenarios.maturities
    rates = model.libor_market if model.model == "libor_market" else model.hull_white
    today = curve.prices(years + maturities)
    real_discount = curve.prices(years) * (1.0 + model.expected_inflation) ** np.arange(years + 1.0)
    lower = cholesky(correlation_matrix(model.correlations, model.drivers))
    thresholds = model.equity_regimes.thresholds() if model.equity_regimes else np.empty(0)
    for rows in blocks(scenarios.paths):
        block = scenarios.take(rows)
        normals = next(draws)[:, : block.paths]
        shocks = dict(zip(model.drivers, correlate(lower, normals), strict=True))
        rates.fill(today, shocks["rate"], normals[len(lower)], block.zero_coupon, block.deflator)
        for name, long_run in model.volatilities.items():
            volatility: Floats | float = long_run
            if regimes := model.regimes_of(name):
                volatility = regimes.volatility(long_run, regimes.crisis_shares(thresholds, normals[-1]))
            block.indices[name][:] = _martingale(volatility, shocks[name]) / block.deflator
        # Real rates are deterministic, so the price index earns the nominal rate less the real forward.
        prices = _martingale(model.inflation_volatility, shocks["inflation"])
        block.inflation[:] = real_discount * prices / block.deflator


def certainty_equivalent(model: RiskNeutralModel, curve: Curve, *, years: int, maturities: int) -> Scenarios:
    """The one path on which every asset earns the forward rates."""
    check_request(1, years, maturities)
    forwards = forward_prices(curve, years, maturities)
    return single_path(forwards, dict.fromkeys(model.volatilities, 1.0), model.expected_inflation, "risk_neutral")


def _driver_weights(model: RiskNeutralModel) -> dict[str, float]:
    """Every normal of a year, correlated ones first, with a rough weight in a euro fund's value."""
    weights = {name: {"rate": 1.0, "equity": 1.0, "inflation": 0.001}.get(name, 0.03) for name in model.drivers}
    # The second normal of rates is the market model's slope, or what is left of Hull-White's integral.
    weights["rate/residual"] = 0.1 if model.model == "libor_market" else 0.0003
    return weights | ({"equity/regime": 0.01} if model.equity_regimes else {})


def _martingale(volatility: Floats | float, shocks: Floats) -> Floats:
    """A lognormal process of mean 1, [path, year]."""
    return np.exp(running_sum(volatility * shocks - volatility**2 / 2))
