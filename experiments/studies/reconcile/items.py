"""The figures that can be compared, in the order of the year's steps."""

import re
from dataclasses import dataclass
from typing import Literal

from experiments.reading.tables.columns import split
from experiments.reading.tables.names import plain

Kind = Literal["flow", "stock", "rate", "scenario", "total"]
"""A stock is at a year end, from year 0. A rate of the scenario is too. A total has no year."""


@dataclass(frozen=True)
class Item:
    name: str
    kind: Kind
    synonyms: str
    """Separated by commas, as are the settings. Only names that leave no doubt."""
    settings: str
    """The study's keys that affect it directly."""
    formula: str = ""
    """A sum of rows of the kernel's state. By default the row of its name."""
    in_bel: int = 0
    """The sign with which it enters the BEL, once deflated."""
    is_cost: bool = False
    """Whether `negative = ["costs"]` covers it. So it does all that adds to the BEL."""
    advice: str = ""
    """Where models often define it differently."""
    is_rare: bool = False
    """Many funds have none, so a template leaves it out if it is always 0."""
    only_year: int | None = None
    """For a flow that falls once: 0 at the valuation date, or -1 at the horizon."""
    flow: str = ""
    """For a present value, the item that is deflated."""

    @property
    def terms(self) -> dict[str, int]:
        """The sign of each row."""
        return {row: -1 if sign == "-" else 1 for sign, row in re.findall(r"(-?) ?([\w.]+)", self.formula or self.name)}

    @property
    def is_subtotal(self) -> bool:
        return bool(self.in_bel) and len(self.terms) > 1

    @property
    def is_amount(self) -> bool:
        return self.kind not in ("rate", "scenario")


_SCENARIO = "curve, curve.volatility_adjustment, curve.ultimate_forward_rate, scenarios.source, scenarios.model, seed"
_SAME_PATHS = "For a numbered path, both models must read the same scenario file."
_BONDS = "bonds, inventory, conventions.amortise_to, conventions.amortisation"
_PURCHASES = "allocation.standard_maturities, actions.sensitivity_gap"
_LINES = "equities, inventory"
_CONTRACTS = "model_points, run_off, annuities"
_EXITS = f"lapses, mortality, {_CONTRACTS}, dynamic_lapses, conventions.exits"
_TRADES = (
    "allocation.corridors, allocation.investment, allocation.disinvestment, allocation.priority, actions.allocation"
)
_TARGET = "crediting.target_coefficient, crediting.target_spread, actions.target_rate"
_LEGAL = "crediting.legal_financial_share, crediting.legal_technical_share, fund.legal_debit"
_PPE = "crediting.ppe_years, fund.ppe, actions.ppe_release"
_PDD = "provisions.pdd_threshold, provisions.pdd_volatile_threshold"
_FIXED = "expenses.per_policy, expenses.overhead, expenses.inflation_spread"
_EXPENSES = f"expenses.on_reserves, expenses.on_premiums, expenses.on_benefits, {_FIXED}"
_HEDGES = "hedging, actions.rate_cap, actions.equity_put"
_UNITS = "model_points, unit_indices"
_HORIZON = "years, crediting.terminal_share"
_SCALED = "Each bond's flows are scaled to its market value, and later bonds are bought at par."


def _held(classes: str, value: str) -> str:
    return " + ".join(f"{name}.{value}" for name in classes.split())


def _rare(name: str, synonyms: str, settings: str, in_bel: int = 0) -> Item:
    return Item(name, "flow", synonyms, settings, in_bel=in_bel, is_rare=True)


