"""Blocks and tables in compiled code, where each is a pointer into the kernel's memory."""

import operator
from collections.abc import Mapping
from typing import Any, get_args, get_origin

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

from simulator.engine.blocks import Many, rows_of
from simulator.engine.lanes import LANES, Lanes, lanes_type

POINTER, WORD = ir.DoubleType().as_pointer(), ir.IntType(64)
_GRID = ir.LiteralStructType([POINTER, WORD])


class BlockType(types.Type):  # type: ignore[misc]
    """A field is a `lanes_type` or a table of them, or one lane's number when an action reads it."""

    def __init__(self, label: str, fields: Mapping[str, tuple[int, Any]], rows: int = 0, writable: bool = True) -> None:
        self.label, self.fields, self.rows, self.writable = label, dict(fields), rows, writable
        super().__init__(label)

    @property
    def key(self) -> Any:
        return self.label, tuple(self.fields.items()), self.rows, self.writable


class TableType(types.Type):  # type: ignore[misc]
    """A table of tables also holds the number of rows between them."""

    def __init__(self, item: Any) -> None:
        self.item, self.is_grid = item, isinstance(item, TableType)
        super().__init__(f"Many[{item}]")

    @property
    def key(self) -> Any:
        return self.item


ROWS = TableType(lanes_type)
register_model(BlockType)(lambda manager, kind: models.PrimitiveModel(manager, kind, POINTER))
register_model(TableType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _GRID if kind.is_grid else POINTER)
)


def compiled_type(kind: Any) -> Any:
    """Of `Lanes`, a subclass of `Block`, or a `Many` of any of the three."""
    if kind is Lanes:
        return lanes_type
    if get_origin(kind) is Many:
        return TableType(compiled_type(get_args(kind)[0]))
    fields = {name: (row, ROWS if is_table else lanes_type) for name, (row, is_table) in kind.fields().items()}
    return BlockType(kind.__name__, fields, len(kind.rows()))


def row_pointer(builder: Any, pointer: Any, rows: Any) -> Any:
    return builder.gep(pointer, [builder.mul(rows, WORD(LANES))])


def grid(builder: Any, pointer: Any, stride: Any) -> Any:
    return builder.insert_value(builder.insert_value(_GRID(ir.Undefined), pointer, 0), stride, 1)


def _slot(context: Any, builder: Any, pointer: Any, kind: Any) -> tuple[Any, Any]:
    if kind == lanes_type:
        # Loops on lanes are wide already: unrolling them only overflows the instruction cache.
        builder.function.attributes.add("optsize")
    stored = lanes_type if kind == lanes_type else types.float64
    return builder.bitcast(pointer, context.get_value_type(stored).as_pointer()), stored


def _load(context: Any, builder: Any, pointer: Any, kind: Any) -> Any:
    if isinstance(kind, BlockType | TableType):
        return pointer
    slot, stored = _slot(context, builder, pointer, kind)
    return context.cast(builder, builder.load(slot, align=8), stored, kind)


def _store(context: Any, builder: Any, pointer: Any, kind: Any, value: Any, given: Any) -> None:
    slot, stored = _slot(context, builder, pointer, kind)
    builder.store(context.cast(builder, value, given, stored), slot, align=8)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = BlockType

    def generic_resolve(self, block: BlockType, name: str) -> Any:
        if name not in block.fields:
            raise TypingError(f"{block.label} has no field '{name}'. It has: {', '.join(block.fields)}.")
        return block.fields[name][1]


@lower_getattr_generic(BlockType)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, block: BlockType, pointer: Any, name: str) -> Any:
    row, kind = block.fields[name]
    return _load(context, builder, row_pointer(builder, pointer, WORD(row)), kind)


@lower_setattr_generic(BlockType)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    block, given = signature.args
    if not block.writable:
        raise TypingError(f"{block.label}.{name} can be read but not set. An action sets levers only.")
    row, kind = block.fields[name]
    _store(context, builder, row_pointer(builder, values[0], WORD(row)), kind, values[1], given)


def _item_type(table: Any, index: Any) -> Any:
    return table.item(table, types.intp) if isinstance(table, TableType) and isinstance(index, types.Integer) else None


def _set_item_type(table: Any, index: Any, value: Any) -> Any:
    return types.none(table, types.intp, lanes_type) if table == ROWS and isinstance(index, types.Integer) else None


def _rows_type(start: Any, offset: Any) -> Any:
    return ROWS(start, types.intp) if isinstance(start, BlockType | TableType) else None


type_callable(operator.getitem)(lambda context: _item_type)
type_callable(operator.setitem)(lambda context: _set_item_type)
type_callable(rows_of)(lambda context: _rows_type)


@lower_builtin(operator.getitem, TableType, types.intp)  # type: ignore[untyped-decorator]
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    table, (pointer, index) = signature.args[0], values
    if table.is_grid:
        pointer, stride = builder.extract_value(pointer, 0), builder.extract_value(pointer, 1)
    else:
        stride = WORD(1 if table.item == lanes_type else table.item.rows)
    return _load(context, builder, row_pointer(builder, pointer, builder.mul(index, stride)), table.item)


@lower_builtin(operator.setitem, TableType, types.intp, lanes_type)  # type: ignore[untyped-decorator]
def _set_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    _store(context, builder, row_pointer(builder, values[0], values[1]), lanes_type, values[2], lanes_type)
    return context.get_dummy_value()


@lower_builtin(rows_of, types.Any, types.intp)  # type: ignore[untyped-decorator]
def _rows(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    is_grid = getattr(signature.args[0], "is_grid", False)
    return row_pointer(builder, builder.extract_value(values[0], 0) if is_grid else values[0], values[1])


def pointer_to(kind: Any) -> Any:
    """A compiled function from an address to a block or a table of this compiled type."""

    def typer(context: Any, address: Any) -> Any:
        return kind(types.intp), lambda context, builder, _, values: builder.inttoptr(values[0], POINTER)

    return intrinsic(typer)


def call_on_rows(code: Any, first: Many[Lanes], second: Many[Lanes]) -> bool:
    """Call `code`, which says whether it succeeded. It is a function in plain Python, and else an address."""
    return bool(code(first, second))


type_callable(call_on_rows)(lambda context: lambda code, first, second: types.boolean(types.int64, ROWS, ROWS))


@lower_builtin(call_on_rows, types.int64, TableType, TableType)  # type: ignore[untyped-decorator]
def _call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    function = builder.inttoptr(values[0], ir.FunctionType(WORD, [WORD, WORD]).as_pointer())
    return builder.icmp_signed("!=", builder.call(function, [builder.ptrtoint(v, WORD) for v in values[1:]]), WORD(0))
