"""What commands do around their study: read it, show progress, and deliver the result."""

from __future__ import annotations

import json
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from experiments.execution import Execution
    from experiments.output.publishing import Publisher
    from experiments.output.results.result import Result
    from experiments.settings.fund_study import Study

INTERRUPTED = 130
STARTED = time.time()
"""When the command was launched."""


def overrides(settings: list[str] | None, keys: Mapping[str, object]) -> dict[str, object]:
    """From `--set`, then from the options that stand for study `keys`, if they were given."""
    from experiments.settings.file import parse_settings

    return parse_settings(settings or ()) | {key: value for key, value in keys.items() if value is not None}


def is_study(path: Path) -> bool:
    """For a command whose lone argument may be a study or another file."""
    return path.suffix.lower() == ".toml" or (path / "study.toml").is_file()


def warn_of_example(path: Path | None) -> None:
    """Whoever stands in a study's folder would take the example's figures for that study's."""
    if path is None and Path("study.toml").is_file():
        warn("No study is named, so this is the built-in example. For the study of this folder, add study.toml.")


def study_from(
    path: Path | None,
    settings: list[str] | None,
    scenarios: int | None = None,
    seed: int | None = None,
    keys: Mapping[str, object] | None = None,
    *,
    policy: str | None = None,
) -> Study:
    """`policy`, as "RESULT[:NAME]", replaces the actions before `settings` apply. Its study is the default one."""
    from experiments.settings.fund_study import load_study

    changes = overrides(settings, {"scenarios.paths": scenarios, "seed": seed, **(keys or {})})
    if policy is None:
        warn_of_example(path)
        return load_study(path, changes)
    from experiments.output.results.policies import stored_policy
    from experiments.studies.adopt import FLATTERED, flatters, with_policy

    result, name = stored_policy(policy)
    given = None if path is None else load_study(path, changes)
    study = with_policy(result, name, given, warn=warn).changed(changes)
    if flatters(result, name, study):
        warn(FLATTERED)
    return study


@contextmanager
def running(
    jobs: int | None, out: Path | None, scheduler: str | None = None, resume: bool = False
) -> Iterator[Execution]:
    """Progress, and whatever a plugin prints, go to standard error."""
    from experiments.cli.progress import progress_display
    from experiments.execution import Execution
    from experiments.output.results.folder import RESULTS, check_writable

    check_writable(out)
    folder = out or RESULTS
    is_new = not folder.exists()
    try:
        with progress_display() as report, redirect_stdout(sys.stderr):
            yield Execution(jobs=jobs, scheduler=scheduler, checkpoints=folder, resume=resume, progress=report)
    except BaseException:
        if is_new:
            with suppress(OSError):
                folder.rmdir()
        raise


def show(result: Result, as_json: bool) -> None:
    """On standard output, with the warnings on standard error."""
    from experiments.output.results import terminal

    if as_json:
        print(json.dumps(result.figures, allow_nan=False), flush=True)
    else:
        terminal.show(result)
    for warning in result.warnings:
        warn(warning)


def deliver(result: Result, out: Path | None, no_track: bool, as_json: bool) -> None:
    """Show, store and track."""
    with publishing(out, no_track) as publisher:
        deliver_to(publisher, result, as_json)


def publishing(out: Path | None, no_track: bool) -> Publisher:
    from experiments.output.publishing import Publisher

    return Publisher(out, track=not no_track, warn=warn, started=STARTED)


def deliver_to(publisher: Publisher, result: Result, as_json: bool) -> None:
    from experiments.valuation.units import printable

    try:
        show(result, as_json)
    finally:
        # A closed pipe must not cost the result.
        with redirect_stdout(sys.stderr):
            if count := len(result.notices):
                print(f"The report has {count} notice{'s' * (count > 1)} on how the study was understood.")
            print(printable(f"Results are in {publisher.publish(result)}"))
            if publisher.run:
                print(f"The mlflow run is {publisher.run}. See it with `almopt ui`.")
    if result.figures.get("interrupted"):
        raise typer.Exit(INTERRUPTED)


def warn(text: str) -> None:
    from experiments.valuation.units import printable

    text = f"Warning: {printable(text)}"
    if sys.stderr.isatty():
        text = textwrap.fill(text, shutil.get_terminal_size().columns, break_long_words=False, break_on_hyphens=False)
    print(text, file=sys.stderr)
