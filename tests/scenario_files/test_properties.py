"""Whatever is done to a file, it gives the right values or a clear error."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.forms import as_csv
from tests.scenario_files.layouts import (
    CURVE,
    Shelf,
    as_folder,
    assert_same_paths,
    by_date,
    by_term,
    by_value,
    by_variable,
    drawn,
    french,
    moodys,
    prophet,
)

SETS = st.builds(drawn, st.integers(1, 5), st.integers(1, 3), st.integers(1, 4), st.integers(0, 99))
LAYOUTS = st.sampled_from(
    [
        lambda s: by_date(moodys(s)),
        lambda s: by_variable(prophet(s)),
        lambda s: by_value(moodys(s), ["variable"]),
        by_term,
        as_folder,
    ]
)
JUNK = st.sampled_from([None, "NaN", "inf", "x", -1.0, 0, 1e300, 1e-300, "1,234", "5%", "²", 10**30, "(", 202612])
RATES = {"compounding": "annual", "units": {"rate": "decimal"}}


def tables(content):
    return list(content.values()) if isinstance(content, dict) else [content]


@given(SETS, LAYOUTS, st.sampled_from([as_csv, french]), st.randoms(use_true_random=False))
def test_the_order_of_rows_does_not_matter(tmp_path_factory, scenarios, layout, form, draw):
    content = layout(scenarios)
    for rows in tables(content):
        rows[1:] = draw.sample(rows[1:], len(rows) - 1)
    assert_same_paths(Shelf(tmp_path_factory.mktemp("set")).read(content, form, **RATES), scenarios)


@settings(max_examples=120)
@given(SETS, LAYOUTS, st.booleans(), st.data())
def test_damage_gives_an_error_or_a_sound_set(tmp_path_factory, scenarios, layout, for_a_study, data):
    content = layout(scenarios)
    rows = data.draw(st.sampled_from(tables(content)))
    row, column = data.draw(st.integers(0, len(rows) - 1)), data.draw(st.integers(0, len(rows[0]) - 1))
    damage = data.draw(st.sampled_from(["cell", "cell", "row", "twice", "column"]))
    if damage == "cell":
        rows[row][column] = data.draw(JUNK)
    elif damage == "column":
        rows[:] = [each[:column] + each[column + 1 :] for each in rows]
    else:
        rows[row : row + 1] = [rows[row]] * 2 * (damage == "twice")
    needs = {"curve": CURVE, "years": scenarios.years, "maturities": 6, "indices": ["equity"]} if for_a_study else {}
    found = Shelf(tmp_path_factory.mktemp("set")).read(content, needs=needs, **RATES)
    if found is not None:
        arrays = (found.zero_coupon, found.deflator, found.inflation, found.real_zero_coupon, *found.indices.values())
        assert all((np.isfinite(values) & (values > 0)).all() for values in arrays)
        assert damage != "twice" or row == 0
