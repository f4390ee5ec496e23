"""Project batches of policies on joblib threads, and refuse results that fail the identities."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from weakref import WeakKeyDictionary

import numpy as np

from simulator.arrays import Floats, Integers
from simulator.engine.lanes import LANES
from simulator.engine.memory import Layout, allocate
from simulator.engine.threads import run_tasks
from simulator.errors import CheckError
from simulator.fund.opening import Opening
from simulator.projection.accounts import Accounts, Totals
from simulator.projection.decisions import NO_FAULT
from simulator.projection.driver.faults import NO_FIGURE, refuse
from simulator.projection.driver.kernel import MEMORY, Span, Transfers, project_paths
from simulator.projection.driver.loading import economy_sizes, scenario_arrays
from simulator.projection.driver.policies import Policies
from simulator.projection.driver.purchases import hedge_inputs
from simulator.projection.state import Terms, labels_of, sizes_of, terms_of
from simulator.scenarios.paths import Scenarios, ScenariosInParts

LEAK_LIMIT = 1e-10
_WORTH_A_THREAD, _SMALLEST_TASK, _LARGEST_TASK = 1024, 256, 200_000
"""In path projections. The largest bounds a task's memory, and the wait after Ctrl-C."""
# A search projects the same few openings thousands of times.
_TERMS: WeakKeyDictionary[Opening, Terms] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Run:
    opening: Opening
    scenarios: Scenarios
    policies: Policies
    price_ratio: Floats | None = None
    """From `Scenarios.price_ratio`, to project on a shocked curve."""
    paths: Integers | None = None
    """The paths to project, in any order and with repeats. By default all."""
    traced: Sequence[str] = ()
    """Rows of the state to keep at each close: fields of `Accounts`, or such as "pocket.0.credited_rate"."""
    totals: Sequence[str] | None = None
    """Those to keep, if not all."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each field of `Totals` is an attribute, as [policy, path]."""

    totals: Mapping[str, Floats]
    yearly: Mapping[str, Floats]
    """The run's traced rows, as [policy, path, year]."""
    market_value: float
    leak: float
    book_error: float

    def __getattr__(self, name: str) -> Floats:
        if name not in Totals.rows():
            raise AttributeError(name)
        return self.totals[name]

    def widened(self, paths: int) -> Outcomes:
        """With room for that many paths, which are still to be filled."""
        totals, yearly = (
            {name: np.empty((len(each), paths, *each.shape[2:])) for name, each in arrays.items()}
            for arrays in (self.totals, self.yearly)
        )
        return replace(self, totals=totals, yearly=yearly)

    def filled_with(self, part: Outcomes, first: int) -> Outcomes:
        for ours, theirs in ((self.totals, part.totals), (self.yearly, part.yearly)):
            for name, values in theirs.items():
                ours[name][:, first : first + values.shape[1]] = values
        return replace(self, leak=max(self.leak, part.leak), book_error=max(self.book_error, part.book_error))


def terms_for(opening: Opening) -> Terms:
    if opening not in _TERMS:
        _TERMS[opening] = terms_of(opening)
    return _TERMS[opening]


def project(runs: Sequence[Run], jobs: int = 1) -> list[Outcomes]:
    """A path's result depends neither on `jobs` nor on what is projected beside it."""
    runs = [_on_stored_paths(run) for run in runs]
    stored = {run: Projection(run) for run in runs if not isinstance(run.scenarios, ScenariosInParts)}
    carry_out(list(stored.values()), jobs)
    found = {run: each.outcomes() for run, each in stored.items()}
    for scenarios in dict.fromkeys(run.scenarios for run in runs if isinstance(run.scenarios, ScenariosInParts)):
        found |= _in_parts([run for run in runs if run.scenarios is scenarios], scenarios, jobs)
    return [found[run] for run in runs]


def _on_stored_paths(run: Run) -> Run:
    scenarios = run.scenarios
    if isinstance(scenarios, ScenariosInParts) and run.paths is not None and run.paths.max() < scenarios.first.paths:
        return replace(run, scenarios=scenarios.first)
    return run


