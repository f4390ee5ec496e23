"""Dates as people write them."""

import re
from calendar import monthrange
from dataclasses import dataclass
from datetime import date, timedelta
from typing import get_args

from experiments.reading.tables.names import plain
from experiments.reading.tables.source import DateOrder

_MONTH_NAMES = (
    ("january", "janvier"),
    ("february", "fevrier"),
    ("march", "mars"),
    ("april", "avril"),
    ("may", "mai"),
    ("june", "juin"),
    ("july", "juillet"),
    ("august", "aout"),
    ("september", "septembre"),
    ("october", "octobre"),
    ("november", "novembre"),
    ("december", "decembre"),
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_TIME = re.compile(r"[T ]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_ORDINAL = re.compile(r"(?<=\d)(er|st|nd|rd|th)\b")
_PARTS = re.compile(r"[0-9]+|[^\W\d_]+")
_EXCEL_ORIGIN = date(1899, 12, 30)


@dataclass(frozen=True)
class WrittenDate:
    """If `open_order`, the day and the month may be the other way round."""

    year: int
    month: int
    day: int
    open_order: bool = False
    serial: bool = False

    @property
    def proves(self) -> DateOrder | None:
        if not self.open_order or (self.day > 12) == (self.month > 12):
            return None
        return "day_first" if self.day > 12 else "month_first"

    @property
    def ambiguous(self) -> bool:
        return self.open_order and self.day != self.month and max(self.day, self.month) <= 12

    def resolve(self, order: DateOrder | None, first_year: int) -> date | None:
        swap = self.open_order and (order or self.proves) == "month_first"
        month, day = (self.day, self.month) if swap else (self.month, self.day)
        year = self.year if self.year >= 100 else first_year + (self.year - first_year) % 100
        try:
            return date(year, month, day)
        except ValueError:
            return None


def split_date(text: str) -> WrittenDate | None:
    """None if the text has not the shape of a date."""
    if len(text) > 60:
        return None
    if re.fullmatch(r"[0-9]{5}(\.0+)?", text):
        day = _EXCEL_ORIGIN + timedelta(int(text[:5]))
        return WrittenDate(day.year, day.month, day.day, serial=True)
    if re.fullmatch(r"(19|20|21)[0-9]{6}", text):
        return WrittenDate(int(text[:4]), int(text[4:6]), int(text[6:]))
    parts = _PARTS.findall(_ORDINAL.sub("", _TIME.sub("", text)))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) != 3 or len(numbers) < 2:
        return None
    year_first = len(numbers[0]) == 4
    year, rest = (numbers[0], numbers[1:]) if year_first else (numbers[-1], numbers[:-1])
    if not re.fullmatch(r"(18|19|20|21|22|99)?\d\d", year) or any(len(part) > 2 for part in rest):
        return None
    if len(rest) == 1:
        month = _MONTHS.get(plain(next(part for part in parts if part not in numbers)))
        return WrittenDate(int(year), month, int(rest[0])) if month else None
    if year_first:
        return WrittenDate(int(year), int(rest[0]), int(rest[1]))
    return WrittenDate(int(year), int(rest[1]), int(rest[0]), open_order=True)


def is_day(text: str, day: date | None, order: DateOrder | None = None) -> bool:
    """With no `order`, whether either order gives that day."""
    written, orders = split_date(text), [order] if order else get_args(DateOrder)
    return bool(day and written and any(written.resolve(each, day.year - 50) == day for each in orders))


def period_end(text: str) -> WrittenDate | None:
    """The last day of 2020, 2020-Q1, T1 2020, 2020-03, 2020M03, 202003, 03/2020 or March 2020."""
    text = re.sub(r"^([QT][1-4])[- ]?(\d{4})$", r"\2\1", text, flags=re.I)
    if year := re.fullmatch(r"((?:18|19|20|21)\d\d)(?:[- ]?[QT]([1-4]))?", text, re.I):
        text = f"{year[1]}-{3 * int(year[2] or 4)}"
    if month := re.fullmatch(r"(\d{4})(?:[-/M](\d\d?)|(\d\d))", text, re.I):
        text = f"{month[2] or month[3]}/{month[1]}"
    first = split_date(f"1 {text}") if re.search(r"\D\d{4}$", text) else None
    if first is None or not 1 <= first.month <= 12:
        return None
    return WrittenDate(first.year, first.month, monthrange(first.year, first.month)[1])
