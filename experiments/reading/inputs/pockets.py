"""The terms of contracts, which model points and run-off flows both carry."""

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.table import InputTable, Values
from simulator.arrays import Integers
from simulator.fund.liabilities import CLAUSES
from simulator.limits import MAX_POCKETS

POCKET = Column("pocket", "text", "product, poche, produit", required=False)
RESERVE = Column(
    "reserve",
    "number",
    "reserves, account value, mathematical reserve, pm, provision mathématique, provisions mathématiques, "
    "encours, épargne",
    low=0,
)
GUARANTEE = Column(
    "guarantee",
    "rate",
    "guaranteed rate, minimum guaranteed rate, tmg, taux garanti, taux minimum garanti, taux technique",
    low=-0.05,
    high=0.15,
    doubtful_above=0.09,
    unlike=r"gross|bruts?",
    meaning="net of the loading",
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
)
CARRIES_LOSSES = Column(
    "carries_losses",
    "choice",
    "loss carry forward, report de pertes, report des pertes",
    required=False,
    empty="false",
    choices={"false": "no, n, 0, non, faux", "true": "yes, y, 1, oui, o, vrai"},
)
PRIORITY = Column("priority", "whole", "priorité", required=False, empty=0.0, may_mean_other=True)
TERMS = (GUARANTEE, PROFIT_SHARE, LOADING, PREMIUM_LOADING, CLAUSE, CARRIES_LOSSES, PRIORITY)
"""In the order of the fields of Pockets."""
PREMIUM_NAMES = "annual premium, annual prem, prime, primes, prime annuelle, versements, cotisations"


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
