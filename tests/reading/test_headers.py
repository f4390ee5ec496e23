"""A unit in a header is applied or refused, and a mark for "missing" is missing in every kind of column."""

import numpy as np
import pytest

from experiments.reading.inputs.series import SeriesSource, price_column, rate_column, read_series
from experiments.reading.inputs.sources import SwaptionSource
from experiments.reading.inputs.swaptions import read_swaptions
from experiments.reading.tables.problems import Problems
from simulator.errors import InputError
from tests.reading.forms import as_xlsx
from tests.reading.support import SAMPLES, by_seniority, flat

BOND = {"sector": "corporate", "nominal": 100, "coupon": 0.03, "maturity": 5, "book_value": 100, "market_value": 98}
POINT = {"reserve": 1000, "age": 50, "sex": "M", "seniority": 4, "guarantee": 0.01, "profit_share": 0.9}
POINT |= {"loading": 0.006, "premium": 120}
LINE = {"asset_class": "funds", "market_value": 100, "book_value": 90, "income_yield": 0.02, "duration": 4}
ROWS = {"bonds": BOND, "model_points": POINT, "equities": LINE}


def with_header(kind, name, header, value):
    cells = {header if key == name else key: value if key == name else each for key, each in ROWS[kind].items()}
    return "\n".join(";".join(map(str, row)) for row in (cells, cells.values()))


def plainly(desk, kind):
    return flat(desk.read(kind, with_header(kind, "", "", "")))


