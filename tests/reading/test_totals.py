"""A row that adds up others is left out, and a line that only looks like one is read."""

import pytest

A, B, C, D = "A;100;90", "B;50;40", "C;7;6", "D;23;24"


def values(desk, *rows):
    text = "\n".join(["id;vm;vnc", *rows])
    return desk.read("equities", text, constants={"asset_class": "equity"}).market_value.tolist()


@pytest.mark.parametrize(
    "rows",
    [
        (A, B, C, D, "Total;180;160"),
        ("TOTAL ACTIONS;180,1;160", A, B, C, D),
        (A, B, "Sous-total France;150;130", C, D, "Sous-total Italie;30;30", "Total général;180;160"),
        (A, B, C, "Subtotal 1;157;136", D, "Subtotal 2;23;24"),
        ("Total France;150;130", A, B, "Total Italie;30;", C, D),
        (A, B, "Total SA;7;6", D, "Total;180;160"),
    ],
)
def test_totals_are_left_out(desk, rows):
    assert values(desk, *rows) == [100, 50, 7, 23]
    assert "The row is a total" in desk.notices
    assert not desk.warnings


@pytest.mark.parametrize(
    "rows",
    [
        (A, B, "Total SA;150;100"),
        (A, B, "TotalEnergies;150;130"),
        (A, B, "Total;50;40"),
        ("Total 1;30;30", "Total 2;30;30", "Total 3;60;60"),
    ],
)
def test_lines_are_kept(desk, rows):
    assert len(values(desk, *rows)) == 3


def test_the_title_may_be_in_the_last_column(desk):
    text = "classe;vm;vnc;id\nactions;100;90;A\nactions;50;40;B\nactions;150;130;Total"
    assert desk.read("equities", text).market_value.tolist() == [100, 50]


def test_a_sum_with_no_name_is_told(desk):
    assert values(desk, A, B, ";150;130") == [100, 50, 150]
    assert "equals the sum of the others" in desk.warnings
    values(desk, A, B, ";150;100")
    assert not desk.warnings
