from actions import Genes, Levers, Real, View, action


@action(
    stage="investment",
    levers=["shortest_purchase", "longest_purchase"],
    genes=[Real("gap", -4.0, 2.0, baseline=-1.0, step=0.1, help="asset less liability sensitivity aimed at")],
    on="buy short or long bonds to steer the sensitivity gap to {gap:+g}",
    off="buy bonds at the standard maturities",
)
def sensitivity_gap(view: View, genes: Genes, levers: Levers) -> None:
    """Buy short bonds when assets are too sensitive to rates against liabilities, else long ones."""
    if view.asset_sensitivity >= view.liability_sensitivity + genes.gap:
        levers.shortest_purchase, levers.longest_purchase = 1, 5
    else:
        levers.shortest_purchase, levers.longest_purchase = 12, 20
