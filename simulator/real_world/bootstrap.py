"""The PRIIPs bootstrap: history's own steps, drawn with replacement, the same dates for every series."""

from typing import Literal, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator

from simulator.arrays import Floats
from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.real_world import common
from simulator.real_world.common import DrawnPaths, Fit
from simulator.real_world.history import MarketHistory
from simulator.scenarios.draws import BLOCK
from simulator.scenarios.paths import Scenarios
from simulator.settings import Settings

Series = tuple[float, ...]
Variant = Literal["performance", "risk", "stress", "stress_one_year"]

COMPONENTS = 3


class Bootstrap(Settings):
    """The steps to draw from, and how their drift and volatility are adjusted."""

    variant: Variant = "performance"
    """Index drift: history's (performance), the central curve's (risk), or none at stressed volatility."""
    stress_percentile: float = Field(default=0.95, ge=0.5, le=1)
    """The percentile of rolling volatility that stresses horizons beyond one year."""
    steps_a_year: int = Field(ge=1, le=366)
    """How many steps make a year."""
    shift: float = Field(ge=0, le=1)
    """What was added to rates before taking their logs. To change it, fit again."""
    maturities: Series = Field(min_length=1)
    """The maturities of the history's rates, rising."""
    components: tuple[Series, ...] = Field(min_length=1)
    """Principal components of the log changes of shifted rates, each by maturity."""
    scores: tuple[Series, ...] = Field(repr=False)
    """Each component's move at each step."""
    returns: dict[Literal["equity", "property", "inflation"], Series] = Field(repr=False)
    """Log changes at each step. Property and inflation are assumed where they are left out."""

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        steps = {len(series) for series in (*self.scores, *self.returns.values())}
        by_maturity = {len(component) for component in self.components} == {len(self.maturities)}
        aligned = by_maturity and len(steps) == 1 and len(self.scores) == len(self.components)
        if not aligned or len(self.returns.get("equity", ())) < 2:
            raise InputError("The bootstrap's series do not have matching lengths. Fit it again.")
        return self

    def stress_multiple(self, name: Literal["equity", "property"]) -> float:
        """Stressed over ordinary volatility. Property that is only assumed takes equity's."""
        returns = np.array(self.returns.get(name, self.returns["equity"]))
        one_year = self.variant == "stress_one_year"
        windows = (21, 63) if self.steps_a_year >= 200 else (8, 16) if self.steps_a_year >= 40 else (6, 12)
        rolling = sliding_window_view(returns, min(windows[not one_year], len(returns))).std(axis=1)
        return float(np.quantile(rolling, 0.99 if one_year else self.stress_percentile) / returns.std())


def fit(history: MarketHistory, *, shift: float | None = None) -> Fit[Bootstrap]:
    """Keep the history's steps. By default the `shift` is 2% more than makes every rate positive."""
    notices = list(history.notices)
    rates = np.array(list(history.rates.values())).T
    lowest = float(np.nanmin(rates))
    if shift is None:
        shift = 0.02 + max(-lowest, 0.0)
    if not (0 <= shift <= 1 and lowest + shift > 0):
        raise InputError(
            f"The lowest rate in the history is {lowest:.2%}. Set real_world.shift to a decimal from 0 to 1, so that "
            "rate + shift is above 0."
        )
    changes = np.log((history.ends(rates) + shift) / (history.starts(rates) + shift))
    changes -= changes.mean(axis=0)
    components = np.linalg.eigh(np.atleast_2d(np.cov(changes.T)))[1].T[::-1][:COMPONENTS]
    if len(history.rates) == 1:
        notices.append(f"Only the {min(history.rates):g}-year rate is given: every maturity moves with it.")
    returns = {"equity": history.total_returns("equity")}
    if "property" in history.series:
        returns["property"] = history.total_returns("property")
    else:
        notices.append(common.NO_PROPERTY)
    if "price_index" in history.series:
        returns["inflation"] = history.log_changes("price_index")
    else:
        notices.append(common.NO_INFLATION)
    fields = {
        "steps_a_year": history.steps_a_year,
        "shift": shift,
        "maturities": list(history.rates),
        "components": components.tolist(),
        "scores": (components @ changes.T).tolist(),
        "returns": {name: series.tolist() for name, series in returns.items()},
    }
    return Fit(Bootstrap.model_validate(fields), tuple(notices))


