"""An inventory's columns, and their headers in the Tripartite Template and in the list of assets S.06.02."""

import re
from dataclasses import replace
from math import inf, nan
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from experiments.reading.inputs import bonds, equities, hedges, lines
from experiments.reading.tables.columns import Column, locate, split
from experiments.reading.tables.grid import Cells
from experiments.reading.tables.header_units import says
from experiments.reading.tables.names import loose_forms, plain
from experiments.reading.tables.problems import Problems, quoted
from experiments.reading.tables.raw import RawTable, read_raw
from experiments.reading.tables.source import FileSource
from experiments.reading.tables.unused import sample

_SHARED = {column.name: column for column in (*bonds.COLUMNS, *equities.COLUMNS)}


def _optional(name: str) -> Column:
    """Each class of asset leaves the columns of the others empty, and a derivative's amounts may be negative."""
    column = _SHARED[name]
    return replace(column, required=False, empty=nan, low=-inf if column.kind == "number" else column.low)


def _text(name: str, synonyms: str = "") -> Column:
    return Column(name, "text", synonyms, required=False, empty="")


_IDENTIFIER = replace(lines.IDENTIFIER, synonyms="id, identifiant, asset id, line id, isin, code isin, code, reference")
_SHOCK = _SHARED["shock_class"]
COLUMNS = (
    _IDENTIFIER,
    _text("name", "nom, libellé, description"),
    Column("cic", "text", "cic code, code cic"),
    replace(lines.MARKET_VALUE, low=-inf),
    _optional("book_value"),
    Column("acquisition_value", "number", "acquisition cost, prix de revient, valeur d'achat", False, nan),
    Column("local_value", "number", "", False, nan),
    _optional("nominal"),
    _optional("coupon"),
    replace(_optional("coupon"), name="margin", synonyms="marge"),
    replace(_SHARED["kind"], empty="fixed"),
    _optional("maturity"),
    _optional("maturity_date"),
    lines.RATING,
    lines.ISSUER,
    _text("issuer_group", "groupe"),
    _text("issuer_country", "country, pays"),
    _text("currency", "devise"),
    _text("portfolio_currency"),
    _optional("foreign_share"),
    _optional("pdd"),
    _SHARED["index"],
    _optional("income_yield"),
    replace(_SHOCK, empty="by_cic", choices={**_SHOCK.choices, "by_cic": ""}),
    _optional("duration"),
    replace(
        hedges.KIND,
        name="option",
        synonyms="option type, type d'option",
        required=False,
        empty=nan,
        may_mean_other=True,
    ),
    replace(hedges.SIDE, choices={**hedges.SIDE.choices, "swapped": "3, 4, 5, 6"}, may_mean_other=True),
    replace(hedges.STRIKE, required=False, empty=nan),
    _text("underlying", "sous-jacent"),
    hedges.LEVEL,
    _text("exercise", "exercise type"),
    _text("portfolio", "portefeuille, canton"),
    _text("valuation_date", "date d'arrêté, date de valorisation"),
    Column(
        "unit_linked",
        "choice",
        "uc",
        required=False,
        empty="no",
        choices={
            "no": "N, non, false, faux, 0, 2, neither unit-linked nor index-linked",
            "yes": "Y, oui, O, true, vrai, 1, unit-linked or index-linked",
        },
    ),
)
TEMPLATES = {
    "identifier": "14, C0040, asset id code, asset id code and type of code, code d'identification de l'actif",
    "name": "17, C0190, item title, intitulé de l'élément",
    "cic": "12, C0290",
    "market_value": "24, C0170, total solvency II amount, montant solvabilité II total, total montant solvabilité II, "
    "solvency II value",
    "acquisition_value": "111, C0160, acquisition value, valeur d'acquisition",
    "local_value": "22",
    "nominal": "19, C0140, par amount, au pair, montant au pair, notional amount of the derivative",
    "coupon": "33",
    "margin": "37",
    "kind": "32",
    "maturity_date": "39, C0390",
    "rating": "59, C0340, credit quality step, échelon de qualité de crédit, 112, C0320, external rating, "
    "notation externe",
    "issuer": "46, C0200, nom de l'émetteur, counterparty name",
    "issuer_group": "49, C0240, groupe de l'émetteur",
    "issuer_country": "52, C0270, pays de l'émetteur",
    "currency": "21, C0280, monnaie",
    "portfolio_currency": "4",
    "duration": "90, C0360",
    "option": "60",
    "strike": "61, trigger value",
    "underlying": "70, 36, instrument underlying the derivative",
    "level": "72",
    "exercise": "64",
    "portfolio": "1, C0070, fund number, numéro du fonds, C0060",
    "valuation_date": "6",
    "unit_linked": "C0090, asset held in unit linked and index linked contracts",
}
"""By our name, in order of preference: numbers of the Tripartite Template, codes and labels of S.06.02, and
labels of S.08.01, whose codes mean other things."""
_KNOWN = (
    *(name for column in COLUMNS for name in column.names),
    *(name for names in TEMPLATES.values() for name in split(names) if not name.isdigit()),
    "12_CIC_code_of_the_instrument",
    "17_Instrument_name",
    "24_Market_valuation_in_portfolio_currency_(B)",
)
_HELD_IN_UNITS = r"(?:held|detenus?) .*(?:unit linked|unites? de compte|uc)"
_NUMBERED = re.compile(r"(\d+[a-z]?)[_ .-]+[^\W\d]")


