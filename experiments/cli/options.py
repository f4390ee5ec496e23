"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

_STUDY, _RUN = "Study", "Running and output"


def _load_mlflow(context: Context, no_track: bool) -> bool:
    if not no_track:
        from experiments.output.tracking.process import started_early

        context.with_resource(started_early())
    return no_track


StudyPath = Annotated[
    Path | None,
    Argument(metavar="STUDY", help="The study file. By default, the built-in example is used.", show_default=False),
]
Scenarios = Annotated[
    int | None, Option("--scenarios", metavar="N", help="Use this number of scenarios.", rich_help_panel=_STUDY)
]
Seed = Annotated[
    int | None,
    Option("--seed", metavar="K", help="Use this seed for the scenarios and the search.", rich_help_panel=_STUDY),
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the study for this run, such as years=30. You can repeat this option.",
        rich_help_panel=_STUDY,
    ),
]
Policy = Annotated[
    str | None,
    Option(
        "--policy",
        metavar="RESULT[:NAME]",
        help="Use a policy from the folder of an earlier result. NAME is best, compromise, baseline or the number of "
        "a point of the front. If you give no STUDY, the study of that result is used.",
        rich_help_panel=_STUDY,
    ),
]
Jobs = Annotated[
    int | None,
    Option("--jobs", metavar="N", help="Use N threads. By default, there is one for each core.", rich_help_panel=_RUN),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.", rich_help_panel=_RUN),
]
Resume = Annotated[bool, Option("--resume", help="Continue a search that was interrupted.", rich_help_panel=_RUN)]
Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="DIR",
        help="Write the result in this folder. By default, a new folder is made in results/.",
        rich_help_panel=_RUN,
    ),
]
NoTrack = Annotated[
    bool, Option("--no-track", help="Do not record the run in mlflow.", rich_help_panel=_RUN, callback=_load_mlflow)
]
NothingToTrack = Annotated[bool, Option("--no-track", hidden=True)]
"""For commands that record no run, so that a script can pass the option to all."""
Json = Annotated[bool, Option("--json", help="Print the figures as one JSON object.", rich_help_panel=_RUN)]
Deterministic = Annotated[
    bool, Option("--deterministic", help="Use the certainty-equivalent path instead of the scenarios.")
]
Evaluations = Annotated[int | None, Option("--evaluations", metavar="N", help="Try at most N different policies.")]
Grid = Annotated[
    str | None, Option("--grid", metavar="classic", help="Try only the settings of the classic 17-bit grid.")
]
STRESSES = "falling_equity, negative_rates or rate_rise"
