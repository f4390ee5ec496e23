"""The units that a header may name, in English and French."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

TEMPLATE_CODE = r"(?i:e?c0\d{3})"
"""Of a column in a supervisor's template."""
_FOREIGN = r"usd|\$|gbp|£|chf|jpy|cad|dollars?"
_MONEY = rf"(?:€|euros?|eur|{_FOREIGN})"


def _amount(letters: str, names: str) -> str:
    alone = rf"(?<=\( )(?:{letters})(?= \))|(?:en|in) (?:{letters})"
    return rf"(?:{letters}) ?{_MONEY}|{_MONEY} ?(?:{letters})|{alone}|(?:{names})(?: (?:of|de?)(?= {_MONEY}))?"


def _every(adjectives: str, period: str) -> str:
    return rf"{adjectives}|(?:per|par|/) (?:{period})|(?<=\( )(?:{period})(?= \))"


_FRACTIONS = {
    1e5: r"(?:per|pour|/) 100 ?000",
    1e4: r"bps?|basis points?|points? de base|pdb|(?<=\( )pbs?(?= \))|en pbs?|‱|(?:per|pour|/) 10 ?000",
    1e3: r"‰|0 / 00|(?:per|pour) ?(?:mille?|thousand)|(?:per|pour|/) 1 ?000",
    100: r"(?<!\d )%|pct|per ?cent(?:age)?s?|pour ?cent(?:age)?s?",
    1: r"decimale?s?",
}
_THOUSAND = rf"x ?1 ?000|1 ?000 ?(?:s|{_MONEY})|(?<=\( )1 ?000(?= \))|(?<!\d )(?:{_MONEY} ?)?000 ?s?"
_SCALES = {
    1e9: _amount("bn|mds?|mrds?", "billions?|milliards?|bn|mds|mrds?|g €|geur"),
    1e6: _amount("mn?|mm|mio|mln", r"millions?|mn|mio|mln|(?<= )me$|(?<=\( )me|10 6|1e6|1 000 000 ?s?"),
    1e3: _amount("k", rf"thousands?|ths|tsd|teur|milliers?|mille|ke|(?<= )k$|10 3|1e3|{_THOUSAND}"),
    0.01: r"cents|centimes?",
}
_FREQUENCIES = {
    2: _every(r"semi ?annual(?:ly)?|half yearly|semestriel(?:le)?s?", "half year|semestre"),
    4: _every(r"quarterly|trimestriel(?:le)?s?|trim", "quarter|trimestre"),
    12: _every(r"monthly|mensuel(?:le)?s?|mensualites?|(?<= )(?<!\d )(?:mens|mthly|p m|mois)$", "month|mth|mois"),
    52: _every(r"weekly|hebdomadaires?", "week|semaine"),
    365: _every(r"daily|quotidien(?:ne)?s?|journali(?:er|ere)s?", "day|jour"),
}
FREQUENCY_WORDS = "|".join(_FREQUENCIES.values())
_ANNUAL = r"(?<!semi )annual(?:ly|i[sz]ed)?|(?<!half )yearly|annuel(?:le)?s?|annualisee?s?"
_YEARLY = _every(f"{_ANNUAL}|p a", "year|annum|an|annee")
_TIME = (
    r"(?<!\d )(?:years?|yrs?|ans?|annees?|semestres?|quarters?|trimestres?|months?|mths?|mois|weeks?|semaines?|"
    r"days?|jours?)"
)
_SHORT_TIME = r"(?<=\( )[yamwdj](?= \))"
_NO_UNITS = (
    r"(?:monthly|daily|weekly|quarterly) (?:average|mean|close)|moyennes? (?:mensuel|trimestriel)les?|"
    r"(?:fin|debut) (?:de|du) (?:mois|trimestre|semestre)|(?:end|start) of (?:month|quarter)|(?:month|quarter) end|"
    r"(?:a ce|au|a) jour|(?:derniers|last|trailing) (?:12 |twelve )?(?:mois|months)|36[05] (?:days|jours)|birth day|"
    r"[mh] / f|(?:fonds|supports?) (?:en )?(?:euros?|€)|euro funds?|(?<=sur )p m"
)
"""Phrases that hold the word of a unit, but say when, how or on what a figure is taken."""
_LINKS = (
    r"en|in|amounts?|montants?|values?|valeurs?|are|sont|exprimes?|unite?|of|de|d|nb|nombre|number|total|"
    r"dd|jj|mm|yy|aa|yyyy|aaaa|at|base|act|revolue?s?|completed|ouverture|opening|modifiee|modified|(?:la )?pm"
)
"""Words that go with a unit or a date's format, or that change nothing."""


