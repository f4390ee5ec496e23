"""The terms of contracts, which model points and run-off flows both carry."""

from collections import Counter
from collections.abc import Mapping
from math import inf, nan

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.header_units import header_units, says
from experiments.reading.tables.table import InputTable, Values
from experiments.reading.tables.unused import UNIT_WORDS
from simulator.arrays import Floats, Integers
from simulator.fund.liabilities import CLAUSES, Pockets
from simulator.limits import MAX_POCKETS

DECIMALS = 12
"""Rounding keeps a spreadsheet's 0.006000000000000001 in the pocket of 0.006."""
_GROSS = r"gross|bruts?"


def years_left(name: str, synonyms: str) -> Column:
    return Column(name, "years", synonyms, required=False, empty=inf, is_recent=True)


POCKET = Column("pocket", "text", "product, poche, produit", required=False)
RESERVE = Column(
    "reserve",
    "number",
    "reserves, account value, mathematical reserve, pm, provision mathématique, provisions mathématiques, "
    "encours, épargne",
    last_resort="euro reserve, euro reserves, pm fonds euro, pm fonds euros, pm fonds en euros, encours fonds euro, "
    "encours fonds euros, pm hors uc",
    low=0,
    unlike=UNIT_WORDS,
    meaning="the row's total in euros, without units",
)
GUARANTEE = Column(
    "guarantee",
    "rate",
    "guaranteed rate, minimum guaranteed rate, tmg, taux garanti, taux minimum garanti, taux technique",
    low=-0.05,
    high=0.15,
    doubtful_above=0.09,
    last_resort="tmg net, net guarantee, taux garanti net, tmg brut, gross guarantee, taux garanti brut",
    own_words=f"{_GROSS}|nets?",
)
PROFIT_SHARE = Column(
    "profit_share",
    "rate",
    "profit sharing, participation rate, pb, taux de pb, taux pb, clause de pb, participation aux bénéfices",
    low=0,
    high=1,
    own_words="pb",
)
LOADING = Column(
    "loading",
    "rate",
    "management fee, chargement, chargements, chargement sur encours, taux de chargement, frais de gestion",
    low=0,
    high=0.1,
    doubtful_above=0.05,
    last_resort="chargement fonds euro, frais de gestion fonds euro",
)
PREMIUM_LOADING = Column(
    "premium_loading",
    "rate",
    "entry fee, chargement sur primes, chargement sur prime, frais sur versements, frais d'entrée",
    required=False,
    empty=0.0,
    low=0,
    high=0.5,
    doubtful_above=0.2,
)
CLAUSE = Column(
    "clause",
    "choice",
    "clause type, type de clause",
    required=False,
    empty="pooled",
    choices=dict(zip(CLAUSES, ("mutualisée, mutualisé", "immédiate, immédiat", "affectée, affecté"), strict=True)),
    may_mean_other=True,
    is_recent=True,
)
CARRIES_LOSSES = Column(
    "carries_losses",
    "choice",
    "loss carry forward, report de pertes, report des pertes",
    required=False,
    empty="false",
    choices={"false": "no, n, 0, non, faux", "true": "yes, y, 1, oui, o, vrai"},
    is_recent=True,
)
PRIORITY = Column("priority", "whole", "priorité", required=False, empty=0.0, may_mean_other=True, is_recent=True)
_GUARANTEE_YEARS = years_left(
    "guarantee_years",
    "guarantee end, guarantee end date, guarantee term, terme tmg, terme du tmg, fin tmg, fin du tmg, date fin tmg, "
    "date de fin du tmg, date de fin de tmg, échéance tmg, durée résiduelle tmg, durée restante tmg, fin de garantie, "
    "date de fin de garantie",
)
_BASIS = Column(
    "guarantee_basis",
    "choice",
    "base tmg, base du tmg, type de tmg, type tmg, tmg net ou brut, tmg brut ou net",
    required=False,
    empty="net",
    choices={"net": "nette, net de frais", "gross": "brut, brute, brut de frais"},
    may_mean_other=True,
    is_recent=True,
)


def _recent_rate(name: str, synonyms: str, low: float, high: float, doubtful: float, empty: float = 0.0) -> Column:
    return Column(name, "rate", synonyms, False, empty, low, high, doubtful, is_recent=True)


TERMS = (
    GUARANTEE,
    PROFIT_SHARE,
    LOADING,
    PREMIUM_LOADING,
    CLAUSE,
    CARRIES_LOSSES,
    PRIORITY,
    _GUARANTEE_YEARS,
    _recent_rate("later_guarantee", "tmg ultérieur, tmg après terme, tmg suivant, tmg au-delà", -0.05, 0.15, 0.09),
    _BASIS,
    _recent_rate(
        "surrender_charge",
        "surrender penalty, exit fee, pénalité de rachat, pénalités de rachat, pénalité rachat, frais de rachat, "
        "indemnité de rachat, frais de sortie",
        0,
        0.5,
        0.2,
    ),
    _recent_rate(
        "commission",
        "commissions, commission rate, trail commission, taux de commission, commission sur encours, "
        "commissions sur encours",
        0,
        0.1,
        0.05,
    ),
    _recent_rate(
        "last_credited_rate", "credited rate, taux servi, dernier taux servi, taux servi n-1", -0.05, 0.2, 0.15, nan
    ),
)
POLICIES = Column(
    "policies",
    "number",
    "policy count, number of policies, number of contracts, nombre de contrats, nombre contrats, nb contrats, "
    "nb de contrats, nombre de polices, nb polices, effectif",
    required=False,
    empty=0.0,
    low=0,
    is_level=True,
    is_recent=True,
)
PREMIUM_NAMES = "annual premium, annual prem, prime, primes, prime annuelle, versements, cotisations"