@pytest.mark.parametrize(
    ("kind", "name", "header", "value"),
    [
        ("bonds", "maturity", "Maturité (mois)", 60),
        ("bonds", "maturity", "maturity_months", 60),
        ("bonds", "maturity", "Months to maturity", 60),
        ("bonds", "maturity", "Durée résiduelle en jours", 1826),
        ("bonds", "maturity", "Maturity [years]", 5),
        ("bonds", "coupon", "Coupon (bp)", 300),
        ("bonds", "coupon", "Taux de coupon en points de base", 300),
        ("bonds", "coupon", "CouponPct", 3),
        ("bonds", "coupon", "Annual coupon rate", 0.03),
        ("bonds", "nominal", "Nominal (k€)", 100_000),
        ("bonds", "nominal", "nominal_keur", 100_000),
        ("bonds", "nominal", "Nominal (€'000)", 100_000),
        ("bonds", "nominal", "Nominal EUR thousands", 100_000),
        ("bonds", "market_value", "VM en milliers d'euros", 98_000),
        ("bonds", "market_value", "Market value (EURm)", 98),
        ("bonds", "book_value", "VNC (Md€)", 0.1),
        ("bonds", "book_value", "VNC M€", 100),
        ("bonds", "book_value", "VNC G€", 0.1),
        ("bonds", "book_value", "BV (TEUR)", 100_000),
        ("bonds", "book_value", "BV (EUR ths)", 100_000),
        ("bonds", "book_value", "VNC (10³ €)", 100_000),
        ("equities", "duration", "Duration (months)", 48),
        ("equities", "income_yield", "Rendement (‰)", 20),
        ("model_points", "premium", "Prime mensuelle", 10),
        ("model_points", "premium", "Premium (quarterly)", 30),
        ("model_points", "premium", "Primes (k€/mois)", 10_000),
        ("model_points", "premium", "Premium per month", 10),
        ("model_points", "premium", "PRIME_MENS", 10),
        ("model_points", "premium", "Prime trim.", 30),
        ("model_points", "premium", "Prime KE", 120_000),
        ("model_points", "premium", "Premium (in 1,000s)", 120_000),
        ("model_points", "premium", "Premium (10^3)", 120_000),
        ("model_points", "seniority", "SENIORITYMONTHS", 48),
        ("model_points", "seniority", "Ancienneté (semestres)", 8),
        ("model_points", "seniority", "Ancienneté (mois)", 50),
        ("model_points", "seniority", "Months in force", 48),
        ("model_points", "age", "Age (days)", 18_400),
        ("model_points", "loading", "Chargement (pb)", 60),
        ("model_points", "profit_share", "Taux de PB (%)", 90),
        ("model_points", "profit_share", "Taux de PB", 0.9),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_a_unit_is_applied(desk, kind, name, header, value, named):
    settings = {"columns": {name: header}} if named else {}
    assert flat(desk.read(kind, with_header(kind, name, header, value), "€m", **settings)) == plainly(desk, kind)


@pytest.mark.parametrize(
    ("kind", "name", "header", "words"),
    [
        ("bonds", "nominal", "Nominal (k€)", "in thousands, unlike the others"),
        ("bonds", "market_value", "Market value (USD)", "exchange rate"),
        ("bonds", "market_value", "Market value (%)", "speaks of a rate"),
        ("bonds", "market_value", "VM (unitaire)", "a total for the row"),
        ("bonds", "coupon", "Coupon (semi-annual)", "2 periods a year"),
        ("bonds", "coupon", "Coupon (k€)", "speaks of an amount"),
        ("equities", "book_value", "Book value (net of PDD)", "before PDD"),
        ("model_points", "loading", "Chargement mensuel", "12 periods a year"),
        ("model_points", "reserve", "PM (dont UC)", "without units"),
        ("model_points", "premium", "Prime (unique)", "the yearly premium"),
    ],
)
def test_what_cannot_be_applied_is_refused(desk, kind, name, header, words):
    assert words in desk.refusal(kind, with_header(kind, name, header, ROWS[kind][name]))


@pytest.mark.parametrize(
    "header", ["Taux garanti hors PB", "TMG (PB incluse)", "Euribor 3 mois", "Taux 10 ans", "BPCE"]
)
def test_words_that_only_look_like_units(desk, header):
    text = with_header("model_points", "guarantee", header, 0.01)
    assert desk.read("model_points", text, columns={"guarantee": header}).pockets.guarantee == 0.01


@pytest.mark.parametrize(
    ("kind", "name", "header"),
    [
        ("bonds", "maturity", "m"),
        ("bonds", "maturity", "Maturité à ce jour"),
        ("bonds", "maturity", "Term (years, at month end)"),
        ("bonds", "maturity", "Maturité (années, base 365 jours)"),
        ("bonds", "market_value", "Daily valuation"),
        ("model_points", "reserve", "PM fin de mois"),
        ("model_points", "age", "Âge au jour du calcul"),
        ("model_points", "age", "Age (M/F)"),
        ("model_points", "seniority", "Ancienneté (fin de trimestre)"),
        ("model_points", "premium", "Annual premium (paid monthly)"),
        ("model_points", "premium", "Prime annuelle (fractionnement mensuel)"),
        ("model_points", "premium", "Primes des douze derniers mois"),
        ("model_points", "guarantee", "TMG fonds euros"),
        ("model_points", "guarantee", "TMG (€)"),
        ("model_points", "loading", "Chargement sur P.M."),
        ("model_points", "loading", "Frais annuels (prélevés par mois)"),
    ],
)
def test_a_word_of_a_unit_in_another_sense_changes_nothing(desk, kind, name, header):
    expected = plainly(desk, kind)
    assert (
        flat(desk.read(kind, with_header(kind, name, header, ROWS[kind][name]), "€m", columns={name: header}))
        == expected
    )
    assert not desk.warnings


def test_m_for_men_is_no_million(desk):
    rows, columns = "\n0,0.001,0.002\n1,1,1", {"male_qx": "qx (M)", "female_qx": "qx (F)"}
    expected = flat(desk.read("mortality", "age,male,female" + rows))
    assert flat(desk.read("mortality", "age,qx (M),qx (F)" + rows, columns=columns)) == expected


@pytest.mark.parametrize(
    ("kind", "title", "text", "units"),
    [
        ("lapses", "Taux de rachat mensuels", "ancienneté;taux\n0;0.002", {"rate": 1}),
        ("lapses", "Rachats en %", "ancienneté;taux\n0;0.4", {"rate": "percent"}),
        ("mortality", "Quotients pour 1 000", "âge;qx\n0;0.5\n1;0.9", {"qx": 1}),
        ("bonds", "Durées en mois", with_header("bonds", "", "", ""), {"maturity": "months"}),
    ],
)
def test_a_unit_in_a_title_is_told(desk, kind, title, text, units):
    desk.read(kind, f"{title}\n{text}")
    assert f'"{title}" names a unit' in desk.warnings
    desk.read(kind, f"{title}\n{text}", units=units)
    assert "names a unit" not in desk.warnings
    desk.read(kind, f"Fonds 100% euros, fin de mois\n{text}")
    assert not desk.warnings


def test_what_another_column_says(desk):
    desk.read("equities", "classe;vm;vnc;unité\nactions;100;90;k€", "€m")
    assert '"k€" speaks of thousands' in desk.warnings
    desk.read("lapses", "ancienneté;taux de rachat;tx partiel\n0;0.02;0.01")
    assert "column tx partiel: The column is not used, but looks like partial lapses" in desk.warnings


@pytest.mark.parametrize("name", ["0", "Divers"])
def test_an_issuer_that_may_be_none(desk, name):
    text = f"classe;vm;vnc;émetteur\nactions;100;90;{name}"
    desk.read("equities", text)
    assert "read as those of one issuer" in desk.warnings
    assert desk.read("equities", text, values={"issuer": {name: ""}}).issuer == ""
    assert not desk.warnings


def test_settings_answer_a_refusal(desk):
    monthly = with_header("model_points", "loading", "Chargement mensuel", 0.0005)
    assert desk.read("model_points", monthly, units={"loading": 12}).pockets.loading == pytest.approx(0.006)
    in_percent = monthly.replace("0.0005", "0.05%")
    assert "percent sign" in desk.refusal("model_points", in_percent, units={"loading": 12})
    mixed = with_header("model_points", "reserve", "PM (dont UC)", 100)
    assert desk.read("model_points", mixed, columns={"reserve": "PM (dont UC)"})
    assert "without units" in desk.warnings


def test_words_that_are_not_understood_are_told(desk):
    desk.read("bonds", with_header("bonds", "nominal", "Nominal (lakhs)", 100))
    assert 'without regard to "lakhs"' in desk.warnings


def test_scales_without_a_study_unit_or_a_scale(desk):
    text = "Classe;VM (k€);VNC (k€)\nActions;100;90"
    assert desk.read("equities", text).market_value == 100
    assert "the whole study must be in thousands" in desk.warnings
    assert desk.read("equities", text, "€").market_value == 100_000
    assert desk.read("equities", "Classe;VM (k€);VNC (€)\nActions;100;90000", "k€").book_value == 90
    assert desk.read("equities", text.replace("k€", "€"), "k€").book_value == 90
    assert "units.book_value = 0.001" in desk.warnings
    desk.read("equities", "Montants en k€\n" + text.replace(" (k€)", ""), "€m")
    assert "speaks of thousands" in desk.warnings


def test_the_scale_of_a_factor_is_applied(desk):
    text = "Nominal (k€);Coupon;Maturity;VNC (k€);Cours (%)\n2000;0.03;5;2000;98"
    columns = {"market_value": ["Cours (%)", "Nominal (k€)"]}
    assert "units.market_value" in desk.refusal("bonds", text, unit="€m", columns=columns)
    bonds = desk.read("bonds", text, "€m", columns=columns, units={"market_value": "percent"})
    assert bonds.market_value == pytest.approx(1.96)


@pytest.mark.parametrize("above", [False, True])
def test_units_on_a_row_of_their_own(desk, above):
    units = [None, "k€", "bp", "mois", "k€", "k€"]
    head = [units, list(BOND)] if above else [list(BOND), units]
    book = as_xlsx(data=[*head, ["corporate", 1e5, 300, 60, 1e5, 98_000]])
    assert flat(desk.read("bonds", book, "€m")) | {"identifier": ["row 2"]} == plainly(desk, "bonds")


def test_decrements(desk):
    rates = desk.read("lapses", "Ancienneté (mois);Taux de rachat mensuel (%)\n0;0,5 %\n24;1 %")
    assert by_seniority(rates) == pytest.approx([1 - 0.995**12, 1 - 0.995**12, 1 - 0.99**12])
    text = "seniority,monthly lapse rate\n0,0.5"
    assert by_seniority(desk.read("lapses", text, units={"rate": "percent"})) == pytest.approx([1 - 0.995**12])
    assert "whole number" in desk.refusal("lapses", "seniority (months),rate\n0,0.01\n6,0.02")
    assert "one year" in desk.refusal("lapses", "seniority,rate (cumulative)\n0,0.01")
    expected = flat(desk.read("mortality", "age,qx\n0,0.0005\n1,0.0009\n2,1"))
    for header in ("qx (‰)", "qx ‰", "qx pour mille", "Death rate per 1,000"):
        assert flat(desk.read("mortality", f"age;{header}\n0;0.5\n1;0.9\n2;1000")) == expected
    assert "units.qx = 0.001" in desk.refusal("mortality", "qx en ‰\nage,1950,1951\n0,0.5,0.4\n1,0.9,0.8")


def test_curves_and_flows(desk):
    settings = {"ultimate_forward_rate": 0.03}
    expected = flat(desk.read("curve", "maturity,rate\n1,0.001\n10,0.0012", **settings))
    assert flat(desk.read("curve", "Maturité (mois),Taux (bp)\n12,10\n120,12", **settings)) == expected
    without = "maturity,rate (no VA)\n1,0.01"
    assert "no volatility adjustment" in desk.refusal("curve", without, volatility_adjustment_amount=0.001, **settings)
    text = "year,Prestations (k€),PM (M€),guarantee,profit_share,loading\n1,3000,3,0,0.9,0"
    assert desk.read("run_off", text, "€m").pockets.reserve == 3
    assert "12 periods" in desk.refusal("run_off", text.replace("(k€)", "mensuelles"), unit="€m")
    dated = text.replace("(k€)", "mensuelles").replace("year", "date").replace("1,3000", "2023-01-31,3")
    assert desk.read("run_off", dated, "€m").pockets.reserve == 3


def test_series_and_swaptions(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("date,equity (monthly),long rate (bp)\n2020-01-31,100,0.2\n")
    columns = [price_column("equity"), rate_column("long_rate")]
    found = read_series(SeriesSource(file=path.name), tmp_path, Problems(), columns).values
    assert (found["equity"], found["long_rate"]) == (100, 0.00002)

    def quotes(text):
        path.write_text(text)
        found = read_swaptions(SwaptionSource(file=path.name), tmp_path).quotes
        return np.r_[found.expiries, found.tenors, found.volatilities].tolist()

    assert quotes("Expiry (months),Tenor (years),Normal vol (bp)\n6,10,65") == [0.5, 10, 0.0065]
    assert quotes("Expiry (months) - vol in bp,10Y\n6,65") == [0.5, 10, 0.0065]
    with pytest.raises(InputError, match="365 periods"):
        quotes("expiry,tenor,vol (bp/day)\n1,10,4")


@pytest.mark.parametrize(
    "mark", ["NA", "#N/A", "-", "n/a", "NULL", "n.d.", "—", "Inconnu", "#N/A N/A", "NC", "s.o.", "…"]
)
def test_marks_for_missing_in_text(desk, mark):
    text = SAMPLES["equities"].replace("duration\n", "duration,issuer,index,rating\n")
    header, *rows = text.splitlines()
    clean, marked = ("\n".join([header, *(row + f",{cell}" * 3 for row in rows)]) for cell in ("", mark))
    assert flat(desk.read("equities", marked)) == flat(desk.read("equities", clean))


def test_a_mark_is_a_name_only_where_one_is_needed(desk):
    points = SAMPLES["model_points"].replace("Retraite", "NA")
    assert "NA" in desk.read("model_points", points).pockets.name
    assert '"NA" may mark a missing value' in desk.warnings
    assert "NA" in desk.read("model_points", points, values={"pocket": {"NA": "NA"}}).pockets.name
    assert not desk.warnings
    bonds = desk.read("bonds", SAMPLES["bonds"].replace("B1,", "NA,").replace("B3,", "NA,"))
    assert bonds.identifier.tolist() == ["row 2", "B2", "row 4"]


def test_an_amount_is_not_a_rate(desk):
    text = "nominal,tx_coupon,coupon,maturity,market_value,book_value\n100000,0.03,3000,5,100000,100000"
    errors = desk.refusal("bonds", text)
    assert "3000 looks like an amount" in errors
    assert 'columns.coupon = "tx_coupon"' in errors
    assert desk.read("bonds", text, columns={"coupon": "tx_coupon"}).coupon == 0.03


def test_every_unused_column_is_listed_with_money_first(desk):
    others = {f"c{number}": "x" for number in range(30)} | {"children": 2, "x7": 5400.5, "pm_2": 40}
    desk.read("model_points", "\n".join(",".join(map(str, row)) for row in zip(*(POINT | others).items(), strict=True)))
    assert 'not used: "pm_2", "x7", "children", "c0", ' in desk.notices
    assert '"c29".' in desk.notices
    assert "column pm_2: The column is not used, but looks like another reserve" in desk.warnings


@pytest.mark.parametrize(
    ("kind", "name", "value", "words"),
    [
        ("model_points", "premium", 30_000, "column premium: A year's premiums, 30,000.00, are 30.0 times"),
        ("equities", "market_value", 100_000, "worth 100,000.00 for a book value of 90.00"),
        ("equities", "market_value", 10, "The lines are worth 10.00"),
        ("bonds", "market_value", 0.98, "is at 0.98 for a nominal of 100.00"),
        ("bonds", "market_value", 100 * (0.03 * (1 - 1.2**-5) / 0.2 + 1.2**-5), "implies a yield of 20.0%"),
        ("bonds", "book_value", 150, 'column book_value: Bond "row 2" is at 150.0% of its nominal'),
    ],
)
def test_implausible_sizes(desk, kind, name, value, words):
    plainly(desk, kind)
    assert not desk.warnings
    desk.read(kind, with_header(kind, name, name, value))
    assert words in desk.warnings


def test_a_zero_coupon_far_above_par(desk):
    desk.read("bonds", "sector,nominal,coupon,maturity,market_value,book_value\ngovernment,100,0,1,150,100")
    assert "implies a yield of -33.3% a year" in desk.warnings


def test_premiums_under_an_unknown_name(desk):
    text = with_header("model_points", "premium", "mt_prime_2022", 120)
    desk.read("model_points", text)
    assert 'set columns.premium = "mt_prime_2022"' in desk.warnings
    desk.read("model_points", text, columns={"premium": []})
    assert "looks like premiums. It adds up to 120.00, which is 12.0% of" in desk.warnings


def test_a_large_unrated_share(desk):
    text = "sector,nominal,coupon,maturity,book_value,market_value,rating\n"
    text += "government,900,0,1,900,900,\ncorporate,60,0,1,60,60,A\ncorporate,40,0,1,40,40,"
    desk.read("bonds", text)
    assert "40% of the corporate and covered bonds are unrated" in desk.warnings
    desk.read("bonds", text + "BBB")
    assert not desk.warnings
