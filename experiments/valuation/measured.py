"""The measured objectives of a batch of policies, as entries of a result."""

from collections.abc import Mapping
from typing import Any

from simulator.arrays import Floats
from simulator.estimate import Estimate


def entries(measured: Mapping[str, Estimate[Floats]], policy: int, minus: int | None = None) -> dict[str, Any]:
    """Every objective of one policy, or its difference with another, with the errors."""
    return {key: value for name, each in measured.items() for key, value in each.entry(name, policy, minus).items()}
