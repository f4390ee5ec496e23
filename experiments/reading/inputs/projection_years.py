"""The years of a projection, as tables name them."""

import re
from calendar import monthrange
from collections.abc import Callable
from datetime import date, timedelta
from math import nan
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from experiments.reading.tables.dates import is_day, period_end, split_date
from experiments.reading.tables.names import plain
from experiments.reading.tables.periods import period_years
from experiments.reading.tables.problems import quoted
from experiments.reading.tables.raw import RawTable
from experiments.reading.tables.table import InputTable
from experiments.reading.tables.workbooks import as_text

Span = Literal["", "sum", "present_value"]
_SPANS: dict[str, Span] = {
    **dict.fromkeys(("total", "totaux", "somme", "sum", "cumul"), "sum"),
    **dict.fromkeys(("pv", "npv", "presentvalue", "va", "van", "valeuractuelle", "valeuractualisee"), "present_value"),
}


class When(NamedTuple):
    year: float
    """From the valuation date. NaN for a figure of no one year."""
    span: Span = ""


def years_of_rows(names: InputTable, when: Callable[[str], When | None]) -> pd.DataFrame:
    words, index = np.unique(names.get_or("year", ""), return_inverse=True)
    found = [when(str(word)) if word else When(nan) for word in words]
    names.reject(
        np.array([each is None for each in found])[index],
        "year",
        lambda at: f"{quoted(words[index[at]])} is neither a year nor an anniversary of the valuation date.",
        'Give yearly figures, or translate it with values.year = { "yours" = 1 }.',
    )
    return pd.DataFrame([each or When(nan) for each in found]).iloc[index].reset_index(drop=True)


def year_reader(raw: RawTable, valuation_date: date) -> Callable[[str], When | None]:
    """Reads 3, "Year 3", "N+3", a calendar year, or the date or the month of a year end."""
    translated = {plain(theirs): as_text(ours) for theirs, ours in raw.source.values.get("year", {}).items()}
    # Books at 1 January close the year before.
    opening = valuation_date - timedelta((valuation_date.month, valuation_date.day) == (1, 1))

    def when(text: str) -> When | None:
        if plain(text) in _SPANS:
            return When(nan, _SPANS[plain(text)])
        if written := split_date(text):
            day = written.resolve(written.proves or "day_first", opening.year - 20)
            for year in (day.year, day.year - 1) if day else ():
                last = monthrange(year, opening.month)[1]
                days = {min(opening.day, last), last if (opening.month, opening.day) == (2, 28) else opening.day}
                ends = [date(year, opening.month, min(each, last)) for each in days]
                ends += [end + timedelta(1) for end in ends if opening != valuation_date]
                if any(is_day(text, end, raw.source.date_order) for end in ends):
                    return When(year - opening.year)
            return None
        if not re.fullmatch(r"\d{4}", text) and (month := period_end(text)):
            return When(month.year - opening.year) if month.month == opening.month else None
        if relative := re.fullmatch(r"[NT] ?(?:[+=_]? ?(\d{1,3})|(-\d{1,2}))?", text, re.I):
            return When(int(relative[1] or relative[2] or 0))
        count = -period_years(text[1:]) if text.startswith("-") else period_years(text)
        count -= opening.year * (1900 < count < 2300)
        return When(count) if count.is_integer() and abs(count) < 1000 else None

    return lambda text: when(translated.get(plain(text), text))
