"""What the models of several sources are called beside each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


class Label(str):
    """A name that the user chose for a source, unlike one that was taken from its path."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class Supplied:
    """A path of forecasts, or a frame, for which `path` is only what messages call it."""

    path: Path
    label: Label | None = None
    frame: Any = None

    def __str__(self) -> str:
        return f"{self.label}={self.path}" if self.label else str(self.path)


def entrant_name(model: str, source: str, *, alone: bool, shared: bool) -> str:
    """The name of a model that is `alone` in its source or not, and whose name is `shared` or not.

    A chosen label always shows: it is the name of a source's only model, and follows each of
    several. Any other source is named only to tell two models apart.
    """
    if isinstance(source, Label):
        return str(source) if alone else f"{model} ({source})"
    return f"{model} ({source})" if shared else model
