"""The section of a study that `allocate` reads."""

from typing import Literal, Self

from pydantic import Field, model_validator

from simulator.allocation.horizon import HorizonRule
from simulator.allocation.mix import MAX_CLASSES, RiskyAssets, RiskyClass
from simulator.fund.holdings import AssetClass


class HeldClass(RiskyClass):
    """Real-world assumptions for one risky class, and where the fund would hold it."""

    fund_class: AssetClass
    """The class of the fund that it counts in, such as "equity", "property" or "fixed_bonds"."""


def _illustrative_classes() -> tuple[HeldClass, ...]:
    return (
        HeldClass(name="Equity", fund_class="equity", premium=0.055, volatility=0.16),
        HeldClass(name="Property", fund_class="property", premium=0.035, volatility=0.09, highest=0.3),
        HeldClass(name="Credit", fund_class="fixed_bonds", premium=0.012, volatility=0.035),
    )


_ILLUSTRATIVE_CORRELATIONS = ((1.0, 0.3, 0.3), (0.3, 1.0, 0.1), (0.3, 0.1, 1.0))


class StrategicAllocation(HorizonRule, RiskyAssets):
    """`allocate`. The default classes are illustrative, not calibrated: give your own."""

    classes: tuple[HeldClass, ...] = Field(default_factory=_illustrative_classes, min_length=1, max_length=MAX_CLASSES)
    """The classes that the risky pocket can hold, with their bounds."""
    correlations: tuple[tuple[float, ...], ...] = _ILLUSTRATIVE_CORRELATIONS
    """The full matrix, a row for each class, in the order of the classes."""
    surplus: Literal["risky", "matching"] = "risky"
    """Where the mix for the whole fund puts the surplus: in the risky mix, or in bonds."""

    @model_validator(mode="after")
    def _own_correlations(self) -> Self:
        names = [each.name for each in self.classes]
        if "correlations" not in self.model_fields_set and names != [each.name for each in _illustrative_classes()]:
            raise ValueError("give the correlations of your classes, a row for each")
        return self

    @property
    def illustrative(self) -> bool:
        """Whether the classes are still the default ones."""
        return self.classes == _illustrative_classes()
