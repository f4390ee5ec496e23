"""What a reader must be told before trusting a figure."""

import pytest

from experiments import adopt, check, load_study, optimize, pareto, value
from experiments.output.report.contents import subtitle


def small(**keys):
    return load_study(overrides={"scenarios.paths": 100, "search.constraints": {}, **keys})


def test_the_default_study_needs_no_caution():
    assert optimize(load_study()).warnings == []


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"years": 5}, "% of the guaranteed benefits are paid at the horizon"),
        ({"scenarios.paths": 3}, "can be trusted on 3 paths"),
        ({"allocation.corridors": {}}, "no corridor for equity or property or funds"),
        ({"scenarios.volatilities.equty": 0.3}, "No line follows this index. Did you mean 'equity'?"),
    ],
)
def test_a_choice_that_can_decide_the_answer_is_the_last_warning(keys, words):
    assert words in value(small(**keys)).warnings[-1]


def test_a_short_search_says_that_it_is_unfinished():
    assert any("still improving" in each for each in optimize(small(**{"search.evaluations": 20})).warnings)


def test_no_change_is_recommended_that_does_nothing():
    no_equities = {"equities": None, "allocation.corridors": {}, "fund.cash": 23_000, "search.evaluations": 60}
    result = optimize(small(**no_equities))
    assert result["best"]["pvfp"] > result["baseline"]["pvfp"]
    for name in ("turnover", "dividend_reinvestment"):
        assert result["best"]["actions"][name] == result["baseline"]["actions"][name]


def test_rules_get_no_credit_when_none_is_kept():
    """Without equities, a rule on dividends can do nothing; the second stage still refines the other genes."""
    keys = {"equities": None, "allocation.corridors": {}, "fund.cash": 23_000, "scenarios.paths": 10, "years": 10}
    result = optimize(
        small(**keys, **{"search.evaluations": 60, "search.rule_actions": ["dividend_reinvestment"]}), dynamic=True
    )
    assert result["comparison"]["gain_of_rules"] == 0
    assert result.answer[-1].startswith("No rule was kept")


def test_the_compromise_is_not_beaten_and_its_adoption_warns(tmp_path):
    result, said = pareto(small(**{"scenarios.paths": 10, "pareto.evaluations": 120})), []
    assert any(point["dominated_on_fresh"] for point in result["front"])
    assert not result["front"][result["compromise"] - 1]["dominated_on_fresh"]
    assert "too favourable" in adopt(result, tmp_path / "new.toml", warn=said.append).read_text("utf-8")
    assert "too favourable" in said[0]
    assert subtitle(result).startswith("almopt pareto")


@pytest.mark.parametrize("keys", [{"pareto.objectives": ["pvfp", "scrr"]}, {"search.genes.turnover.rat": 0.1}])
def test_check_finds_a_mistake_in_a_search(keys):
    assert "Did you mean" in check(overrides=keys | {"scenarios.paths": 20})["problems"][0]["message"]