def generate(
    fitted: Bootstrap, curve: Curve, *, paths: int, years: int, maturities: int, seed: int, stream: int = 0
) -> Scenarios:
    """Draw real-world paths whose mean rates are the central forward rates."""
    steps, term = fitted.steps_a_year, np.arange(1.0, maturities + 1)
    table = np.array([*fitted.scores, *fitted.returns.values()])
    loadings = np.array([np.interp(term, fitted.maturities, component) for component in fitted.components])
    # The exact mean growth of a shifted rate over a year, so recentring does not depend on the paths drawn.
    growth = steps * np.log(np.exp(_moves(table[: len(loadings)], loadings)).mean(axis=0))
    observed = fitted.returns.get("inflation")
    mean_inflation = float(steps * np.mean(observed) if observed else np.log1p(common.INFLATION))

    def draw(forwards: Floats, source: np.random.Generator) -> DrawnPaths:
        sums = np.empty((len(table), BLOCK, years))
        for year in range(years):
            dates = source.integers(table.shape[1], size=(steps, BLOCK))
            sums[:, :, year] = table.take(dates, axis=1).sum(axis=1)
        shifted = forwards ** (-1 / term) - 1 + fitted.shift
        if shifted.min() <= 0:
            raise InputError(
                f"A forward rate of the central curve is {shifted.min() - fitted.shift:.2%}, below the "
                f"bootstrap's floor of {-fitted.shift:.2%}. Give a larger shift in real_world.shift."
            )
        logs = np.zeros((BLOCK, years + 1, maturities))
        np.cumsum(_moves(sums[: len(loadings)], loadings) - growth, axis=1, out=logs[:, 1:])
        drawn = dict(zip(fitted.returns, sums[len(loadings) :], strict=True))
        cash = -np.log(forwards[:-1, 0])
        returns = {
            "equity": _adjusted(fitted, "equity", drawn["equity"], cash),
            "property": _adjusted(
                fitted, "property", drawn.get("property", source.standard_normal((BLOCK, years))), cash
            ),
        }
        inflation = drawn.get("inflation", np.full((BLOCK, years), mean_inflation))
        return DrawnPaths((1 - fitted.shift + shifted * np.exp(logs)) ** -term, returns, inflation)

    return common.assemble(draw, curve, mean_inflation, (paths, years, maturities), seed, stream)


def _moves(scores: Floats, loadings: Floats) -> Floats:
    """Log changes [..., maturity - 1] from `scores` [component, ...]."""
    return np.asarray(sum(score[..., None] * loading for score, loading in zip(scores, loadings, strict=True)))


def _adjusted(fitted: Bootstrap, name: Literal["equity", "property"], drawn: Floats, cash: Floats) -> Floats:
    """Yearly log returns from `drawn` sums, which are standard normals for an index without history."""
    if series := fitted.returns.get(name):
        mean, variance = fitted.steps_a_year * np.mean(series), fitted.steps_a_year * np.var(series)
        noise = drawn - mean
    else:
        variance, noise = np.float64(common.PROPERTY_VOLATILITY**2), common.PROPERTY_VOLATILITY * drawn
        mean = common.PROPERTY_GROWTH + common.PROPERTY_YIELD + variance / 2
    if fitted.variant in ("performance", "risk"):
        return np.asarray((cash if fitted.variant == "risk" else mean) + noise - variance / 2)
    multiple = fitted.stress_multiple(name)
    return np.asarray(multiple * noise - multiple**2 * variance / 2)
