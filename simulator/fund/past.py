"""What a fund remembers of earlier years, when a projected year end becomes its valuation date."""

from dataclasses import dataclass

from simulator.arrays import Floats


@dataclass(frozen=True, eq=False)
class Past:
    """The part of the projection's state that no study file gives."""

    years: int
    credited_rate: float
    """Of the last year, over all pockets."""
    unpaid_dividend: float
    own_funds_per_reserve: float
    """As at the first valuation date, or -1 if own funds do not run off."""
    contractual_debit: Floats
    """[pocket]"""
    contractual_ppe: Floats
    """[pocket, vintage], the newest first. It is no part of `Fund.ppe`."""
    was_under: Floats
    """[line]: 1 if under the PDD threshold."""
    purchase_share: Floats
    """[line]: its part of its class's purchases."""
    main_line: int | None
    """The line whose index stands for the equity market."""
    equity_drawdown: float
