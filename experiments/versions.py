"""The versions that can change a figure."""

import platform
from importlib.metadata import version


def versions() -> dict[str, str]:
    packages = ("almopt", "numpy", "numba", "scipy", "deap", "pymoo")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}
