"""Project batches of policies on joblib threads, and refuse results that fail the identities."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NoReturn

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.engine.compiling import cache_folder
from simulator.engine.lanes import LANES
from simulator.engine.threads import run_tasks
from simulator.errors import CheckError, InputError
from simulator.fund.fund import Fund
from simulator.fund.holdings import ASSET_CLASSES, BOND_CLASSES
from simulator.fund.opening import Opening
from simulator.projection.decisions import NO_FAULT, Agenda
from simulator.projection.driver.kernel import allocate, lay_out, project_paths
from simulator.projection.driver.market import market_of
from simulator.projection.driver.policies import Policies
from simulator.projection.interface import LEVER_BOUNDS
from simulator.projection.state import Accounts, Holding, Layout, Level, Pocket, Totals
from simulator.projection.terms import pocket_levels, terms_of
from simulator.scenarios.paths import Scenarios

LEAK_LIMIT = 1e-10
_MEND = "No figure is given. Look for missing or extreme values in the scenarios and the fund."
_WORTH_A_THREAD, _SMALLEST_TASK, _LARGEST_TASK = 1024, 256, 200_000
"""In path projections. The largest bounds a task's memory, and the wait after Ctrl-C."""


@dataclass(frozen=True, eq=False)
class Run:
    opening: Opening
    scenarios: Scenarios
    policies: Policies
    price_ratio: Floats | None = None
    """From `Scenarios.price_ratio`, to project on a shocked curve."""
    paths: Integers | None = None
    """The paths to project, in any order and with repeats. By default all."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Arrays are [policy, path]."""

    pvfp: Floats
    bel: Floats
    gap: Floats
    """G, the deflated gain of the assets."""
    credited_rate: Floats
    shortfall: Floats
    dynamic_lapses: Floats
    market_value: float
    leak: float
    book_error: float


