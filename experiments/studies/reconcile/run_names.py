"""What a run is, and how it is named."""

import re
from typing import NamedTuple

from experiments.reading.tables.columns import split
from experiments.reading.tables.names import plain

BASELINE, WINNER = "baseline", "winner"
CERTAINTY_EQUIVALENT, MEAN = "certainty_equivalent", "mean"
SHOCKS = {
    "interest_up": "rates up, hausse des taux, taux hausse",
    "interest_down": "rates down, baisse des taux, taux baisse",
    "equity_type1": "actions type 1",
    "equity_type2": "actions type 2",
    "infrastructure": "",
    "infrastructure_corporate": "",
    "property": "immobilier",
    "spread": "",
    "concentration": "",
    "currency": "change",
    "default": "counterparty default, contrepartie",
    "mortality": "mortalité",
    "longevity": "longévité",
    "lapse_up": "hausse des rachats, rachat hausse",
    "lapse_down": "baisse des rachats, rachat baisse",
    "lapse_mass": "mass lapse, rachat massif, rachats massifs",
    "expense": "expenses, frais",
    "catastrophe": "cat",
}
"""Those of the standard formula, with their other names."""
_WORDS = {
    "policy": {BASELINE: "", WINNER: "best"},
    "shock": SHOCKS,
    "basis": {
        CERTAINTY_EQUIVALENT: "CE, deterministic, déterministe, équivalent certain, central déterministe",
        MEAN: "average, stochastic, stochastic mean, moyenne, stochastique, moyenne stochastique",
    },
}
_MEANINGS = {
    plain(word): {field: name}
    for field, names in _WORDS.items()
    for name, synonyms in names.items()
    for word in (name, *split(synonyms))
}
_PATH = re.compile(r"(?:path|scenario|scénario|simulation|sim|trajectoire)?[ _]?0*([1-9]\d{0,6})(?:\.0)?", re.I)
EXAMPLES = '"certainty_equivalent", "mean", "path 3", "interest_up" or "interest_up/certainty_equivalent"'


class RunName(NamedTuple):
    policy: str = BASELINE
    shock: str = ""
    basis: str = MEAN
    """The certainty-equivalent path, the mean, or such as "path 3"."""

    @property
    def path(self) -> int | None:
        return int(self.basis.split()[1]) if self.basis.startswith("path") else None

    @property
    def scenario(self) -> str:
        """Its name without the policy."""
        return self.shock if self.shock and self.basis == MEAN else "/".join(filter(None, [self.shock, self.basis]))

    @property
    def words(self) -> str:
        """For a sentence."""
        basis = {CERTAINTY_EQUIVALENT: "the certainty-equivalent path", MEAN: "the mean"}.get(self.basis, self.basis)
        return basis + f" after the shock {self.shock}" * bool(self.shock) + " for the winner" * (self.policy == WINNER)

    @property
    def rank(self) -> tuple[bool, bool, str, bool, int]:
        """The simplest run comes first, since its differences are the easiest to explain."""
        return self.policy == WINNER, bool(self.shock), self.shock, self.basis == MEAN, self.path or 0


def parse_run(text: str) -> RunName | None:
    """From a policy, a shock and a basis, joined by "/". Any of them may be left out."""
    fields: dict[str, str] = {}
    for part in text.split("/"):
        path = _PATH.fullmatch(part.strip())
        meaning = {"basis": f"path {path[1]}"} if path else _MEANINGS.get(re.sub("^(choc|shock)", "", plain(part)))
        if meaning is None or any(fields.setdefault(field, name) != name for field, name in meaning.items()):
            return None
    return RunName(**fields)
