"""Equivalent holdings as lines that a fund can hold: long, with one duration, and adding up to the whole."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from simulator.allocation.equivalents import EquivalentLine, Equivalents
from simulator.allocation.factors import Rating

LONGEST_DURATION = 30.0
NEGLIGIBLE = 1e-9
SAFEST_STEP = 0
_NAMES = {"type1": "Type 1 equity", "type2": "Type 2 equity", "property": "Property"}


@dataclass(frozen=True)
class Lines:
    """`holdings` have positive shares that sum to one. A bond's rate and spread durations are the same."""

    holdings: tuple[EquivalentLine, ...]
    foreign_share: float
    """Of every line alike: only the total matters to the charge."""
    changes: tuple[str, ...]
    """What was netted, left out or added."""

    @property
    def equivalents(self) -> Equivalents:
        return Equivalents(self.holdings, {"foreign": self.foreign_share})


def as_type2() -> Lines:
    """The whole fund, without look-through."""
    reason = "The fit is poor, so the fund is written as one line of type 2 equity, with no currency."
    return Lines((EquivalentLine(_NAMES["type2"], 1.0, "type2"),), 0.0, (reason,))


def long_lines(equivalents: Equivalents) -> Lines:
    """Equity and property keep their shares first. Bonds then keep their share times duration."""
    changes: list[str] = []
    equities = list(_equities(equivalents.holdings, changes))
    held = sum(each.share for each in equities)
    if held > 1:
        changes.append(f"Equity and property add up to {held:.1%} of the fund, and are cut to 100%.")
        equities = [replace(each, share=each.share / held) for each in equities]
    lines = [*equities, *_within(_bonds(equivalents.holdings, changes), max(1 - held, 0.0), changes)]
    wanted, kept = _duration(equivalents.holdings), _duration(lines)
    if abs(kept - wanted) > NEGLIGIBLE:
        changes.append(
            f"The estimated rate duration of {wanted:.2f} years cannot be kept. The lines have {kept:.2f} years."
        )
    rest = 1 - sum(each.share for each in lines)
    if rest > NEGLIGIBLE:
        changes.append(f"The {rest:.1%} that no factor accounts for is written as AAA bonds of duration 0.")
        lines.append(_bond("Cash-like rest", rest, 0.0, SAFEST_STEP))
    return Lines(tuple(lines), _foreign_share(equivalents, changes), tuple(changes))


def _bond(name: str, share: float, duration: float, step: int) -> EquivalentLine:
    return EquivalentLine(name, share, "bond", duration, duration, step)


def _net(name: str, members: Sequence[EquivalentLine], changes: list[str]) -> float:
    """The share of holdings that take the same shock; zero if they are short together."""
    share = sum(each.share for each in members)
    if share < 0:
        changes.append(f"{name}: a short position of {-share:.1%} is left out.")
    elif short := [each.name for each in members if each.share < 0]:
        changes.append(f"{name}: the short position in {', '.join(short)} is netted against the rest.")
    return max(share, 0.0)


def _equities(holdings: Sequence[EquivalentLine], changes: list[str]) -> Iterator[EquivalentLine]:
    for shock_class, name in _NAMES.items():
        if share := _net(name, [each for each in holdings if each.shock_class == shock_class], changes):
            yield EquivalentLine(name, share, shock_class)


def _bonds(holdings: Sequence[EquivalentLine], changes: list[str]) -> list[EquivalentLine]:
    """A credit line always has a rate duration, so risk-free lines carry only the sensitivity that is left."""
    credit: dict[tuple[int, float], list[EquivalentLine]] = defaultdict(list)
    for each in holdings:
        if each.credit_step is not None:
            credit[each.credit_step, each.spread_duration].append(each)
    lines = []
    for (step, duration), members in credit.items():
        name = f"{get_args(Rating)[step]} bonds {duration:g}y"
        if share := _net(name, members, changes):
            lines.append(_bond(name, share, duration, step))
    wanted, carried = _duration(holdings), _duration(lines)
    safe = [each for each in holdings if each.credit_step is None and each.rate_duration and each.share > 0]
    scale = max(wanted - carried, 0.0) / _duration(safe) if safe else 0.0
    if safe and abs(scale - 1) > NEGLIGIBLE:
        changes.append(
            f"Risk-free bonds are set to {scale:.0%} of their estimated amount, to allow for short positions and for "
            "the duration that the credit lines already have."
        )
    if scale > NEGLIGIBLE:
        changes.append("Risk-free bonds are written as AAA, so a study adds a spread charge on them.")
        for duration in sorted({each.rate_duration for each in safe}):
            share = scale * sum(each.share for each in safe if each.rate_duration == duration)
            lines.append(_bond(f"Risk-free bonds {duration:g}y", share, duration, SAFEST_STEP))
    return lines


def _duration(holdings: Sequence[EquivalentLine]) -> float:
    return sum(each.share * each.rate_duration for each in holdings)


def _within(bonds: list[EquivalentLine], room: float, changes: list[str]) -> list[EquivalentLine]:
    held = sum(each.share for each in bonds)
    if held <= room:
        return bonds
    if room <= NEGLIGIBLE:
        changes.append(
            f"Bonds worth {held:.1%} of the fund are left out, because equity and property already make up 100%."
        )
        return []
    changes.append(
        f"Bonds are cut from {held:.1%} to {room:.1%} of the fund. To keep the same sensitivity to rates, their "
        f"durations are lengthened, up to {LONGEST_DURATION:g} years."
    )
    lines = []
    for each in bonds:
        duration = max(min(each.rate_duration * held / room, LONGEST_DURATION), each.rate_duration)
        lines.append(replace(each, share=each.share * room / held, rate_duration=duration, spread_duration=duration))
    return lines


def _foreign_share(equivalents: Equivalents, changes: list[str]) -> float:
    for currency, share in equivalents.currencies.items():
        if share < 0:
            changes.append(f"{currency}: a short position of {-share:.1%} is left out.")
    held = sum(max(share, 0.0) for share in equivalents.currencies.values())
    if held > 1:
        changes.append(f"Foreign currencies add up to {held:.1%} of the fund, and are cut to 100%.")
    return min(held, 1.0)
