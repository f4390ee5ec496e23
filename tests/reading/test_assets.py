from experiments.reading.inputs.bonds import no_bonds
from experiments.reading.inputs.equities import no_equities
from simulator.fund.holdings import EQUITY, FIXED, FLOATING, FUNDS, LINKED, PROPERTY, UNRATED
from tests.reading.support import SAMPLES, flat

BOND = "id,nominal,coupon,maturity,book_value,market_value\n"


def test_bonds(desk):
    assert flat(desk.read("bonds", SAMPLES["bonds"])) == {
        "identifier": ["B1", "B2", "B3"],
        "asset_class": [FIXED, FLOATING, LINKED],
        "government": [True, False, False],
        "nominal": [1200.5, 123.456, 2500000],
        "coupon": [0.0125, 0.0007, 0.011],
        "maturity": [7, 4, 19],
        "book_value": [1234.567, 123.456, 2510000.75],
        "market_value": [1300.25, 124.567, 2600000],
        "credit_step": [1, 3, UNRATED],
        "issuer": ["État", "Société A", "Crédit B"],
        "covered": [False, False, True],
        "foreign_share": None,
        "diversified": None,
    }
    assert not desk.notices


def test_ratings_give_credit_steps(desk):
    steps = {
        "AAA": 0,
        "Aaa": 0,
        "AA-": 1,
        "A+": 2,
        "A3": 2,
        "Baa3": 3,
        "BB": 4,
        "B-": 5,
        "CCC+": 6,
        "3": 3,
        "NR": 7,
    }
    text = "rating," + BOND + "".join(f"{rating},{rating},1,0,5,1,1\n" for rating in steps)
    assert desk.read("bonds", text).credit_step.tolist() == list(steps.values())


def test_a_study_maps_names_products_values_and_constants(desk):
    bonds = desk.read(
        "bonds",
        "Nominal;Cours;Tx;Mois;Cat\n2 000;98,5;125;30;S\n1 000;101;0;2;p\n",
        columns={"market_value": ["cours", "Nominal"], "book_value": ["Nominal"], "coupon": "Tx"}
        | {"maturity": "Mois", "sector": "Cat"},
        units={"market_value": "percent", "coupon": "basis_points", "maturity": "months", "book_value": 0.5},
        values={"sector": {"S": "government", "P": "corporate"}},
        constants={"nominal": 1500, "rating": "AA", "foreign_share": "10%"},
    )
    assert bonds.market_value.round(9).tolist() == [1970, 1010]
    assert (bonds.book_value.tolist(), bonds.nominal.tolist()) == ([1000, 500], [1500, 1500])
    assert (bonds.coupon.tolist(), bonds.maturity.tolist()) == ([0.0125, 0], [3, 1])
    assert (bonds.government.tolist(), bonds.credit_step.tolist()) == ([True, False], [1, 1])
    assert bonds.foreign_share.tolist() == [0.1, 0.1]


def test_every_bad_bond_is_named_at_once(desk):
    rows = "A,1,0,2022-12-31,1,1\nB,1,0,5,,1\nA,1,0,5,1,1\nC,1,0,101,1,-1\n"
    desk.refusal("bonds", BOND + rows)
    assert {(error.row, error.column) for error in desk.problems.errors} == {
        (2, "maturity"),
        (3, "book_value"),
        (4, "id"),
        (5, "maturity"),
        (5, "market_value"),
    }
    assert 'Bond "A" has matured' in desk.errors
    assert '"A" is a duplicate of row 2' in desk.errors
    assert all(error.mend for error in desk.problems.errors)


def test_lots_may_share_an_identifier_on_request(desk):
    bonds = desk.read("bonds", BOND + "A,1,0,5,1,1\n" * 2, columns={"identifier": []})
    assert bonds.identifier.tolist() == ["row 2", "row 3"]


def test_assumptions_and_doubts_are_noticed(desk):
    bonds = desk.read("bonds", "ratng," + BOND + "AA,A,1000000,0.01,5,1000000,98.5")
    assert (bonds.credit_step, bonds.issuer, bonds.covered) == (None, None, None)
    for words in ('not used: "ratng"', "row 2, column market_value", "taken as corporate", "as fixed-rate"):
        assert words in desk.warnings + desk.notices


def test_equities(desk):
    lines = desk.read("equities", SAMPLES["equities"])
    assert lines.asset_class.tolist() == [EQUITY, PROPERTY, FUNDS]
    assert lines.index.tolist() == ["equity", "property", "equity"]
    assert lines.shock_class.tolist() == ["type1", "property", "bond"]
    assert (lines.pdd.tolist(), lines.duration.tolist()) == ([0, 10.5, 0], [0, 0, 4.5])
    assert (lines.issuer, lines.credit_step, lines.foreign_share) == (None, None, None)


def test_bad_equities(desk):
    errors = desk.refusal("equities", SAMPLES["equities"].replace("4.5", "").replace("10.5", "701"))
    assert "row 4, column duration" in errors
    assert "row 3, column pdd" in errors
    assert "limit is 10,000" in desk.refusal("equities", "class,mv,bv\n" + "equity,1,1\n" * 10_001)


def test_an_absent_file_lacks_no_column():
    for empty in (no_bonds(), no_equities()):
        assert all(column == [] for name, column in flat(empty).items() if name != "diversified")
