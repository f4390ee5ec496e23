"""What a fund's own indices are taken to be on real-world paths."""

from collections.abc import Mapping

from simulator.fund.fund import Fund
from simulator.fund.unit_indices import built_in_indices, like_largest_line
from simulator.scenarios.mixes import IndexMix


def default_mix(fund: Fund, index: str, volatilities: Mapping[str, float]) -> IndexMix:
    """After the index's largest line: bonds of its duration, or else property or equity.

    An index that `volatilities` makes calmer than property or equity holds only that share, and cash. An index of
    units keeps the weights that the study gives it, or the built-in ones if no line follows it. One that only puts
    follow is like equity.
    """
    has_line = index in fund.equities.index
    if index in fund.unit_mixes and (index in fund.unit_indices or (index in built_in_indices() and not has_line)):
        return fund.unit_mixes[index]
    held = like_largest_line(fund.equities, index) if has_line else fund.unit_mixes.get(index, IndexMix(equity=1.0))
    if held.bonds:
        return IndexMix(bonds=1.0, duration=held.duration)
    like = "property" if held.property else "equity"
    share = volatilities[index] / volatilities[like] if index in volatilities and volatilities.get(like) else 1.0
    return IndexMix.model_validate({like: round(min(share, 1.0), 2)})
