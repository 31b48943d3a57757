"""A run's summary. The terminal prints `ranking`, to which `Run.summary` adds the intervals."""

import polars as pl

from fastargo.geography import FINEST_FIRST
from fastargo.runs.run import (
    Run,
    baseline_of,
    best_set_of,
    compact_of,
    losses_of,
    summary_of,
    with_caveats,
)
from fastargo.runs.selection import Names, chosen_models, listed
from fastargo.scoring import LOSS_OF, main_score, ratio_table, summary_table
from fastargo.support.errors import InputError, suggest
from fastargo.support.notes import labels_of

_ALWAYS = ("model", "level")
_GROUPS = ("season", "horizon", "location")


def point_score(run: Run) -> str:
    """The score that ranks the models without quantiles: the study's, or else its unit's."""
    study = run.info["study"]
    score = main_score(study)
    return score if score in ("mae", "mse") else main_score({"unit": study.get("unit")})


def ranking(run: Run, by: list[str], baseline: str) -> pl.DataFrame:
    """`summary_table` with `in_best_set` and `caveats`. In each group, the best model is first."""
    losses, keys, score = losses_of(run), [*_ALWAYS, *by], main_score(run.info["study"])
    is_usual = baseline == baseline_of(run)
    table = summary_of(run, *by) if is_usual else summary_table(losses, by, baseline)
    best = best_set_of(run, score, *by).select(*keys, "in_best_set")
    level = pl.col("level").cast(pl.Enum(FINEST_FIRST))
    return (
        table.join(best, on=keys, how="left")
        .sort(level, *by, pl.col(score), pl.col(point_score(run)), "model", nulls_last=True)
        .select(*keys, pl.exclude(keys))
        .pipe(with_caveats, labels_of(run.caveats))
    )


def summary(run: Run, by: Names | None, baseline: str | None) -> pl.DataFrame:
    groups = _groups(by)
    if baseline is None:
        baseline = baseline_of(run)
    else:
        (baseline,) = chosen_models([baseline], compact_of(run, "forecasts"))
    table, keys = ranking(run, groups, baseline), [*_ALWAYS, *groups]
    for score in LOSS_OF:
        ratio = f"relative_{score}"
        bounds = ratio_table(losses_of(run), groups, baseline, score)
        bounds = table.select(keys).join(bounds, on=keys, how="left", maintain_order="left")
        for end in ("high", "low"):
            table.insert_column(table.columns.index(ratio) + 1, bounds[end].alias(f"{ratio}_{end}"))
    return table


def _groups(by: Names | None) -> list[str]:
    names = [] if by is None else listed(by)
    for name in names:
        if name not in (*_ALWAYS, *_GROUPS):
            raise InputError(
                f"A summary cannot be by '{name}'. {suggest(str(name), _GROUPS)} "
                "For other groups, use run.losses."
            )
    return [name for name in names if name not in _ALWAYS]
