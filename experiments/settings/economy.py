"""The sections of a study that describe the curve and the scenarios."""

from typing import Annotated

from pydantic import Field

from experiments.reading.inputs.sources import CurveSource
from experiments.reading.scenario_files.source import ScenarioSource
from simulator.limits import MAX_PATHS
from simulator.scenarios.risk_neutral import RiskNeutralModel

Paths = Annotated[int, Field(ge=1, le=MAX_PATHS)]


class StudyCurve(CurveSource):
    """An EIOPA monthly workbook, or a table of maturities and rates."""

    shift: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """Added to every rate. Bonds keep their flows, so their market values move."""


class ScenarioSettings(RiskNeutralModel):
    """The risk-neutral scenarios."""

    paths: Paths = 1000
    """For valuations and searches. With a source, its first ones, as far as it goes."""
    validation_paths: Paths | None = None
    """Fresh ones, on which a winner is valued again. By default as many. With a source, its last ones."""
    source: ScenarioSource | None = None
    """Files to read the scenarios from. The generator's parameters are then not used."""
