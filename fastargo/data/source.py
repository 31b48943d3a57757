"""What a study says about one source of data."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from fastargo.reading import ReadOptions


class Correction(BaseModel):
    """A known artefact, taken out of the inputs but not of the truth."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    location: str
    date: date
    subtract: float


class Source(ReadOptions):
    path: tuple[str, ...] = Field((), description="Files or folders, relative to --data.")
    delay: int = Field(
        0, ge=0, le=365, description="Days from a period's end to its release, without versions."
    )
    combine: Literal["sum", "mean"] = Field(
        "sum", description="How states make regions, and days weeks: sum for counts, else mean."
    )
    signed: bool = Field(False, description="Keep negative values, which otherwise become 0.")
    starts_at_zero: bool = Field(False, description="It is 0 before a location's first report.")
    blank_is_zero: bool = Field(
        False, description="A blank among other values means below the publisher's threshold."
    )
    optional: bool = Field(False, description="If its file is missing, go on without, and say so.")
    corrections: tuple[Correction, ...] = Field(
        (), description="Taken out of a value that holds them: [{location, date, subtract}]."
    )