def open_inventory(
    source: FileSource, details: FileSource | None, folder: Path, problems: Problems, unit: str
) -> RawTable | None:
    """With the columns of `details` beside its own, and the templates' headers named in its `columns`."""
    # The rows are chosen last, so that `where` may use our names and the columns of `details`.
    raw = read_raw(source.model_copy(update={"where": None}), folder, problems, _KNOWN, unit)
    other = None if details is None else read_raw(details, folder, problems, _KNOWN, unit)
    if raw is None or (details is not None and (other is None or not _join(raw, other))):
        return None
    _name_columns(raw)
    if is_tripartite(raw):
        _follow_tripartite(raw)
    return raw if raw.filter(source.where or {}) else None


def is_tripartite(raw: RawTable) -> bool:
    return any(re.match(r"12\D*cic", plain(header)) for header in raw.headers)


def _name_columns(raw: RawTable) -> None:
    source, numbered, headers = raw.source, is_tripartite(raw), dict[str, str]()
    for header in reversed(raw.headers):
        number = _NUMBERED.match(header) if numbered else None
        headers |= dict.fromkeys([number[1]] if number else (plain(header), *loose_forms(header)), header)
    named = {}
    for ours, theirs in TEMPLATES.items():
        found = [headers[plain(name)] for name in split(theirs) if plain(name) in headers]
        if found and ours not in source.constants and raw.find(ours) is None:
            named[ours] = next((each for each in found if raw.cells[raw.headers.index(each)].filled.any()), found[0])
    # This label is worded in many ways, and to miss it would bring other contracts' assets into the fund.
    flag = next((each for each in raw.headers if says(each, _HELD_IN_UNITS)), None)
    if flag and "unit_linked" not in {*named, *source.constants} and raw.find("unit_linked") is None:
        named["unit_linked"] = flag
    raw.source = source.model_copy(update={"columns": named | source.columns})


def _follow_tripartite(raw: RawTable) -> None:
    """Its "Variable" bonds step from one fixed coupon to another, and its rates should be in percent."""
    source, units = raw.source, dict(raw.source.units)
    rates = [raw.find(name) for ours in ("coupon", "margin") if isinstance(name := source.columns.get(ours), str)]
    bare = [at for at in rates if at is not None and not pc.any(pc.ends_with(raw.cells[at].text, "%")).as_py()]
    largest = max((np.abs(sample(raw, at, len(raw))).max(initial=0) for at in bare), default=0)
    if "coupon" not in units and largest > _SHARED["coupon"].doubtful_above:
        units["coupon"] = "percent"
    elif "coupon" not in units and largest:
        message = (
            f"The template asks for coupons in percent, but the largest is {largest:g}, so they are read as decimals."
        )
        raw.warning(message, 'To settle it, set units.coupon = "decimal" or "percent".')
    units |= {"margin": units.get("margin", units["coupon"])} if "coupon" in units else {}
    # Only the ratio of the two market values is used.
    units |= {"local_value": units.get("local_value", units["market_value"])} if "market_value" in units else {}
    values = source.values | {"kind": {"Variable": "fixed"} | source.values.get("kind", {})}
    raw.source = source.model_copy(update={"units": units, "values": values})


def _join(raw: RawTable, other: RawTable) -> bool:
    """Add the columns that `raw` lacks, from the row of `other` that has the same identifier."""
    ours, theirs = _identifiers(raw), _identifiers(other)
    if ours is None or theirs is None:
        return False
    first = pc.index_in(theirs.text, theirs.text).to_numpy()
    added = [at for at, header in enumerate(other.headers) if header and raw.find(header) is None]
    differs = np.zeros(len(other), np.bool_)
    for at in added:
        differs |= np.diff(other.cells[at].distinct()[1][[first, np.arange(len(other))]], axis=0)[0] != 0
    mend = "Keep one row for each asset."
    other.report(
        differs & theirs.filled, None, lambda at: f"{quoted(theirs[at])} is also on {other.place(first[at])}.", mend
    )
    row = pc.index_in(ours.text, theirs.text).fill_null(-1).to_numpy()
    absent = (row < 0) | ~ours.filled
    raw.report(absent, None, lambda at: f"{quoted(ours[at])} is not in {other.file}.", "Add it there.", "warning")
    raw.headers += [other.headers[at] for at in added]
    raw.cells += [other.cells[at].picked(np.maximum(row, 0)).emptied(absent) for at in added]
    return not other.failed


def _identifiers(raw: RawTable) -> Cells | None:
    source = raw.source
    _name_columns(raw)
    given = {key: value for key, value in raw.source.columns.items() if key == _IDENTIFIER.name}
    raw.source = FileSource(file=source.file, columns=given)
    positions = locate(raw, [replace(_IDENTIFIER, required=True)]).get(_IDENTIFIER.name)
    raw.source = source
    return raw.cells[positions[0]] if positions else None
