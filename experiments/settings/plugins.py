"""Run the Python files in which users declare their own actions and objectives."""

import sys
import traceback
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from optimizer.errors import SearchError
from simulator.errors import InputError


def declared_in(files: Iterable[str], folder: Path, kinds: tuple[type, ...]) -> list[object]:
    """The objects of these kinds that the files define, in order."""
    found: list[object] = []
    for name in dict.fromkeys(files):
        declared = [value for value in vars(_run(folder / name)).values() if isinstance(value, kinds)]
        if not declared:
            raise InputError(f"plugins: {name} declares nothing. Put @action or @objective on a function in it.")
        found += declared
    return found


def _run(path: Path) -> ModuleType:
    module = ModuleType(f"almopt_plugin_{path.stem}")
    module.__file__ = str(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"plugins: cannot read {path}: {error.strerror}. Correct the path.") from None
    # Listed only while it runs, so that its functions travel to a cluster's workers by value.
    sys.modules[module.__name__] = module
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        line = lines[-1] if lines else getattr(error, "lineno", 1)
        cause = error if isinstance(error, InputError | SearchError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{path.name}, line {line}: {cause}") from error
    finally:
        del sys.modules[module.__name__]
    return module