def _in_parts(runs: Sequence[Run], scenarios: ScenariosInParts, jobs: int) -> dict[Run, Outcomes]:
    """Each part is drawn once, for all the runs. Their paths, if they choose some, must be the first ones."""
    counts = {run: scenarios.paths if run.paths is None else len(run.paths) for run in runs}
    if any(run.paths is not None and not np.array_equal(run.paths, np.arange(counts[run])) for run in runs):
        raise ValueError("a set in parts is projected on all its paths, or on its first ones")
    found: dict[Run, Outcomes] = {}
    done = 0
    for part in scenarios.parts():
        if not (going := [run for run in runs if counts[run] > done]):
            break
        on_part = [replace(run, scenarios=part, paths=np.arange(min(counts[run] - done, part.paths))) for run in going]
        for run, outcomes in zip(going, project(on_part, jobs), strict=True):
            found[run] = (found.get(run) or outcomes.widened(counts[run])).filled_with(outcomes, done)
        done += part.paths
    return found


def trace(run: Run, names: Sequence[str] | None = None, plain_python: bool = False) -> Mapping[str, Floats]:
    """One policy's state at each close, by name, as [path, year]. By default all of it but the bond ladders.

    With `plain_python` nothing is compiled but the actions' checks, so a debugger can follow each step.
    """
    if len(run.policies) != 1:
        raise ValueError("accounts are traced for one policy at a time")
    run = replace(
        run, traced=[name for name in Projection(run).rows if ".year." not in name] if names is None else names
    )
    if plain_python:
        (projection := Projection(run)).advance(slice(None), plain_python)
    outcomes = projection.outcomes() if plain_python else project([run])[0]
    return {name: values[0] for name, values in outcomes.yearly.items()}


class Projection:
    """One run's arguments and results. By default it opens the fund, and winds it up at the horizon.

    `saved` holds states [carried row, policy, path] to start from. Unless the fund is wound up, `final` holds such
    states too.
    """

    def __init__(self, run: Run, span: Span | None = None, saved: Floats | None = None) -> None:
        opening, scenarios = run.opening, run.scenarios
        if isinstance(scenarios, ScenariosInParts):
            raise TypeError("a set in parts is projected by `project` alone")
        if scenarios.years != opening.years or scenarios.maturities < opening.fund.maturities_needed(scenarios.years):
            raise ValueError("the fund was opened on scenarios of another size")
        self.run, self.span, self.terms = run, span or Span(0, scenarios.years, True), terms_for(opening)
        self.schedule = run.policies.schedule
        self.arrays = scenario_arrays(opening.fund, scenarios, run.price_ratio)
        self.paths = np.arange(scenarios.paths, dtype=np.int64)[slice(None) if run.paths is None else run.paths]
        genes = run.policies.genes
        self.genes = (genes[:, None, :] if genes.ndim == 2 else genes).transpose(2, 0, 1)
        if self.genes.shape[2] not in (1, len(self.paths)):
            raise ValueError(f"{self.genes.shape[2]} settings for {len(self.paths)} paths")
        self.hedges = hedge_inputs(opening, run.policies)
        given = {"gene": len(self.genes), "hedge": len(self.hedges.terms.kind), "deal": min(len(self.hedges.deal), 1)}
        self.sizes = {**sizes_of(self.terms, scenarios.years), **economy_sizes(self.arrays), **given}
        self.layout, self.given_rows, total_rows = _laid_out(tuple(self.sizes.items()))
        shape = (len(run.policies), len(self.paths))
        if saved is not None and saved.shape != (self.layout.carried, *shape):
            raise ValueError("the states are those of another fund, or of other policies or paths")
        self.saved = np.empty((0, *shape)) if saved is None else saved
        self.final_rows = total_rows if self.span.winds_up else np.arange(self.layout.carried, dtype=np.int64)
        self.yearly_rows = np.array([self._row(name) for name in run.traced], dtype=np.int64)
        self.final = np.empty((len(self.final_rows), *shape))
        self.yearly = np.empty((self.span.end - self.span.start + 1, len(run.traced), *shape))

    @cached_property
    def rows(self) -> dict[str, int]:
        """Those of the fund's state, by name."""
        return MEMORY.named_rows(self.sizes, labels_of(self.run.opening))

    def _row(self, name: str) -> int:
        """Naming every row takes longer than a small projection, and searches ask for accounts only."""
        if name in Accounts.rows():
            return MEMORY.first_row(self.layout, "books", "accounts") + Accounts.rows()[name]
        return self.rows[name]

    def advance(self, part: slice, plain_python: bool = False) -> None:
        """Project some of the paths."""
        lanes = 1 if plain_python else LANES
        memory, block = allocate(self.layout, lanes), np.empty(lanes, dtype=np.int64)
        genes, contracts, deal = (
            np.array(rows if rows.shape[2] == 1 else rows[..., part], float, order="C")
            for rows in (self.genes, self.hedges.contracts, self.hedges.deal)
        )
        transfers = Transfers(
            gene_row=self.given_rows[0],
            genes=genes,
            contract_row=self.given_rows[1],
            contracts=contracts,
            deal_row=self.given_rows[2],
            deal=deal,
            saved=np.array(self.saved[..., part], float, order="C"),
            final_rows=self.final_rows,
            final=np.empty(self.final[..., part].shape),
            yearly_rows=self.yearly_rows,
            yearly=np.empty(self.yearly[..., part].shape),
        )
        rest = (self.layout, self.span, transfers, self.paths[part], memory, block)
        if plain_python:
            with np.errstate(all="ignore"):
                schedule = self.run.policies.plain_python_schedule
                fault = project_paths.plain_python(self.terms, self.hedges.terms, self.arrays, schedule, *rest)
        else:
            fault = project_paths(self.terms, self.hedges.terms, self.arrays, self.schedule, *rest)
        if fault != NO_FAULT:
            refuse(self.run.policies, fault, memory, self.layout)
        self.final[..., part], self.yearly[..., part] = transfers.final, transfers.yearly

    def outcomes(self) -> Outcomes:
        """Once the fund is wound up."""
        totals = dict(zip(Totals.rows(), self.final, strict=True))
        value = totals["opening_market_value"]
        errors = [np.abs(value + totals["gap"] - totals["bel"] - totals["pvfp"]), totals["largest_book_error"]]
        # Errors are set against the unshocked fund, since a shock may leave almost nothing.
        fund = self.run.opening.fund
        size = abs(fund.total_assets) or fund.liabilities.pockets.reserve.sum()
        leak, book_error = (float(each.max(initial=0) / size) for each in errors)
        if not (leak <= LEAK_LIMIT and book_error <= LEAK_LIMIT):
            path = self.paths[np.argmax(np.max(errors, axis=(0, 1)))]
            raise CheckError(
                f"The projection fails its identities on path {path + 1}: the leak is {leak:.1e} and the book "
                f"error {book_error:.1e}, against a limit of {LEAK_LIMIT:.0e}. {NO_FIGURE}"
            )
        yearly = dict(zip(self.run.traced, self.yearly.transpose(1, 2, 3, 0), strict=True))
        totals = totals if self.run.totals is None else {name: totals[name] for name in self.run.totals}
        return Outcomes(totals, yearly, float(value.flat[0]) if value.size else np.nan, leak, book_error)


