"""The choices on which two sound models of one fund most often differ."""

from typing import Literal

from simulator.settings import Settings


class Conventions(Settings):
    """Set them as your official model has them."""

    amortise_to: Literal["scaled_redemption", "nominal"] = "scaled_redemption"
    """What a bond's book value moves towards. With "nominal", the part that is not repaid is a loss at maturity."""
    amortisation: Literal["straight_line", "constant_yield"] = "straight_line"
    """How it moves there. A floating bond has no fixed yield, and always moves in a straight line."""
    exits: Literal["year_end", "mid_year"] = "year_end"
    """When those who die or lapse are paid."""
