"""The options that say how a source's files are read."""

from typing import Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
WeekLabel: TypeAlias = Literal["start", "end"]  # Whether a week is dated by its first or last day.
WeekSystem: TypeAlias = Literal["iso", "mmwr"]


class ReadOptions(BaseModel):
    """Each option is needed only where it cannot be inferred from the file itself."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    variables: tuple[str, ...] = Field(
        (),
        description="The variables (columns, terms or hub targets) to keep; empty keeps all.",
    )
    date_column: str | None = Field(None, description="The name of the file's column of dates.")
    year_column: str | None = Field(
        None, description="The name of the file's column of years or seasons, beside its weeks."
    )
    week_column: str | None = Field(
        None, description="The name of the file's column of week numbers."
    )
    location_column: str | None = Field(
        None, description="The name of the file's column of locations."
    )
    variable_column: str | None = Field(
        None, description="The name of the column that says which variable each row holds."
    )
    value_column: str | None = Field(None, description="The name of the file's column of values.")
    as_of_column: str | None = Field(
        None, description="The name of the column that says when each value was released."
    )
    location: str | None = Field(
        None, description="The location that the data are for, if the file does not say."
    )
    cumulative: bool | None = Field(
        None, description="Whether the values are running totals, to be turned into new counts."
    )
    date_order: DateOrder | None = Field(
        None,
        description="Whether dates like 01/02/21 have the day (dmy), month (mdy) or year (ymd) "
        "first.",
    )
    timezone: str | None = Field(
        None,
        description="The zone whose days the file's times stand for, such as Asia/Manila or "
        "UTC+08:00.",
    )
    week_label: WeekLabel | None = Field(
        None,
        description="Whether the file dates each week by its first day (start) or last day (end).",
    )
    week_system: WeekSystem | None = Field(
        None,
        description="Whether numbered weeks are ISO weeks (Monday to Sunday) or MMWR weeks "
        "(Sunday to Saturday).",
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="The decimal mark in the file's numbers: point or comma."
    )
    missing: tuple[str, ...] = Field(
        (), description="Texts or codes that mean a missing value, besides blanks and NA."
    )
    absent: Literal["missing", "zero"] | None = Field(
        None, description="Whether a period with no row, or with no value, is missing or zero."
    )
    rows: Literal["values", "increments"] | None = Field(
        None,
        description="Whether a later release's row holds its period's whole value (values), or "
        "only the new reports (increments).",
    )
    overrule: tuple[str, ...] = Field(
        (), description="The checks of the audit, by name, whose doubts you know to be unfounded."
    )
    where: tuple[str, ...] = Field(
        (), description="Keep only the rows that match these COLUMN=VALUE conditions."
    )
    wide: bool | None = Field(
        None, description="Whether the file has a column of values for each location."
    )
    encoding: str | None = Field(
        None, description="The file's text encoding, such as cp1250, if it is not Unicode."
    )
    sheet: str | None = Field(
        None, description="The name of the sheet to read, if the file is an xlsx workbook."
    )
    as_of_shift: int | None = Field(
        None,
        ge=0,
        le=365,
        description="Days to add to each as_of date to get the release date; 0 uses as_of as is.",
    )
    complete_versions: bool = Field(
        False,
        description="Whether each version lists all its rows, so that a row it omits is withdrawn.",
    )
    keep_last_period: bool | None = Field(
        None, description="Whether Google Trends website downloads end with a whole day or week."
    )
