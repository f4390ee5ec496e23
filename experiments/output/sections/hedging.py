"""What a policy's hedges cost, who pays for them, and what they do in the shocks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from actions.policy import Policy
from experiments.output.results.table import Table, label
from experiments.output.sections.cautions import NOT_REALISTIC
from experiments.output.sections.common import figure_text
from experiments.output.sections.hedge_list import hedge_rows, hedge_table
from experiments.output.sections.identities import GAP_ERRORS
from experiments.search.genomes import batch_of
from experiments.settings.searches import HEDGE_PREMIUM, UNCOVERED_PUTS
from experiments.valuation.units import Unit
from experiments.valuation.valuer import Valuation, Valuer
from simulator.estimate import Estimate
from simulator.fund.hedges import HedgeShock
from simulator.projection.driver.purchases import hedges_of, shocked_values
from simulator.projection.driver.run import project

TO_THE_RC = 0.02
"""Of the premium: a larger rise of the RC from the sales that pay for it is pointed out."""
_FLOWS = {"premium": "Premium, with the margin", "payoffs": "Payoffs", "net": "Net effect"}
_SIDES = ("total", "shareholders", "policyholders")
_COST_NOTE = (
    "These are present values, for the hedges that the policy buys. The premium is amortised through financial "
    "income, so it lowers profit sharing. The shareholders' part of it is the change in PVFP if the hedges are bought "
    "and never pay anything. The policyholders' part is the rest, and includes any change in expenses."
)
_SHOCKS_NOTE = (
    "Each figure is the change in a hedge's value that the gross charges include. Only the recognised share of a gain "
    "is included. The last row is what the hedges add to the gross default charge, less the charge on the cash that "
    "pays for them."
)


class HedgeReport:
    """It is empty for a policy with no hedges. `scr` adds their part in the shocks."""

    def __init__(self, valuer: Valuer, policy: Policy, *, scr: bool) -> None:
        self._valuer, self._model, self._policy, self._scr = valuer, valuer.model, policy, scr
        self._batch = batch_of(self._model, [policy])
        self._rows = hedge_rows(self._model.fund, self._batch)
        self._bought = [row for row in self._rows if row["bought"]]
        self.figures: dict[str, Any] = {"hedges": self._rows} if self._rows else {}
        if self._bought:
            self.figures["hedge_cost"] = self._cost = self._split_cost()

    def sentences(self) -> list[str]:
        if not self._bought:
            return []
        paid, net = self._cost["premium"], self._cost["net"]
        margin = {"margin": sum(row["margin"] for row in self._bought)}
        return [
            (
                f"The hedges cost {self._text(paid, 'total', -1)}, with a margin of {self._text(margin, 'margin')}. "
                f"Policyholders bear {self._text(paid, 'policyholders', -1)} of this cost, through a lower financial "
                "income. With the payoffs included, their value moves by "
                f"{figure_text(self._model, net, 'policyholders', signed=True)} and PVFP by "
                f"{figure_text(self._model, net, 'shareholders', signed=True)}."
            )
        ]

    def warnings(self) -> list[str]:
        if not self._bought:
            return []
        net, found = self._cost["net"], []
        if net["shareholders"] > 2 * (net["shareholders_stderr"] or 0.0) and net["policyholders"] < 0:
            found.append(
                f"The hedges raise PVFP by {self._text(net, 'shareholders')}, but a hedge bought at its price creates "
                f"no value. Policyholders lose {self._text(net, 'policyholders', -1)}, because their share of the "
                "premium is larger than their share of the payoffs. Check that this is in their interest (Article 132 "
                "of Directive 2009/138/EC)."
            )
        bound, share = (
            self._model.study.search.realism.hedge_premium,
            -self._cost["premium"]["total"] / self._model.general_assets,
        )
        if share > (bound := HEDGE_PREMIUM if bound is False else bound):
            found.append(
                f"The hedges cost {share:.1%} of the assets, which is more than the bound of {bound:.1%}. The sales "
                "that pay for them count as needed for payments, so the bound on bond sales does not limit them. "
                f"{NOT_REALISTIC}"
            )
        if (sales := self._cost["first_year"])["rc_rise"] > -TO_THE_RC * self._cost["premium"]["total"]:
            found.append(
                f"The bonds sold to pay for the hedges add {self._text(sales, 'rc_rise')} to the RC in year 1. PVFP "
                "counts the RC for shareholders, so that gain comes from the sales, and not from the hedges."
            )
        if any(row["last_year"] == 1 and row["recognised"] for row in self._bought):
            found.append(
                "A one-year hedge lowers the SCR only at the valuation date, and PVFP bears only one premium. To keep "
                "this lower SCR, you must buy the hedge again every year. `almopt orsa` shows the SCR after it has "
                "ended."
            )
        return found + self._mispricing() + self._uncovered_puts()

    def tables(self) -> dict[str, Table]:
        tables = {"hedges": hedge_table(self._rows)} if self._rows else {}
        if self._bought:
            frame = pd.DataFrame([{"flow": words} | self._cost[name] for name, words in _FLOWS.items()])
            frame = frame.astype({f"{side}_stderr": float for side in _SIDES})
            units: dict[str, Unit] = dict.fromkeys(_SIDES, "amount")
            tables["hedge_cost"] = Table("Who pays for the hedges", frame, units, _COST_NOTE, True, (_FLOWS["net"],))
        return tables | ({"hedges_in_shocks": self._in_shocks()} if self._rows and self._scr else {})

    def _text(self, figures: dict[str, Any], name: str, sign: int = 1) -> str:
        return figure_text(self._model, figures | {name: sign * figures[name]}, name)

    def _split_cost(self) -> dict[str, dict[str, Any]]:
        """Three runs: with no purchase, with hedges that never pay, and with the hedges."""
        valuer, registry = self._valuer, self._model.registry
        off = {
            name: each | {"enabled": False} for name, each in self._policy.items() if registry[name].stage == "hedging"
        }
        run = replace(valuer.run(self._batch), traced=("deflator", "hedge_payoffs", "capitalisation_reserve"))
        idle = replace(run, opening=replace(run.opening, hedge_shock=HedgeShock(pays_nothing=True)))
        bare, paid, hedged = project(
            [replace(run, policies=batch_of(self._model, [self._policy | off])), idle, run], valuer.jobs
        )
        payoffs = (hedged.yearly["hedge_payoffs"] - paid.yearly["hedge_payoffs"]) * hedged.yearly["deflator"]
        premium = np.concatenate([-hedged.hedge_premium, paid.pvfp - bare.pvfp])
        received = np.concatenate([payoffs.sum(axis=2), hedged.pvfp - paid.pvfp])
        rise = (paid.yearly["capitalisation_reserve"] - bare.yearly["capitalisation_reserve"])[..., 1]
        cost = {"first_year": Estimate.of_mean(rise, valuer.scenarios.groups).entry("rc_rise", 0)}
        for name, (total, shareholders) in zip(_FLOWS, (premium, received, premium + received), strict=True):
            sides = Estimate.of_mean(np.array([total, shareholders, total - shareholders]), valuer.scenarios.groups)
            cost[name] = {key: each for at, side in enumerate(_SIDES) for key, each in sides.entry(side, at).items()}
        cost["premium"]["total_stderr"] = None
        return cost

    def _mispricing(self) -> list[str]:
        """Hedges that pay on few of the paths have an error that is too small to be trusted."""
        received, price = self._cost["payoffs"], {"price": sum(row["value"] for row in self._bought)}
        if received["total_stderr"] is None:
            return []
        error = received["total_stderr"] + sum(row["value_stderr"] or 0.0 for row in self._bought)
        if abs(received["total"] - price["price"]) <= GAP_ERRORS * error + 1e-9 * self._model.general_assets:
            return []
        return [
            (
                f"On these paths the hedges pay {self._text(received, 'total')}, against a price of "
                f"{self._text(price, 'price')}. The difference is included in PVFP and BEL, but it is sampling "
                "noise and not a real gain or loss. Use more paths."
            )
        ]

    def _uncovered_puts(self) -> list[str]:
        puts, bound = (
            [row for row in self._bought if row["kind"] == "put"],
            self._model.study.search.realism.uncovered_puts,
        )
        if not puts:
            return []
        uncovered = Valuation(self._valuer, self._batch).uncovered_puts[0].mean(axis=0)
        if not (is_over := uncovered > (UNCOVERED_PUTS if bound is False else bound)).any():
            return []
        year = int(is_over.argmax())
        return [
            (
                f"By year {year} the fund holds on average only {1 - uncovered[year]:.0%} of the equity that its puts "
                f"cover, and they run to year {puts[0]['last_year']}. The other puts protect nothing: they are a "
                "bet on a fall. Today's SCR still counts them in full."
            )
        ]

    def _in_shocks(self) -> Table:
        fund, hedges = self._model.fund, hedges_of(self._model.fund, self._batch)
        assert fund.hedge_prices is not None
        central, listed = hedges.values(fund.hedge_prices), (hedges.notional[:, 0, 0] != 0) | ~hedges.is_bought
        gains, default = {}, np.nan
        for name, shocked in self._valuer.formula.shocks.items():
            shock = shocked.opening.hedge_shock or HedgeShock()
            if (gain := (shocked_values(fund, hedges, central, shock)[0] - central)[listed, 0, 0]).any():
                gains[name] = gain
            if shock.default_loss is not None:
                default = shock.default_loss(hedges).item()
        names = [row["hedge"] for row in self._rows]
        rows = [
            (label(shock), name, gain)
            for shock in gains
            for name, gain in zip(names, gains[shock], strict=True)
            if gain
        ]
        frame = pd.DataFrame([*rows, ("Default", "All", -default)], columns=["shock", "hedge", "gain"])
        return Table("Hedges in the shocks", frame, {"gain": "amount"}, _SHOCKS_NOTE, brief=True)
