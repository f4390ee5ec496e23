"""A Markov chain between a calm and a crisis regime, drawn a year at a time."""

from statistics import NormalDist

import numpy as np
from pydantic import Field

from simulator.arrays import Floats
from simulator.settings import Settings


class RegimeChain(Settings):
    """How long regimes last. The chain starts from its long-run weights."""

    calm_years: float = Field(default=4.0, ge=0.001, le=1000)
    """Mean length of a calm period, in years."""
    crisis_years: float = Field(default=1.0, ge=0.001, le=1000)
    """Mean length of a crisis, in years."""
    steps_a_year: int = Field(default=12, ge=1, le=366)
    """How many times a year the regime can change."""

    @property
    def weights(self) -> Floats:
        """The long-run shares of calm and crisis."""
        return np.asarray(np.array([self.calm_years, self.crisis_years]) / (self.calm_years + self.crisis_years))

    def transition(self, step: float) -> Floats:
        """Probabilities [from, to] over `step` years."""
        memory = float(np.exp(-step * (1 / self.calm_years + 1 / self.crisis_years)))
        return memory * np.eye(2) + (1 - memory) * self.weights

    def outcomes(self, start: Floats, years: int = 1) -> Floats:
        """Probabilities [number of steps in crisis, last regime], from the `start` weights."""
        steps, move = years * self.steps_a_year, self.transition(1 / self.steps_a_year)
        calm, crisis = np.zeros((2, steps + 1))
        calm[0], crisis[0] = start
        for _ in range(steps):
            calm, crisis = calm * move[0, 0] + crisis * move[1, 0], calm * move[0, 1] + crisis * move[1, 1]
            crisis = np.roll(crisis, 1)
        return np.stack([calm, crisis], axis=1)

    def thresholds(self) -> Floats:
        """The normals that separate a year's outcomes: from calm, from crisis, and in the first year."""
        reached = np.array([self.outcomes(start).cumsum()[:-1] for start in (*np.eye(2), self.weights)])
        return np.asarray(np.vectorize(NormalDist().inv_cdf)(reached.clip(1e-15, 1 - 1e-15)))

    def crisis_shares(self, thresholds: Floats, normals: Floats) -> Floats:
        """The share of each year spent in crisis, exactly, from one normal a year [path, year - 1]."""
        outcome = np.stack([np.searchsorted(row, normals) for row in thresholds])
        path, regime = np.arange(len(normals)), np.full(len(normals), 2)
        shares = np.empty(normals.shape)
        for year in range(normals.shape[1]):
            shares[:, year], regime = np.divmod(outcome[regime, path, year], 2)
        return shares / self.steps_a_year


class TwoRegimes(RegimeChain):
    """Two equity volatilities, whose long-run mean variance is that of the index."""

    crisis_multiple: float = Field(default=2.1, ge=1, le=100)
    """Volatility in a crisis over volatility in calm periods."""

    def volatility(self, long_run: float, crisis_share: Floats) -> Floats:
        """The volatility of a period that spends `crisis_share` of its time in crisis."""
        extra = self.crisis_multiple**2 - 1
        return long_run * np.sqrt((1 + extra * crisis_share) / (1 + extra * float(self.weights[1])))

    def mixture(self, long_run: float, years: int) -> tuple[Floats, Floats]:
        """The volatilities that the first `years` years can have, and their probabilities."""
        probabilities = self.outcomes(self.weights, years).sum(axis=1)
        return self.volatility(long_run, np.linspace(0.0, 1.0, len(probabilities))), probabilities
