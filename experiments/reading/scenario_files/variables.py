"""What a name in a scenario file stands for."""

import re
from dataclasses import dataclass, replace

from experiments.reading.tables.names import plain, words

CASH, INFLATION = "cash", "inflation"
"""Indices that no line follows."""
BY_TERM = ("price", "rate", "real_price")
QUANTITIES = {
    "real_price": "real price",
    "price_index": "price index|capital index|price idx|cap idx|indice de prix",
    "price": "zc price|zcb price|zero coupon price|price|zcb|prix zc|prix",
    "rate": "spot rate|zc rate|zcb spot rate|zcb spot|zcb rate|zero rate|spot|rate|taux zc|taux",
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
_PERCENT = r"%|\b(?:pc|pct|percent|pourcent)\b"
_ANNUAL, _CONTINUOUS = r"\b(?:annual|actuariels?)\b", r"\b(?:continuous|continus?)\b"
_YEARS = r"years?|yrs?|y|annees?|ans?|a"
_SPAN = re.compile(rf"(?:(?:x|t|{_YEARS}) ?)?(\d+(?:[.,]\d+)?) ?(?:{_YEARS})?|(?:m|months?|mois) ?(\d+)|(\d+) ?m")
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
    percent: bool = False
    compounding: str | None = None
    bare: bool = False
    """Only a name was given, which is taken for a total-return index."""


def span(text: str) -> tuple[float, bool] | None:
    """The number of a header such as "10", "10Y", "Year 3" or "6M", and whether it counts months."""
    if re.fullmatch(r"\d(\.\d+)?[eE][+-]?\d\d?", text):
        return float(text), False
    found = _SPAN.fullmatch(words(text))
    if found is None or text.lstrip().startswith("-"):
        return None
    return (float(found[1].replace(",", ".")), False) if found[1] else (float(found[2] or found[3]), True)


def term_of(text: str) -> float | None:
    """In years."""
    found = span(text)
    return None if found is None else found[0] / (12 if found[1] else 1)


def with_units(variable: Variable, text: str) -> Variable:
    """With what `text` says of percent and compounding."""
    said = words(text)
    compounding = "annual" if re.search(_ANNUAL, said) else "continuous" if re.search(_CONTINUOUS, said) else None
    return replace(variable, percent=bool(re.search(_PERCENT, said)), compounding=compounding)


def declared(text: str) -> Variable | None:
    """From a quantity with its term or index before or after it, such as "rate 10" or "equity price index"."""
    if exported := re.fullmatch(r"index:(.+)", text, re.S):
        return Variable("index", exported[1])
    said = " ".join(re.sub(f"{_PERCENT}|{_ANNUAL}|{_CONTINUOUS}", " ", words(text)).split())
    for quantity, spellings in QUANTITIES.items():
        for pattern in (rf"(?:{spellings})(?: |(?=\d)|$)(.*)", rf"(.*) (?:{spellings})"):
            if (found := re.fullmatch(pattern, said)) and (variable := _completed(quantity, found[1])):
                return with_units(variable, text)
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
        term = term_of(rest)
        return None if term is None else Variable(quantity, term=term)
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
