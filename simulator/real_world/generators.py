"""Every real-world generator behind one pair of functions."""

from collections.abc import Callable

from pydantic import ValidationError

from simulator.curves.curve import Curve
from simulator.errors import InputError
from simulator.real_world import bootstrap, cascade, vasicek_merton
from simulator.real_world.common import Fit
from simulator.real_world.history import MarketHistory
from simulator.scenarios.paths import Scenarios

RealWorldModel = vasicek_merton.VasicekMerton | cascade.Cascade | bootstrap.Bootstrap

GENERATORS: dict[str, Callable[[MarketHistory], Fit[RealWorldModel]]] = {
    "vasicek_merton": vasicek_merton.fit,
    "cascade": cascade.fit,
    "bootstrap": bootstrap.fit,
}


def fit(name: str, history: MarketHistory) -> Fit[RealWorldModel]:
    """Fit the generator of that name."""
    if name not in GENERATORS:
        raise InputError(f'There is no real-world generator "{name}". Choose among {", ".join(GENERATORS)}.')
    try:
        return GENERATORS[name](history)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"The history gives {name} an impossible {' '.join(map(str, first['loc'])) or 'fit'} "
            f"({first['msg']}). Check its step, its units and any sudden change of base."
        ) from error


def generate(
    fitted: RealWorldModel,
    curve: Curve,
    *,
    paths: int,
    years: int,
    maturities: int,
    seed: int,
    stream: int = 0,
) -> Scenarios:
    """Draw independent paths that start from `curve`."""
    request = {"paths": paths, "years": years, "maturities": maturities, "seed": seed, "stream": stream}
    if isinstance(fitted, bootstrap.Bootstrap):
        return bootstrap.generate(fitted, curve, **request)
    if isinstance(fitted, cascade.Cascade):
        return cascade.generate(fitted, curve, **request)
    return vasicek_merton.generate(fitted, curve, **request)
