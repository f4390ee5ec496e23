"""The loops over blocks of paths, policies and years."""

from typing import NamedTuple

from simulator.arrays import Floats, Integers
from simulator.engine.compiling import Kernel, step
from simulator.engine.memory import Layout, Memory, all_rows
from simulator.projection.decisions import NO_FAULT, ActionSchedule
from simulator.projection.driver.loading import ScenarioArrays, load_block, load_real_prices
from simulator.projection.hedges import HedgeTerms
from simulator.projection.state import State, Terms
from simulator.projection.year import advance_year, open_state, wind_up

MEMORY = Memory(State)
_place = MEMORY.place


class Span(NamedTuple):
    """The year ends between which the fund advances, and whether it is then wound up."""

    start: int
    end: int
    winds_up: bool


class Transfers(NamedTuple):
    """What goes into the memory for each policy and path, and what is taken out."""

    gene_row: int
    genes: Floats
    """[gene, policy, 1 or path]"""
    contract_row: int
    contracts: Floats
    """This and `deal` are the hedges of each policy, [row, policy, 1 or path]."""
    deal_row: int
    deal: Floats
    saved: Floats
    """[carried row, policy, path]: the states to start from. With no rows, the fund opens."""
    final_rows: Integers
    final: Floats
    """[final row, policy, path]"""
    yearly_rows: Integers
    yearly: Floats
    """[year - start, yearly row, policy, path]"""


@Kernel
def project_paths(
    terms: Terms,
    hedges: HedgeTerms,
    arrays: ScenarioArrays,
    schedule: ActionSchedule,
    layout: Layout,
    span: Span,
    transfers: Transfers,
    paths: Integers,
    memory: Floats,
    block: Integers,
) -> int:
    """Project every policy on `paths`. Returns NO_FAULT, or the fault of `decide` with `memory` as it then was.

    `memory` is [row, lane], and `block` is room for the path of each lane.
    """
    state, rows, lanes = _place(memory, layout), all_rows(memory), len(block)
    load_real_prices(state.economy, arrays)
    for first in range(0, len(paths), lanes):
        used = min(lanes, len(paths) - first)
        # Spare lanes repeat the last path, so they can neither fault nor slow the others.
        for lane in range(lanes):
            block[lane] = paths[first + min(lane, used - 1)]
        load_block(state.economy, arrays, terms, block)
        for policy in range(transfers.genes.shape[1]):
            _put_in(memory, transfers.gene_row, transfers.genes, policy, first)
            if len(transfers.saved):
                _put_in(memory, 0, transfers.saved, policy, first)
            else:
                for row in range(layout.carried):
                    rows[row] = 0.0
                _put_in(memory, transfers.contract_row, transfers.contracts, policy, first)
                _put_in(memory, transfers.deal_row, transfers.deal, policy, first)
                open_state(state, terms, hedges)
            for year in range(span.start, span.end + 1):
                if year > span.start:
                    # `max` tells the compiler that no array is indexed from its end.
                    fault = advance_year(state, terms, hedges, schedule, max(year, 1), year == span.start + 1)
                    if fault != NO_FAULT:
                        return fault
                if year == span.end and span.winds_up:
                    wind_up(state, terms)
                if len(transfers.yearly_rows):
                    _take_out(memory, transfers.yearly_rows, transfers.yearly[year - span.start], policy, first, used)
            _take_out(memory, transfers.final_rows, transfers.final, policy, first, used)
    return NO_FAULT


@step
def _put_in(memory: Floats, first_row: int, source: Floats, policy: int, first: int) -> None:
    for row in range(len(source)):
        for lane in range(memory.shape[1]):
            memory[first_row + row, lane] = source[row, policy, min(first + lane, source.shape[2] - 1)]


@step
def _take_out(memory: Floats, rows: Integers, target: Floats, policy: int, first: int, used: int) -> None:
    for number in range(len(rows)):
        for lane in range(used):
            target[number, policy, first + lane] = memory[rows[number], lane]
