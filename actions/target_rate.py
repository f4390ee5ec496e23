from actions import Genes, Levers, Real, View, action


@action(
    # Set early, so that gains are realised towards this target.
    stage="investment",
    levers=["target_rate"],
    genes=[
        Real("coefficient", 0.0, 1.5, baseline=0.8, step=0.01, help="on the mean ten-year rate"),
        Real("spread", -0.02, 0.02, baseline=0.001, step=0.0005, help="added to it"),
    ],
    on="aim to credit {coefficient:%} of the ten-year rate {spread:+%}",
    off="aim at the study's target rate",
    searched=False,
)
def target_rate(view: View, genes: Genes, levers: Levers) -> None:
    """Choose the insurer's own target rate. What policyholders expect does not move."""
    levers.target_rate = max(genes.coefficient * view.mean_ten_year_rate + genes.spread, 0.0)
