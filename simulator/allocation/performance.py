"""Past return and risk of a fund, alone and against a benchmark."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Floats

NO_RISK = 1e-10


@dataclass(frozen=True)
class TrackRecord:
    """Yearly figures. A ratio is None without a benchmark, or without any risk to divide by."""

    yearly_return: float
    """Compounded."""
    volatility: float
    sharpe: float | None
    tracking_error: float | None
    information_ratio: float | None


def performance(
    returns: Floats, periods_per_year: float, cash_rate: float, benchmark: Floats | None = None
) -> TrackRecord:
    """From log `returns`, and the benchmark's on the same dates."""

    def compounded(values: Floats) -> float:
        return math.expm1(values.mean() * periods_per_year)

    def risk_and_ratio(values: Floats, alternative: float) -> tuple[float, float | None]:
        risk = float(np.std(values, ddof=1)) * math.sqrt(periods_per_year)
        return risk, (compounded(returns) - alternative) / risk if risk > NO_RISK else None

    relative = (None, None) if benchmark is None else risk_and_ratio(returns - benchmark, compounded(benchmark))
    return TrackRecord(compounded(returns), *risk_and_ratio(returns, cash_rate), *relative)
