"""A study's settings for one source of data."""

from datetime import date
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, field_serializer, model_validator

from fastargo.reading import ReadOptions
from fastargo.support.addresses import without_keys
from fastargo.support.units import Combine

# The settings that say where a source's files come from. They have no effect on forecasts.
DOWNLOAD_SETTINGS = ("url", "terms", "add_versions")


class Correction(BaseModel):
    """A known reporting artefact, such as a backlog released on one day.

    It is subtracted from the models' inputs, but not from the truth.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    location: str
    date: date
    subtract: float


class Source(ReadOptions):
    """A source's files, how they are read, and how their values are cleaned and combined."""

    path: tuple[str, ...] = Field(
        (), description="The source's files or folders, relative to the --data folder."
    )
    delay: int = Field(
        0,
        ge=0,
        le=365,
        description="Days from the end of a day or week until its value is released, "
        "if the data have no release dates.",
    )
    combine: Combine = Field(
        "sum",
        description="How days make weeks, and states make regions: sum, mean, rate (a sum of days, "
        "a mean of states) or last (the last day, a sum of states). "
        "The target's states follow unit.",
    )
    signed: bool = Field(
        False, description="Whether models see negative values; if false, they see 0."
    )
    starts_at_zero: bool = Field(
        False,
        description="Whether values before a location's first report are 0 instead of missing.",
    )
    blank_is_zero: bool = Field(
        False,
        description="Whether to read a blank among reported values as 0 (below the publisher's "
        "threshold).",
    )
    optional: bool = Field(
        False,
        description="Whether to go on without this source, with a warning, if its file is missing.",
    )
    corrections: tuple[Correction, ...] = Field(
        (),
        description="Reporting artefacts to subtract from model inputs, but not from the truth: "
        "[{location, date, subtract}].",
    )
    url: tuple[str, ...] = Field(
        (),
        repr=False,
        description="Where fastargo fetch downloads each path. ADDRESS#NAME is a file or folder "
        "in an archive.",
    )
    terms: str | None = Field(
        None, description="The publisher and its terms of use, which fastargo fetch prints."
    )
    add_versions: bool = Field(
        False,
        description="Whether every fetch adds the new versions at each url to one Parquet file.",
    )

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))

    @field_serializer("url")
    def _hide_keys(self, addresses: tuple[str, ...]) -> tuple[str, ...]:
        """Settings are saved in run folders and reports, which people share."""
        return tuple(map(without_keys, addresses))

    @model_validator(mode="after")
    def _blanks_mean_one_thing(self) -> Self:
        if self.blank_is_zero and self.complete_versions:
            raise ValueError(
                "With blank_is_zero, a row that complete_versions withdraws would be read as 0. "
                "Set only one of them."
            )
        return self
