"""What a user of release 1.0 meets now that the model has been corrected and has grown."""

from pathlib import Path

import pytest

from experiments import InputError, load_result, load_study, optimize, value, with_policy
from experiments.studies.adopt import CORRECTED

SAMPLES = Path(__file__).with_name("version_1")


def test_only_a_result_of_an_earlier_model_says_that_it_has_been_corrected():
    old, study, warnings = load_result(SAMPLES / "optimize"), load_study(SAMPLES), []
    new = value(with_policy(old, study=study, warn=warnings.append))
    assert warnings == [CORRECTED]
    assert new["pvfp"] != old["best"]["pvfp"]
    with_policy(new, study=study, warn=warnings.append)
    assert warnings == [CORRECTED]


def test_an_older_plugin_keeps_a_name_that_is_now_built_in(tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text(
        "from experiments import objective\n@objective(maximise=True)\ndef bond_sales(f): return f.pvfp\n"
    )
    study = load_study(SAMPLES, {"plugins": [str(plugin)], "search.objective": "bond_sales"})
    best = optimize(study)["best"]
    assert best["bond_sales"] == best["pvfp"]
    with pytest.raises(InputError, match="Two objectives are named 'bond_sales'"):
        value(study.changed({"format_version": 2}))
