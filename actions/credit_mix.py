from actions import Genes, Levers, Real, View, action


@action(
    stage="investment",
    levers=["credit_share", "bbb_share"],
    genes=[
        Real("credit", 0.0, 1.0, baseline=0.5, step=0.05, help="of the fixed bonds bought, those not of governments"),
        Real("bbb", 0.0, 1.0, baseline=0.3, step=0.05, help="of those, the ones rated BBB or worse"),
    ],
    on="buy {credit:%} of fixed bonds from other issuers than governments, and {bbb:%} of those at BBB or worse",
    off="buy bonds of the credit quality held today",
    searched=False,
)
def credit_mix(view: View, genes: Genes, levers: Levers) -> None:
    """Choose the credit quality of the fixed bonds bought. It acts on real-world paths and in the plan only."""
    levers.credit_share, levers.bbb_share = genes.credit, genes.bbb
