"""A result's notes and caveats, as its page shows them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from fastargo.support.notes import Caveat, Routine, labels_of, surprises


@dataclass(frozen=True)
class Notes:
    warnings: list[str]
    routine: list[str]
    labels: dict[str, str]  # By model, of the caveats that are not routine.
    routine_labels: dict[str, str]

    @classmethod
    def of(cls, info: Mapping[str, Any], caveats: Sequence[Caveat]) -> Self:
        """A loaded result's notes are plain text, so `info` says which of them are routine."""
        notes = list(dict.fromkeys([*info.get("warnings", ()), *caveats]))
        routine = {*info.get("routine", ()), *(n for n in notes if isinstance(n, Routine))}
        return cls(
            warnings=[note for note in notes if note not in routine],
            routine=[note for note in notes if note in routine],
            labels=labels_of(surprises(caveats)),
            routine_labels=labels_of(c for c in caveats if isinstance(c, Routine)),
        )
