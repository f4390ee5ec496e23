from simulator.guarantee.reference import reference_rider
from simulator.guarantee.scenarios import freeze
from simulator.guarantee.terms import Simulation


def model(base, paths=4000, seed=1, **changes):
    """A rider and its scenarios, on Gompertz mortality unless told otherwise."""
    rider = reference_rider({"table": "Gompertz", **base, **changes}, {})
    return rider, freeze(rider, Simulation(paths=paths, seed=seed))


def close(estimate, expected):
    return abs(estimate.value - expected) <= 3.5 * estimate.stderr
