"""The base of every group of settings, so that a bound or a default is written once."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Share = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(ge=-0.25, le=0.25)]
Amount = Annotated[float, Field(ge=0)]


class Settings(BaseModel):
    """Frozen, with unknown keys refused. A field's docstring is its entry in the study reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )
