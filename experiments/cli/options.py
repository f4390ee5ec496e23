"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

_STUDY, _RUN = "Study", "Running and output"

StudyPath = Annotated[
    Path | None,
    Argument(metavar="[STUDY]", help="A study file. By default the built-in example.", show_default=False),
]
Scenarios = Annotated[
    int | None, Option("--scenarios", metavar="N", help="The number of paths.", rich_help_panel=_STUDY)
]
Seed = Annotated[int | None, Option("--seed", metavar="K", help="Of scenarios and search.", rich_help_panel=_STUDY)]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change any study key. Repeatable.", rich_help_panel=_STUDY),
]
Policy = Annotated[
    str | None,
    Option(
        "--policy",
        metavar="RESULT[:NAME]",
        help="Take the actions from a result's folder, and its study too unless STUDY is given. "
        "NAME is best, compromise, baseline or a point's number.",
        rich_help_panel=_STUDY,
    ),
]
Jobs = Annotated[
    int | None, Option("--jobs", metavar="N", help="Threads. By default one a core.", rich_help_panel=_RUN)
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Work on a Dask cluster.", rich_help_panel=_RUN),
]
Resume = Annotated[bool, Option("--resume", help="Go on with an interrupted search.", rich_help_panel=_RUN)]
Out = Annotated[
    Path | None,
    Option(
        "--out",
        metavar="DIR",
        help="For the results. By default a new folder in results.",
        rich_help_panel=_RUN,
    ),
]
NoTrack = Annotated[bool, Option("--no-track", help="Record no mlflow run.", rich_help_panel=_RUN)]
NothingToTrack = Annotated[bool, Option("--no-track", hidden=True)]
"""For commands that record no run, so that a script can pass the option to all."""
Json = Annotated[bool, Option("--json", help="Print one JSON object.", rich_help_panel=_RUN)]
Deterministic = Annotated[bool, Option("--deterministic", help="Use the certainty-equivalent path.")]
Evaluations = Annotated[
    int | None,
    Option("--evaluations", metavar="N", help="The most distinct policies tried (for each scenario)."),
]
Grid = Annotated[str | None, Option("--grid", metavar="classic", help="Search the 17-bit grid only.")]