@lru_cache(maxsize=64)
def _laid_out(sizes: tuple[tuple[str, int], ...]) -> tuple[Layout, list[int], Integers]:
    """With the first rows of the genes, of the hedges and of their deal, and the rows of the totals."""
    layout = MEMORY.lay_out(dict(sizes))
    totals = np.array([Accounts.rows()[name] for name in Totals.rows()], dtype=np.int64)
    return (
        layout,
        [MEMORY.first_row(layout, *path) for path in (("decisions", "genes"), ("hedges", "given"), ("hedges", "deal"))],
        MEMORY.first_row(layout, "books", "accounts") + totals,
    )


def carry_out(projections: list[Projection], jobs: int) -> None:
    size = sum(len(each.paths) * len(each.run.policies) for each in projections)
    workers = max(1, min(jobs, size // _WORTH_A_THREAD))
    run_tasks(list(_tasks(projections, size, workers)), workers)


def _tasks(projections: list[Projection], left: int, workers: int) -> Iterator[Callable[[], None]]:
    """Whole blocks of paths. Tasks shrink as the work runs out, so that threads finish together."""
    for each in projections:
        start, policies = 0, len(each.run.policies)
        while policies and start < len(each.paths):
            size = min(max(left // (2 * workers - 1), _SMALLEST_TASK), _LARGEST_TASK)
            end = min(start + LANES * -(-size // (LANES * policies)), len(each.paths))
            yield partial(each.advance, slice(start, end))
            start, left = end, left - (end - start) * policies
