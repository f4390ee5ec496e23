"""Two-regime lognormal returns, fitted by maximum likelihood."""

import numpy as np
from pydantic import Field

from simulator.arrays import Floats
from simulator.errors import InputError
from simulator.scenarios.regimes import RegimeChain, TwoRegimes

FEWEST_RETURNS = 24


class RegimeReturns(RegimeChain):
    """Normal log returns whose mean and volatility depend on the regime."""

    calm_mean: float = Field(ge=-500, le=500)
    """Mean log return in calm periods, at a yearly rate."""
    crisis_mean: float = Field(ge=-500, le=500)
    """Mean log return in a crisis, at a yearly rate."""
    calm_volatility: float = Field(gt=0, le=20)
    """Yearly volatility in calm periods."""
    crisis_volatility: float = Field(gt=0, le=20)
    """Yearly volatility in a crisis."""

    @property
    def mean(self) -> float:
        """The long-run mean log return a year."""
        return float((self.weights * [self.calm_mean, self.crisis_mean]).sum())

    @property
    def volatility(self) -> float:
        """The root of the long-run mean of the regimes' variances."""
        return float(np.sqrt((self.weights * [self.calm_volatility**2, self.crisis_volatility**2]).sum()))

    def risk_neutral(self) -> TwoRegimes:
        """The same regimes for the risk-neutral generator, which sets the drift and overall volatility."""
        chain = self.model_dump(include=set(RegimeChain.model_fields))
        return TwoRegimes(**chain, crisis_multiple=self.crisis_volatility / self.calm_volatility)

    def yearly_returns(self, crisis_share: Floats, normals: Floats) -> Floats:
        """Log returns of years that spend `crisis_share` of their time in crisis."""
        calm_share = 1 - crisis_share
        variance = calm_share * self.calm_volatility**2 + crisis_share * self.crisis_volatility**2
        return calm_share * self.calm_mean + crisis_share * self.crisis_mean + np.sqrt(variance) * normals

    def log_likelihood(self, returns: Floats, step: float) -> float:
        """Hamilton's filter as a product of matrices, multiplied two by two to spare a loop over dates."""
        means = step * np.array([[self.calm_mean], [self.crisis_mean]])
        variances = step * np.array([[self.calm_volatility], [self.crisis_volatility]]) ** 2
        densities = np.exp(-((returns - means) ** 2) / (2 * variances)) / np.sqrt(2 * np.pi * variances)
        product = self.transition(step)[:, :, None] * (densities + 1e-100)
        total = 0.0
        while product.shape[2] > 1:
            left, right = product[:, :, :-1:2], product[:, :, 1::2]
            pairs = left[:, :1] * right[:1] + left[:, 1:] * right[1:]
            scale = pairs.sum(axis=(0, 1))
            total += np.log(scale).sum()
            product = np.concatenate([pairs / scale, product[:, :, 2 * len(scale) :]], axis=2)
        return float(total + np.log((self.weights[:, None] * product[:, :, 0]).sum()))


def fit_regimes(returns: Floats, step: float, notices: list[str]) -> RegimeReturns:
    """Fit log `returns` over steps of `step` years. The crisis is the more volatile regime."""
    from scipy.optimize import minimize

    if len(returns) < FEWEST_RETURNS or not returns.std() > 0:
        raise InputError(f"The history is too short: two regimes need {FEWEST_RETURNS} known, varying returns.")
    mean, scale = returns.mean(), returns.std()

    def model(x: Floats) -> RegimeReturns:
        return RegimeReturns.model_construct(
            calm_mean=float(mean + scale * x[0]) / step,
            crisis_mean=float(mean + scale * x[1]) / step,
            calm_volatility=float(scale * np.exp(x[2]) / np.sqrt(step)),
            crisis_volatility=float(scale * np.exp(x[2] + x[3]) / np.sqrt(step)),
            calm_years=float(np.exp(x[4])),
            crisis_years=float(np.exp(x[5])),
            steps_a_year=round(1 / step),
        )

    def surprise(x: Floats) -> float:
        return -model(x).log_likelihood(returns, step) / len(returns)

    # The likelihood is unbounded when a regime shrinks onto one return, hence a floor on calm volatility.
    bounds = [(-3, 3), (-3, 3), (-1.6, 0.2), (0, 2.5), *[(np.log(step / 2), np.log(200))] * 2]
    starts = [[0.1, -0.2, -0.4, 0.8, np.log(4 * steps * step), np.log(steps * step)] for steps in (4, 30)]
    fits = [minimize(surprise, start, method="L-BFGS-B", bounds=bounds, tol=1e-10) for start in starts]
    best = min(fits, key=lambda fit: fit.fun)
    one_regime = np.log(2 * np.pi * np.e * scale**2) / 2
    if len(returns) * (one_regime - best.fun) < 2 * np.log(len(returns)):
        notices.append("The equity history does not show two regimes clearly: their parameters are uncertain.")
    return RegimeReturns(**model(best.x).model_dump())
