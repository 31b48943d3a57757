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
    week_label: Literal["start", "end"] | None = Field(
        None, description="Whether a week is dated by its first day or its last."
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    missing: tuple[str, ...] = Field((), description="More texts that mean a missing value.")
    where: tuple[str, ...] = Field((), description="Keep only the rows that match COLUMN=VALUE.")
    wide: bool | None = Field(None, description="Whether each column is a location.")
    encoding: str | None = Field(None, description="The code page of text that is not Unicode.")
    sheet: str | None = Field(None, description="The sheet of a workbook.")
    as_of_shift: int | None = Field(
        None, ge=0, le=365, description="Days from every as_of to its release; 0 trusts the file."
    )
