"""Commands over stored results and tracked runs."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Typer

from experiments.cli import options as o
from experiments.cli.running import warn


def adopt(
    result: Annotated[
        str,
        Argument(metavar="RESULT[:NAME]", help="A result's folder. NAME is best, compromise or a point's number."),
    ],
    new_study: Annotated[Path, Argument(metavar="NEW_STUDY.toml", help="The file to write.")],
    as_json: o.Json = False,
) -> None:
    """Save a winner, or a point of a front, as the actions of a new study."""
    from experiments.studies.adopt import adopt, stored_policy

    stored, name = stored_policy(result)
    path = adopt(stored, new_study, name, warn=warn)
    basis = " --deterministic" * bool(stored.options.get("deterministic"))
    print(json.dumps({"study": str(path)}) if as_json else f'Written. Next: almopt value "{path}" --scr{basis}')


def register(app: Typer) -> None:
    app.command(rich_help_panel="Results")(adopt)
