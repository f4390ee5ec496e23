"""Compile with numba, into a disk cache that cannot go stale.

numba looks only at the file of the function that it caches, so it misses an edit to a callee or a constant
elsewhere. Here the cache folder is named after every source that compiled code can draw on. It lies outside
the package, which may be read-only.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, Generic, TypeVar, cast

import numba
from numba.core.ccallback import CFunc
from numba.extending import register_jitable
from platformdirs import user_cache_path

from simulator.engine.caching import disk_cache
from simulator.engine.lanes import LaneConditionError

Function = TypeVar("Function", bound=Callable[..., Any])

# No allocation means no reference counts, which threads would fight over. Of the fast-math liberties only
# fused multiply-add is taken, so NaN still spreads.
OPTIONS = {"error_model": "numpy", "_nrt": False, "fastmath": {"contract"}}
_PACKAGE = Path(__file__).parents[1]
_COMPILED_FROM = (".", "engine", "fund", "projection", "projection/driver")


def kernel(function: Function) -> Function:
    """A cached function that releases the GIL. It may not allocate."""
    return cast(Function, Kernel(function))


class Kernel(Generic[Function]):
    def __init__(self, function: Function) -> None:
        self.plain_python = function
        """The same source, not compiled, for a debugger."""
        self._sources = Path(function.__code__.co_filename).parent
        self.compiled: Any = numba.njit(function, nogil=True, **OPTIONS)
        self.compiled._cache = disk_cache(function, cache_folder(self._sources))

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.compiled(*arguments)
        except LaneConditionError as error:
            raise error.with_traceback(None) from None

    @property
    def is_ready(self) -> bool:
        """Whether it can start at once, from memory or from the disk cache."""
        folder = cache_folder(self._sources)
        on_disk = folder is not None and any(folder.glob(f"*/*{self.plain_python.__name__}*.nbc"))
        return on_disk or bool(self.compiled.signatures)


def step(function: Function) -> Function:
    """A part of a kernel, compiled into its caller. Called from Python, it stays a plain function."""
    return cast(Function, register_jitable(forceinline=True, no_cfunc_wrapper=True, **OPTIONS)(function))


def callback(function: Callable[[int, int], int], sources: Path | None) -> Any:
    """Compiled now, to be called by its `address`. It is cached if it draws only on the kernel and `sources`."""
    compiled: Any = CFunc(function, ((numba.int64, numba.int64), numba.int64), locals={}, options=dict(OPTIONS))
    compiled._cache = disk_cache(function, sources and cache_folder(sources))
    compiled.compile()
    return compiled


@cache
def cache_folder(*folders: Path) -> Path | None:
    """A writable folder named after the sources of the kernel, and those in `folders`."""
    digest = hashlib.sha256(numba.__version__.encode())
    for folder in (*(_PACKAGE / name for name in _COMPILED_FROM), *folders):
        for source in sorted(folder.glob("*.py")):
            digest.update(source.read_bytes())
    root = os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("almopt", appauthor=False)
    place = Path(root) / digest.hexdigest()[:16]
    try:
        place.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:
        return None
    return place
