"""Sizes beyond which a study is refused before memory is taken."""

from simulator.errors import InputError

MOST_PATHS = 1_000_000
MOST_YEARS = 100
MOST_POCKETS = 1_000
MOST_EQUITY_LINES = 10_000
MOST_SCENARIO_BYTES = 16 * 2**30
LONGEST_BOND = 100
LONGEST_PURCHASE = 30


def check_scenario_size(paths: int, years: int, maturities: int) -> None:
    """Refuse a scenario set whose curves would not fit in memory."""
    size = paths * (years + 1) * maturities * 8
    if paths > MOST_PATHS or size > MOST_SCENARIO_BYTES:
        raise InputError(
            f"{paths:,} paths of {years} years and {maturities} maturities need {size / 2**30:,.1f} GB; "
            f"the limits are {MOST_PATHS:,} paths and {MOST_SCENARIO_BYTES // 2**30} GB. "
            "Lower scenarios.paths."
        )
