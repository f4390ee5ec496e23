from actions import Genes, Levers, Real, Switch, View, action


@action(
    stage="investment",
    levers=["turnover_rate", "turnover_gains_only"],
    genes=[
        Real("rate", 0.0, 0.10, baseline=0.10, step=0.001, help="share realised each year"),
        Switch("gains_only", baseline=False, help="skip lines at a loss"),
    ],
    enabled=True,
    same_as_off={"rate": 0.0},
    on="realise {rate:%} of unrealised equity {gains_only:gains|gains and losses} each year",
    off="realise no equity gains by turnover",
)
def turnover(view: View, genes: Genes, levers: Levers) -> None:
    """Realise a share of the unrealised results on equity-like lines, property aside."""
    levers.turnover_rate = genes.rate
    levers.turnover_gains_only = genes.gains_only
