"""The section of a study on real-world scenarios. Light to import."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from experiments.reading.inputs.sources import HistorySource
from experiments.settings.economy import Paths
from simulator.real_world.cascade import Cascade
from simulator.real_world.vasicek_merton import VasicekMerton
from simulator.scenarios.mixes import IndexMix
from simulator.settings import Rate, Settings, Share

Generator = Literal["vasicek_merton", "cascade", "bootstrap"]
Years = Annotated[float, Field(gt=0, le=500)]


class RealWorld(Settings):
    """Scenarios fitted to a history. They give neither a BEL nor an SCR."""

    generator: Generator = "vasicek_merton"
    """Vasicek rates with Merton indices; the cascade from inflation to equity; or the historical bootstrap."""
    history: HistorySource | None = None
    """The file to fit to."""
    window: Years | None = None
    """Fit to this many of the last years. By default to all."""
    end: date | None = None
    """The last date used. By default the valuation date, so that there is no hindsight."""
    paths: Paths | None = None
    """By default `scenarios.paths`. A winner is valued again on as many fresh ones."""
    indices: dict[str, IndexMix] = Field(default_factory=dict)
    """By index of lines or units. By default bonds, property or equity like its largest line, or the units' mix."""
    long_run_rate: Rate | None = None
    """For `vasicek_merton`: where the mean short rate heads. By default it follows the forward rates."""
    shift: Share | None = None
    """For `bootstrap`: added to rates before their logs are taken. By default 2% more than makes them positive."""
    retest_windows: Annotated[tuple[Years, ...], Field(max_length=10)] = (10, 5)
    """The windows that `retest` tries besides the study's own."""
    vasicek_merton: VasicekMerton | None = None
    """Parameters to use instead of fitting, as `almopt scenarios calibrate` prints them."""
    cascade: Cascade | None = None
    """The same for the cascade."""
