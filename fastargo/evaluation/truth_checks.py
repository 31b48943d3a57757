"""Joining runs' truths, and checking that data and forecasts are of the truth's target and unit."""

from collections.abc import Mapping

import polars as pl

from fastargo.periods import WEEKLY
from fastargo.scoring import SERIES
from fastargo.support.errors import InputError
from fastargo.support.notes import Caveat, Finding, Kind

_WEEK = (*SERIES, "date")
# Revisions move a series by a few percent. Another disease or unit moves it by far more.
_NOTED_DIFFERENCE, OTHER_TARGET_DIFFERENCE = 0.05, 0.4
# A typical forecast of the nearest week is seldom off by the first factor.
_NOTED_RATIO, _REFUSED_RATIO = 4, 20
_SINGLE_PRECISION = 1e-6  # statsforecast may round its observations to that.
_MISDATED = 0.2  # A shift of a week leaves only this share of the difference.


def one_truth(truths: Mapping[str, pl.DataFrame], notes: list[str]) -> pl.DataFrame:
    """The first truth, with the weeks that it lacks from the others: a short one limits no one."""
    (first, truth), *others = truths.items()
    for label, other in others:
        both = truth.join(other, on=_WEEK)
        if differing := (~both["value"].is_close(both["value_right"])).sum():
            notes.append(
                f"The truths of {first} and {label} differ in {differing:,} of {both.height:,} "
                f"values. All are scored on that of {first}, wherever it has a value."
            )
        truth = pl.concat([truth, other.join(truth, on=_WEEK, how="anti", maintain_order="left")])
    return truth


def with_carried(truth: pl.DataFrame | None, carried: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The truth, with the weeks that it lacks from the observations that tables carry."""
    truth = next(iter(carried.values())).clear() if truth is None else truth
    for source, own in carried.items():
        new = own.join(truth, on=_WEEK, how="anti", maintain_order="left")
        if (twice := new.filter(pl.struct(_WEEK).is_duplicated())).height:
            location, day = twice.select("location", "date").row(0)
            raise InputError(
                f"{source} has two observed values for {location} on {day}. Keep one, or give a "
                "--truth."
            )
        truth = pl.concat([truth, new])
    return truth


def carried_notes(
    carried: Mapping[str, pl.DataFrame], truth: pl.DataFrame, name: str, *, refuse: bool
) -> list[str]:
    """Tell where the observations that tables carry differ from the truth, which is from `name`."""
    notes = []
    for source, own in carried.items():
        both = own.join(truth, on=_WEEK)
        same = both["value"].is_close(both["value_right"], rel_tol=_SINGLE_PRECISION)
        if same.all():
            continue
        share, example = difference(own, truth)
        for weeks, side in ((-1, "before"), (1, "after")):
            moved = own.with_columns(WEEKLY.shift_dates(pl.col("date"), weeks))
            overlaps = 2 * moved.join(truth, on=_WEEK).height > both.height > 2
            if overlaps and difference(moved, truth)[0] < _MISDATED * share:
                raise InputError(
                    f"The observed values in {source} are those that the truth from {name} has for "
                    f"the week {side}. {example}. Date each week by its last day in both."
                )
        note = (
            f"The observed values in {source} differ from the truth in {(~same).sum():,} of "
            f"{both.height:,} weeks, by {share:.1%} in all. {example}."
        )
        if refuse and share > OTHER_TARGET_DIFFERENCE:
            raise InputError(f"{note} Give entrants of one target, in one unit, or a --truth.")
        notes.append(f"{note} All are scored on the truth from {name}.")
    return notes


def difference(own: pl.DataFrame, truth: pl.DataFrame) -> tuple[float, str]:
    """How far a run's data are from the truth, as a share of the larger, and the worst week."""
    ours, theirs = pl.col("value"), pl.col("value_right")
    both = own.join(truth, on=_WEEK).with_columns(gap=(ours - theirs).abs())
    if not (size := both.select(pl.max_horizontal(ours, theirs).sum()).item()) > 0:
        return 0.0, ""
    worst = both.sort("gap", *_WEEK).select("location", "date", ours, theirs).row(-1)
    return both["gap"].sum() / size, "For {} on {} they have {:g}, and the truth {:g}".format(
        *worst
    )


def check_runs_data(
    truths: Mapping[str, pl.DataFrame], truth: pl.DataFrame, *, refuse: bool
) -> list[Caveat]:
    """Compare the data that each run was fitted to with the truth that it will be scored on."""
    caveats = []
    for label, own in truths.items():
        share, example = difference(own, truth)
        finding = Finding(label, f"its data differ by {share:.0%}", f"{share:.0%}. {example}")
        caveat = Caveat(Kind.OTHER_DATA, [finding])
        if refuse and share > OTHER_TARGET_DIFFERENCE:
            raise InputError(f"{caveat} Give entrants of one target, in one unit.")
        if share > _NOTED_DIFFERENCE:
            caveats.append(caveat)
    return caveats


def scale_notes(losses: pl.DataFrame, source: str, *, refuse: bool) -> list[str]:
    """Name each model whose forecasts are far from the truth, as they are in another unit."""
    nearest = pl.col("horizon") == pl.col("horizon").min().over("model")
    ratios = (
        losses.select("model", "horizon", "truth", "value")
        .filter(nearest, pl.col("truth") > 0, pl.col("value") > 0)
        .group_by("model", maintain_order=True)
        .agg((pl.col("truth") / pl.col("value")).median())
    )
    notes: list[str] = []
    for model, ratio in ratios.iter_rows():
        detail = f"{source} is typically {ratio:.3g}"
        if refuse and max(ratio, 1 / ratio) > _REFUSED_RATIO:
            raise InputError(
                f"The truth from {detail} times the forecasts of {model}, so it is of another "
                "target or in another unit. Give a --truth of the hub's target."
            )
        if max(ratio, 1 / ratio) > _NOTED_RATIO:
            finding = Finding(model, "on another scale than the truth", detail)
            notes.append(Caveat(Kind.OTHER_SCALE, [finding]))
    return notes
