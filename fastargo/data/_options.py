"""What a study may say about how its files are read."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    """Each is needed only where the file itself does not tell."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    variables: tuple[str, ...] = Field((), description="The columns, terms or targets to keep.")
    date_column: str | None = Field(None, description="The column of dates.")
    location_column: str | None = Field(None, description="The column of locations.")
    variable_column: str | None = Field(None, description="The column that names each variable.")
    value_column: str | None = Field(None, description="The column of values.")
    as_of_column: str | None = Field(None, description="The column of release dates.")
    location: str | None = Field(None, description="The location of a file that names none.")
    cumulative: bool | None = Field(None, description="Whether the values are running totals.")
    date_order: Literal["dmy", "mdy"] | None = Field(None, description="Day or month first.")
