"""The settings of a user's own forecaster."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from fastargo.study.sections import Section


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
    """Your own model. A study file that has one runs its code."""

    function: str | None = Field(
        None, description='A Python function: "file.py:name" or "package.module:name".'
    )
    command: tuple[str, ...] = Field(
        (), description='A program and its arguments, such as ["Rscript", "model.R"].'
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
        if bool(self.function) == bool(self.command):
            raise ValueError("A forecaster needs either a function or a command, and not both.")
        if self.function and not re.fullmatch(r".+:[\w.<>]+", self.function):
            raise ValueError(
                f"A forecaster's function is '{self.function}', but should name its file or module "
                'too, as in "mine.py:last_weeks".'
            )
        return self