_ALL_BONDS = "fixed_bonds floating_bonds linked_bonds"
_STEPS = (
    # The scenario
    Item("deflator", "scenario", "discount factor, déflateur, facteur d'actualisation", _SCENARIO, advice=_SAME_PATHS),
    Item("one_year_rate", "scenario", "taux 1 an, taux à 1 an", _SCENARIO, advice=_SAME_PATHS),
    Item("ten_year_rate", "scenario", "taux 10 ans, taux à 10 ans", _SCENARIO, advice=_SAME_PATHS),
    # Hedges
    Item("hedge_premium", "flow", "primes de couverture", _HEDGES, is_cost=True, is_rare=True, only_year=0),
    Item("hedge_margin", "flow", "", _HEDGES, in_bel=1, is_rare=True, only_year=0),
    _rare("hedge_payoffs", "gains de couverture", _HEDGES),
    _rare("hedge_amortisation", "amortissement des couvertures", _HEDGES),
    # Assets age
    Item(
        "cash_interest",
        "flow",
        "intérêts monétaires, produits de trésorerie",
        "fund.cash, curve",
        "cash_interest + interest_on_exits",
        advice="It is the interest on the opening cash.",
    ),
    Item(
        "coupons",
        "flow",
        "bond coupons, coupons obligataires",
        f"bonds, inventory, {_PURCHASES}",
        "bond_receipts - bond_redemptions",
        advice=_SCALED,
    ),
    Item("bond_redemptions", "flow", "redemptions, remboursements", f"bonds, inventory, {_PURCHASES}", advice=_SCALED),
    Item(
        "bond_income",
        "flow",
        "revenus obligataires, produits obligataires",
        f"{_BONDS}, {_PURCHASES}",
        advice=f"It holds coupons, amortisation and indexation. {_SCALED}",
    ),
    Item("target_rate", "rate", "taux cible", _TARGET),
    Item("expected_rate", "rate", "taux attendu", "crediting.expected_coefficient, crediting.expected_spread"),
    Item(
        "dividends",
        "flow",
        "dividends and rents, dividendes, dividendes et loyers",
        _LINES,
        advice="It holds all the income of equity, property and funds, reinvested or not.",
    ),
    # Contracts
    Item("premiums", "flow", "primes, cotisations, versements", _CONTRACTS, in_bel=-1),
    Item("premium_loadings", "flow", "chargements sur primes, chargements d'acquisition", _CONTRACTS),
    Item(
        "guaranteed_interest",
        "flow",
        "intérêts techniques, intérêts garantis",
        f"{_CONTRACTS}, conventions.exits",
        is_cost=True,
    ),
    Item(
        "reserve_loadings",
        "flow",
        "chargements sur encours, chargements de gestion",
        f"{_CONTRACTS}, conventions.exits",
    ),
    Item(
        "leavers_bonus",
        "flow",
        "PB des sortants",
        "crediting.leavers_share, crediting.last_credited_rate",
        is_cost=True,
    ),
    Item(
        "benefits",
        "flow",
        "claims, prestations, sorties",
        _EXITS,
        in_bel=1,
        advice="It holds every exit and annuity of the euro fund, but not what is paid at the horizon.",
    ),
    _rare("surrender_charges", "pénalités de rachat", "model_points, lapses"),
    _rare("mortality_result", "résultat de mortalité", "annuities, mortality"),
    _rare("interest_on_exits", "", "conventions.exits", 1),
    _rare("commissions", "commissions sur encours", "model_points", 1),
    Item("fixed_expenses", "flow", "frais fixes", _FIXED, is_cost=True, is_rare=True),
    Item(
        "expenses",
        "flow",
        "frais, frais généraux",
        _EXPENSES,
        in_bel=1,
        advice="It is the euro fund's, without commissions and investment expenses.",
    ),
    Item("investment_expenses", "flow", "frais financiers, frais de placement", "expenses.on_assets", in_bel=1),
    # Units
    _rare("unit_growth", "performance UC", f"{_UNITS}, scenarios.source"),
    _rare("unit_fees", "chargements UC", "model_points"),
    _rare("unit_rebates", "rétrocessions", "model_points"),
    _rare("unit_premiums", "primes UC, cotisations UC", "model_points", -1),
    _rare("unit_benefits", "prestations UC", _EXITS, 1),
    _rare("death_floor_cost", "coût de la garantie plancher", "model_points, mortality", 1),
    _rare("unit_commissions", "commissions UC", "model_points", 1),
    _rare("unit_expenses", "frais UC", f"expenses.on_units, {_EXPENSES}", 1),
    _rare("switches_to_euro", "arbitrages vers l'euro", "lapses"),
    _rare("switches_to_units", "arbitrages vers les UC", "lapses, dynamic_lapses"),
    _rare("unit_result", "résultat UC", "model_points, expenses.on_units"),
    Item("total_premiums", "flow", "total des primes", _CONTRACTS, "premiums + unit_premiums", in_bel=-1),
    Item(
        "total_benefits",
        "flow",
        "total des prestations",
        _EXITS,
        "benefits + unit_benefits + death_floor_cost",
        in_bel=1,
    ),
    # Trades and provisions
    Item("transaction_costs", "flow", "frais de transaction", f"allocation.transaction_cost, {_TRADES}", in_bel=1),
    Item(
        "total_expenses",
        "flow",
        "total des frais, frais totaux",
        f"{_EXPENSES}, expenses.on_units, expenses.on_assets, allocation.transaction_cost",
        "expenses + unit_expenses + investment_expenses + transaction_costs",
        in_bel=1,
        advice="It leaves out commissions.",
    ),
    Item("bond_gains", "flow", "plus-values obligataires réalisées", f"{_TRADES}, {_BONDS}"),
    Item(
        "equity_gains",
        "flow",
        "plus-values réalisées hors obligations",
        f"actions.turnover, actions.gain_realisation, {_TRADES}",
    ),
    Item("pdd", "stock", "provision pour dépréciation durable", _PDD),
    Item("pre", "stock", "provision pour risque d'exigibilité", "provisions.pre_years, fund.pre"),
    Item("capitalisation_reserve", "stock", "RC, réserve de capitalisation", f"fund.capitalisation_reserve, {_TRADES}"),
    Item(
        "financial_income",
        "flow",
        "produits financiers, résultat financier",
        f"{_BONDS}, actions.turnover, actions.gain_realisation",
        "income",
        advice="It is net of investment expenses, provisions and the move of the capitalisation reserve.",
    ),
    Item("book_yield", "rate", "taux de rendement comptable, TRA", f"{_BONDS}, actions.turnover"),
    # Profit sharing
    Item("contractual_amount", "flow", "", _CONTRACTS, advice="It includes the guaranteed interest."),
    Item("legal_amount", "flow", "", _LEGAL, advice="It includes the guaranteed interest."),
    Item(
        "ppe_added", "flow", "dotation PPE, dotation à la PPE, dotation PPB, dotation à la PPB", _TARGET, is_cost=True
    ),
    Item("ppe_released", "flow", "reprise PPE, reprise de PPE, reprise PPB, reprise de PPB", f"{_PPE}, {_TARGET}"),
    Item("margin_released", "flow", "abandon de marge", f"actions.margin_release, {_TARGET}"),
    Item(
        "profit_sharing",
        "flow",
        "PB, PB servie, participation aux bénéfices",
        f"{_TARGET}, {_PPE}, {_LEGAL}",
        is_cost=True,
        advice="It is what is credited above the guarantees, before social levies.",
    ),
    Item("social_levies", "flow", "prélèvements sociaux", "crediting.social_levies", in_bel=1),
    Item("payout", "flow", "", _PPE, in_bel=1, advice="It is profit sharing paid at once, with no reserve left."),
    Item("ppe", "stock", "PPB, provision pour participation aux bénéfices", _PPE),
    Item("credited_rate", "rate", "taux servi", f"{_TARGET}, {_PPE}", advice="It is before social levies."),
    Item("reserves", "stock", "PM, provisions mathématiques, provision mathématique", _EXITS),
    Item("unit_value", "stock", "PM UC, encours UC", f"{_UNITS}, lapses", is_rare=True),
    # The close
    Item("profit", "flow", "résultat, résultat avant impôt", f"{_EXPENSES}, {_LEGAL}", advice="It is before tax."),
    Item("own_funds", "stock", "fonds propres comptables", "fund.own_funds, fund.own_funds_run_off"),
    Item("paid_to_shareholders", "flow", "flux actionnaires", "fund.own_funds_run_off", "dividend"),
    Item("bond_purchases", "flow", "achats nets d'obligations", _TRADES, _held(_ALL_BONDS, "trade")),
    Item("cash", "stock", "trésorerie, monétaire", f"fund.cash, {_TRADES}"),
    Item("bond_book_value", "stock", "VNC obligations", f"{_BONDS}, {_TRADES}", _held(_ALL_BONDS, "book_value")),
    Item(
        "bond_market_value",
        "stock",
        "VM obligations",
        f"bonds, inventory, {_PURCHASES}, {_TRADES}",
        _held(_ALL_BONDS, "market_value"),
    ),
    *(
        Item(f"{name}_{value}", "stock", f"{short} {french}", f"{_LINES}, {_TRADES}, {lever}", _held(name, value))
        for name, french in (("equity", "actions"), ("property", "immobilier"), ("funds", "OPC"))
        for value, short, lever in (
            ("book_value", "VNC", "actions.turnover, actions.dividend_reinvestment"),
            ("market_value", "VM", "actions.dividend_reinvestment"),
        )
    ),
    Item("book_assets", "stock", "book value, VNC, valeur nette comptable, actif comptable", f"{_BONDS}, equities"),
    Item("market_value", "stock", "VM, valeur de marché, valeur de marché des actifs", "bonds, equities, inventory"),
    # The horizon
    Item("terminal_policyholders", "flow", "flux terminal assurés", _HORIZON, in_bel=1),
    Item("terminal_units", "flow", "flux terminal UC", "years", "unit_value", in_bel=1, is_rare=True, only_year=-1),
    Item("terminal_shareholders", "flow", "flux terminal actionnaires", _HORIZON),
)
_TOTALS = (
    *(
        Item(
            f"pv_{item.name}",
            "total",
            ", ".join(f"{word} {name}" for word in ("PV", "VA") for name in split(item.synonyms)),
            item.settings,
            item.formula or item.name,
            item.in_bel,
            advice=item.advice,
            is_rare=item.is_rare,
            only_year=item.only_year,
            flow=item.name,
        )
        for item in _STEPS
        if item.in_bel
    ),
    Item("bel", "total", "best estimate, BE, meilleure estimation", _HORIZON),
    Item("pvfp", "total", "", f"{_HORIZON}, fund.own_funds", advice="It is before tax, and includes the own funds."),
)
ITEMS = {item.name: item for item in (*_STEPS, *_TOTALS)}
STEP = {name: number for number, name in enumerate(ITEMS)}
TRADED = range(STEP["transaction_costs"], STEP["book_yield"] + 1)
"""The steps that follow the trades, and come before profit sharing."""
BEL_FLOWS = [item for item in _STEPS if item.in_bel and not item.is_subtotal]
"""Deflated, they add up to the BEL."""
COSTS = [name for name, item in ITEMS.items() if item.is_cost or item.in_bel > 0]
BY_PLAIN_NAME = {plain(name): item.name for item in ITEMS.values() for name in (item.name, *split(item.synonyms))}