def prepare(table: InputTable) -> None:
    """Take from a source's headers the basis of its guarantees and the scale of its counts."""
    scale_policies(table)
    if "guarantee_basis" not in table and not table.raw.is_old and says(label := table.label("guarantee"), _GROSS):
        table["guarantee_basis"] = np.ones(len(table), np.int64)
        mend = 'If it is net, set constants.guarantee_basis = "net".'
        table.raw.notice("As the header says, the guarantee is gross, so the loading is taken off it.", mend, label)
    table["guarantee_basis"] = table.get_or("guarantee_basis", 0)
    if "guarantee_years" not in table and np.nan_to_num(table.get_or("later_guarantee", 0.0)).any():
        message = "It is not used, because no guarantee ends."
        table.raw.warning(message, "Give guarantee_years.", table.label("later_guarantee"))


def scale_policies(table: InputTable) -> None:
    """A count may be in thousands, but is never converted to the study's unit."""
    if "policies" in table and "policies" not in table.raw.source.units:
        table["policies"] = table["policies"] * (header_units(table.label("policies")).scale or 1)


def whole_years(years: Floats) -> Floats:
    """To the nearest. A date such as 31/12/9999 is no limit."""
    return np.where(years > 150, inf, np.floor(years + 0.5))


def net_terms(table: InputTable, given: Mapping[str, Values]) -> dict[str, Floats]:
    """The fields of Pockets, with net guarantees, each written in one way only. `table` takes the remarks."""
    terms = {column.name: given[column.name] for column in TERMS if column.name in given}
    lowered = terms.pop("guarantee_basis") * terms["loading"]
    first, later = terms["guarantee"] - lowered, terms.pop("later_guarantee", 0.0) - lowered
    terms = {"premium_loading": np.zeros(len(first))} | terms | {"guarantee": first}
    if "guarantee_years" not in terms:
        return terms
    years, differ = whole_years(terms["guarantee_years"]), (first - later).round(DECIMALS) != 0
    if ((terms["guarantee_years"] == 0) & differ).any():
        table.raw.warning(
            "Some guarantees have 0 years left, so their later guarantee holds from year 1.",
            'If 0 stands for life, set values.guarantee_years = { "0" = "" }.',
            table.label("guarantee_years"),
        )
    changes = (years > 0) & np.isfinite(years) & differ
    return terms | {
        "guarantee": np.where(years > 0, first, later),
        "guarantee_years": np.where(changes, years, inf),
        "later_guarantee": np.where(changes, later, 0.0),
    }


def grouped(
    table: InputTable, terms: Mapping[str, Floats], totals: Mapping[str, Floats], unnamed: str = "pocket"
) -> tuple[Pockets, Integers] | None:
    """The pockets that names and `terms` make, in the order of the file, and the pocket of each row."""
    given, pocket = table.get_or("pocket", ""), np.zeros(len(table), np.int64)
    varying = (np.nan_to_num(term.round(DECIMALS), nan=-1) for term in terms.values() if (term != term[0]).any())
    for values in (given, *varying):
        distinct, index = np.unique(values, return_inverse=True)
        first, pocket = in_order_of_appearance(pocket * len(distinct) + index)
    if not within_limit(table, len(first)):
        return None
    fields = {name: term[first] for name, term in terms.items()}
    fields |= {name: np.bincount(pocket, amounts).astype(np.float64) for name, amounts in totals.items()}
    names = np.array(_names(given[first].tolist(), unnamed))
    return Pockets(names, **{name: values.astype(np.float64) for name, values in fields.items()}), pocket


def _names(given: list[str], unnamed: str) -> list[str]:
    """A name that covers several sets of terms is numbered."""
    counts, names = Counter(given), list[str]()
    for name in given:
        number, unique = 0, name
        while not unique or unique in names or (unique == name and counts[name] > 1):
            number += 1
            unique = f"{name or unnamed} {number}"
        names.append(unique)
    return names


def within_limit(table: InputTable, count: int) -> bool:
    if count > MAX_POCKETS:
        table.raw.error(
            f"There are {count:,} pockets; the limit is {MAX_POCKETS:,}.",
            "Each name and set of terms makes a pocket: round the terms, or set columns.pocket = [].",
        )
    return count <= MAX_POCKETS


def in_order_of_appearance(keys: Values) -> tuple[Integers, Integers]:
    """The first row of each distinct key, and the number of each row's key."""
    _, first, index = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return first[order], np.argsort(order)[index]
