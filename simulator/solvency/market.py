"""The market and default shocks, as changed opening states. The driver applies them to each policy's hedges."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Flags, Floats, Texts, share_of
from simulator.curves.curve import Curve, RiskFreeCurves, interpolate_prices
from simulator.errors import InputError
from simulator.fund.hedges import HedgeShock, tracks_its_index
from simulator.fund.holdings import PROPERTY, SHOCK_CLASSES, UNRATED
from simulator.fund.ladders import build_ladders
from simulator.fund.opening import Opening
from simulator.limits import LONGEST_BOND
from simulator.scenarios.paths import Scenarios
from simulator.solvency.aggregation import EQUITY_SHOCKS
from simulator.solvency.counterparties import HedgeDefault, cash_charge
from simulator.solvency.credit import concentration_falls, modified_durations, spread_falls
from simulator.solvency.rates import lengthened, shocked_curves
from simulator.solvency.rules import SolvencyRules
from simulator.solvency.settings import SolvencySettings
from simulator.solvency.shocked import NotComputedError, Shocked

Kind = TypeVar("Kind", bound=np.generic)


class MarketShocks:
    """A shock gives None when it changes nothing, and raises `NotComputedError` when an input is missing."""

    def __init__(
        self,
        opening: Opening,
        scenarios: Scenarios,
        curves: RiskFreeCurves,
        settings: SolvencySettings,
        rules: SolvencyRules,
    ) -> None:
        self._opening, self._scenarios, self._settings, self._rules = opening, scenarios, settings, rules
        self._bonds, self._lines = opening.fund.bonds, opening.fund.equities
        self._prices = scenarios.zero_coupon[0, 0]
        last = scenarios.years + scenarios.maturities
        self._curves = replace(curves, valuation=lengthened(curves.valuation, last))
        self._corporate = ~self._bonds.government & (self._bonds.market_value != 0)
        self._held = self._lines.market_value != 0
        covered = self._bonds.covered
        self._covered = np.zeros_like(self._corporate) if covered is None else covered
        classes = self._lines.shock_class
        self._classes = np.where(self._lines.asset_class == PROPERTY, "property", "")
        if classes is not None:
            self._classes = classes
            for line in np.flatnonzero(~np.isin(classes, SHOCK_CLASSES)):
                raise InputError(
                    f'Line {self._lines.identifier[line]} has the shock class "{classes[line]}". '
                    f"Give one of {', '.join(SHOCK_CLASSES)}."
                )
        self._hedge_shocks: list[HedgeShock] = []
        self._mixes = [opening.fund.unit_mixes[name] for name in opening.fund.liabilities.units.index.tolist()]
        self._bond_like = self._held & (self._classes == "bond")

    def by_name(self, supplied: Mapping[str, Scenarios] | None = None) -> dict[str, Callable[[], Shocked | None]]:
        """`supplied` holds sets made on the shocked curves, by the name of their shock."""
        supplied = supplied or {}
        up, down = shocked_curves(self._curves, self._rules, self._settings)
        return {
            "interest_up": partial(self._interest, "interest_up", up, supplied.get("interest_up")),
            "interest_down": partial(self._interest, "interest_down", down, supplied.get("interest_down")),
            **{name: partial(self._equity, name) for name in EQUITY_SHOCKS},
            "property": self._property,
            "spread": self._spread,
            "concentration": self._concentration,
            "currency": self._currency,
            "default": self._default,
        }

    def _interest(self, name: str, curve: Curve, supplied: Scenarios | None) -> Shocked | None:
        central, shocked = self._curves.valuation, curve
        if supplied is not None:
            central, shocked = self._scenarios.curve, supplied.curve
        ratio = self._scenarios.price_ratio(central, shocked)
        if supplied is None and np.all(ratio == 1):
            return None
        # A bond fund moves as a zero-coupon bond of its duration, which may lie beyond the scenarios' dates.
        by_maturity = shocked.prices(LONGEST_BOND) / central.prices(LONGEST_BOND)
        moves = interpolate_prices(by_maturity, self._line_durations())
        unit_moves = interpolate_prices(by_maturity, self._of_units("duration"))
        units = self._opening.unit_values * (1 - self._of_units("bonds") * (1 - unit_moves))
        opening = replace(self._opening, equity_values=self._opening.equity_values * moves, unit_values=units)
        return Shocked(self._with(opening, HedgeShock(name, ratio)), self._prices, ratio, supplied)

    def _equity(self, module: str) -> Shocked | None:
        _column(self._lines.shock_class, self._held & (self._classes == ""), "", "shock_class", "equities")
        falls, unit_falls = np.zeros(len(self._held)), np.zeros(len(self._mixes))
        for name, shock in self._rules.equity.items():
            if shock.module == module:
                falls[self._classes == name] = fall = shock.fall(self._settings.symmetric_adjustment)
                unit_falls += [fall * mix.equity * (mix.equity_type == name) for mix in self._mixes]
        return self._after_indices_fall(falls, unit_falls)

    def _property(self) -> Shocked | None:
        fall = self._rules.property_fall
        return self._after_indices_fall(fall * (self._classes == "property"), fall * self._of_units("property"))

    def _spread(self) -> Shocked | None:
        steps = _column(self._bonds.credit_step, self._corporate, UNRATED, "credit_step", "bonds")
        line_steps = _column(self._lines.credit_step, self._bond_like, UNRATED, "credit_step", "equities")
        bonds = spread_falls(modified_durations(self._bonds, self._prices), steps, self._covered, self._rules)
        lines = spread_falls(self._line_durations(), line_steps, np.zeros_like(self._held), self._rules)
        unit_steps = np.array([-1 if mix.credit_step is None else mix.credit_step for mix in self._mixes], np.int64)
        units = spread_falls(self._of_units("duration"), unit_steps, np.zeros(len(unit_steps), bool), self._rules)
        return self._after(bonds * self._corporate, lines * self._bond_like, units * self._of_units("bonds"))

    def _concentration(self) -> Shocked | None:
        bonds, lines, count = self._bonds, self._lines, len(self._corporate)
        issuers = _plain(_column(bonds.issuer, self._corporate, "", "issuer", "bonds"))
        issuers = np.where(issuers == "", _plain(bonds.identifier), issuers)
        if bonds.diversified is not None:
            issuers = np.where(bonds.diversified, "", issuers)
        line_issuers = _plain(_column(lines.issuer, self._held, "", "issuer", "equities"))
        steps = _column(bonds.credit_step, self._corporate, UNRATED, "credit_step", "bonds")
        line_steps = np.full(len(self._held), UNRATED) if lines.credit_step is None else lines.credit_step
        falls = concentration_falls(
            values=np.concatenate([bonds.market_value, lines.market_value]),
            issuers=np.concatenate([np.where(self._corporate, issuers, ""), line_issuers]),
            steps=np.concatenate([steps, line_steps]),
            covered=np.concatenate([self._covered, np.zeros_like(self._held)]),
            buildings=np.concatenate([np.zeros_like(self._corporate), self._classes == "property"]),
            rules=self._rules,
        )
        return self._after(falls[:count], falls[count:])

    def _currency(self) -> Shocked | None:
        bonds = _column(self._bonds.foreign_share, self._bonds.market_value != 0, 0, "foreign_share", "bonds")
        lines = _column(self._lines.foreign_share, self._held, 0, "foreign_share", "equities")
        fall = self._rules.currency_fall
        return self._after(fall * bonds, fall * lines, fall * self._of_units("foreign_share"))

    def _default(self) -> Shocked | None:
        """A policy may buy hedges, so the shock is kept for a fund that can, even if it has no cash."""
        fund, settings = self._opening.fund, self._settings
        if fund.cash > 0 and settings.cash_credit_step is None:
            raise NotComputedError("The banks that hold the cash have no rating. Set solvency.cash_credit_step.")
        loss = cash_charge(fund.cash, settings.cash_credit_step or 0, settings.cash_banks, self._rules)
        if not loss and fund.hedge_prices is None:
            return None
        on_hedges = HedgeShock(default_loss=HedgeDefault(fund, self._hedge_shocks, settings, self._rules))
        opening = replace(self._opening, cash=fund.cash - loss, unbooked_loss=loss, hedge_shock=on_hedges)
        return Shocked(opening, self._prices)

    def _line_durations(self) -> Floats:
        durations = _column(self._lines.duration, self._bond_like, 0, "duration", "equities")
        for name in self._lines.identifier[self._bond_like & ~np.isfinite(durations)]:
            raise NotComputedError(f"Line {name} is shocked as a bond but has no duration. Give it one.")
        return np.where(self._bond_like, durations, 0.0)

    def _after_indices_fall(self, line_falls: Floats, unit_falls: Floats) -> Shocked | None:
        """For a put, an index falls as the lines that track it do."""
        shocked, lines = self._after(0.0, line_falls, unit_falls), self._lines
        if shocked is None:
            return None
        names, index = np.unique(lines.index, return_inverse=True)
        tracking = lines.market_value * tracks_its_index(lines)
        falls = share_of(*(np.bincount(index, tracking * part, len(names)) for part in (line_falls, 1.0)))
        levels = {name: 1 - fall for name, fall in zip(names.tolist(), falls.tolist(), strict=True) if fall}
        return replace(shocked, opening=self._with(shocked.opening, HedgeShock(levels=levels)))

    def _with(self, opening: Opening, shock: HedgeShock) -> Opening:
        self._hedge_shocks.append(shock)
        return replace(opening, hedge_shock=shock)

    def _of_units(self, name: str) -> Floats:
        """A field of each unit holding's index."""
        return np.array([getattr(mix, name) for mix in self._mixes], dtype=float)

    def _after(
        self, bond_falls: Floats | float, line_falls: Floats, unit_falls: Floats | float = 0.0
    ) -> Shocked | None:
        """The opening state once each line and unit holding has lost a share of its market value. Book values stay."""
        bonds, opening = self._bonds, self._opening
        if np.any(bond_falls * bonds.market_value):
            fallen = replace(bonds, market_value=bonds.market_value * (1 - bond_falls))
            ladders = build_ladders(fallen, self._prices, self._scenarios.real_zero_coupon[0], opening.fund.conventions)
            opening = replace(opening, ladders=ladders)
        if np.any(line_falls * opening.equity_values):
            opening = replace(opening, equity_values=opening.equity_values * (1 - line_falls))
        if np.any(unit_falls * opening.unit_values):
            opening = replace(opening, unit_values=opening.unit_values * (1 - unit_falls))
        return None if opening is self._opening else Shocked(opening, self._prices)


def _column(column: NDArray[Kind] | None, needed: Flags, filler: object, name: str, table: str) -> NDArray[Kind]:
    """An optional column, which may be absent only if no line needs it."""
    if column is not None:
        return column
    if needed.any():
        raise NotComputedError(f"The {table} file has no {name} column. Add it.")
    return np.full(len(needed), filler)


def _plain(names: Texts) -> Texts:
    """So that case and stray spaces do not split an issuer in two."""
    return np.array([" ".join(name.casefold().split()) for name in names.tolist()], dtype=str)
