"""The loops over blocks of paths, policies and years, and the memory that they work in."""

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.engine.blocks import placer
from simulator.engine.compiling import kernel, step
from simulator.engine.lanes import LANES
from simulator.fund.fund import PPE_VINTAGES
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES
from simulator.limits import LONGEST_PURCHASE
from simulator.projection.books import open_books, wind_up
from simulator.projection.decisions import NO_FAULT, Agenda
from simulator.projection.driver.loading import load_block, load_real_prices
from simulator.projection.driver.market import Market
from simulator.projection.state import (
    ROW_BYTES,
    Accounts,
    Cell,
    Economy,
    Holding,
    Layout,
    Level,
    Line,
    Pocket,
    Rung,
    State,
    Totals,
)
from simulator.projection.terms import Terms
from simulator.projection.year import project_year

_TOTALS = Accounts.rows()[next(iter(Totals.rows()))]
_accounts, _cells, _holdings, _lines = placer(Accounts), placer(Cell), placer(Holding), placer(Line)
_pockets, _levels, _rungs, _economy = placer(Pocket), placer(Level), placer(Rung), placer(Economy)


def lay_out(terms: Terms, market: Market, agenda: Agenda) -> Layout:
    _, dates, maturities = market.zero_coupon.shape
    ladder_length = max(terms.assets.flow.shape[1] + 1, dates + LONGEST_PURCHASE)
    sizes = (
        len(Accounts.rows()),
        len(Holding.rows()) * len(ASSET_CLASSES),
        PPE_VINTAGES + 1,
        len(Line.rows()) * len(terms.assets.market_value),
        len(Pocket.rows()) * len(terms.contracts.reserve),
        len(Level.rows()) * len(terms.contracts.guarantee),
        2 * agenda.width,
        LONGEST_PURCHASE + 1,
        len(Rung.rows()) * BOND_CLASSES * ladder_length,
        len(Economy.rows()) * dates,
        market.indices * dates,
        maturities * dates,
        maturities * dates,
    )
    return Layout._make((*np.cumsum(sizes).tolist(), ladder_length, maturities, market.indices))


def allocate(layout: Layout) -> Floats:
    """Memory [row, lane] whose rows start on cache lines."""
    room = np.empty((layout.rows + 1) * LANES)
    start = -room.ctypes.data % ROW_BYTES // 8
    return room[start : start + layout.rows * LANES].reshape(layout.rows, LANES)


@kernel
def project_paths(
    terms: Terms,
    market: Market,
    agenda: Agenda,
    layout: Layout,
    memory: Floats,
    counters: Integers,
    paths: Integers,
    genes: Floats,
    totals: Floats,
    traced_rows: Integers,
    trace: Floats,
) -> int:
    """Project every policy on `paths`. Returns NO_FAULT, or the fault of `decide` with `memory` as it then was.

    `genes` is [policy, 1 or path, gene]; `totals` is filled as [figure, policy, path]; `trace` as
    [path, year, traced row], for one policy. `counters` is room for LANES + BOND_CLASSES integers.
    """
    state, block = _place(memory, layout, counters[LANES:]), counters[:LANES]
    load_real_prices(state, market)
    years = market.zero_coupon.shape[1] - 1
    for start in range(0, len(paths), LANES):
        used = min(LANES, len(paths) - start)
        # Spare lanes repeat the last path, so they can neither fault nor slow the others.
        for lane in range(LANES):
            block[lane] = paths[start + min(lane, used - 1)]
        load_block(state, market, terms, block)
        for policy in range(genes.shape[0]):
            for lane in range(LANES):
                source = min(start + lane, genes.shape[1] - 1)
                for gene in range(agenda.width):
                    memory[layout.genes + gene, lane] = genes[policy, source, gene]
            open_books(state, terms)
            for year in range(years + 1):
                fault = project_year(state, terms, agenda, year) if year else NO_FAULT
                if fault != NO_FAULT:
                    return fault
                if year == years:
                    wind_up(state, terms)
                for column in range(len(traced_rows)):
                    for lane in range(used):
                        trace[start + lane, year, column] = memory[traced_rows[column], lane]
            for figure in range(totals.shape[0]):
                for lane in range(used):
                    totals[figure, policy, start + lane] = memory[_TOTALS + figure, lane]
    return NO_FAULT


@step
def _place(memory: Floats, layout: Layout, last_flow: Integers) -> State:
    address = int(np.int64(memory.ctypes.data))
    return State(
        _accounts(address),
        _cells(address),
        _holdings(address + layout.holdings * ROW_BYTES),
        _cells(address + layout.vintages * ROW_BYTES),
        _lines(address + layout.lines * ROW_BYTES),
        _pockets(address + layout.pockets * ROW_BYTES),
        _levels(address + layout.levels * ROW_BYTES),
        _cells(address + layout.coupons * ROW_BYTES),
        _rungs(address + layout.ladders * ROW_BYTES),
        _economy(address + layout.economy * ROW_BYTES),
        _cells(address + layout.returns * ROW_BYTES),
        _cells(address + layout.prices * ROW_BYTES),
        _cells(address + layout.real_prices * ROW_BYTES),
        last_flow,
        layout,
        address,
    )
