"""The commands beside the fund's own valuation and search."""

import typer

from experiments.cli import allocation, guarantee

_PANEL = "Scenarios and other studies"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=_PANEL)(allocation.allocate)
    app.command(rich_help_panel=_PANEL)(allocation.look_through)
    app.add_typer(guarantee.app, name="guarantee", rich_help_panel=_PANEL)
