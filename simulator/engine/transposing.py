"""Turn rows of one path each into rows of lanes, with vector shuffles."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from simulator.arrays import Floats, Integers
from simulator.engine.blocks import Many
from simulator.engine.lanes import LANES, Lanes
from simulator.engine.pointers import ROWS, WORD, TableType

WIDTH = 8
"""The numbers taken from each path at a time."""

_POSITION = ir.IntType(32)
_ROW = ir.VectorType(ir.DoubleType(), WIDTH)


def transpose(source: Floats, paths: Integers, first: int, target: Many[Lanes]) -> None:
    """WIDTH numbers of each path of `source` [path, ...], from its `first`, become WIDTH rows of `target`."""
    for row, number in enumerate(source[paths[0]].ravel()[first : first + WIDTH]):
        target[row] = number


def _shuffled(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose a square by swapping its off-diagonal blocks of 1, then 2, then 4."""
    size = 1
    while size < WIDTH:
        low = [at - size + WIDTH if at & size else at for at in range(WIDTH)]
        high = [at + WIDTH if at & size else at + size for at in range(WIDTH)]
        orders = [ir.VectorType(_POSITION, WIDTH)(order) for order in (low, high)]
        rows = [builder.shuffle_vector(rows[n & ~size], rows[n | size], orders[bool(n & size)]) for n in range(WIDTH)]
        size *= 2
    return rows


type_callable(transpose)(
    lambda context: lambda source, paths, first, target: types.none(source, paths, types.intp, ROWS)
)


@lower_builtin(transpose, types.Array, types.Array, types.intp, TableType)  # type: ignore[untyped-decorator]
def _transpose(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    source, paths = (context.make_array(signature.args[at])(context, builder, values[at]) for at in (0, 1))
    start = builder.ptrtoint(builder.gep(source.data, [values[2]]), WORD)
    path_size, target = builder.extract_value(source.strides, 0), builder.ptrtoint(values[3], WORD)

    def row_at(address: Any, offset: Any) -> Any:
        return builder.inttoptr(builder.add(address, offset), _ROW.as_pointer())

    for first in range(0, LANES, WIDTH):
        numbers = [builder.load(builder.gep(paths.data, [WORD(first + lane)])) for lane in range(WIDTH)]
        rows = [builder.load(row_at(start, builder.mul(number, path_size)), align=8) for number in numbers]
        for column, row in enumerate(_shuffled(builder, rows)):
            builder.store(row, row_at(target, WORD(8 * (column * LANES + first))), align=8)
    return context.get_dummy_value()
