"""Lengths of time as people write them, in a cell or as the unit of a header."""

import re
from math import nan

from experiments.reading.tables.header_units import unit_words
from experiments.reading.tables.names import words

_PER_YEAR = {
    "y|yrs?|years?|a|ans?|annees?": 1,
    "semestres?": 2,
    "quarters?|trimestres?": 4,
    "m|mo|mths?|months?|mois": 12,
    "w|weeks?|semaines?": 52,
    "d|days?|j|jours?": 365,
}
_UNIT = "|".join(_PER_YEAR)
_NUMBER = r"\d+(?:[.,]\d+)?|[.,]\d+"
_PART = re.compile(rf"({_NUMBER}) ?({_UNIT})(?![a-z]) ?")
_OVERNIGHT = {"on": "1d", "tn": "2d"}
_UNIT_FIRST = re.compile(rf"({_UNIT}) ?({_NUMBER})")


def period_years(text: str) -> float:
    """From "0.5", "6M", "10 ans", "1Y6M" or "Year 3". NaN if it is no period."""
    if re.fullmatch(r"\d(\.\d+)?e[-+]0?\d", text, re.I):
        return float(text)
    text = " ".join(text[:41].casefold().replace("é", "e").replace("_", " ").split())
    text = _OVERNIGHT.get(text.replace("/", ""), text)
    text += "y" * bool(re.fullmatch(r"[\d.,]+", text))
    if turned := _UNIT_FIRST.fullmatch(text):
        text = turned[2] + turned[1]
    if not text or len(text) > 40 or _PART.sub("", text):
        return nan
    return sum(float(count.replace(",", ".")) / _per_year(unit) for count, unit in _PART.findall(text))


def periods_per_year(header: str) -> int | None:
    """12 for "Maturité (mois)", "TermMonths" or "term (M)". None if the header names no unit of time."""
    said = words(unit_words(header)).split()
    # A header of one letter is a symbol, such as m for the maturity.
    if len(header) == 1 or {"date", "birth", "naissance"} & set(said):
        return None
    # A lone letter is a unit only in brackets, or as the M of months: "date d'effet" has no days.
    said = [word for word in said if len(word) > 1 or word == "m"] + re.findall(r"[(\[](\w)[)\]]", header.casefold())
    return next((_per_year(word) for word in reversed(said) if re.fullmatch(_UNIT, word)), None)


def _per_year(unit: str) -> int:
    return next(count for spellings, count in _PER_YEAR.items() if re.fullmatch(spellings, unit))
