"""Which index each name in a file of model points stands for, and what it is taken to hold."""

from collections.abc import Collection

import numpy as np

from experiments.reading.tables.columns import split
from experiments.reading.tables.names import plain
from experiments.reading.tables.problems import Problems, quoted
from experiments.settings.fund_study import Study
from simulator.errors import InputError
from simulator.fund.fund import Fund
from simulator.fund.holdings import UNRATED, Equities
from simulator.fund.unit_indices import UnitIndex, built_in_indices
from simulator.scenarios.mixes import DRAWN

_USUAL_WORDS = {
    "equity": "equities, shares, stocks, equity fund, action, actions, fonds actions",
    "property": "real estate, immobilier, immo, scpi, opci",
    "bonds": "bond, bond fund, bond funds, fixed income, obligation, obligations, obligataire, fonds obligataire, taux",
    "cash": "money market, monétaire, fonds monétaire, trésorerie",
    "diversified": "balanced, mixed, multi-asset, diversifié, diversifiés, diversifiée, fonds diversifié, mixte",
}
_BUILT_IN = {plain(word): name for name, words in _USUAL_WORDS.items() for word in (name, *split(words))}


def index_named(study: Study, lines: Equities, word: str) -> str:
    """The study's own names come before the usual words. Supplied files may still prove to have the word itself."""
    source = study.scenarios.source
    drawn = study.scenarios.volatilities if source is None else source.indices
    own = [*study.unit_indices, *drawn, *np.unique(lines.index).tolist()]
    if alike := [name for name in own if plain(name) == plain(word)]:
        return word if word in alike else alike[0]
    usual = _BUILT_IN.get(plain(word))
    if usual is not None:
        return usual if source is None or usual in own or plain(usual) == plain(word) else word
    if source is None:
        raise InputError(
            f"Use one of {', '.join(dict.fromkeys([*_USUAL_WORDS, *own]))}, translate it with values.unit_index, or "
            "say what it holds in [unit_indices]."
        )
    return word


def described_indices(study: Study, lines: Equities, names: Collection[str]) -> dict[str, UnitIndex]:
    """Those of the study, and the usual words that keep their own name because the scenarios may have it."""
    known = built_in_indices() | study.unit_indices
    usual = (name for name in names if plain(name) in _BUILT_IN and name not in known and name not in lines.index)
    return study.unit_indices | {name: known[_BUILT_IN[plain(name)]] for name in usual}


def indices_to_read(fund: Fund) -> tuple[list[str], list[str]]:
    """For the units: the indices that supplied files must have, and those that are read if they have them."""
    mixes = {name: mix for name, mix in fund.unit_mixes.items() if _is_described(fund, name)}
    parts = [part for part in DRAWN if any(getattr(mix, part) for mix in mixes.values())]
    return sorted(fund.unit_mixes.keys() - mixes.keys()), [*mixes, *parts]


def check_indices(study: Study, fund: Fund, drawn: Collection[str], problems: Problems) -> None:
    """`drawn` names the scenarios' indices."""
    units = fund.liabilities.units
    for name, mix in fund.unit_mixes.items():
        subject = f"Units of {units.value[units.index == name].sum():,.2f} follow {quoted(name)}"
        mend = f"To change that, set [unit_indices.{name if name.isidentifier() and name.isascii() else quoted(name)}]."
        if name in drawn:
            guessed = not _is_described(fund, name) and name not in fund.equities.index
            message = f"{subject}, an index of the scenarios. It is shocked as {holds(mix)}."
            (problems.warning if guessed else problems.notice)(f"unit_indices.{name}", message, mend)
        elif missing := [part for part in DRAWN if getattr(mix, part) and part not in drawn]:
            key = "volatilities" if study.scenarios.source is None else "source.indices"
            message = f"{subject}, which holds {missing[0]}, but the scenarios have no index of that name."
            problems.error(f"scenarios.{key}", message, "Add it here.")
        else:
            problems.notice(f"unit_indices.{name}", f"{subject}, which is taken to hold {holds(mix)}.", mend)
    for name in study.unit_indices:
        if not any(mix is study.unit_indices[name] for mix in fund.unit_mixes.values()):
            problems.warning(f"unit_indices.{name}", "No units follow this index.", "Check the column unit_index.")


def holds(mix: UnitIndex) -> str:
    """In words, with what the shocks depend on."""
    step = mix.credit_step
    bonds = (
        "government bonds" if step is None else "unrated bonds" if step == UNRATED else f"credit quality step {step}"
    )
    details = [
        f"type {mix.equity_type[-1]} equity" * bool(mix.equity),
        bonds * bool(mix.bonds),
        f"{mix.foreign_share:.0%} in other currencies" * bool(mix.foreign_share),
    ]
    return f"{mix} ({', '.join(filter(None, details))})" if any(details) else str(mix)


def _is_described(fund: Fund, name: str) -> bool:
    return name in fund.unit_indices or name in built_in_indices()
