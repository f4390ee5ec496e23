"""Sizes beyond which a study is refused before memory is taken."""

from simulator.errors import InputError

MAX_PATHS = 1_000_000
MAX_YEARS = 100
MAX_POCKETS = 1_000
MAX_EQUITY_LINES = 10_000
MAX_HEDGES = 200
MAX_SCENARIO_BYTES = 16 * 2**30
MAX_PPE_YEARS = 15
LONGEST_BOND = 100
LONGEST_PURCHASE = 30


def check_scenario_size(paths: int, years: int, maturities: int) -> None:
    """Refuse a scenario set whose curves would not fit in memory."""
    size = paths * (years + 1) * maturities * 8
    if paths > MAX_PATHS or size > MAX_SCENARIO_BYTES:
        raise InputError(
            f"{paths:,} paths of {years} years and {maturities} maturities need {size / 2**30:,.1f} GB; "
            f"the limits are {MAX_PATHS:,} paths and {MAX_SCENARIO_BYTES // 2**30} GB. "
            "Lower scenarios.paths."
        )
