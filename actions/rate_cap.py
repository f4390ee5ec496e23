from actions import Genes, HedgeLevers, Integer, Real, View, action


@action(
    stage="hedging",
    levers=["cap_share", "cap_strike", "cap_term"],
    genes=[
        Real("share", 0.0, 1.0, baseline=0.2, step=0.05, help="the notional, as a share of the euro reserves"),
        Real("strike", 0.0, 0.1, baseline=0.04, step=0.0025, help="on the ten-year rate"),
        Integer("term", 1, 15, baseline=5, help="in years"),
    ],
    same_as_off={"share": 0.0},
    on="buy a {term}-year cap on the ten-year rate at {strike:%}, for {share:%} of the euro reserves",
    off="buy no rate cap",
    searched=False,
)
def rate_cap(view: View, genes: Genes, levers: HedgeLevers) -> None:
    """Buy a cap on the ten-year rate at the valuation date."""
    levers.cap_share, levers.cap_strike, levers.cap_term = genes.share, genes.strike, genes.term
