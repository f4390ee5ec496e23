"""An action of your own. To search it, put `plugins = ["ppe_cushion.py"]` at the top of the study."""

from actions import Choice, CreditingView, Genes, Integer, Levers, Real, action


@action(
    stage="crediting",
    levers=["ppe_cap"],
    after=["ppe_release"],  # which sets the same lever
    genes=[
        Real("floor", 0.0, 0.06, baseline=0.02, step=0.001, help="PPE kept, over reserves"),
        Integer("until", 1, 40, baseline=20, help="last year of the cushion"),
        Choice("when", ("always", "in_calm"), baseline="always", help="in_calm: not after a 20% fall"),
    ],
    on="keep a PPE of {floor:%} of reserves until year {until} ({when})",
    off="keep no cushion of PPE",
)
def ppe_cushion(view: CreditingView, genes: Genes, levers: Levers) -> None:
    """Draw no PPE by choice below a share of reserves."""
    if genes.when == "in_calm" and view.equity_drawdown < -0.2:
        return
    if view.year <= genes.until and view.ppe > 0:
        spare = max(view.ppe - genes.floor * view.reserves, 0.0)
        levers.ppe_cap = min(levers.ppe_cap, spare / view.ppe)
