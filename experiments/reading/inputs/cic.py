"""What a CIC code says of an asset. It is a country of listing, a category and a subcategory, such as FR11."""

from typing import NamedTuple

EEA = frozenset("AT BE BG CY CZ DE DK EE ES FI FR GR HR HU IE IS IT LI LT LU LV MT NL NO PL PT RO SE SI SK".split())  # noqa: SIM905
_OTHER_OECD = frozenset("AU CA CH CL CO CR GB IL JP KR MX NZ TR US".split())  # noqa: SIM905
PATTERN = r"(?:[A-Z]{2}|\d\d|##)?[0-9A-F][0-9A-Z]"
DERIVATIVES = "derivatives"
_NOT_MODELLED = {
    "5": "structured notes",
    "6": "collateralised securities",
    "0": "other investments",
    **dict.fromkeys("ABCDEF", DERIVATIVES),
}


class Category(NamedTuple):
    group: str
    """One of "bond", "equity", "property", "funds" and "cash", or the name of what is not modelled."""
    detail: str = ""
    """A bond's sector, or a line's shock class."""


def category(cic: str, issuer_country: str) -> Category:
    """Without a look inside it, a fund takes the shock of type 2."""
    listed, code = cic[:-2], cic[-2:]
    if code[0] in _NOT_MODELLED:
        return Category(_NOT_MODELLED[code[0]])
    if code in ("16", "26", "27"):
        return Category("bond", "covered")
    if code[0] == "1":
        country = issuer_country or (listed if listed.isalpha() and listed[0] != "X" else "EU")
        exempt = code == "12" or country in EEA or country in ("EU", "XA")
        return Category("bond", "government" if exempt else "foreign government")
    if code[0] in "28":
        return Category("bond", "corporate")
    if code[0] == "3":
        country = issuer_country if listed in ("XV", "") else listed
        return Category("equity", "type1" if country in EEA | _OTHER_OECD else "type2")
    if code[0] == "9" or code == "45":
        return Category("property", "property")
    if code[0] == "7" or code == "43":
        return Category("cash")
    return Category("funds", "bond" if code == "42" else "type2")
