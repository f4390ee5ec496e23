"""numba's disk cache, made harmless: what is damaged is compiled again, and what cannot be saved is let go."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


def disk_cache(function: Callable[..., Any], place: Path | None) -> Any:
    """A cache of `function` under `place`, or one that keeps nothing if that cannot be written."""
    if place is None:
        return caching.NullCache()
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(place)
    try:
        cache = _ForgivingCache(function)
    except RuntimeError:
        return caching.NullCache()
    finally:
        numba.config.CACHE_DIR = previous
    # numba falls back on folders that are not named after the sources, where code would go stale.
    return cache if Path(cache.cache_path).is_relative_to(place) else caching.NullCache()


class _CheckedCode(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Machine code with a hole in it would still unpickle, then crash or compute something else."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, stored: tuple[int, bytes]) -> Any:
        checksum, content = stored
        if zlib.crc32(content) != checksum:
            raise pickle.UnpicklingError("The cached code is damaged.")
        return super().rebuild(context, pickle.loads(content))


class _ForgivingCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CheckedCode

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged pickle can raise anything.
            self._discard()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (OSError, EOFError, pickle.UnpicklingError):
            self._discard()

    def _discard(self) -> None:
        """The index goes with its data: numba numbers those files, so a new index could point to old code."""
        with suppress(OSError):
            for file in Path(self.cache_path).iterdir():
                if file.name.startswith(f"{self._impl.filename_base}."):
                    file.unlink(missing_ok=True)
