"""The cost of pricing a withdrawal guarantee, in CPU time on one core."""

import time
from collections.abc import Callable
from functools import partial

from simulator.guarantee.designs import Design, appraise_designs
from simulator.guarantee.fees import fair_fee
from simulator.guarantee.projection import project
from simulator.guarantee.reference import reference_rider
from simulator.guarantee.reference_fees import GLWB, GMWB
from simulator.guarantee.rider import Rider
from simulator.guarantee.scenarios import freeze
from simulator.guarantee.terms import Simulation
from simulator.solvency.rules import RULES_2015


def seconds(work: Callable[[], object]) -> float:
    """The best of three runs, so that compilation and imports do not count."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure(rider: Rider) -> str:
    """One line of figures."""
    simulation = Simulation(paths=100_000)
    scenarios, small = freeze(rider, simulation), freeze(rider, Simulation(paths=10_000))
    drawing = seconds(partial(freeze, rider, simulation))
    solving = seconds(partial(fair_fee, rider, scenarios))
    once = seconds(partial(project, rider, scenarios, 0.005))
    designs = [Design(withdrawal_rate=rider.contract.draw_rate, equity_share=0.6, ratchet="deferral")]
    design = seconds(partial(appraise_designs, rider, small, designs, RULES_2015))
    return (
        f"{rider.contract.kind}, {rider.years} annual steps: "
        f"fair fee on 100,000 paths {drawing + solving:.2f} s "
        f"(paths {drawing:.2f} s, solving {solving:.2f} s, or {solving / once:.0f} projections); "
        f"one design on 10,000 paths {1000 * design:.0f} ms"
    )


def main() -> None:
    """Print the figures."""
    for case in (GMWB, GLWB):
        print(measure(reference_rider({**case, "table": "Gompertz"}, {})))


if __name__ == "__main__":
    main()
