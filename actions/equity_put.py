from actions import Genes, HedgeLevers, Integer, Real, View, action


@action(
    stage="hedging",
    levers=["put_share", "put_strike", "put_term"],
    genes=[
        Real("share", 0.0, 1.0, baseline=0.5, step=0.05, help="of the equity held, on each of its indices"),
        Real("strike", 0.5, 1.1, baseline=0.9, step=0.05, help="as a share of today's index"),
        Integer("term", 1, 10, baseline=2, help="in years"),
    ],
    same_as_off={"share": 0.0},
    on="buy {term}-year puts at {strike:%} of today's index, on {share:%} of the equity",
    off="buy no equity put",
    searched=False,
)
def equity_put(view: View, genes: Genes, levers: HedgeLevers) -> None:
    """Buy puts on the equity's indices at the valuation date."""
    levers.put_share, levers.put_strike, levers.put_term = genes.share, genes.strike, genes.term
