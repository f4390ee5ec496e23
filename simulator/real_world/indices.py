"""What a fund's own indices are taken to be on real-world paths."""

from collections.abc import Mapping

from simulator.fund.holdings import Equities
from simulator.fund.unit_indices import like_largest_line
from simulator.scenarios.mixes import IndexMix


def default_mix(lines: Equities, index: str, volatilities: Mapping[str, float]) -> IndexMix:
    """After the index's largest line: bonds of its duration, or else property or equity.

    An index that `volatilities` makes calmer than property or equity holds only that share, and cash.
    """
    held = like_largest_line(lines, index)
    if held.bonds:
        return IndexMix(bonds=1.0, duration=held.duration)
    like = "property" if held.property else "equity"
    share = volatilities[index] / volatilities[like] if index in volatilities and volatilities.get(like) else 1.0
    return IndexMix.model_validate({like: round(min(share, 1.0), 2)})
