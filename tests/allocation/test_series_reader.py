import numpy as np
import pytest

from experiments.reading.inputs.series import SeriesSource, price_column, rate_column, read_series
from experiments.reading.tables.problems import Problems

COLUMNS = (price_column("fund"), rate_column("yield", required=False))


def read(folder, text, **settings):
    (folder / "series.csv").write_text(text, encoding="utf-8")
    problems = Problems()
    return read_series(SeriesSource(file="series.csv", **settings), folder, problems, COLUMNS), problems


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("date,fund,yield\n2020-01-31,100.5,0.01\n2020-02-29,,0\n2020-03-31,99,-0.002\n", {}),
        ("Date;Fund;Yield\n31/03/2020;99;-0,2 %\n29/02/2020;#N/A;0 %\n31/01/2020;100,5;1 %\nSource: us;;\n", {}),
        (",fund,yield\n1/31/20,100.5,1\n2/29/20,.,0\n3/31/20,99,-0.2\n", {"units": {"yield": "percent"}}),
        ("when,NAV,yield\n2020-01,100.5,0.01\n2020M02,,0\n2020-Q1,99,-0.002\n", {"columns": {"fund": "NAV"}}),
        ("mois,fund,yield\njanv. 2020,100.5,0.01\n02/2020,,0\n202003,99,-0.002\n", {}),
    ],
)
def test_every_way_of_writing_gives_the_same_series(tmp_path, text, settings):
    series, problems = read(tmp_path, text, **settings)
    assert problems.errors == []
    assert series.dates.astype(str).tolist() == ["2020-01-31", "2020-02-29", "2020-03-31"]
    np.testing.assert_array_equal(series.values["fund"], [100.5, np.nan, 99])
    np.testing.assert_array_equal(series.values["yield"], [0.01, 0, -0.002])


def test_zeros_are_missing_on_request(tmp_path):
    series, _ = read(tmp_path, "date,fund\n2019,5\n2020,0\n", zeros_missing=True)
    assert list(series.values) == ["fund"]
    np.testing.assert_array_equal(series.values["fund"], [5, np.nan])


def test_rows_that_agree_are_merged_and_named(tmp_path):
    series, problems = read(tmp_path, "date,fund,yield\n2020-01-02,5,\n2020-01-03,6,0.02\n2020-01-02,5,0.01\n")
    assert series.values["yield"].tolist() == [0.01, 0.02]
    assert "row 4, column date: 2020-01-02 is also on row 2" in str(problems.notices[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,fund\n2020-01-02,5\n2020-01-02,6\n", "row 3, column fund: 2020-01-02 has another value on row 2"),
        ("date,fund\n01/02/2020,5\n01/03/2020,6\n", "may have the day or the month first"),
        ("date,fund\n13/02/2020,5\n02/14/2020,6\n", "Some dates have the day first"),
        ("date,fund\n2020-02-30,5\n2020-03-01,6\n", 'row 2, column date: "2020-02-30" is not a date'),
        ("date,fund\n2020-01-02,five\n", "is not a number"),
        ("date,fund\n2020-01-02,-0.01\n", "is under 0"),
        ("date,fund,yield\n2020-01-02,5,3.1\n", "units.yield"),
        ("date,price\n2020-01-02,5\n", "no column fund"),
        ("name,fund\na,5\n", "no column date"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, text, message):
    series, problems = read(tmp_path, text)
    assert series is None
    assert message in str(problems.errors[0])
