"""What the study files of one product on its own share."""

from datetime import date

from pydantic import Field, model_validator

from experiments.settings.file import StudyFile
from simulator.solvency.settings import SolvencySettings


class ProductStudy(StudyFile):
    """A study that needs no euro fund."""

    valuation_date: date
    """It picks the solvency rules and the generation in a mortality table. Later prices are not used."""
    solvency: SolvencySettings = Field(default_factory=SolvencySettings)
    """Of these, the rule set, the symmetric adjustment and the curve's keys are read."""

    @model_validator(mode="before")
    @classmethod
    def _not_of_a_fund(cls, given: object) -> object:
        if isinstance(given, dict) and given.keys() & {"model_points", "run_off", "annuities"}:
            raise ValueError(
                "this is the study of a euro fund. This command needs another kind of study: `almopt init` writes an "
                "example"
            )
        return given
