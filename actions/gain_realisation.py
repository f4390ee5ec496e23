from actions import Genes, Levers, Real, View, action


@action(
    stage="investment",
    levers=["shortfall_cover", "gains_cap"],
    genes=[
        Real("cover", 0.0, 1.0, baseline=1.0, step=0.01, help="share of the missing income made up"),
        Real("cap", 0.0, 1.0, baseline=0.5, step=0.01, help="share of unrealised gains usable in a year"),
    ],
    same_as_off={"cover": 0.0, "cap": 0.0},
    on="realise up to {cap:%} of equity gains to make up {cover:%} of the income missing for the target rate",
    off="realise no gains for the target rate",
    searched=False,
)
def gain_realisation(view: View, genes: Genes, levers: Levers) -> None:
    """Realise equity gains when income falls short of the target rate."""
    levers.shortfall_cover = genes.cover
    levers.gains_cap = genes.cap
