"""The signals on which a rule can switch: the range of each threshold, and its words."""

from collections.abc import Callable
from typing import NamedTuple

from optimizer.genes import Integer, Real
from simulator.limits import MAX_YEARS


class Signal(NamedTuple):
    threshold: Real | Integer
    below: Callable[[float], str]
    """The clause that says that the signal is under a threshold."""


def percent(share: float, sign: str = "") -> str:
    return f"{100 * share + 0.0:{sign}.4g}%"


def _gain_below(threshold: float) -> str:
    if threshold > 0:
        return f"while equities stand less than {percent(threshold)} over book value"
    return f"while equities stand {f'more than {percent(-threshold)} ' if threshold else ''}under book value"


SIGNALS = {
    signal.threshold.name: signal
    for signal in (
        Signal(Real("unrealised_gain", -0.5, 1.0, baseline=0.0, step=0.01), _gain_below),
        Signal(
            Real("equity_drawdown", -0.8, 0.0, baseline=-0.2, step=0.01),
            lambda threshold: f"while the equity index is more than {percent(-threshold)} under its peak",
        ),
        Signal(
            Real("ten_year_rate", -0.02, 0.08, baseline=0.02, step=0.0005),
            lambda threshold: f"while the ten-year rate is under {percent(threshold)}",
        ),
        Signal(
            Real("ppe_ratio", 0.0, 0.2, baseline=0.02, step=0.001),
            lambda threshold: f"while the PPE is under {percent(threshold)} of reserves",
        ),
        Signal(Integer("year", 2, MAX_YEARS, baseline=10), lambda threshold: f"before year {threshold:g}"),
    )
}
