"""Count what a path costs in arithmetic and memory traffic, and set that against what this core can do."""

import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial

import numba
import numpy as np
from llvmlite import ir

from benchmarks.measuring import print_head, print_row, side_by_side
from experiments import load_study
from experiments.search.genomes import batch_of
from experiments.valuation.model import build_model
from experiments.valuation.valuer import Valuer
from simulator.engine.lanes import LANES, on_every_path
from simulator.engine.memory import ROW_BYTES
from simulator.engine.pointers import ROWS as ROWS_TYPE
from simulator.engine.pointers import pointer_to
from simulator.projection.driver.kernel import project_paths

KINDS = {
    "arithmetic": ("fadd", "fsub", "fmul", "fcmp_ordered", "fcmp_unordered"),
    "divisions": ("fdiv",),
    "loads": ("load",),
    "stores": ("store",),
}
POLICIES, TURNS, ROWS = 24, 20_000, 64
_cells = pointer_to(ROWS_TYPE)


def projection():
    model = build_model(load_study())
    valuer = Valuer(model, "search", 1)
    return partial(valuer.project, batch_of(model, [model.baseline]).take([0] * POLICIES)), valuer.scenarios.paths


def count() -> None:
    """Compile a kernel that counts each operation on lanes. Locals are left out: they live in registers."""
    counts, word = np.zeros(len(KINDS), np.int64), ir.IntType(64)
    load, store, lanes = ir.IRBuilder.load, ir.IRBuilder.store, ir.VectorType(ir.DoubleType(), LANES)

    def counted(original, kind):
        def emit(builder, *arguments, **options):
            made = original(builder, *arguments, **options)
            in_memory = original not in (load, store) or options.get("align") == 8
            if in_memory and lanes in (made.type, getattr(arguments[0], "type", None)):
                counter = builder.inttoptr(word(counts.ctypes.data + 8 * kind), word.as_pointer())
                store(builder, builder.add(load(builder, counter), word(1)), counter)
            return made

        return emit

    for kind, names in enumerate(KINDS.values()):
        for name in names:
            setattr(ir.IRBuilder, name, counted(getattr(ir.IRBuilder, name), kind))
    work, paths = projection()
    work()
    print(*counts / (POLICIES * -(-paths // LANES)))


def assembly() -> None:
    """Print how many floating-point instructions of a newly compiled kernel are packed, and how many scalar."""
    projection()[0]()
    code = project_paths.compiled.inspect_asm(project_paths.compiled.signatures[0])
    found = Counter(re.findall(r"\bv?(?:add|sub|mul|div|max|min|fn?m(?:add|sub)\d+)([ps])d\b", code))
    print(found["p"], found["s"])


@numba.njit
def _arithmetic(address):
    """Half additions and half multiplications, on independent chains."""
    cells = _cells(address)
    step, a, b, c, d = cells[0], cells[1], cells[2], cells[3], cells[4]
    e, f, g, h = cells[5], cells[6], cells[7], cells[8]
    for _ in range(TURNS * ROWS // 8):
        a, b, c, d, e, f, g, h = a + step, b + step, c + step, d + step, e * step, f * step, g * step, h * step
    cells[1] = a + b + c + d + e + f + g + h


@numba.njit
def _stores(address, rows):
    cells = _cells(address)
    for turn in range(TURNS):
        value = on_every_path(turn)
        for row in range(rows):
            cells[row] = value


def _in_fresh_cache(task: str) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", f"from benchmarks.limit import {task}; {task}()"]
        return [
            float(word)
            for word in subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}).split()
        ]


def main() -> None:
    counts, (packed, scalar) = dict(zip(KINDS, _in_fresh_cache("count"), strict=True)), _in_fresh_cache("assembly")
    room = np.ones((2 * ROWS + 2) * LANES)
    address = room.ctypes.data + -room.ctypes.data % ROW_BYTES
    work, paths = projection()
    stored = partial(_stores, address + ROWS * ROW_BYTES, ROWS)
    times = side_by_side({"kernel": work, "arithmetic": partial(_arithmetic, address), "stores": stored}, rounds=21)
    taken = times["kernel"] / paths / POLICIES
    print_head("For one path", "Count", "µs at this core's peak", "The kernel takes")
    for name, number in counts.items():
        bound = number * times[name] / (TURNS * ROWS * LANES) if name in times else None
        traffic = f" ({8 * number / 1e3:.0f} kB)" if name in ("loads", "stores") else ""
        print_row(
            [
                name.capitalize(),
                f"{number:,.0f}{traffic}",
                *([f"{1e6 * bound:.2f}", f"{taken / bound:.1f} ×"] if bound else ["", ""]),
            ]
        )
    print(f"\nIt takes {1e6 * taken:.2f} µs. Its assembly has {packed:.0f} packed and {scalar:.0f} scalar operations.")


if __name__ == "__main__":
    main()
