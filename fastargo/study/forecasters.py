"""The settings of a user's own forecaster."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from fastargo.periods import DAYS_IN_WEEK
from fastargo.study.sections import Section

_OF_TABLES = ("model", "target", "delay")
_OF_CODE = ("options", "sources", "version", "timeout", "on_error")


def _plain(value: Any) -> Any:
    """Options go into run.json and to programs, so tuples become lists and dates become text."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return value.tolist()
    return value.isoformat() if hasattr(value, "isoformat") else value


class ForecasterSettings(Section):
    """Your own model. A study file that has a function or a command runs that code."""

    function: str | None = Field(
        None, description='A Python function: "file.py:name" or "package.module:name".'
    )
    command: tuple[str, ...] = Field(
        (), description='A program and its arguments, such as ["Rscript", "model.R"].'
    )
    table: str | None = Field(
        None, description="A file or folder of past forecasts, in any layout that compare reads."
    )
    model: str | None = Field(None, description="The model to take, if the table has several.")
    target: str | None = Field(
        None, description="The target to take, if the table has several. Unset: hub_target."
    )
    delay: int = Field(
        0,
        gt=-DAYS_IN_WEEK,
        le=366,
        description="The days from a table's date until its forecast was made. For a hub's "
        "reference_date it may be negative, such as -3.",
    )
    options: Annotated[dict[str, JsonValue], BeforeValidator(_plain)] = Field(
        {}, description="The function's keyword arguments, or the program's options."
    )
    sources: tuple[str, ...] = Field(
        (), description="The sources that it is given besides the target. Empty: all of them."
    )
    version: str | None = Field(
        None,
        description="Lets it be cached although it uses your other modules or files. Change it "
        "whenever they change.",
    )
    timeout: float = Field(3600, gt=0, le=1e6, description="The most seconds for one origin.")
    on_error: Literal["stop", "naive"] = Field(
        "stop", description="If it fails at an origin: stop the run, or use naive's forecast there."
    )

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if sum(map(bool, (self.function, self.command, self.table))) != 1:
            raise ValueError(
                "A forecaster needs either a function or a command or a table, and only one."
            )
        for key in _OF_CODE if self.table else _OF_TABLES:
            if getattr(self, key) != type(self).model_fields[key].default:
                kind = "a function or a command" if self.table else "a table"
                raise ValueError(f"A forecaster's {key} is only for {kind}. Remove it.")
        if self.function and not re.fullmatch(r".+:[\w.<>]+", self.function):
            raise ValueError(
                f"A forecaster's function is '{self.function}', but should name its file or module "
                'too, as in "mine.py:last_weeks".'
            )
        return self
