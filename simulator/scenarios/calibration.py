"""Hull-White parameters from swaption volatilities."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from simulator.arrays import Flags, Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.hull_white import HullWhite
from simulator.scenarios.options import Swaptions, bisect, black_call, normal_call
from simulator.scenarios.risk_neutral import HIGHEST_MEAN_REVERSION, HIGHEST_RATE_VOLATILITY

Convention = Literal["normal", "black"]

MAX_QUOTES = 10_000
_HIGHEST_QUOTE = {"normal": 0.05, "black": 10.0}


@dataclass(frozen=True, eq=False)
class SwaptionQuotes:
    """Market volatilities as decimals. Arrays are [quote], and times are in years."""

    expiries: Floats
    tenors: Floats
    volatilities: Floats
    convention: Convention = "normal"
    strikes: Floats | None = None
    """At the money if left out."""
    shift: float = 0.0
    """Added to forward rates and strikes in Black's formula."""

    def __post_init__(self) -> None:
        if self.convention not in _HIGHEST_QUOTE:
            raise InputError(f'Swaption volatilities are "normal" or "black", not "{self.convention}".')
        columns = (self.expiries, self.tenors, self.volatilities, self.strikes)
        lengths = {len(column) for column in columns if column is not None}
        if len(lengths) > 1 or not 1 <= len(self.expiries) <= MAX_QUOTES:
            raise InputError(f"Give 1 to {MAX_QUOTES:,} swaptions, each with expiry, tenor and volatility.")
        self._require((self.expiries > 0) & (self.expiries <= 100), "the expiry must be within 100 years")
        self._require(np.isin(self.tenors, np.arange(1, 101)), "the tenor must be 1 to 100 whole years")
        self._require(
            (self.volatilities > 0) & (self.volatilities <= _HIGHEST_QUOTE[self.convention]),
            f"a {self.convention} volatility must be above 0 and at most "
            f"{_HIGHEST_QUOTE[self.convention]:g}. "
            "Write decimals (0.0076 for 76 basis points, 0.35 for 35%) and check the convention",
        )
        if self.strikes is not None:
            self._require(np.abs(self.strikes) <= 0.25, "the strike must be a decimal within 0.25 of 0")

    def priced(self, curve: Curve) -> tuple[Swaptions, Floats, Floats]:
        """The swaptions, their strikes, and their market prices as payers."""
        swaptions = Swaptions.on(curve, self.expiries, self.tenors)
        strikes = swaptions.forwards if self.strikes is None else self.strikes
        if self.convention == "black":
            self._require(
                np.minimum(swaptions.forwards, strikes) + self.shift > 0,
                "Black's formula needs a positive forward and strike. Give a shift or normal volatilities",
            )
        return swaptions, strikes, self.prices(swaptions, strikes, self.volatilities, self.convention)

    def prices(self, swaptions: Swaptions, strikes: Floats, volatilities: Floats, kind: Convention) -> Floats:
        """Payer prices at `volatilities` of that kind."""
        call = black_call if kind == "black" else normal_call
        deviations = volatilities * np.sqrt(self.expiries)
        return swaptions.annuities * call(swaptions.forwards + self.shift, strikes + self.shift, deviations)

    def implied(self, swaptions: Swaptions, strikes: Floats, prices: Floats, kind: Convention) -> Floats:
        """The volatilities that give `prices`. NaN where a price is beyond any that Black's formula gives."""
        highest = np.full(len(prices), 100.0)
        found = bisect(lambda trial: self.prices(swaptions, strikes, trial, kind) - prices, 0 * highest, highest)
        return np.where(found < 0.99 * highest, found, np.nan)

    def _require(self, valid: Flags, rule: str) -> None:
        if not valid.all():
            row = int(np.argmin(valid))
            raise InputError(f"Swaption {row + 1} ({self.expiries[row]:g} x {self.tenors[row]:g}): {rule}.")


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted parameters, and the fit of each quote, [quote]."""

    mean_reversion: float
    rate_volatility: float
    market_prices: Floats
    model_prices: Floats
    model_volatilities: Floats
    """In the quotes' convention; NaN where no Black volatility gives the model's price."""
    errors: Floats
    """Model less market, in normal volatility whatever the convention."""
    notices: tuple[str, ...]

    @property
    def root_mean_square_error(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))


def calibrate(curve: Curve, quotes: SwaptionQuotes, *, mean_reversion: float | None = None) -> Calibration:
    """Least squares on normal volatilities. Give `mean_reversion` to fit the volatility alone."""
    free = mean_reversion is None
    if free and len(set(zip(quotes.expiries, quotes.tenors, strict=True))) < 2:
        raise InputError("One swaption cannot set two parameters. Add quotes, or fix mean_reversion.")
    if mean_reversion is not None and not 0 <= mean_reversion <= HIGHEST_MEAN_REVERSION:
        raise InputError(f"mean_reversion must be between 0 and {HIGHEST_MEAN_REVERSION:g}.")
    swaptions, strikes, market = quotes.priced(curve)
    market_normal = quotes.implied(swaptions, strikes, market, "normal")

    def model(parameters: Floats) -> HullWhite:
        speed = float(parameters[1]) if mean_reversion is None else mean_reversion
        return HullWhite(speed, float(parameters[0]))

    def errors(parameters: Floats) -> Floats:
        prices = swaptions.hull_white_prices(model(parameters), strikes)
        return quotes.implied(swaptions, strikes, prices, "normal") - market_normal

    start = np.array([min(market_normal.mean(), HIGHEST_RATE_VOLATILITY / 2), 0.03])[: 1 + free]
    highest = np.array([HIGHEST_RATE_VOLATILITY, HIGHEST_MEAN_REVERSION])[: 1 + free]
    fit = least_squares(lambda x: 1e4 * errors(x), start, bounds=(0 * highest, highest), x_scale=start)
    rates = model(fit.x)
    prices = swaptions.hull_white_prices(rates, strikes)
    notices = [
        f"The {name} stopped at its limit of {value:.3f}: Hull-White cannot follow the shape of these quotes."
        for name, value, limit in zip(("volatility", "mean reversion"), fit.x, highest, strict=False)
        if not 1e-6 < value < limit - 1e-6
    ]
    if beyond := int((quotes.expiries + quotes.tenors > len(curve.rates)).sum()):
        notices.append(f"{beyond} swaptions end after the curve does, so its last forward rate was extended.")
    volatilities = quotes.implied(swaptions, strikes, prices, quotes.convention)
    return Calibration(
        rates.mean_reversion, rates.volatility, market, prices, volatilities, errors(fit.x), tuple(notices)
    )
