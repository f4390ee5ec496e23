"""Whatever the file: the right value or a clear error, never a traceback."""

import os
import random
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.reading.forms import FORMS, as_csv, localised
from tests.reading.support import SAMPLES, Desk, flat

ROUNDS = int(os.environ.get("ALMOPT_READING_ROUNDS", "60"))
ODD_CELLS = [
    "",
    " ",
    "0",
    "1",
    "-1",
    "2",
    "0.5",
    "1,234",
    "1.234",
    "1e18",
    "1e999",
    "1e-320",
    "nan",
    "%",
    "-",
    ".",
    ",",
    '"',
    "5%",
    "1%%",
    "(3)",
    "=1",
    "é",
    "٣",
    "²",
    "2030",
    "150",
    "99999",
    "01/02/03",
    "0000-00-00",
    "9999-12-31",
    "total",
    "!",
    "*",
    "M",
    "F",
    "age",
    "rate",
    "1900",
    "\x00",
    "\n",
    ";",
    "1 000",
    "€",
    "-.",
    "+",
    "1e",
    "00000",
]


@pytest.fixture(scope="module")
def shared_desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("reading"))


@given(
    lines=st.lists(
        st.tuples(
            st.decimals(0, 10**9, places=3) | st.decimals(1, 999, places=3),
            st.decimals("0", "0.15", places=5),
            st.dates(date(2023, 1, 1), date(2100, 1, 1)),
        ),
        min_size=1,
        max_size=4,
    ),
    marks=st.sampled_from([(",", ""), (",", " "), (",", "."), (".", ""), (".", ","), (".", "'")]),
    percent=st.sampled_from(["", "%", "\xa0%"]),
    dates=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y"]),
    separator=st.sampled_from(";\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_spelling_gives_the_value_or_asks_for_a_setting(
    shared_desk, lines, marks, percent, dates, separator, encoding
):
    text = "nominal,coupon,maturity,book_value,market_value\n"
    text += "".join(f"{amount},{rate},{day},{amount},1\n" for amount, rate, day in lines)
    expected = shared_desk.read("bonds", text)
    assert expected.nominal.tolist() == [float(line[0]) for line in lines]
    content = as_csv(localised(text, *marks, percent, dates), separator, encoding)
    bonds = shared_desk.read("bonds", content)
    if bonds is None:
        assert all("decimal =" in each.mend or "date_order" in each.mend for each in shared_desk.problems.errors)
        order = "month_first" if dates.startswith("%m") else "day_first"
        bonds = shared_desk.read("bonds", content, decimal=marks[0], date_order=order)
    assert flat(bonds) == flat(expected)


def check_outcome(desk, kind, content):
    result = desk.read(kind, content, **({"ultimate_forward_rate": 0.03} if kind == "curve" else {}))
    assert all(len(str(error)) < 2_000 and error.file for error in desk.problems.errors)
    if result is not None and kind != "mortality":
        assert all(np.isfinite(number) for number in numbers(flat(result))), content


def numbers(value):
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from numbers(each)
    elif isinstance(value, float):
        yield value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SAMPLES)
def test_odd_cells(desk, kind):
    draw = random.Random(kind)
    for _ in range(ROUNDS):
        rows = [line.split(",") for line in SAMPLES[kind].splitlines()]
        for _ in range(draw.randint(1, 3)):
            row = draw.choice(rows)
            row[draw.randrange(len(row))] = draw.choice(ODD_CELLS)
        kept = [row for row in rows if draw.random() < 0.9]
        check_outcome(desk, kind, "\n".join(map(draw.choice(",;").join, kept)))


@pytest.mark.parametrize("form", ["french excel", "unicode text", "xlsx", "parquet", "prophet"])
def test_damaged_files(desk, form):
    draw = random.Random(form)
    whole = FORMS[form](SAMPLES["bonds"])
    for _ in range(ROUNDS):
        content = bytearray(whole.encode() if isinstance(whole, str) else whole)
        start = draw.randrange(len(content))
        content[start : start + draw.choice([1, 5, len(content)])] = draw.randbytes(draw.randint(0, 5))
        check_outcome(desk, "bonds", bytes(content))
