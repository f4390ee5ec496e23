"""Columns that several inputs share."""

from dataclasses import replace

import numpy as np

from experiments.reading.tables.columns import Column
from experiments.reading.tables.grid import first_of
from experiments.reading.tables.problems import quoted
from experiments.reading.tables.table import InputTable

IDENTIFIER = Column(
    "identifier",
    "text",
    "id, identifiant, asset id, line id, isin, code isin, code, reference, name, nom, libellé",
    required=False,
    empty="",
)
CONTRACT = replace(
    IDENTIFIER, synonyms="id, identifiant, model point, policy number, policy id, numéro de contrat, numéro de police"
)
MARKET_VALUE = Column(
    "market_value",
    "number",
    "mv, fair value, valeur de marché, valeur marché, vm, valeur boursière, valeur de réalisation",
    low=0,
)
BOOK_VALUE = Column(
    "book_value",
    "number",
    "bv, carrying value, amortised cost, valeur comptable, vc, valeur nette comptable, vnc, valeur au bilan",
    low=0,
    unlike=r"(?:net of|after|nette? de|apres) (?:pdd|impairments?|depreciations?)",
    meaning="a total, before PDD",
)
ISSUER = Column("issuer", "text", "issuer name, counterparty, émetteur, contrepartie", required=False, empty="")
FOREIGN_SHARE = Column(
    "foreign_share",
    "rate",
    "currency share, part devises, part en devises",
    required=False,
    empty=0.0,
    low=0,
    high=1,
)
RATING = Column(
    "rating",
    "choice",
    "credit rating, credit step, credit quality step, cqs, notation, note, échelon de crédit",
    required=False,
    empty="unrated",
    # In the order of the credit quality steps. Signs are ignored, so AA- is AA.
    choices={
        "AAA": "0",
        "AA": "1, Aa1, Aa2, Aa3",
        "A": "2, A1, A2, A3",
        "BBB": "3, Baa, Baa1, Baa2, Baa3",
        "BB": "4, Ba, Ba1, Ba2, Ba3",
        "B": "5, B1, B2, B3",
        "CCC": "6, Caa, Caa1, Caa2, Caa3, CC, Ca, C, D, SD, RD",
        "unrated": "NR, not rated, no rating available, 9, WR, N/A, non noté, non notée, NN",
    },
)
SEX = Column(
    "sex",
    "choice",
    "gender, sexe, genre",
    choices={
        "male": "M, H, man, men, males, homme, hommes, masculin",
        "female": "F, woman, women, females, femme, femmes, féminin",
    },
)
_NO_ISSUERS = [
    spell(word)
    for word in ("0", "nr", "divers", "autre", "autres", "various", "other", "others", "diversified", "diversifié")
    for spell in (str.lower, str.upper, str.title)
]


def name_lines(table: InputTable, several: bool) -> None:
    """A line with no identifier is named by its row, and by its file if there are `several`."""
    given = table.get_or("identifier", "")
    if (given == "").any():
        rows = np.char.add(f"{table.raw.file}, row " if several else "row ", table.raw.rows.astype(np.str_))
        table["identifier"] = np.where(given == "", rows, given)


def check_issuers(table: InputTable) -> None:
    """A look-up gives 0 for an empty cell, and small lines may be put under "Divers"."""
    if "issuer" in table and (vague := np.isin(table["issuer"], _NO_ISSUERS)).any():
        name = quoted(table["issuer"][vague][0])
        message = f"The lines of {name} are read as those of one issuer, for the concentration charge."
        table.warn(first_of(vague), "issuer", message, f'If they are not, set values.issuer = {{ {name} = "" }}.')


def check_identifiers(table: InputTable) -> None:
    mend = "Delete the row if it is a copy. If lines may share an identifier, set columns.identifier = []."
    if "identifier" in table:
        table.reject_repeats(table["identifier"], "identifier", mend)
