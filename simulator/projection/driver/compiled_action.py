"""Turn an action's one-path function into code that the kernel calls on a block of lanes."""

import dis
import re
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any

import numba
from numba import types
from numba.core.errors import NumbaError

from simulator.arrays import Floats
from simulator.engine.blocks import Many
from simulator.engine.choices import ChoiceType
from simulator.engine.compiling import OPTIONS, callback
from simulator.engine.lanes import LANES, Lanes
from simulator.engine.pointers import BlockType, pointer_to
from simulator.errors import InputError
from simulator.projection.accounts import Accounts
from simulator.projection.interface import CreditingView, Stage, View

_GENE_TYPES = {bool: types.boolean, int: types.int64, float: types.float64}
# Each action gets a copy of `_over_lanes` in which these names are its own.
_decide = _view = _genes = _levers = None


@dataclass(frozen=True, eq=False)
class CompiledAction:
    """Compiled on first use."""

    name: str
    stage: Stage
    levers: tuple[str, ...]
    genes: Mapping[str, type | tuple[str, ...]]
    """Each is bool, int, float or the options of a choice. The first is `enabled`."""
    function: Callable[..., None]
    cached: bool = False
    """Only for a function that draws on nothing outside its folder, or its cache could go stale."""

    @property
    def address(self) -> int:
        """0 for a hedging action, which runs in Python before the projection."""
        return 0 if self.stage == "hedging" else int(self._code.address)

    @cached_property
    def reads_view(self) -> bool:
        """Whether its code mentions its first argument at all."""
        view = self.function.__code__.co_varnames[0]
        mentions = (each.argval for each in dis.get_instructions(self.function))
        return any(view in each if isinstance(each, tuple) else view == each for each in mentions)

    @property
    def _seen(self) -> Mapping[str, int]:
        return (View if self.stage == "investment" else CreditingView).rows()

    def in_plain_python(self, accounts: Many[Lanes], genes: Many[Lanes]) -> bool:
        """Call the function itself on one path, so that a debugger can enter it and its errors keep their line."""
        rows = Accounts.rows()
        view, levers = ({name: accounts[rows[name]] for name in names} for names in (self._seen, self.levers))
        moved = SimpleNamespace(**levers)
        self.function(SimpleNamespace(**view), self.setting(genes), moved)
        for name in self.levers:
            accounts[rows[name]] = getattr(moved, name)
        return True

    def setting(self, genes: Many[Lanes] | Floats) -> SimpleNamespace:
        """One path's genes by name, each in its own type."""
        values = {
            name: kind[int(genes[row])]
            if isinstance(kind, tuple)
            else genes[row]
            if kind is float
            else kind(genes[row])
            for row, (name, kind) in enumerate(self.genes.items())
        }
        return SimpleNamespace(**values)

    def line_of(self, error: Exception) -> str | None:
        """A sentence on where the function raised `error` in plain Python."""
        source = self.function.__code__.co_filename
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == source]
        divides = isinstance(error, ArithmeticError) and ("divide" in str(error) or "by zero" in str(error))
        what = "it divides by zero" if divides else f"it raises {error!r}"
        return f"Correct line {lines[-1]} of {Path(source).name}: {what}." if lines else None

    def __getstate__(self) -> dict[str, Any]:
        # Machine code does not travel to a worker, which compiles its own.
        return {name: value for name, value in vars(self).items() if name != "_code"}

    @cached_property
    def _code(self) -> Any:
        rows = Accounts.rows()
        view = BlockType("view", {name: (rows[name], types.float64) for name in self._seen}, writable=False)
        levers = BlockType("levers", {name: (rows[name], types.float64) for name in self.levers})
        genes = {name: (row, _compiled_type(kind)) for row, (name, kind) in enumerate(self.genes.items())}
        names = {
            "_decide": numba.njit(self.function, forceinline=True, boundscheck=True, **OPTIONS),
            "_view": pointer_to(view),
            "_genes": pointer_to(BlockType("genes", genes, writable=False)),
            "_levers": pointer_to(levers),
        }
        loop = FunctionType(_over_lanes.__code__, globals() | names)
        loop.__qualname__ = f"{self.name}_over_lanes"
        source = Path(self.function.__code__.co_filename)
        try:
            return callback(loop, source.parent if self.cached else None)
        except NumbaError as error:
            raise InputError(f"The action '{self.name}' does not compile. {_cause(error, source)}") from None


def _compiled_type(kind: type | tuple[str, ...]) -> Any:
    return ChoiceType(kind) if isinstance(kind, tuple) else _GENE_TYPES[kind]


def _over_lanes(memory: int, genes: int) -> int:
    """Returns 1, or 0 if the action raises."""
    for lane in range(LANES):
        own = _genes(genes + 8 * lane)  # type: ignore[misc]
        if own.enabled:
            # With `try` around the whole loop, the error escapes on Python 3.14.
            try:
                _decide(_view(memory + 8 * lane), own, _levers(memory + 8 * lane))  # type: ignore[misc]
            except Exception:
                return 0
    return 1


def _cause(error: NumbaError, source: Path) -> str:
    """The first telling line of numba's long message, with the place in the user's file."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and "Failed in" not in line]
    lines.sort(key=lambda line: "is not an option" not in line)
    place = re.search(rf'{re.escape(source.name)}(?:", line | \()(\d+)', text)
    where = f"{source.name}, line {place[1]}" if place else source.name
    return f"{where}: {lines[0]}\nUse plain arithmetic, `if` and `math`, and declare every gene and lever used."
