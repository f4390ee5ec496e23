"""The strategic allocation of the fund, and the look-through of a fund that it holds."""

import sys
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from experiments.cli import options as o
from experiments.cli.running import deliver, overrides, running, study_from, warn

_HOLDINGS = "To use the result in a study"


def allocate(
    study: o.StudyPath = None,
    volatility: Annotated[
        float | None, Option(metavar="RATE", help="Aim at this volatility for the mix of risky assets, such as 0.06.")
    ] = None,
    start: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write a study whose search starts from this allocation.")
    ] = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Propose an asset allocation from the dates of the liabilities, and compare their sensitivities to rates."""
    from experiments.studies.allocation.allocate import allocate
    from experiments.studies.allocation.start import write_start

    loaded = study_from(study, settings, keys={"strategic_allocation.volatility_target": volatility})
    with running(None, out):
        result = allocate(loaded)
    if start is not None:
        write_start(result, start, study)
        print(f'The study is written. To search it, run: almopt optimize "{start}"', file=sys.stderr)
        if settings:
            warn(f"{start} does not contain the changes that you made with --set. Give them again to the search.")
    deliver(result, out, no_track, as_json)


def look_through(
    study: o.StudyPath = None,
    factors: Annotated[
        list[str] | None,
        Option(metavar="NAMES", help="Use only these factors, separated by commas. You can repeat this option."),
    ] = None,
    holdings: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write the fund as lines of an equities table.", rich_help_panel=_HOLDINGS),
    ] = None,
    market_value: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="The market value of your units of the fund.", rich_help_panel=_HOLDINGS),
    ] = None,
    book_value: Annotated[
        float | None,
        Option(metavar="AMOUNT", help="The book value of your units, before PDD.", rich_help_panel=_HOLDINGS),
    ] = None,
    settings: o.Set = None,
    out: o.Out = None,
    no_track: o.NoTrack = False,
    as_json: o.Json = False,
) -> None:
    """Estimate the holdings and the capital charge of an investment fund from its past prices."""
    from experiments.settings.look_through_study import load_look_through
    from experiments.studies.allocation.holdings import write_holdings
    from experiments.studies.allocation.look_through import look_through

    only = [name.strip() for names in factors for name in names.split(",")] if factors else None
    keys = {"regression.only": only, "position.market_value": market_value, "position.book_value": book_value}
    loaded = load_look_through(study, overrides(settings, keys))
    if holdings is not None and loaded.position is None:
        raise BadParameter("--holdings needs --market-value and --book-value, or [position] in the study.")
    result = look_through(loaded)
    if holdings is not None:
        write_holdings(result, holdings)
        print(f"The lines are in {holdings}. They replace the fund's line in your equities table.", file=sys.stderr)
    deliver(result, out, no_track, as_json)
