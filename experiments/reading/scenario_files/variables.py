"""What a name in a scenario file stands for."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

from experiments.reading.tables.names import plain, words
from experiments.reading.tables.periods import period_years, periods_per_year

CASH, INFLATION = "cash", "inflation"
"""Indices that no line follows."""
LONGEST_TERM = 200
BY_TERM = ("price", "rate", "real_price")
OF_ANY_TERM = ("price", "rate")
"""Meanings for a name whose terms are in a column of their own."""
QUANTITIES = {
    "real_price": "real price",
    "price_index": "price index|capital index|price idx|cap idx|indice de prix",
    "price": "zc price|zcb price|zero coupon price|price|zcb|prix zc|prix",
    "rate": "zero coupon rate|taux zero coupon|taux spot|nominal rate|taux nominal|"
    "spot rate|zc rate|zcb spot rate|zcb spot|zcb rate|zero rate|spot|rate|taux zc|taux",
    "deflator": "deflators?|deflateurs?|discount factor|valn def",
    "index": "total return index|ret idx|index|indice",
    "yield": "dividend yield|income yield|yield|rny|dividendes?|loyers?",
    "return": "total return|return|rendement",
}
"""A "return" is the total return over each step."""
_INDEX_NAMES = {
    **dict.fromkeys(("cash", "monetaire", "cashaccount"), CASH),
    **dict.fromkeys(("inflation", "infln", "cpi", "ipc"), INFLATION),
}
_DIVISORS = {
    100: r"(?:\b(?:en|in) )?(?:%|\b(?:pc|pct|percent|pourcent|pourcentage)\b)",
    10_000: r"\b(?:(?:en|in) )?(?:bps?|pdb|basis points?|points? de base)\b",
    1: r"\b(?:(?:en|in) )?decimals?\b",
}
_ANNUAL, _CONTINUOUS = r"\b(?:annual|actuariels?)\b", r"\b(?:continuous|continus?)\b"
_YEARS = r"years?|yrs?|y|annees?|ans?|a"
_MONTHS = r"(?:m|months?|mois)"
_BARE = re.compile(r"[xXtT]? ?[\d.,]+(?:[eE][+-]?\d+)?")
_SPAN = re.compile(rf"(?:(?:x|t|{_YEARS}) ?)?(\d+(?:[.,]\d+)?) ?(?:{_YEARS})?|{_MONTHS} ?(\d+)|(\d+) ?{_MONTHS}")
_MOODYS_CURVE = re.compile(r"Nominal(ZCBP|SpotRate)[(.] *Govt\W+(\d+(?:\.\d+)?)(?:\W+\d+)? *[).]", re.I)
"""R turns the brackets, commas and spaces into dots."""
_MOODYS_ASSET = {
    "totalreturnindex": "index",
    "totalreturn": "return",
    "capitalindex": "price_index",
    "priceindex": "price_index",
    "dividendyield": "yield",
}


@dataclass(frozen=True)
class Variable:
    quantity: str
    """A key of QUANTITIES."""
    name: str = ""
    """Of an index."""
    term: float = 0.0
    economy: str = ""
    divisor: int | None = None
    """100 for percent, if the name gives a unit."""
    compounding: str | None = None
    bare: bool = False
    """Only a name was given, which is taken for a total-return index."""
    bare_term: bool = False
    """Its term came with no unit, and is taken for years."""

    @property
    def identity(self) -> tuple[str, str, float]:
        return self.quantity, self.name, self.term


def spaced_words(text: str) -> str:
    """Those of "EquityUp" too."""
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))


def span(text: str) -> tuple[float, bool] | None:
    """The number of a header such as "10", "10Y", "Year 3" or "6M", and whether it counts months."""
    if re.fullmatch(r"\d(\.\d+)?[eE][+-]?\d\d?", text):
        return float(text), False
    found = _SPAN.fullmatch(words(text))
    if found is None or text.lstrip().startswith("-"):
        return None
    return (float(found[1].replace(",", ".")), False) if found[1] else (float(found[2] or found[3]), True)


@lru_cache(maxsize=4096)
def term_of(text: str) -> float | None:
    """In years."""
    if (found := span(text)) is not None:
        return found[0] / (12 if found[1] else 1)
    return years if (years := period_years(text)) >= 0 else None


def of_term(quantity: str, text: str) -> Variable | None:
    term = term_of(text)
    return None if term is None else Variable(quantity, term=term, bare_term=bool(_BARE.fullmatch(text)))


@lru_cache(maxsize=4096)
def with_time_unit(term: str, header: str) -> str:
    """ "120M" for "120" under "Maturité (mois)"."""
    unit = {1: "Y", 4: " quarters", 12: "M", 52: "W", 365: "D"}.get(periods_per_year(header) or 0, "")
    return f"{term_of(term):g}{unit}" if unit and _BARE.fullmatch(term) and term_of(term) is not None else term


def curve_quantity(text: str) -> str | None:
    """What the name of a file or a column says that its curves hold."""
    said = {"price": r"prices?|prix|zcb|discount factors?", "rate": r"rates?|taux|spot|yields?"}
    # "Prix de la courbe des taux" are prices, but "ZCB rates" are not.
    text = re.sub(r"\bzcb (?=rate|spot|yield)|\btaux zcb\b", " rate ", spaced_words(text))
    return next((quantity for quantity, pattern in said.items() if re.search(rf"\b(?:{pattern})\b", text)), None)


MaybeVariable = TypeVar("MaybeVariable", Variable, Variable | None)


def qualified(variable: MaybeVariable, *texts: str) -> MaybeVariable:
    """With what the first of `texts` to speak says of its unit and its compounding, where it has none yet."""
    for divisor, compounding in map(_units_in, texts):
        if variable is not None and (divisor or compounding):
            variable = replace(
                variable, divisor=variable.divisor or divisor, compounding=variable.compounding or compounding
            )
    return variable


@lru_cache(maxsize=4096)
def _units_in(text: str) -> tuple[int | None, str | None]:
    said = words(text)
    divisor = next((each for each, pattern in _DIVISORS.items() if re.search(pattern, said)), None)
    return divisor, "annual" if re.search(_ANNUAL, said) else "continuous" if re.search(_CONTINUOUS, said) else None


def declared(text: str) -> Variable | None:
    """From a quantity with its term or index before or after it, such as "rate 10" or "equity price index"."""
    if exported := re.fullmatch(r"index:(.+)", text, re.S):
        return Variable("index", exported[1])
    said = " ".join(re.sub("|".join([*_DIVISORS.values(), _ANNUAL, _CONTINUOUS]), " ", words(text)).split())
    for quantity, spellings in QUANTITIES.items():
        for pattern in (rf"(?:{spellings})(?: |(?=\d)|$)(.*)", rf"(.*) (?:{spellings})"):
            if (found := re.fullmatch(pattern, said)) and (variable := _completed(quantity, found[1])):
                return qualified(variable, text)
    return None


def recognised(label: str) -> Variable | None:
    """A column's or a file's name. None for what is surely not used, such as a credit curve."""
    if label.upper().startswith("ESG."):
        return _moodys(label)
    name = _INDEX_NAMES.get(plain(label), label)
    return declared(label) or (Variable("index", name, bare=True) if plain(label) else None)


def keyed(economy: str, kind: str, measure: str, term: str) -> Variable | None:
    """From the keys of a Prophet row."""
    # Bond indices of one class differ by their term.
    name = f"{kind} {term}" if term_of(term) else kind
    variable = declared(f"{kind} {measure} {term}" if plain(kind) == "zcb" else f"{name} {measure}")
    if variable is None and plain(measure) in ("def", "deflator"):
        variable = Variable("deflator")
    return variable and replace(variable, economy=economy)


def _completed(quantity: str, rest: str) -> Variable | None:
    if quantity in BY_TERM:
        return of_term(quantity, rest)
    if quantity == "deflator":
        return None if rest else Variable(quantity)
    return Variable(quantity, _INDEX_NAMES.get(plain(rest), rest)) if rest else None


def _moodys(label: str) -> Variable | None:
    _, branch, *parts = label.removesuffix(".Value").split(".", 3) + [""] * 2
    owner, rest = parts[0], parts[1] if len(parts) > 1 else ""
    if plain(branch) == "assets":
        name, _, measure = f"{owner}.{rest}".rpartition(".")
        quantity = _MOODYS_ASSET.get(plain(measure))
        return Variable(quantity, name.rpartition(".")[2]) if quantity else None
    if curve := _MOODYS_CURVE.fullmatch(rest):
        return Variable("price" if curve[1].upper() == "ZCBP" else "rate", term=float(curve[2]), economy=owner)
    known = {
        "deflator": Variable("deflator"),
        "cashtotalreturnindex": Variable("index", CASH),
        "cashtotalreturn": Variable("return", CASH),
        **dict.fromkeys(("inflationindex", "cpi", "cpiindex"), Variable("index", INFLATION)),
    }.get(plain(rest.rpartition(".")[2]))
    return known and replace(known, economy=owner)
