"""Lay a declared state out in memory, place it there, and name its rows.

A state is a NamedTuple of blocks, tables and other such NamedTuples. Nothing here depends on their order.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, Generic, NamedTuple, TypeVar, cast, get_args, get_origin

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from simulator.arrays import Floats, Integers
from simulator.engine.blocks import Many, declarations, rows_in
from simulator.engine.lanes import LANES, Lanes
from simulator.engine.pointers import ROWS, WORD, compiled_type, grid, row_pointer

Declaration = TypeVar("Declaration")
Sizes = Mapping[str, int]
"""The length of each dimension, by its name."""
ROW_BYTES = 8 * LANES


class Per:
    """Marks a table with the names of its dimensions.

    With `carried` false it is no part of the fund's state: it is loaded or worked out again after a restart.
    """

    def __init__(self, *dimensions: str, carried: bool = True) -> None:
        self.dimensions, self.carried = dimensions, carried


@dataclass(frozen=True)
class _Region:
    path: tuple[str, ...]
    kind: Any
    dimensions: tuple[str, ...]
    carried: bool

    @property
    def item(self) -> Any:
        """`Lanes` or a block."""
        item = self.kind
        while get_origin(item) is Many:
            (item,) = get_args(item)
        return item


class Layout(NamedTuple):
    """Where the parts of a state lie, for one set of sizes."""

    first_row: Integers
    """[part]"""
    stride: Integers
    """[part]: the rows from one of its items to the next."""
    carried: int
    """The rows before this one are the fund's state."""
    rows: int


class Memory(Generic[Declaration]):
    """All that follows from the declaration of a state."""

    def __init__(self, declaration: type[Declaration]) -> None:
        self._declaration = declaration
        # Single blocks come first, so that compiled code knows their rows as constants.
        self._parts = sorted(_parts(declaration, ()), key=lambda part: (not part.carried, bool(part.dimensions)))
        self.place = self._placer()
        """`place(memory, layout)` gives the state on that memory, in compiled code or on one lane in Python."""

    def lay_out(self, sizes: Sizes) -> Layout:
        strides = [rows_in(part.item) * prod(sizes[name] for name in part.dimensions[1:]) for part in self._parts]
        counts = [sizes[part.dimensions[0]] if part.dimensions else 1 for part in self._parts]
        edges = np.cumsum([0, *np.multiply(strides, counts)], dtype=np.int64)
        carried = sum(part.carried for part in self._parts)
        return Layout(edges[:-1], np.array(strides, dtype=np.int64), int(edges[carried]), int(edges[-1]))

    def first_row(self, layout: Layout, *path: str) -> int:
        return int(layout.first_row[self._number(path)])

    def named_rows(self, sizes: Sizes, labels: Mapping[str, Mapping[str, int]]) -> dict[str, int]:
        """The rows of the fund's state, under names such as "cash", "equity.book_value" and "line.3.pdd".

        `labels` gives names to the positions of some dimensions. The others are numbered.
        """
        layout, named = self.lay_out(sizes), {}
        for part, first in zip(self._parts, layout.first_row.tolist(), strict=True):
            if not part.carried:
                continue
            fields = {part.path[-1]: 0} if part.item is Lanes else part.item.rows()
            axes = [labels.get(name) or {f"{name}.{n}": n for n in range(sizes[name])} for name in part.dimensions]
            for entry in product(*(axis.items() for axis in axes)):
                place = 0
                for dimension, (_, position) in zip(part.dimensions, entry, strict=True):
                    place = place * sizes[dimension] + position
                for field, row in fields.items():
                    name = ".".join([*(label for label, _ in entry), field])
                    if name in named:
                        raise TypeError(f"two rows of the state are named {name}")
                    named[name] = first + place * len(fields) + row
        return named

    def _number(self, path: tuple[str, ...]) -> int:
        return [part.path for part in self._parts].index(path)

    def _assemble(self, leaf: Callable[[int], Any], group: Callable[[Any, list[Any]], Any]) -> Any:
        """The declaration's tree, with `leaf(number)` for each part and `group(class, members)` for each tuple."""

        def branch(owner: Any, path: tuple[str, ...]) -> Any:
            members = [
                branch(each.kind, (*path, name)) if _is_group(each.kind) else leaf(self._number((*path, name)))
                for name, each in declarations(owner).items()
            ]
            return group(owner, members)

        return branch(self._declaration, ())

    def _placer(self) -> Callable[[Floats, Layout], Declaration]:
        parts = self._parts

        def place(memory: Floats, layout: Layout) -> Declaration:
            def leaf(number: int) -> Any:
                kind, path, row = parts[number].kind, memory[:, 0], int(layout.first_row[number])
                if get_origin(kind) is Many:
                    return Many(path, row, get_args(kind)[0], int(layout.stride[number]))
                return kind(path, row)

            return cast(Declaration, self._assemble(leaf, lambda owner, members: owner(*members)))

        def tuple_type(owner: Any, members: list[Any]) -> Any:
            return types.BaseTuple.from_types(members, owner)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            memory_type, layout_type = signature.args
            start = context.make_array(memory_type)(context, builder, values[0]).data

            def entry(column: str, number: int) -> Any:
                at = Layout._fields.index(column)
                array = context.make_array(layout_type[at])(context, builder, builder.extract_value(values[1], at))
                return builder.load(builder.gep(array.data, [WORD(number)]))

            def leaf(number: int) -> tuple[Any, Any]:
                part, fixed = parts[number], sum(rows_in(before.item) for before in parts[:number])
                pointer = row_pointer(builder, start, entry("first_row", number) if part.dimensions else WORD(fixed))
                is_grid = len(part.dimensions) == 2
                return compiled_type(part.kind), grid(builder, pointer, entry("stride", number)) if is_grid else pointer

            def group(owner: Any, members: list[Any]) -> tuple[Any, Any]:
                kind = tuple_type(owner, [member_type for member_type, _ in members])
                return kind, context.make_tuple(builder, kind, [value for _, value in members])

            return self._assemble(leaf, group)[1]

        state_type = self._assemble(lambda number: compiled_type(parts[number].kind), tuple_type)
        type_callable(place)(lambda context: lambda memory, layout: state_type)
        lower_builtin(place, types.Array, types.BaseNamedTuple)(emit)
        return place


def _is_group(kind: Any) -> bool:
    return hasattr(kind, "_fields")


def _parts(owner: Any, path: tuple[str, ...]) -> Iterator[_Region]:
    for name, declared in declarations(owner).items():
        if _is_group(declared.kind):
            yield from _parts(declared.kind, (*path, name))
        else:
            per = declared.mark(Per) or Per()
            yield _Region((*path, name), declared.kind, per.dimensions, per.carried)


def all_rows(memory: Floats) -> Many[Lanes]:
    return Many(memory[:, 0], 0, Lanes, 1)


type_callable(all_rows)(lambda context: lambda memory: ROWS)
lower_builtin(all_rows, types.Array)(
    lambda context, builder, signature, values: context.make_array(signature.args[0])(context, builder, values[0]).data
)


def allocate(layout: Layout, lanes: int = LANES) -> Floats:
    """Memory [row, lane] whose rows start on cache lines."""
    room = np.empty(layout.rows * lanes + LANES)
    start = -room.ctypes.data % ROW_BYTES // 8
    return room[start : start + layout.rows * lanes].reshape(layout.rows, lanes)
