from actions import CreditingView, Genes, Levers, Real, action


@action(
    stage="crediting",
    levers=["margin_available"],
    genes=[Real("floor", 0.0, 0.01, baseline=0.009, step=0.0001, help="margin kept, over book assets")],
    enabled=True,
    on="give up margin above {floor:%} of book assets to meet the target rate",
    off="never give up margin",
)
def margin_release(view: CreditingView, genes: Genes, levers: Levers) -> None:
    """Give up the insurer's margin above a floor when income and PPE miss the target rate."""
    levers.margin_available = max(view.income - view.amount_due - genes.floor * view.book_assets, 0.0)
