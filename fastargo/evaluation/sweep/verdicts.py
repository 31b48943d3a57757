"""A sweep's conclusions in words, which the terminal and the report both show.

A gain is called real only if its 95% interval excludes no change, and a choice made with hindsight
is never taken as evidence that tuning helps.
"""

from collections.abc import Iterator
from typing import Any

import polars as pl

from fastargo.evaluation.sweep.choosing import HINDSIGHT, PAST_ERRORS, Row
from fastargo.evaluation.sweep.contests import differ
from fastargo.runs import Sweep
from fastargo.scoring import TIE
from fastargo.support.errors import counted, some
from fastargo.support.units import score_name

_LEAST_INDEX = 0.05  # A setting with a smaller total index is said to matter little.


def verdicts(sweep: Sweep) -> dict[str, dict[str, Any]]:
    """For each judged model: a `headline`, its `reasons`, and what `untuned` means."""
    return {model: _Verdict(sweep, model).as_dict() for model in sweep.info["judged"]}


class _Verdict:
    def __init__(self, sweep: Sweep, model: str) -> None:
        self._sweep, self._model, self._facts = sweep, model, sweep.info["judged"][model]
        self._score = sweep.info["score"]
        self._ranking = sweep.ranking.filter(pl.col("season").is_null(), model=model)
        self._ways = {row["chosen_by"]: row for row in sweep.tuning.filter(model=model).to_dicts()}
        self._tied = self._facts["best"]
        self._described: set[int] = set()
        self._untuned = (
            "the unchanged study"
            if self._facts["has_unchanged"]
            else f"point {self._facts['against']}"
        )

    def as_dict(self) -> dict[str, Any]:
        held_out = next(iter(self._sweep.holdout.filter(model=self._model).to_dicts()), None)
        reasons: list[str | None]
        if len(self._ranking) == 1:
            headline, reasons = f"{self._model} has a score at only one point", []
        elif not differ(self._ranking["score"].to_numpy()):
            headline = f"All the points tie on {self._model}'s {score_name(self._score)}"
            reasons = [self._other_scores()]
        else:
            judged = held_out or self._ways[PAST_ERRORS]
            headline, caveats = self._headline(judged), self._own_caveats(judged)
            headline += ", with caveats" * bool(caveats)
            reasons = [
                self._held_out(held_out) if held_out else None,
                caveats,
                "Choosing at each origin from the errors known by then gives "
                + self._against(self._ways[PAST_ERRORS]),
                " ".join(self._best()),
                self._settings(),
                self._seed(),
            ]
        return {"headline": headline, "reasons": [*filter(None, reasons)], "untuned": self._untuned}

    def _own_caveats(self, chosen: Row) -> str | None:
        """A gain may come from something that the untuned study lacks, such as revised data."""
        if chosen["caveats"] in (None, self._ways["no tuning"]["caveats"]):
            return None
        return f"What was chosen has other caveats than {self._untuned}: {chosen['caveats']}."

    def _other_scores(self) -> str:
        if others := self._facts["best_differ_on"]:
            names = " and ".join(map(score_name, others))
            return f"They differ on {names}. To rank them by that, set score={others[0]}."
        return "They tie on every other score too."

    def _headline(self, row: Row) -> str:
        ratio, high = row["ratio"], row["high"]
        if ratio is None or ratio >= 1 - TIE:
            return f"Tuning did not help {self._model}"
        if high is None:
            return f"Whether tuning helped {self._model} is not known"
        return (
            f"Tuning helped {self._model}"
            if high < 1
            else (f"Tuning did not clearly help {self._model}")
        )

    def _best(self) -> Iterator[str]:
        best, others = self._ways[HINDSIGHT], self._tied[1:]
        if best["point"] == self._facts["against"]:
            yield f"No point has a lower {score_name(self._score)} than {self._untuned}."
        else:
            yield (
                f"The best with hindsight is {self._point(best['point'])}, with "
                f"{self._change(best['ratio'])} than {self._untuned}. Hindsight flatters it."
            )
        if others:
            yield f"It ties with point{'s' * (len(others) > 1)} {some(others, 10)}."
            yield self._other_scores()
        close = self._ranking.filter("in_best_set")["point"]
        if self._ranking["in_best_set"].has_nulls():
            yield "There are too few origins to tell the points apart."
        elif not differ(self._ranking.filter("in_best_set")["score"].to_numpy()):
            yield "Every other point is clearly worse."
        else:
            among = "is among them" if self._facts["against"] in close else "is clearly worse"
            yield f"{len(close)} of the {len(self._ranking)} runs cannot be told from the best."
            yield f"{self._untuned.capitalize()} {among}."

    def _held_out(self, row: Row) -> str:
        known = f"On what was known by {self._sweep.info['tune_until']}"
        if self._model == next(iter(self._sweep.info["judged"])):
            if row["point"] == self._facts["against"]:
                return f"{known}, no point beat {self._untuned}, so that is the winner."
            winner = f"{known}, the winner is {self._point(row['point'])}."
        else:
            winner = (
                f"{known}, {next(iter(self._sweep.info['judged']))} chose point {row['point']}."
            )
        later = counted(row["origins"], "later origin")
        if failed := self._sweep.info["counts"]["failed"]:
            winner += f" {counted(failed, 'point')} failed, perhaps only later, and could not win."
        return f"{winner} On the {later} it has {self._against(row)}"

    def _settings(self) -> str | None:
        rows = self._sweep.sensitivity.filter(model=self._model)
        if len(rows) == 1:
            return None
        if rows["note"][0]:
            return str(rows["note"][0])
        least = max(_LEAST_INDEX, rows["seed_floor"][0] or 0)
        rows = rows.sort("total", descending=True, maintain_order=True)
        large = [
            f"{setting} ({share:.0%})"
            for setting, share in rows.filter(pl.col("total") >= least)["setting", "total"].rows()
        ]
        text = f"By their shares of the score's variance, these matter: {', '.join(large)}."
        if not large:
            text = "No setting moves the score by more than the seed does."
        elif small := len(rows) - len(large):
            text += f" {'Each other setting' if small > 1 else 'The other'} has under {least:.0%}."
        if (explained := rows["r2"][0]) is not None:
            text += f" The surrogate explains {explained:.1%} of the variance at points left out."
        return text

    def _seed(self) -> str | None:
        scores = self._facts["seed_scores"]
        if not self._facts["seed_sd"]:
            return None
        spread = (max(scores) - min(scores)) * len(scores) / sum(scores)
        return (
            f"The seed alone moves the {score_name(self._score)} by {spread:.1%}, over "
            f"{len(scores)} seeds: a smaller difference means nothing."
        )

    def _point(self, number: int) -> str:
        values = self._sweep.points.drop("point", "error").row(number - 1, named=True).items()
        listed = ", ".join(f"{key}={value}" for key, value in values)
        is_new = number not in self._described
        self._described.add(number)
        return f"point {number}" + f" ({listed})" * is_new

    def _change(self, ratio: float | None) -> str:
        if ratio is None:
            return f"no lower {score_name(self._score)}"
        size = f"{abs(ratio - 1):.1%}" if abs(ratio - 1) >= 0.001 else "under 0.1%"
        return f"{size} {'higher' if ratio > 1 else 'lower'} {score_name(self._score)}"

    def _against(self, row: Row) -> str:
        if row["ratio"] is not None and abs(row["ratio"] - 1) <= TIE:
            return f"the same {score_name(self._score)} as {self._untuned}."
        text = f"{self._change(row['ratio'])} than {self._untuned}"
        if row["low"] is None:
            return f"{text}, on too few origins for an interval."
        meaning = "could be noise" if row["low"] <= 1 <= row["high"] else "is more than noise"
        return f"{text} (95%: {row['low'] - 1:+.1%} to {row['high'] - 1:+.1%}), which {meaning}."
