"""The versions that can change a figure."""

import platform
from importlib.metadata import version

MODEL = 2
"""It rises whenever a correction of the euro fund's model moves figures. Results without it are of model 1."""


def versions() -> dict[str, str]:
    packages = ("almopt", "numpy", "numba", "scipy", "deap", "pymoo")
    return {"python": platform.python_version(), "model": str(MODEL), **{name: version(name) for name in packages}}
