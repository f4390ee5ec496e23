"""Quotes and histories as people hold them, and the calibrations on them."""

import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest

from experiments.reading.inputs.sources import SwaptionSource
from experiments.reading.inputs.swaptions import read_swaptions
from experiments.settings.fitting import Fits
from experiments.settings.fund_study import load_study
from experiments.settings.real_world import RealWorld
from experiments.studies.scenarios.calibrate import calibrate_scenarios, study_curves
from simulator.errors import InputError
from simulator.scenarios.calibration import SwaptionQuotes
from simulator.scenarios.hull_white import HullWhite

QUOTES = [(0.5, 5, 0.0061), (0.5, 10, 0.0072), (10, 5, 0.0083), (10, 10, 0.0079)]
KEYED = [("6M/5Y", 61), ("6M/10Y", 72), ("10Y/5Y", 83), ("10Y/10Y", 79)]


def keyed(form):
    return '# A "comment, with a comma\n' + "".join(form.format(f"SWAPTION/RATE_NVOL/EUR/{k}/ATM", v) for k, v in KEYED)


def read(folder, text, **settings):
    (folder / "quotes.txt").write_text(text, encoding="utf-8")
    return read_swaptions(SwaptionSource(file="quotes.txt", **settings), folder)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("expiry,tenor,volatility\n0.5,5,0.0061\n0.5,10,0.0072\n10,5,0.0083\n10,10,0.0079\n", {}),
        ("Maturité;Durée;Vol normale\n6 mois;5 ans;0,61%\n6 mois;10 ans;0,72%\n10 ans;5 ans;0,83%\n10;10;0,79%\n", {}),
        ("Expiry,5Y,10Y\n6M,61,72\n10Y,83,79\n", {"units": {"volatility": "basis_points"}}),
        ("Euro quotes\n;5;10;20\n0,5;0,0061;0,0072;\n10;0,0083;0,0079;\n", {}),
        (keyed("20160205 {} 0.00{}\r\n"), {}),
        (keyed("2016-02-05,{},0.00{}\n"), {}),
        (keyed("2016-02-05, {}, 0.00{}\n"), {}),
        (keyed("05/02/2016;{};0,00{}\n"), {}),
        (keyed("20160205\t{}\t{}e-4\n"), {}),
    ],
)
def test_every_form_gives_the_same_quotes(tmp_path, text, settings):
    quotes = read(tmp_path, text, **settings).quotes
    np.testing.assert_allclose(np.column_stack([quotes.expiries, quotes.tenors, quotes.volatilities]), QUOTES)
    assert quotes.convention == "normal"


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("expiry,tenor,vol\n5,5,0.35\n", {}, "0.35 may mean"),
        ("expiry,tenor,vol\n5,5,0.007\n", {"convention": "black"}, "too small for the largest black"),
        ("expiry,tenor,black vol\n5,5,0.02\n", {"convention": "normal"}, "header says black"),
        ("expiry,tenor,vol\nsoon,5,0.007\n", {}, 'row 2, column expiry: "soon" is not a period'),
        ("expiry,5E+00,ten\n1,0.007,0.008\n", {}, '"ten" is not a tenor'),
        ("expiry,tenor,vol\n12M,5,0.007\n1Y,5,0.008\n", {}, "duplicate of row 2"),
        ("expiry,tenor,vol\n1,5,0.007\n", {"shortest_expiry": 5}, "No quote is left"),
        ("expiry,tenor,vol,strike\n1,5,0.007,0.03\n", {}, "at the money"),
        (keyed("20160205 {} 0.00{}\n") + keyed("20160206 {} 0.01{}\n"), {}, "of 2 dates"),
        (keyed("20160205 {} n/a{}\n"), {}, "row 2: .* is not a date, a key and a decimal"),
        (keyed("20160205 {} 0.00{}\n"), {"currency": "usd"}, "No key is like SWAPTION/RATE_NVOL/USD"),
    ],
)
def test_doubtful_quotes_are_refused(tmp_path, text, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **settings)


