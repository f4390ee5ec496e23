"""Named rows of the kernel's memory, which is one array [row, lane].

A subclass of `Block` lists its fields. In compiled code an instance is a bare pointer: a field is a fixed
offset from it, and `block[i]` is the i-th block of the same kind after it.
"""

import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Self, TypeVar, cast

from llvmlite import ir
from numba import types
from numba.core.errors import TypingError
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
)

from simulator.engine.lanes import LANES, lanes_type

_POINTER = ir.DoubleType().as_pointer()
_OFFSET = ir.IntType(64)


class Block:
    """Every annotated field takes one row."""

    @classmethod
    @cache
    def rows(cls) -> Mapping[str, int]:
        """Each field's row, those of base classes first."""
        names = [name for base in reversed(cls.__mro__) for name in vars(base).get("__annotations__", {})]
        return {name: row for row, name in enumerate(names)}

    def __getitem__(self, index: int) -> Self:
        raise TypeError("blocks exist in compiled code only")


class BlockType(types.Type):  # type: ignore[misc]
    """A field is a `lanes_type`, or one lane's number when an action reads it."""

    def __init__(self, label: str, fields: Mapping[str, tuple[int, Any]], writable: bool = True) -> None:
        self.label, self.fields, self.writable = label, dict(fields), writable
        super().__init__(label)

    @property
    def repeats(self) -> bool:
        """An action's blocks do not, so it cannot reach beyond its own fields."""
        return {kind for _, kind in self.fields.values()} == {lanes_type}

    @property
    def key(self) -> Any:
        return self.label, tuple(self.fields.items()), self.writable


register_model(BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = BlockType

    def generic_resolve(self, block: BlockType, name: str) -> Any:
        if name not in block.fields:
            raise TypingError(f"{block.label} has no field '{name}'. It has: {', '.join(block.fields)}.")
        return block.fields[name][1]


def _field(context: Any, builder: Any, block: BlockType, pointer: Any, name: str) -> tuple[Any, Any]:
    row, kind = block.fields[name]
    if kind == lanes_type:
        # Loops on lanes are wide already: unrolling them only overflows the instruction cache.
        builder.function.attributes.add("optsize")
    stored = lanes_type if kind == lanes_type else types.float64
    address = builder.gep(pointer, [_OFFSET(row * LANES)])
    return builder.bitcast(address, context.get_value_type(stored).as_pointer()), stored


@lower_getattr_generic(BlockType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, block: BlockType, pointer: Any, name: str) -> Any:
    address, stored = _field(context, builder, block, pointer, name)
    return context.cast(builder, builder.load(address, align=8), stored, block.fields[name][1])


@lower_setattr_generic(BlockType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    block, given = signature.args
    if not block.writable:
        raise TypingError(f"{block.label}.{name} can be read but not set. An action sets levers only.")
    address, stored = _field(context, builder, block, values[0], name)
    builder.store(context.cast(builder, values[1], given, stored), address, align=8)


def _item_type(block: Any, index: Any) -> Any:
    is_item = isinstance(block, BlockType) and block.repeats and isinstance(index, types.Integer)
    return block(block, types.intp) if is_item else None


type_callable(operator.getitem)(lambda context: _item_type)


@lower_builtin(operator.getitem, BlockType, types.intp)  # type: ignore[untyped-decorator]
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    size = len(signature.args[0].fields) * LANES
    return builder.gep(values[0], [builder.mul(values[1], _OFFSET(size))])


def pointer_to(block: BlockType) -> Any:
    """A compiled function from an address to a block of this type."""

    def typer(context: Any, address: Any) -> Any:
        return block(types.intp), lambda context, builder, _, values: builder.inttoptr(values[0], _POINTER)

    return intrinsic(typer)


Kind = TypeVar("Kind", bound=Block)


def placer(kind: type[Kind]) -> Callable[[int], Kind]:
    """A compiled function that lays `kind` over all lanes at an address."""
    fields = {name: (row, lanes_type) for name, row in kind.rows().items()}
    return cast(Callable[[int], Kind], pointer_to(BlockType(kind.__name__, fields)))
