"""A result of an earlier model keeps its figures, and its policy is valued again with a warning."""

from pathlib import Path

from experiments import load_result, load_study, value, with_policy
from experiments.studies.adopt import CORRECTED

SAMPLES = Path(__file__).with_name("version_1")


def test_only_a_result_of_an_earlier_model_says_that_it_has_been_corrected():
    old, study, warnings = load_result(SAMPLES / "optimize"), load_study(SAMPLES), []
    new = value(with_policy(old, study=study, warn=warnings.append))
    assert warnings == [CORRECTED]
    assert new["pvfp"] != old["best"]["pvfp"]
    with_policy(new, study=study, warn=warnings.append)
    assert warnings == [CORRECTED]
