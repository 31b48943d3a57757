"""The arguments that `compare` and `leaderboard` share: which forecasts to score, and on what."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Self

from fastargo.geography import Geography
from fastargo.periods import given_date
from fastargo.runs import Run
from fastargo.support.errors import InputError, suggest
from fastargo.support.paths import PathLike, as_path


@dataclass(frozen=True)
class Choices:
    """The user's options. None or an empty sequence leaves the choice to the hub and the runs."""

    models: Sequence[str]
    locations: Sequence[str]
    horizons: Sequence[int]
    start: date  # The first round.
    end: date
    target: str | None
    baseline: str | None
    truths: Sequence[Any]  # Paths and frames.
    truth_variable: str | None
    truth_options: Mapping[str, Any]  # How to read `truths`: a source's settings, by name.
    geography: Path | None

    @classmethod
    def of(
        cls,
        *,
        models: Sequence[str],
        locations: Sequence[str],
        horizons: Sequence[int],
        start: date | str | None,
        end: date | str | None,
        truth: Any,
        truth_options: Mapping[str, Any] | None,
        geography: PathLike | None,
        **names: str | None,
    ) -> Self:
        """From the arguments of the public functions."""
        truths = [] if truth is None else listed(truth)
        return cls(
            listed(models),
            listed(locations),
            listed(horizons),
            given_date(start or date.min, "--start"),
            given_date(end or date.max, "--end"),
            truths=[as_path(one) if isinstance(one, str | os.PathLike) else one for one in truths],
            truth_options=truth_options or {},
            geography=None if geography is None else as_path(geography),
            **names,
        )

    def location_codes(self, geography: Geography) -> list[str]:
        """The codes of the chosen locations, however those are spelled."""
        codes = []
        for text in self.locations:
            if (code := geography.resolve(text)) is None:
                raise InputError(f"'{text}' is not a location. {suggest(text, geography.codes)}")
            codes.append(code)
        return codes


def listed(value: Any) -> list[Any]:
    """A list of the values given, whether that was one value or several."""
    single = isinstance(value, Run | str | int | os.PathLike | Mapping) or is_frame(value)
    return [value] if single else list(value)


def is_frame(value: Any) -> bool:
    """Whether this is a Polars or pandas frame. To ask a lazy one for its columns is costly."""
    return hasattr(type(value), "columns") or hasattr(value, "columns")