def test_black_quotes_give_back_the_model_that_made_them(tmp_path):
    expiries, tenors = np.array([2.0, 5, 10, 10]), np.array([10.0, 5, 2, 20])
    blank = SwaptionQuotes(expiries, tenors, np.full(4, 0.3), "black", shift=0.01)
    swaptions, strikes, _ = blank.priced(study_curves(load_study()).basic)
    black = blank.implied(swaptions, strikes, swaptions.hull_white_prices(HullWhite(0.07, 0.009), strikes), "black")
    pd.DataFrame({"expiry": expiries, "tenor": tenors, "Black vol": black}).to_csv(tmp_path / "q.csv", index=False)
    result = calibrate_scenarios(load_study(None, {"swaptions.file": tmp_path / "q.csv", "swaptions.shift": 0.01}))
    printed = tomllib.loads(result["toml"])["scenarios"]
    assert printed == pytest.approx({"mean_reversion": 0.07, "rate_volatility": 0.009}, rel=1e-4)
    assert result["largest_error"] < 1e-7


def test_the_public_quotes_and_their_own_swaps(public_data):
    file = {"swaptions.file": public_data / "swaptions" / "market_20160205.txt"}
    result = calibrate_scenarios(
        load_study(None, file | {"swaptions.shortest_expiry": 5, "swaptions.shortest_tenor": 5})
    )
    errors = np.array([row["fitted"] - row["quoted"] for row in result["quotes"]])
    assert len(errors) == 49
    assert result["root_mean_square_error"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert "the swaps in the same file" in result.answer[0]
    black = read_swaptions(SwaptionSource(file=str(file["swaptions.file"]), convention="black"), public_data)
    assert len(black.quotes.expiries) == 225


def fits(folder, dates, valued=date(2030, 1, 1), **settings):
    source = np.random.default_rng(0)
    frame = pd.DataFrame({"date": dates, "equity": np.exp(source.normal(0, 0.01, len(dates)).cumsum())})
    frame.assign(long_rate=source.uniform(0.02, 0.03, len(dates))).to_csv(folder / "h.csv", index=False)
    return Fits(RealWorld(history={"file": "h.csv"}, **settings), folder, valued)


@pytest.mark.parametrize(("frequency", "steps"), [("B", 261), ("D", 365), ("W", 52), ("BME", 12), ("QE", 4)])
def test_the_step_is_read_from_the_dates(tmp_path, frequency, steps):
    window = fits(tmp_path, pd.date_range("2010-01-01", "2019-12-31", freq=frequency)).window
    assert window.history.steps_a_year == steps


def test_no_return_is_taken_across_missing_months_or_after_the_valuation_date(tmp_path):
    dates = pd.date_range("2000-01-31", "2019-12-31", freq="ME")
    found = fits(tmp_path, dates.delete([150, 151]), date(2017, 12, 31), window=10)
    assert (found.window.first, found.window.last) == (date(2007, 12, 31), date(2017, 12, 31))
    assert len(found.window.history.total_returns("equity")) == 120 - 3
    assert "Dates after 2017-12-31 are left out" in found.notices[0]
    assert "hindsight" in fits(tmp_path, dates, date(2017, 12, 31), end=date(2019, 12, 31)).warnings[0]


def test_short_or_uneven_histories_are_refused(tmp_path):
    months = pd.date_range("2000-01-31", "2019-12-31", freq="ME")
    with pytest.raises(InputError, match=r"h\.csv: The history is too short: 3\.0 usable years"):
        fits(tmp_path, months, window=3)
    with pytest.raises(InputError, match="Keep one step"):
        fits(tmp_path, months.append(pd.date_range("2020-01-01", periods=20)))


@pytest.mark.parametrize("model", ["vasicek_merton", "cascade"])
def test_printed_parameters_stand_for_the_history(example, model):
    study = load_study(example / "real_world.toml")
    (example / f"{model}.toml").write_text('extends = "study.toml"\n' + calibrate_scenarios(study, model)["toml"])
    stored, fitted = (each.real_world_fits.of(model).model for each in (load_study(example / f"{model}.toml"), study))
    flat = [pd.json_normalize(each.model_dump(exclude_none=True)).iloc[0].to_dict() for each in (stored, fitted)]
    assert flat[0] == pytest.approx(flat[1], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("model", ["regimes", "bootstrap"])
def test_the_public_history_whose_zeros_are_missing(public_data, model):
    history = {"file": str(public_data / "history" / "shiller_sp500_monthly.csv"), "units": {"long_rate": "percent"}}
    study = load_study(None, {"real_world": {"history": history, "end": date(2030, 1, 1), "window": 60}})
    result = calibrate_scenarios(study, model)
    assert any("dates were left out" in warning for warning in result.warnings)
    assert result.frames["regimes" if model == "regimes" else "against_history"].iloc[0].notna().sum() > 4
    assert load_study(None, tomllib.loads(result["toml"])) != load_study()
