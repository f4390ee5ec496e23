"""Appraise a batch of product designs on the same paths: income against fee and capital."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, get_args

from pydantic import Field

from simulator.errors import InputError
from simulator.estimate import Estimate
from simulator.guarantee.capital import guarantee_capital
from simulator.guarantee.estimates import mean
from simulator.guarantee.fees import MIN_RETENTION, FairFee, fair_fee
from simulator.guarantee.projection import project
from simulator.guarantee.rider import Rider
from simulator.guarantee.scenarios import FrozenScenarios, freeze
from simulator.guarantee.terms import HIGHEST_ROLL_UP, LOWEST_WITHDRAWAL_RATE, Contract, Ratchet, Simulation
from simulator.settings import Settings, Share
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.settings import SolvencySettings


class Design(Settings):
    """The terms that a design study varies. All others stay as in the contract."""

    withdrawal_rate: float = Field(ge=LOWEST_WITHDRAWAL_RATE, le=1)
    """Yearly draw over the benefit base."""
    equity_share: Share
    """Share of the account in equity."""
    roll_up: float = Field(default=0.0, ge=0, le=HIGHEST_ROLL_UP)
    """Yearly growth of the guarantee during deferral."""
    ratchet: Ratchet = "none"
    """When the base rises to the account: on the contract's calendar, or yearly if it has none."""

    @classmethod
    def of(cls, contract: Contract) -> Self:
        """The contract's own design. Without a deferral, it has no roll-up and no deferral ratchet."""
        deferred = contract.deferral > 0
        early, late = deferred and contract.deferral_ratchets_per_year > 0, contract.payout_ratchet_years > 0
        return cls(
            withdrawal_rate=contract.draw_rate,
            equity_share=contract.equity_share,
            roll_up=contract.roll_up * deferred,
            ratchet=get_args(Ratchet)[early + 2 * late],
        )

    def applied_to(self, rider: Rider) -> Rider:
        """The rider sold with this design."""
        if rider.in_force is not None:
            raise InputError("A design is priced at issue. Remove [in_force] from the study.")
        contract = rider.contract
        changes = {
            **self.model_dump(exclude={"ratchet"}),
            "withdrawal_years": None,
            "deferral_ratchets_per_year": (contract.deferral_ratchets_per_year or 1)
            * (self.ratchet in ("deferral", "throughout")),
            "payout_ratchet_years": (contract.payout_ratchet_years or 1) * (self.ratchet in ("payout", "throughout")),
        }
        return replace(rider, contract=contract.model_copy(update=changes))


@dataclass(frozen=True)
class ValuedDesign:
    """Income and capital are at the fair fee, so they are None without one."""

    design: Design
    fair: FairFee
    minimum_income: float
    """The yearly draw promised whatever markets do."""
    income: Estimate | None
    """The mean guaranteed yearly draw with ratchets, on risk-neutral paths."""
    capital: Estimate | None
    """The SCR. Its error, like the income's, takes the fee as given."""

    @property
    def violation(self) -> float:
        """Zero for a viable design; below one when ill-conditioned; above, the further from a fair fee."""
        if self.fair.status == "none":
            return 1 + self.fair.shortfall / self.minimum_income
        return 1 - (self.fair.retention or 0) / MIN_RETENTION if self.fair.warning else 0.0


def freeze_for_designs(rider: Rider, simulation: Simulation, lowest_withdrawal_rate: float) -> FrozenScenarios:
    """Paths long enough for every design: a GMWB lasts longer at a lower withdrawal rate."""
    longest = Design(withdrawal_rate=lowest_withdrawal_rate, equity_share=0).applied_to(rider)
    return freeze(rider, simulation, longest.years)


def appraise_designs(
    rider: Rider,
    scenarios: FrozenScenarios,
    designs: Sequence[Design],
    rules: SolvencyRules,
    solvency: SolvencySettings | None = None,
    jobs: int = 1,
) -> list[ValuedDesign]:
    """In the order given. A design's figures depend neither on the others nor on `jobs`."""
    from joblib import Parallel, delayed

    def appraise(design: Design) -> ValuedDesign:
        sold = design.applied_to(rider)
        fair = fair_fee(sold, scenarios)
        base = sold.contract.net_premium * (1 + design.roll_up) ** sold.contract.deferral
        income = capital = None
        if fair.fee is not None:
            income = mean(project(sold, scenarios, fair.fee.value).income)
            capital = guarantee_capital(sold, scenarios, fair.fee.value, rules, solvency).scr
        return ValuedDesign(design, fair, design.withdrawal_rate * base, income, capital)

    return list(Parallel(n_jobs=jobs, prefer="threads")(map(delayed(appraise), designs)))
