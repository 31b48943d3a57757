"""The points of a sweep: a grid or a Sobol design, and the runs that they are measured against."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

from pydantic import BaseModel

from fastargo.study.loading import VARY, build_study
from fastargo.study.settings import Study
from fastargo.study.sweep_axes import MAX_POINTS, Axis, Listed, Range, as_text, axis_of
from fastargo.study.validation import Tree, dotted
from fastargo.support.errors import InputError

UNCHANGED = 0  # The number of the unchanged study. Its runs with other seeds count down from it.
_OTHER_SEEDS = 4
_JUST_INSIDE = 1e-5  # A range may end on a bound that the setting itself excludes.


class Point(NamedTuple):
    """One combination of the varied settings' values, and the study that results."""

    number: int
    values: dict[str, str]  # The varied settings, as text.
    study: Study
    positions: tuple[float, ...] = ()  # Along each axis.

    def __str__(self) -> str:
        if self.number > UNCHANGED:
            return f"point {self.number} ({_listed(self.values)})"
        return "the unchanged study" + f" with seed {self.study.seed}" * (self.number < UNCHANGED)


class Design(NamedTuple):
    axes: dict[str, Axis]
    points: list[Point]
    is_grid: bool
    # The study with nothing varied, or the reason why there is none. It may be one of `points`.
    unchanged: Point | str
    reseeded: list[Point]  # The same with other seeds, which show the noise of random draws.
    notes: list[str]


def design_of(
    tree: Tree, settings: Mapping[str, Any], vary: Mapping[str, Any], count: int | None = None
) -> Design:
    """A grid, with the last key varying fastest, or else `count` points of a Sobol design.

    `vary` and `settings` override the study file's [vary] table.
    """
    notes: list[str] = []
    axes = _axes(tree, settings, vary, notes)

    def point(number: int, shares: Sequence[float]) -> Point:
        positions, values = zip(
            *(axis.at(share) for axis, share in zip(axes.values(), shares, strict=True)),
            strict=True,
        )
        changes = dict(zip(axes, values, strict=True))
        texts = {key: as_text(value) for key, value in changes.items()}
        try:
            return Point(number, texts, build_study(tree, {**settings, **changes}), positions)
        except InputError as error:
            raise InputError(f"At {_listed(texts)}: {error}") from None

    if count is None:
        _check_grid(axes)
    else:
        _check_count(count)
        for share in (_JUST_INSIDE, 1 - _JUST_INSIDE):  # Whatever the draws, the ends must suit.
            point(1, [share] * len(axes))
    for column, (key, axis) in enumerate(axes.items()):
        if isinstance(axis, Listed) and len(axis.values) > 1:
            first = [_JUST_INSIDE] * len(axes)
            along = ([*first[:column], at, *first[column + 1 :]] for at in axis.stretches() or ())
            axes[key] = _without_twins(key, axis, [point(1, shares) for shares in along], notes)
    seed = point(1, [_JUST_INSIDE] * len(axes)).study.seed
    shares = _grid(axes) if count is None else _sobol(len(axes), count, seed)
    points = [point(number, own) for number, own in enumerate(shares, start=1)]
    try:
        unchanged = _unchanged(build_study(tree, settings), points)
    except InputError as error:
        return Design(axes, points, count is None, str(error), [], notes)
    reseeded = [] if count is None or "seed" in axes else list(_reseeded(unchanged))
    return Design(axes, points, count is None, unchanged, reseeded, notes)


def _axes(
    tree: Tree, settings: Mapping[str, Any], vary: Mapping[str, Any], notes: list[str]
) -> dict[str, Axis]:
    if not isinstance(table := tree.get(VARY, {}), Mapping):
        raise InputError("vary must be a table, such as [vary] and first_step.window = [42, 56].")
    given = {key: values for key, values in dotted(table) if key not in settings} | dict(vary)
    if not given:
        raise InputError(
            "A sweep needs settings to vary: --vary first_step.window=42,56, or a [vary] table in "
            "the study file."
        )
    if both := set(given) & set(settings):
        raise InputError(f"{both.pop()} is both set and varied. Give it once.")
    if "score" in given:
        raise InputError("score ranks the points, so it cannot be varied. Use --set score=NAME.")
    declared = dict(dotted(tree))
    return {key: axis_of(key, values, declared.get(key), notes) for key, values in given.items()}


def _check_count(count: Any) -> None:
    if not isinstance(count, Integral) or not 2 <= int(count) <= MAX_POINTS:
        raise InputError(
            f"--points is {count}, but must be a whole number from 2 to {MAX_POINTS:,}."
        )


def _without_twins(key: str, axis: Listed, along: list[Point], notes: list[str]) -> Listed:
    """The axis with one spelling of each value, as 1 and 1.0 make the same study."""
    firsts: dict[str, int] = {}
    for index, point in enumerate(along):
        if (first := firsts.setdefault(_identity(point.study), index)) != index:
            notes.append(f"{key}={axis.texts[index]} is the same as {axis.texts[first]}: run once.")
    return Listed([axis.values[index] for index in firsts.values()])


def _identity(study: Study) -> str:
    """Equal for equal studies. Python's own equality would take a forecaster's `true` for 1."""
    return json.dumps(json.loads(study.model_dump_json(), parse_int=float), sort_keys=True)


def _check_grid(axes: Mapping[str, Axis]) -> None:
    for key, axis in axes.items():
        if isinstance(axis, Range):
            raise InputError(
                f"{key}={axis.texts[0]} is a range. Say how many points to run, as in --points 64."
            )
    if (size := math.prod(len(axis.texts) for axis in axes.values())) > MAX_POINTS:
        raise InputError(f"The sweep has {size:,} points, and the limit is {MAX_POINTS:,}.")


def _grid(axes: Mapping[str, Axis]) -> Iterator[Sequence[float]]:
    return itertools.product(*(axis.stretches() or () for axis in axes.values()))


def _sobol(settings: int, count: int, seed: int) -> Iterator[Sequence[float]]:
    """The first points of a scrambled Sobol sequence, so a larger design extends a smaller one."""
    from scipy.stats import qmc  # Slow to import.

    sequence = qmc.Sobol(settings, scramble=True, seed=seed)
    yield from sequence.random_base2(math.ceil(math.log2(count)))[:count].tolist()


def _unchanged(study: Study, points: list[Point]) -> Point:
    for point in points:
        if point.study == study and _identity(point.study) == _identity(study):
            return point
    values = dict.fromkeys(points[0].values, "")
    for key in values:
        with suppress(KeyError, TypeError):  # Such as an option that a forecaster defaults itself.
            if not isinstance(value := study.setting(key), Mapping | BaseModel):
                values[key] = as_text(value)
    return Point(UNCHANGED, values, study)


def _reseeded(unchanged: Point) -> Iterator[Point]:
    for step in range(1, _OTHER_SEEDS + 1):
        yield Point(UNCHANGED - step, unchanged.values, unchanged.study.reseeded(step))


def _listed(values: Mapping[str, str]) -> str:
    return ", ".join(f"{key}={value}" for key, value in values.items())