@dataclass(frozen=True)
class HeaderUnits:
    fraction: float | None
    """What a rate is to be divided by: 100 for percent."""
    scale: float | None
    """Of an amount: 1000 for k€, and None for a currency alone."""
    currency: str | None
    per_year: int | None
    """12 for a monthly figure."""
    name: str
    """The words that are no unit."""
    remark: str
    """Those of them that are in brackets."""


def folded(text: str) -> str:
    """Without case or accents."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def spaced(header: str) -> str:
    """In lower case without accents, with one space between words, brackets and signs of units."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=10)(?=[³⁶])", " ", header[:200]))
    text = re.sub(r"(?<=[a-z]{2})(months|mois|days|jours|monthly|mensuel(le)?s?|keur|bps)(?![a-z])", r" \1", text)
    return " ".join(re.findall(r"[^\W_]+|[()/%‰‱€$£]", text.translate(str.maketrans("[]×", "()x"))))


def says(header: str, pattern: str) -> str:
    """The first words of the header that fit the pattern, if any."""
    found = _words(pattern).search(spaced(header)) if pattern else None
    return found[0] if found else ""


def unit_words(header: str) -> str:
    """As `spaced` gives it, without phrases such as "fin de mois", unless they are the whole header."""
    text = spaced(header)
    return " ".join(_words(_NO_UNITS).sub("", text).split()) or text


@lru_cache(maxsize=8192)
def header_units(header: str, own_words: str = "") -> HeaderUnits:
    """`own_words` is a pattern of words that are no units here."""
    text = unit_words(header)

    def take(pattern: str) -> str:
        nonlocal text
        found = _words(pattern).search(text)
        text = " ".join(_words(pattern).sub("", text).split())
        return found[0] if found else ""

    def first(patterns: Mapping[float, str] | Mapping[int, str]) -> float | None:
        return next(iter([value for value, pattern in patterns.items() if take(pattern)]), None)

    money = re.search(rf"(?<![a-z])(?:k|m|md)?({_MONEY})(?:k|m|bn)?(?![a-z])", text)
    # In "Annual premium (paid monthly)", the second frequency is that of the payments.
    annualised = says(header, rf"annuali[sz]ed|annualisee?s?|(?:{_ANNUAL}) .*(?:{FREQUENCY_WORDS})")
    if own_words:
        take(own_words)
    fraction, scale, per_year = first(_FRACTIONS), first(_SCALES), first(_FREQUENCIES)
    take(f"{_MONEY}|{_YEARLY}|{_TIME}|{_SHORT_TIME}|{TEMPLATE_CODE}")
    take(r"(?:en|in)(?= \)|$| \()")
    remarks = (_words(_LINKS).sub("", each) for each in re.findall(r"\((.*?)\)", text))
    return HeaderUnits(
        fraction,
        scale,
        money and (money[1].upper() if re.fullmatch(_FOREIGN, money[1]) else "EUR"),
        None if annualised or not per_year else int(per_year),
        " ".join(re.findall(r"[^\W_]+", text)),
        " ".join(re.findall(r"[^\W\d_]+", " ".join(remarks))),
    )


def in_years(header: str) -> list[str]:
    """ "Months to maturity" as it would be written for years."""
    text = spaced(header)
    return [_words(_TIME).sub(word, text) for word in ("years", "year", "annee")]


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else, such as "(k€)" or "en mois"."""
    rest, whole = (
        _words(_LINKS).sub("", each).strip("() /") for each in (header_units(f"({text})").name, spaced(text))
    )
    return len(text) <= 40 and bool(whole) and not whole.isdigit() and not rest


@lru_cache(maxsize=256)
def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^ ])(?:{pattern})(?![^ ])")
