"""The parameters of a rate model, from swaption volatilities."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import least_squares

from simulator.arrays import Flags, Floats, bisect
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.scenarios.hull_white import HullWhite
from simulator.scenarios.libor_market import DECAY_BOUNDS, HIGHEST_VOLATILITY, HUMP_BOUNDS, LiborMarket
from simulator.scenarios.options import Swaptions, black_call, normal_call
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

    @property
    def distinct(self) -> int:
        """How many pairs of expiry and tenor there are."""
        return len(set(zip(self.expiries, self.tenors, strict=True)))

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
    """The fitted parameters, under their keys in a study, and the fit of each quote, [quote]."""

    parameters: dict[str, float]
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
    """Fit Hull-White. Give `mean_reversion` to fit the volatility alone."""
    if mean_reversion is None and quotes.distinct < 2:
        raise InputError("One swaption is not enough to fit two parameters. Add quotes, or fix mean_reversion.")
    if mean_reversion is not None and not 0 <= mean_reversion <= HIGHEST_MEAN_REVERSION:
        raise InputError(f"mean_reversion must be between 0 and {HIGHEST_MEAN_REVERSION:g}.")
    target = _Target(curve, quotes)

    def prices(parameters: Mapping[str, float]) -> Floats:
        rates = HullWhite(parameters["mean_reversion"], parameters["rate_volatility"])
        return target.swaptions.hull_white_prices(rates, target.strikes)

    start = {"rate_volatility": min(target.normal.mean(), HIGHEST_RATE_VOLATILITY / 2), "mean_reversion": 0.03}
    bounds = {"rate_volatility": (0.0, HIGHEST_RATE_VOLATILITY), "mean_reversion": (0.0, HIGHEST_MEAN_REVERSION)}
    fixed = {} if mean_reversion is None else {"mean_reversion": mean_reversion}
    return target.fit("Hull-White", prices, start, bounds, fixed)


def calibrate_libor_market(curve: Curve, quotes: SwaptionQuotes, given: LiborMarket) -> Calibration:
    """Fit the four parameters of the volatility. Quotes at the money say little of the shift and the correlation."""
    if quotes.distinct < 4:
        raise InputError("The market model has four parameters to fit, so it needs four swaptions. Add quotes.")
    target = _Target(curve, quotes)

    def prices(parameters: Mapping[str, float]) -> Floats:
        return target.swaptions.libor_market_prices(given.model_copy(update=parameters), target.strikes)

    level = float(np.clip(target.normal.mean() / (target.swaptions.forwards.mean() + given.shift), 1e-3, 0.4))
    bounds = dict.fromkeys(("short_volatility", "long_volatility"), (0.0, HIGHEST_VOLATILITY))
    bounds |= {"hump": HUMP_BOUNDS, "decay": DECAY_BOUNDS}
    fixed = {"shift": given.shift, "long_correlation": given.long_correlation}
    # A near hump and a distant one are different local minima.
    starts = [
        dict(zip(bounds, (level, level / 2, level * decay / 2, decay), strict=True)) for decay in (0.05, 0.2, 0.8)
    ]
    fits = [target.fit("The market model", prices, start, bounds, fixed) for start in starts]
    best = min(fits, key=lambda fit: fit.root_mean_square_error)
    given.model_copy(update=best.parameters).check_peak()
    return best


class _Target:
    """Quotes on their curve."""

    def __init__(self, curve: Curve, quotes: SwaptionQuotes) -> None:
        self._quotes, self._last = quotes, len(curve.rates)
        self.swaptions, self.strikes, self._prices = quotes.priced(curve)
        self.normal = quotes.implied(self.swaptions, self.strikes, self._prices, "normal")

    def fit(
        self,
        model: str,
        prices: Callable[[Mapping[str, float]], Floats],
        start: Mapping[str, float],
        bounds: Mapping[str, tuple[float, float]],
        fixed: Mapping[str, float],
    ) -> Calibration:
        """Least squares on normal volatilities, over the parameters that are not `fixed`."""
        quotes, free = self._quotes, [name for name in start if name not in fixed]

        def named(point: Floats) -> dict[str, float]:
            return {**fixed, **dict(zip(free, point.tolist(), strict=True))}

        def errors(point: Floats) -> Floats:
            return quotes.implied(self.swaptions, self.strikes, prices(named(point)), "normal") - self.normal

        first, limits = np.array([start[name] for name in free]), np.array([bounds[name] for name in free])
        best = least_squares(lambda point: 1e4 * errors(point), first, bounds=tuple(limits.T), x_scale=first).x
        notices = [
            f"The {name.replace('_', ' ')} stopped at its limit of {value:.3f}. {model} cannot fit these quotes more "
            "closely within that limit."
            for name, value, (low, high) in zip(free, best, limits, strict=True)
            if not low + 1e-6 < value < high - 1e-6
        ]
        if beyond := int((quotes.expiries + quotes.tenors > self._last).sum()):
            notices.append(f"{beyond} swaptions end after the curve does, so its last forward rate was extended.")
        fitted = prices(named(best))
        volatilities = quotes.implied(self.swaptions, self.strikes, fitted, quotes.convention)
        return Calibration(named(best), self._prices, fitted, volatilities, errors(best), tuple(notices))
