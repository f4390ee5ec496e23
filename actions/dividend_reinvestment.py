from actions import Genes, Levers, Real, View, action


@action(
    stage="investment",
    levers=["dividend_reinvestment"],
    genes=[Real("share", 0.0, 1.0, baseline=1.0, step=0.01, help="share of dividends and rents reinvested")],
    enabled=True,
    same_as_off={"share": 0.0},
    on="reinvest {share:%} of dividends",
    off="reinvest no dividends",
)
def dividend_reinvestment(view: View, genes: Genes, levers: Levers) -> None:
    """Reinvest a share of dividends in the line that paid them."""
    levers.dividend_reinvestment = genes.share
