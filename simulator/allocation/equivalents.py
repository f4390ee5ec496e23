"""From exposures to the direct holdings that would move like the fund."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

from simulator.allocation.factors import EURO, Factor, Rating


@dataclass(frozen=True)
class EquivalentLine:
    """One equivalent line. Shares can be negative, and need not sum to one."""

    name: str
    share: float
    """Of the fund's value."""
    shock_class: str
    """As for a line of the fund: type1, type2, property or bond."""
    rate_duration: float = 0.0
    spread_duration: float = 0.0
    credit_step: int | None = None


@dataclass(frozen=True)
class Equivalents:
    """The lines, and the net share of the fund's value exposed to each foreign currency."""

    holdings: tuple[EquivalentLine, ...]
    currencies: dict[str, float]
    assumed_unhedged: tuple[str, ...] = ()
    """Currencies whose exposure is assumed, for want of an exchange rate among the factors."""


def equivalent_holdings(factors: Sequence[Factor], exposures: Mapping[str, float]) -> Equivalents:
    """`factors` are all that were offered; those absent from `exposures` have none."""
    measured = {factor.currency for factor in factors if factor.kind == "currency"}
    holdings, assumed = [], set()
    currencies: dict[str, float] = defaultdict(float)
    for factor in factors:
        share = exposures.get(factor.name, 0.0)
        if share == 0:
            continue
        if factor.kind == "currency":
            currencies[factor.currency] -= share
            continue
        holdings.append(_holding(factor, share))
        # A local index leaves the currency to the exchange-rate factor: adding it here would count it twice.
        if factor.currency != EURO and (factor.in_euros or factor.currency not in measured):
            currencies[factor.currency] += share
            if not factor.in_euros:
                assumed.add(factor.currency)
    return Equivalents(tuple(holdings), dict(currencies), tuple(sorted(assumed)))


def _holding(factor: Factor, share: float) -> EquivalentLine:
    if factor.rating is not None:
        step = get_args(Rating).index(factor.rating)
        return EquivalentLine(factor.name, share, "bond", factor.rate_duration, factor.duration or 0.0, step)
    classes = {
        "equity": f"type{factor.equity_type}",
        "commodity": "type2",
        "property": "property",
        "rate": "bond",
    }
    return EquivalentLine(factor.name, share, classes[factor.kind], factor.rate_duration)
