"""The sections of a study that describe the curve and the scenarios."""

from typing import Annotated

from pydantic import Field

from experiments.reading.inputs.sources import CurveSource
from experiments.reading.scenario_files.source import ScenarioSource
from simulator.limits import MAX_PATHS
from simulator.scenarios.draws import Sampling, Scrambles
from simulator.scenarios.risk_neutral import RiskNeutralModel

Paths = Annotated[int, Field(ge=1, le=MAX_PATHS)]


class StudyCurve(CurveSource):
    """An EIOPA monthly workbook, or a table of maturities and rates."""

    shift: Annotated[float, Field(ge=-0.1, le=0.1)] = 0.0
    """Added to every rate. Bonds keep their flows, so their market values move."""


class ScenarioSettings(RiskNeutralModel):
    """The risk-neutral scenarios."""

    sampling: Sampling = "sobol"
    """Scrambled Sobol points (best with 512, 1024, 2048... paths), antithetic pairs, or independent paths."""
    scrambles: Scrambles = 16
    """Independent sets of Sobol points. More give a surer estimate of the error, and a slightly larger error."""
    paths: Paths = 1000
    """For valuations and searches. With a source, its first ones, as far as it goes."""
    validation_paths: Paths | None = None
    """Fresh ones, from which a winner's figures are quoted. By default as many. With a source, its last ones."""
    confirmation_paths: Paths | None = None
    """Others, on which a winner is confirmed. By default twice as many. With a source, those before the fresh ones."""
    source: ScenarioSource | None = None
    """Files to read the scenarios from. The generator's parameters are then not used."""

    @property
    def held_out_paths(self) -> int | None:
        """Those of a source that the study itself keeps from valuations and searches."""
        return (self.validation_paths or 0) + (self.confirmation_paths or 0) or None
