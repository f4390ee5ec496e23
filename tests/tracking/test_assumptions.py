"""What the code takes for granted of mlflow, against the installed one."""

from mlflow import environment_variables
from mlflow.utils import validation

from experiments.output.tracking import entries, store, worker


def test_our_sizes_are_within_mlflows_limits():
    assert entries.LONGEST_KEY <= validation.MAX_ENTITY_KEY_LENGTH
    assert min(validation.MAX_PARAM_VAL_LENGTH, validation.MAX_TAG_VAL_LENGTH) >= entries.LONGEST_VALUE
    assert worker.MAX_TEXTS <= validation.MAX_PARAMS_TAGS_PER_BATCH
    assert min(validation.MAX_METRICS_PER_BATCH, validation.MAX_ENTITIES_PER_BATCH) >= worker.MAX_METRICS


def test_mlflow_reads_the_setting_that_turns_its_telemetry_off():
    assert environment_variables.MLFLOW_DISABLE_TELEMETRY.name in store.QUIET
