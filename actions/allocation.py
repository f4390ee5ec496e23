from actions import Genes, Levers, Real, View, action

_STEERED = ("fixed_bonds", "equity", "property", "cash")
_WEIGHTS = [f"{name}_{part}" for name in _STEERED for part in ("low", "target", "high")]


@action(
    stage="investment",
    levers=[*_WEIGHTS, "trading_limit", "transaction_cost"],
    genes=[
        Real("equity", 0.0, 0.4, baseline=0.12, step=0.005, help="target weight"),
        Real("property", 0.0, 0.3, baseline=0.06, step=0.005, help="target weight"),
        Real("cash", 0.0, 0.2, baseline=0.02, step=0.005, help="target weight"),
        Real("width", 0.0, 0.1, baseline=0.02, step=0.005, help="of the corridors, on each side"),
        Real(
            "trading_limit",
            0.0,
            1.0,
            baseline=0.05,
            step=0.005,
            help="of assets a year, beyond the cash flow",
            searched=False,
        ),
        Real("cost", 0.0, 0.05, baseline=0.002, step=0.0005, help="on every net trade", searched=False),
    ],
    on="aim at {equity:%} equity, {property:%} property and {cash:%} cash, within {width:%} each side, "
    "moving up to {trading_limit:%} of assets a year at a cost of {cost:%}",
    off="keep the study's corridors",
    searched=False,
)
def allocation(view: View, genes: Genes, levers: Levers) -> None:
    """Steer equity, property and cash to target weights. Fixed bonds take the rest."""
    held = view.fixed_bonds_weight + view.equity_weight + view.property_weight + view.cash_weight
    room = min(max(held, 0.0), 1.0)
    wanted = genes.equity + genes.property + genes.cash
    scale = room / wanted if wanted > room else 1.0

    def aim(target: float) -> tuple[float, float, float]:
        return max(target - genes.width, 0.0), target, min(target + genes.width, 1.0)

    rest = max(room - scale * wanted, 0.0)
    levers.equity_low, levers.equity_target, levers.equity_high = aim(scale * genes.equity)
    levers.property_low, levers.property_target, levers.property_high = aim(scale * genes.property)
    levers.cash_low, levers.cash_target, levers.cash_high = aim(scale * genes.cash)
    levers.fixed_bonds_low, levers.fixed_bonds_target, levers.fixed_bonds_high = aim(rest)
    levers.trading_limit, levers.transaction_cost = genes.trading_limit, genes.cost
