"""Studies of a euro fund. The names in `__all__` are public; all else is private.

They are imported on first use, so that the command line starts at once.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING

# mlflow reads this when it is imported.
os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")

_HOMES = {
    "Execution": "experiments.execution",
    "Figures": "experiments.objectives",
    "InputError": "simulator.errors",
    "Result": "experiments.results.result",
    "Study": "experiments.study.fund_study",
    "load_result": "experiments.results.result",
    "load_study": "experiments.study.fund_study",
    "objective": "experiments.objectives",
    "optimize": "experiments.studies.optimize",
    "optimize_per_scenario": "experiments.studies.per_scenario",
    "pareto": "experiments.studies.pareto",
    "publish": "experiments.results.publishing",
    "value": "experiments.studies.value",
    "write_example": "experiments.examples",
}
__all__ = sorted(_HOMES)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'experiments' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
