import pytest

from experiments import InputError, load_study, optimize, value, write_example
from experiments.settings.file import parse_settings
from experiments.valuation.model import build_model


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("scenarios.path=5", r"scenarios.path: unknown key. Did you mean 'paths'\?"),
        ("scenario.paths=5", r"scenario: unknown key. Did you mean 'scenarios'\?"),
        ("own_funds=5", r"Did you mean 'fund.own_funds'\?"),
        ("scenarios.paths=2000000", r"scenarios.paths: should be less than or equal to 1000000"),
        ("scenarios.volatilities.equity=18", r"scenarios.volatilities.equity: .*3% is 0.03"),
        ("crediting.target_spread=0,5%", r"crediting.target_spread: .*decimals with a point"),
        ("years=nan", r"years: should be"),
        ("years.many=1", r"Cannot set years.many: years is a value"),
        ("fund.ppe=3300", r"fund.ppe: give a list of vintages"),
        ("crediting.ppe_years=5", "fund.ppe: give up to 6 vintages, or raise crediting.ppe_years"),
        ("fund.cash=2500", r"do not balance.*fund.own_funds = 4300"),
        ("actions.turnovr.rate=0.05", r"no action 'turnovr'. Did you mean 'turnover'"),
        ("actions.turnover.rat=0.05", r"actions.turnover.rat: .*Did you mean 'rate'"),
        ("actions.turnover.rate=0.5", r"actions.turnover.rate: rate must be a number from 0 to 0.1, not 0.5"),
        ("actions.turnover.enabled=1", r"must be true or false"),
        ("actions.turnover=false", r"actions.turnover must be a table"),
        ("actions.turnover.rule.signal=year", r"Give it signal, below and then"),
        ("allocation.corridors.equity=[0.2,0.1]", r"swap 0.2 and 0.1"),
        ("allocation.corridors.shares=[0.1,0.2]", r"allocation.corridors.shares: should be 'fixed_bonds'"),
        ("dynamic_lapses.alpha=0", r"thresholds must rise"),
        ("bonds.file=absent.csv", r"absent.csv"),
        ("mortality=none", r"needs \[mortality\]"),
        ("scenarios.volatilities.diversified=none", r"diversified"),
        ("search.algorithm=best", r"search.algorithm: should be 'ga'"),
        ("search.actions=[turnover,gap]", r"search.actions: there is no action 'gap'"),
        ("search.genes.turnover.rate=[0,0.5]", r"search.genes.turnover.rate must be a number from 0 to 0.1"),
        ("search.genes.turnover.speed=1", r"search.genes.turnover.speed: there is no such gene"),
        ("search.genes.allocation.cash=0.1", r"not searched. Add it to search.actions"),
        ("search.objective=profit", r"search.objective: there is no objective 'profit'"),
        ("search.constraints.ratio.at_least=1", r"search.constraints: there is no objective 'ratio'"),
        ("search.algorithm=exhaustive", r"\d{1,3}(,\d{3}){3}"),
        ("format_version=3", r"format_version 3.*Upgrade almopt"),
        ("years", r"write dotted.key=value"),
    ],
)
def test_a_mistake_names_the_place_and_the_mend(setting, message):
    with pytest.raises(InputError, match=message):
        optimize(load_study(overrides=parse_settings(["scenarios.paths=4", setting])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_notepad(tmp_path, encoding):
    path = write_example(tmp_path)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert load_study(path).resolved() == load_study().resolved()


def test_broken_toml_names_its_line(tmp_path):
    (tmp_path / "study.toml").write_text('name = "x"\nyears = 4,5\n')
    with pytest.raises(InputError, match="line 2"):
        load_study(tmp_path)


def test_a_study_extends_one_in_another_folder(tmp_path):
    write_example(tmp_path / "fund")
    (tmp_path / "other.toml").write_text('extends = "fund/study.toml"\n[scenarios]\npaths = 6\n[search.constraints]\n')
    study = load_study(tmp_path / "other.toml")
    assert value(study)["pvfp"] == value(load_study().changed({"scenarios.paths": 6}))["pvfp"]
    assert study.search.constraints == {}


def test_a_study_cannot_extend_itself(tmp_path):
    (tmp_path / "study.toml").write_text('extends = "study.toml"')
    with pytest.raises(InputError, match="extends itself"):
        load_study(tmp_path)


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "bonds.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds bonds\.csv"):
        write_example(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_genes_of_an_action_left_off_are_noticed():
    model = build_model(load_study(overrides={"actions.target_rate.spread": 0.01}))
    assert model.warnings == [
        "actions.target_rate: The action is off, so its other settings have no effect. Set enabled = true."
    ]


def test_in_version_1_an_eighth_vintage_goes_out_with_the_seventh():
    split = {"format_version": 1, "fund.ppe": [700, 650, 550, 500, 400, 300, 150, 50]}
    first, second = (value(load_study(None, keys), deterministic=True) for keys in (split, {"format_version": 1}))
    assert first["pvfp"] == second["pvfp"]