def project(runs: Sequence[Run], jobs: int = 1) -> list[Outcomes]:
    """A path's result depends neither on `jobs` nor on what is projected beside it."""
    projections = [_Projection(run) for run in runs]
    size = sum(len(each.paths) * len(each.run.policies) for each in projections)
    workers = max(1, min(jobs, size // _WORTH_A_THREAD))
    run_tasks(list(_tasks(projections, size, workers)), workers)
    return [each.outcomes() for each in projections]


def trace(run: Run, names: Sequence[str] | None = None) -> Mapping[str, Floats]:
    """One policy's accounts at each close, by name, as [path, year]. By default all of them.

    The names are the fields of `Accounts`, then such as "equity.market_value" and "pocket.0.credited_rate".
    """
    if len(run.policies) != 1:
        raise ValueError("accounts are traced for one policy at a time")
    projection = _Projection(run)
    rows = _named_rows(projection.layout, run.opening.fund)
    chosen = list(rows if names is None else names)
    projection.traced_rows = np.array([rows[name] for name in chosen], dtype=np.int64)
    projection.trace = np.empty((len(projection.paths), run.scenarios.years + 1, len(chosen)))
    projection.advance(slice(None))
    projection.outcomes()
    return {name: projection.trace[:, :, column] for column, name in enumerate(chosen)}


def is_compiled() -> bool:
    """Whether the kernel can start at once, from memory or from the disk cache."""
    folder = cache_folder()
    on_disk = folder is not None and any(folder.glob("*/*project_paths*.nbc"))
    return on_disk or bool(project_paths.signatures)  # type: ignore[attr-defined]


def _named_rows(layout: Layout, fund: Fund) -> dict[str, int]:
    _, levels = pocket_levels(fund)
    pockets = [f"pocket.{number}" for number in range(len(levels))]
    rows = dict(Accounts.rows())
    for first, kind, owners, places in (
        (layout.holdings, Holding, ASSET_CLASSES, np.arange(len(ASSET_CLASSES))),
        (layout.levels, Level, pockets, levels),
        (layout.pockets, Pocket, pockets, np.argsort(np.argsort(levels, kind="stable"))),
    ):
        for owner, place in zip(owners, places.tolist(), strict=True):
            rows |= {f"{owner}.{field}": first + place * len(kind.rows()) + row for field, row in kind.rows().items()}
    return rows


class _Projection:
    """One run's arguments and results."""

    def __init__(self, run: Run) -> None:
        scenarios = run.scenarios
        if scenarios.years != run.opening.years or scenarios.maturities < run.opening.fund.maturities_needed(
            scenarios.years
        ):
            raise ValueError("the fund was opened on scenarios of another size")
        self.run = run
        self.terms, self.agenda = terms_of(run.opening), run.policies.agenda
        self.market = market_of(run.opening.fund, scenarios, run.price_ratio)
        self.layout = lay_out(self.terms, self.market, self.agenda)
        self.paths = np.arange(scenarios.paths, dtype=np.int64)[slice(None) if run.paths is None else run.paths]
        genes = run.policies.genes
        self.genes = genes[:, None, :] if genes.ndim == 2 else genes
        if self.genes.shape[1] not in (1, len(self.paths)):
            raise ValueError(f"{self.genes.shape[1]} settings for {len(self.paths)} paths")
        self.figures = np.empty((6, len(genes), len(self.paths)))
        self.errors = np.zeros((2, len(self.paths)))
        self.market_value = float("nan")
        self.traced_rows, self.trace = np.empty(0, dtype=np.int64), np.empty((0, 0, 0))

    def advance(self, part: slice) -> None:
        paths, memory = self.paths[part], allocate(self.layout)
        genes = np.array(self.genes if self.genes.shape[1] == 1 else self.genes[:, part], float, order="C")
        totals = np.empty((len(Totals.rows()), len(genes), len(paths)))
        counters = np.zeros(LANES + BOND_CLASSES, dtype=np.int64)
        model = (self.terms, self.market, self.agenda, self.layout)
        fault = project_paths(*model, memory, counters, paths, genes, totals, self.traced_rows, self.trace)
        if fault != NO_FAULT:
            _refuse(self.run.policies, self.agenda, fault, memory)
        pvfp, bel, gap, _, _, _, value, book_error = totals
        self.figures[:, :, part] = totals[:6]
        self.errors[:, part] = np.abs(value + gap - bel - pvfp).max(axis=0), book_error.max(axis=0)
        self.market_value = float(value[0, 0])

    def outcomes(self) -> Outcomes:
        # Errors are set against the unshocked fund, since a shock may leave almost nothing.
        leak, book_error = self.errors.max(axis=1, initial=0) / abs(self.run.opening.fund.market_values.sum())
        if not (leak <= LEAK_LIMIT and book_error <= LEAK_LIMIT):
            path = self.paths[np.argmax(self.errors.max(axis=0))]
            raise CheckError(
                f"The projection fails its identities on path {path + 1}: the leak is {leak:.1e} and the book "
                f"error {book_error:.1e}, against a limit of {LEAK_LIMIT:.0e}. {_MEND}"
            )
        pvfp, bel, gap, credited, shortfall, lapses = self.figures
        return Outcomes(pvfp, bel, gap, credited, shortfall, lapses, self.market_value, float(leak), float(book_error))


def _tasks(projections: list[_Projection], left: int, workers: int) -> Iterator[Callable[[], None]]:
    """Whole blocks of paths. Tasks shrink as the work runs out, so that threads finish together."""
    for each in projections:
        start, policies = 0, len(each.genes)
        while policies and start < len(each.paths):
            size = min(max(left // (2 * workers - 1), _SMALLEST_TASK), _LARGEST_TASK)
            end = min(start + LANES * -(-size // (LANES * policies)), len(each.paths))
            yield partial(each.advance, slice(start, end))
            start, left = end, left - (end - start) * policies


def _refuse(policies: Policies, agenda: Agenda, fault: int, memory: Floats) -> NoReturn:
    rows = Accounts.rows()
    year = int(memory[rows["year"], 0])
    if not np.isfinite(memory[[rows["market_value"], rows["income"], rows["expected_rate"]]]).all():
        raise CheckError(f"In year {year} the fund's value or income is not a number. {_MEND}")
    if fault < len(policies.actions):
        raise InputError(f"The action '{policies.actions[fault].name}' raised an error in year {year}. Mend it.")
    number = fault - len(policies.actions)
    action, lever = policies.checked_levers[number]
    bounds, values = LEVER_BOUNDS[action.stage][lever], memory[agenda.lever_row[number]]
    fits = (values >= bounds.low) & (values <= np.minimum(memory[agenda.lever_at_most[number]], bounds.high))
    value = values[np.argmin(fits & ((values == np.round(values)) | (not bounds.whole)))]
    raise InputError(
        f"In year {year} the action '{action.name}' left the lever {lever} at {value:g}. It must be a "
        f"{'whole ' * bounds.whole}number from {bounds.low:g} to {bounds.at_most or format(bounds.high, 'g')}: "
        "keep it there with min and max."
    )
