"""Reference fair fees, in basis points, from a separate implementation on 100,000 antithetic paths.

A case is a label, the settings that differ from its base case, and the fee.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

Changes = Mapping[str, object]
GMWB: Changes = {"kind": "GMWB", "age": 50, "lapse_rate": 0.05}
GLWB: Changes = {
    "kind": "GLWB",
    "age": 55,
    "deferral": 10,
    "withdrawal_rate": 0.04,
    "deferral_ratchets_per_year": 1,
    "lapse_rate": 0.01,
}
NO_DECREMENTS: Changes = {"table": "none", "lapse_rate": 0}
PLAIN: Changes = {
    **NO_DECREMENTS,
    "equity_share": 1,
    "equity_volatility": 0.2,
    "rate": 0.05,
    "management_fee": 0,
}


class FeeCase(NamedTuple):
    """`table` among the changes is "TGH05" unless given."""

    label: str
    changes: Changes
    fee: float


def _case(base: Changes, fee: float, **changes: object) -> FeeCase:
    details = ", ".join(f"{name} {value}" for name, value in changes.items()) or "base"
    return FeeCase(f"{base['kind']} fee: {details}", {**base, **changes}, fee)


def _vary(base: Changes, name: str, fees: Mapping[float, float], **changes: object) -> Iterator[FeeCase]:
    return (_case(base, fee, **changes, **{name: value}) for value, fee in fees.items())


FEE_CASES = (
    _case(GMWB, 26.6),
    _case(GMWB, 26.8, table="Gompertz"),
    _case(GMWB, 27.4, table="none"),
    _case(GMWB, 41.4, **NO_DECREMENTS),
    *_vary(GMWB, "lapse_rate", {0: 40.1, 0.03: 31.5, 0.07: 22.3}),
    _case(GMWB, 14.1, management_fee=0),
    *_vary(GMWB, "withdrawal_years", {10: 61.6, 20: 12.4}),
    *_vary(GMWB, "equity_share", {0.4: 5.1, 0.8: 65.2, 1: 115.8}),
    *_vary(GMWB, "rate", {0.03: 52.3, 0.05: 12.5}),
    *_vary(GMWB, "equity_volatility", {0.2: 14.2, 0.35: 59.2}),
    _case(GMWB, 56.4, rate=0.035, equity_volatility=0.3),
    *_vary(GMWB, "correlation", {-0.5: 22.0, 0.5: 34.6}),
    *_vary(GMWB, "age", {70: 20.7, 80: 9.3}),
    *_vary(GMWB, "age", {50: 28.6, 70: 37.5, 80: 66.8}, death_floor=True),
    _case(GMWB, 12.8, deferral=4),
    _case(GMWB, 40.0, deferral=4, deferral_ratchets_per_year=1),
    _case(GMWB, 46.8, deferral=4, deferral_ratchets_per_year=1, payout_ratchet_years=1),
    _case(GMWB, 26.0, deferral=4, payout_ratchet_years=1),
    *_vary(GMWB, "roll_up", {0.02: 23.5, 0.04: 40.3, 0.06: 66.1}, deferral=4),
    _case(GMWB, 35.5, rebalanced=True),
    _case(GMWB, 130.4, fee_base="premium", equity_share=1),
    _case(GMWB, 47.7, dynamic_share=1),
    _case(GMWB, 49.2, rates="vasicek"),
    *_vary(GMWB, "withdrawal_years", {10: 92.3, 15: 47.4, 20: 27.6}, **PLAIN),
    _case(GLWB, 29.3),
    _case(GLWB, 28.9, table="Gompertz"),
    _case(GLWB, 40.3, table="TGF05"),
    _case(GLWB, 3.6, deferral_ratchets_per_year=0),
    *_vary(GLWB, "payout_ratchet_years", {1: 40.6, 5: 33.9}),
    *_vary(GLWB, "deferral_ratchets_per_year", {0: 35.3, 1: 56.6}, roll_up=0.04),
    *_vary(GLWB, "withdrawal_rate", {0.045: 51.4, 0.05: 82.7, 0.06: 177.4}),
    *_vary(GLWB, "lapse_rate", {0: 35.4, 0.05: 13.3}),
    *_vary(GLWB, "deferral", {0: 48.8, 5: 48.0, 20: 8.2}),
    _case(GLWB, 66.2, age=45),
    *_vary(GLWB, "equity_share", {0.4: 9.5, 1: 111.3}),
    *_vary(GLWB, "rate", {0.03: 67.3, 0.05: 12.0}),
    *_vary(GLWB, "equity_volatility", {0.2: 15.5, 0.35: 71.4}),
    _case(GLWB, 48.6, death_floor=True),
    _case(GLWB, 35.0, mortality_reduction=0.2),
    _case(GLWB, 4.1, mortality_reduction=0.2, age=75, deferral=0),
    _case(GLWB, 168.2, fee_base="premium", equity_share=1),
    _case(GLWB, 39.6, dynamic_share=1),
    _case(GLWB, 26.6, rates="vasicek"),
)
