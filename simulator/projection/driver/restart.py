"""A projection in stages: open the fund, advance it, take its state out, change it, put it back, wind it up."""

from collections.abc import Mapping
from dataclasses import dataclass

from simulator.arrays import Floats
from simulator.projection.driver.kernel import Span
from simulator.projection.driver.run import Outcomes, Projection, Run, carry_out


@dataclass(frozen=True, eq=False)
class FundStates:
    """The fund at one year end, for each policy and path. It holds all that later years need of the past."""

    year: int
    values: Floats
    """[row, policy, path]"""
    rows: Mapping[str, int]

    def __getitem__(self, name: str) -> Floats:
        """[policy, path], by a name such as "cash" or "line.0.market_value". Write into it to shock the state."""
        return self.values[self.rows[name], :, :]


def open_states(run: Run) -> FundStates:
    return _states(Projection(run, Span(0, 0, False)), 1)


def advance(run: Run, states: FundStates, to: int, jobs: int = 1) -> FundStates:
    """From the year of `states`, which stay as they are. The run's policies may differ from the earlier ones."""
    if not states.year <= to <= run.scenarios.years:
        raise ValueError(f"the fund is in year {states.year} of {run.scenarios.years}, so it cannot advance to {to}")
    return _states(Projection(run, Span(states.year, to, False), states.values), jobs)


def wind_up(run: Run, states: FundStates) -> Outcomes:
    """The figures of the whole projection, from the valuation date."""
    projection = Projection(run, Span(states.year, states.year, True), states.values)
    carry_out([projection], 1)
    return projection.outcomes()


def _states(projection: Projection, jobs: int) -> FundStates:
    carry_out([projection], jobs)
    return FundStates(projection.span.end, projection.final, projection.rows)
