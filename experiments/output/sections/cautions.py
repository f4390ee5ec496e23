"""Choices in a study that are allowed, but that can decide its answer."""

from experiments.valuation.valuer import Valuer
from simulator.fund.fund import Fund
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES, CASH
from simulator.fund.opening import guaranteed_flows

FEWEST_PATHS = 100
MAX_LEFT = 0.10
"""Of the guaranteed benefits, the share that may be paid at the horizon without a word."""


def cautions(valuer: Valuer) -> list[str]:
    found, paths, flows = corridor_cautions(valuer.model.fund), valuer.scenarios.paths, guaranteed_flows(valuer.opening)
    left = flows.closing_payment[-1]
    if left > MAX_LEFT * (paid := left + flows.benefits.sum()):
        found.append(
            f"{left / paid:.0%} of the guaranteed benefits are paid at the horizon, where the fund is wound up, "
            "so the figures depend on that date. Raise `years`."
        )
    if paths < FEWEST_PATHS and valuer.sample != "deterministic":
        found.append(f"Neither the figures nor their errors can be trusted on {paths} paths. Use 1,000 or so.")
    return found


def corridor_cautions(fund: Fund) -> list[str]:
    held = [ASSET_CLASSES[kind] for kind in range(BOND_CLASSES, CASH) if fund.market_values[kind] > 0]
    if not (free := [name for name in held if name not in fund.allocation.corridors]):
        return []
    return [
        f"There is no corridor for {' or '.join(free)}, which may come to fill the fund as bonds are redeemed. That "
        "can decide PVFP and the SCR. Give [lowest, highest] weights in allocation.corridors."
    ]
