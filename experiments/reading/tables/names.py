"""Names compared as people compare them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from experiments.reading.tables.header_units import TEMPLATE_CODE, folded, header_units, says, spaced

_UNIT = re.compile(r"\([^()]*\)\s*$|\[[^\[\]]*\]\s*$|[\s_](en |in )?(%|[km]?€|[km]?eur(os?)?)\s*$", re.I)


@lru_cache(maxsize=8192)
def plain(name: str) -> str:
    """Without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def words(text: str) -> str:
    """In lower case without accents, with spaces between words. Decimal marks and percent signs stay."""
    return " ".join(re.sub(r"[^\w%.,]|_|(?<!\d)[.,]|[.,](?!\d)", " ", folded(text[:200])).split())


@lru_cache(maxsize=8192)
def without_unit(header: str) -> str:
    """The plain form of a header such as "Coupon (%)" or "Nominal en €"."""
    return plain(_UNIT.sub("", header[:200]))


def loose_forms(header: str, own_words: str = "") -> list[str]:
    """The plain forms of a header without its units wherever they are, and its code in a supervisor's template."""
    said = header_units(header, own_words)
    kept = [
        word for word in spaced(header).split() if word in said.name.split() or (own_words and says(word, own_words))
    ]
    bare = header_units(_UNIT.sub("", header[:200])).name
    return [*filter(None, [plain("".join(kept)), plain(bare), without_unit(header), says(header, TEMPLATE_CODE)])]


def count_known(cells: Iterable[str], known: Collection[str]) -> int:
    """How many of the plain names `known` a row holds."""
    if not known:
        return 0
    words = (cell for cell in cells if cell and (not cell[0].isdigit() or "_" in cell[:4]))
    return len({name for word in words for name in (plain(word), without_unit(word)) if name in known})
