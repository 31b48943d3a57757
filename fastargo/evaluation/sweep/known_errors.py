"""Forecasts' losses as they were known on earlier days, which is all that tuning could go by."""

import numpy as np
import polars as pl

from fastargo.data import TARGET
from fastargo.engine import TRUTH, Plan
from fastargo.periods import to_date
from fastargo.runs import Run, grid_of
from fastargo.scoring import KEY, LOSS_OF, SERIES, as_categories, one_loss
from fastargo.support.errors import counted
from fastargo_kernels import Floats, Ints


class KnownTarget:
    """The outcomes of `weeks`, as a plan's data had them on each of some rising `days`.

    Each value is kept once, with the days for which it stood, so that a forecast is scored again
    only when its week is revised.
    """

    def __init__(self, plan: Plan, days: Ints, weeks: Ints) -> None:
        setup, self.days = plan.setup, days
        self._offset = plan.study.target_unit.log_score_offset
        seen = [setup.knowledge.at(day).weeks().at(setup.places, weeks) for day in days.tolist()]
        values = np.reshape(seen, (len(days), len(weeks), len(setup.places))).transpose(1, 2, 0)
        self.notes: list[str] = []
        if TRUTH in plan.study.sources:
            self._take_from_truth(plan, weeks, values)
        is_new = np.ones(values.shape, bool)
        is_new[..., 1:] = values[..., 1:] != values[..., :-1]
        week, place, since = np.nonzero(is_new)
        until = np.roll(since, -1)
        codes = pl.Series([setup.geography.codes[place] for place in setup.places])
        spells = pl.DataFrame(
            {
                "location": codes.gather(place),
                "target_end_date": pl.Series(weeks[week]).cast(pl.Date),
                "known": values[is_new],
                "since": since,
                "until": np.where(until > since, until, len(days)),
            }
        )
        self._spells = as_categories(spells.filter(pl.col("known").is_finite()))

    def _take_from_truth(self, plan: Plan, weeks: Ints, values: Floats) -> None:
        """Put a separate truth in place of the target's `values` [week, location, day].

        Where the target's own versions were known and the truth's are not, the target stays, since
        the truth would bring later revisions.
        """
        truth, study = plan.archive(TRUTH), plan.study
        is_revised = study.versions == "final" or not plan.archive(TARGET).versioned
        tables: dict[int, Floats] = {}  # By version.
        stays = 0
        for column, day in enumerate(self.days.tolist()):
            version = truth.version_on(day) if truth.versioned else -1
            if version < 0 and not is_revised:
                stays += 1
                continue
            if version not in tables:
                rows = plan.weeks(TRUTH, to_date(day) if version >= 0 else None)
                tables[version] = _as_array(rows, plan, weeks)
            is_out = np.isfinite(values[..., column])
            if version < 0:
                is_out &= (weeks + study.sources[TRUTH].delay <= day)[:, None]
            values[..., column] = np.where(is_out, tables[version], np.nan)
        if stays:
            self.notes.append(
                f"For {counted(stays, 'choice')} of a point, past errors are measured against the "
                "target as it was known. sources.truth has no version from then, and its later "
                "values would be a leak."
            )

    def losses(self, run: Run, forecasts: pl.DataFrame, score: str) -> pl.DataFrame:
        """`KEY`, `loss`, and the numbers of the days from which and until which that loss stood."""
        rows = forecasts.select(*KEY, "value").join(
            self._spells, on=[*SERIES, "target_end_date"], maintain_order="left_right"
        )
        made = self.days.searchsorted(rows["origin"].to_physical().to_numpy(), side="right")
        loss = one_loss(LOSS_OF[score], rows, rows["known"].to_numpy(), grid_of(run), self._offset)
        return rows.select(
            *KEY,
            loss=pl.Series(loss),
            since=pl.max_horizontal("since", pl.Series(made)).cast(pl.UInt32),
            until=pl.col("until").cast(pl.UInt32),
        ).filter(pl.col("since") < pl.col("until"), pl.col("loss").is_finite())

    def means(self, losses: pl.DataFrame) -> Floats:
        """[day]: the mean of those `losses` that stood on each day, or NaN if none did."""
        since, until, loss = (losses[name].to_numpy() for name in ("since", "until", "loss"))
        size = len(self.days) + 1

        def standing(weights: Floats | None) -> Floats:
            changes = np.bincount(since, weights, size) - np.bincount(until, weights, size)
            return np.cumsum(changes)[:-1]

        count = standing(None)
        return np.asarray(standing(loss) / np.where(count, count, np.nan))


def _as_array(truth: pl.DataFrame, plan: Plan, weeks: Ints) -> Floats:
    """[week, location], with NaN where the truth has no value."""
    codes = [plan.setup.geography.codes[place] for place in plan.setup.places]
    rows = truth.select(
        pl.col("date").to_physical().replace_strict(weeks, range(len(weeks)), default=None),
        pl.col("location").replace_strict(codes, range(len(codes)), default=None),
        "value",
    ).drop_nulls()
    values = np.full((len(weeks), len(codes)), np.nan)
    values[rows["date"].to_numpy(), rows["location"].to_numpy()] = rows["value"].to_numpy()
    return values
