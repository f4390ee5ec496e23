from actions import CreditingView, Genes, Levers, Real, action


@action(
    stage="crediting",
    levers=["ppe_hold", "ppe_cap"],
    genes=[Real("cap", 0.0, 1.0, baseline=1.0, step=0.01, help="share of the PPE that may be drawn in a year")],
    enabled=True,
    on="hold the PPE, and draw up to {cap:%} of it a year to meet the target rate",
    off="release each PPE vintage in eight equal parts",
)
def ppe_release(view: CreditingView, genes: Genes, levers: Levers) -> None:
    """Hold the PPE's vintages, and draw the oldest first when the target rate needs them."""
    levers.ppe_hold = 1.0
    levers.ppe_cap = genes.cap
