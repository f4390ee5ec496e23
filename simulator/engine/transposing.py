"""Turn rows of one path each into rows of lanes, with vector shuffles."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simulator.engine.lanes import LANES

WIDTH = 8
"""The numbers taken from each path at a time."""

_WORD, _POSITION = ir.IntType(64), ir.IntType(32)
_ROW = ir.VectorType(ir.DoubleType(), WIDTH)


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


def _emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    source, paths, path_size, target = values
    paths = context.make_array(signature.args[1])(context, builder, paths).data

    def row_at(address: Any, offset: Any) -> Any:
        return builder.inttoptr(builder.add(address, offset), _ROW.as_pointer())

    for first in range(0, LANES, WIDTH):
        numbers = [builder.load(builder.gep(paths, [_WORD(first + lane)])) for lane in range(WIDTH)]
        rows = [builder.load(row_at(source, builder.mul(number, path_size)), align=8) for number in numbers]
        for column, row in enumerate(_shuffled(builder, rows)):
            builder.store(row, row_at(target, _WORD(8 * (column * LANES + first))), align=8)
    return context.get_dummy_value()


def _signature(context: Any, source: Any, paths: Any, path_size: Any, target: Any) -> Any:
    return types.none(types.int64, paths, types.int64, types.int64), _emit


transpose = intrinsic(_signature)
"""(source, paths, path_size, target): WIDTH numbers of each path become WIDTH rows. All sizes are in bytes."""
