"""Which settings a user has changed: those in which a study departs from its preset."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

from fastargo.study.loading import build_study, preset_names, read_study
from fastargo.study.settings import Study
from fastargo.study.validation import Tree, dotted
from fastargo.support.errors import InputError


class Departures(NamedTuple):
    preset: Study
    # Dotted names. A table that the preset lacks, such as a new source, is named as a whole.
    settings: tuple[str, ...]

    def touch(self, name: str) -> bool:
        """Whether this setting is changed, or any within this table."""
        return any(overlap(name, changed) for changed in self.settings)


def overlap(first: str, second: str) -> bool:
    """Whether two dotted names are the same, or one is of a table that holds the other."""
    return f"{first}.".startswith(f"{second}.") or f"{second}.".startswith(f"{first}.")


def departures_of(study: Study) -> Departures:
    """Compare a study with the preset that it came from.

    A file from `init` lists every setting and names no preset. So the preset is the one with the
    study's description or, failing that, whichever preset or bare study is most like it.
    """
    described = [tree for tree in _origins() if tree.get("description") == study.description]
    candidates = [_adapted(tree, study) for tree in described or _origins()]
    stated = _stated(study)
    preset = min(candidates, key=lambda other: len({name for name, _ in stated ^ _stated(other)}))
    return Departures(preset, tuple(_differing(study.model_dump(), preset.model_dump())))


@cache
def _origins() -> list[Tree]:
    return [{"sources": {"target": {}}}, *map(read_study, preset_names())]


def _adapted(tree: Tree, study: Study) -> Study:
    """The preset with the study's frequency and unit, whose defaults are no change by the user."""
    with suppress(InputError):
        return build_study(tree, {"frequency": study.frequency, "unit": study.unit})
    return build_study(tree)


def _stated(study: Study) -> set[tuple[str, str]]:
    return {(name, repr(value)) for name, value in dotted(study.model_dump(exclude_defaults=True))}


def _differing(own: Mapping[str, Any], other: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in own.items():
        if isinstance(value, dict) and key in other:
            yield from _differing(value, other[key], f"{prefix}{key}.")
        elif key not in other or value != other[key]:
            yield prefix + key
