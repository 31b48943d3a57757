"""Reading the entrants: each model of a run, and each team, becomes an `Entry` in its rounds."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TypeVar

import polars as pl

from fastargo.evaluation.locations import run_codes
from fastargo.geography import Geography
from fastargo.hubs import entrant_name, located, origins_in_rounds, own_rounds, timing_notes
from fastargo.runs import Run, compact_of, grid_of, too_good, travelling
from fastargo.scoring import LEVEL_DIGITS, SERIES, Entry, as_text
from fastargo.support.errors import InputError, some
from fastargo.support.notes import Caveat, Finding, Kind, caveats_in, surprises
from fastargo.support.paths import terminal_safe

T = TypeVar("T")
_MOST_AT_ONCE = 3  # Models. One team's files are too small to keep all of Polars's threads busy.

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunModel:
    """One model of a run. `name` is what it is called beside others, and `label` names the run."""

    name: str
    model: str
    label: str
    run: Run

    def entry(
        self,
        rounds: pl.DataFrame | None,
        dated_by: str,
        geography: Geography,
        scored: pl.Expr | bool = True,
    ) -> Entry:
        """Its forecasts in the teams' `round_table`, or in rounds of its own if there is none.

        `origin` becomes that table's column `dated_by`, and `issued` is the run's own origin. The
        entry's notes have the model's caveats, and those on its timing in the `scored` rounds.
        """
        rows = as_text(compact_of(self.run, "forecasts").filter(model=self.model))
        rows = rows.filter(pl.col("value").is_finite()).with_columns(file=pl.lit(self.label))
        notes: list[str] = [
            own
            for c in travelling(self.run.caveats)
            for own in c.renamed({self.model: [self.name]})
        ]
        if rounds is None:
            origins, dated_by = own_rounds(rows).filter(later=0), "round"
        else:
            origins = origins_in_rounds(rows, rounds)
            earlier = self.run.info.get("comparison")  # Its origins are rounds.
            if earlier is None:
                notes += timing_notes(self.name, origins.filter(scored))
            elif not earlier.get("had_teams", True):  # An older one has a caveat of its own.
                label, detail = "its origins are unknown", "whether they met the teams' deadlines"
                notes.append(Caveat(Kind.UNRECORDED, [Finding(self.name, label, detail)]))
        grid = grid_of(self.run)
        entry = Entry(self.name, rows, grid.levels.round(LEVEL_DIGITS), grid.at(rows), notes)
        codes = run_codes(self.run, geography)
        return at_origins(entry, origins, dated_by).changed(lambda rows: located(rows, codes))

    def none_in_common(self, theirs: pl.DataFrame) -> InputError:
        """The error for a model that has none of the teams' forecasts."""
        return InputError(
            f"{self.name} of {self.label} made none of the hub's forecasts.\n"
            f"  The run has {extent(compact_of(self.run, 'forecasts'), 'origins')}.\n"
            f"  The hub has {extent(theirs)}.\n"
            "Run the study with those origins, weeks and locations."
        )


def at_origins(entry: Entry, origins: pl.DataFrame, dated_by: str) -> Entry:
    """The forecasts of these origins, which become `issued`. `origin` becomes their `dated_by`."""

    def in_its_rounds(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.join(origins.select("origin", dated_by), on="origin")
        return rows.with_columns(issued="origin", origin=dated_by)

    return entry.changed(in_its_rounds)


def run_models(
    runs: dict[str, Run], teams: Collection[str], chosen: Callable[[Run, str], bool] | None = None
) -> list[RunModel]:
    """The runs' models. Each has its `entrant_name`, such as "argo (deaths)"."""
    pairs = [
        (model, label)
        for label, run in runs.items()
        for model in sorted(compact_of(run, "forecasts")["model"].unique())
        if chosen is None or chosen(run, model)
    ]
    uses = Counter([*teams, *(model for model, _ in pairs)])
    entered = Counter(label for _, label in pairs)
    ours, taken = [], set(teams)
    for model, label in pairs:
        name = entrant_name(model, label, alone=entered[label] == 1, shared=uses[model] > 1)
        # An earlier comparison may hold a model of that very name.
        while name in taken or (name not in (model, label) and name in uses):
            name += " #2"
        taken.add(name)
        ours.append(RunModel(name, model, label, runs[label]))
    return ours


def for_entrants(caveats: Iterable[Caveat], ours: Iterable[RunModel]) -> list[Caveat]:
    """Caveats about whole runs, by their labels, as caveats about those runs' entrants."""
    names: dict[str, list[str]] = {}
    for own in ours:
        names.setdefault(own.label, []).append(own.name)
    return [renamed for caveat in caveats for renamed in caveat.renamed(names)]


def in_rounds(team: Entry, dated_by: str) -> Entry:
    """A team's latest forecasts in each round. `origin` becomes the column `dated_by`."""
    latest = pl.col("issued") == pl.col("issued").max().over(*SERIES, dated_by)
    team = team.where(latest)
    return replace(team, rows=team.rows.with_columns(origin=dated_by))


def sampled_notes(team: Entry) -> list[str]:
    if not team.rows["sampled"].any():
        return []
    rounds = team.rows.filter("sampled")["origin"].n_unique()
    return [Caveat(Kind.SAMPLES, [Finding(team.name, "scored by samples", f"{rounds} round(s)")])]


def new_leak_signs(losses: pl.DataFrame, truth: pl.DataFrame, notes: list[str]) -> list[Caveat]:
    """`too_good`, also for teams' files, and for runs whose truth came out after they were made."""
    told = [m for c in caveats_in(notes) if c.kind is Kind.TOO_GOOD for m in c.models]
    return too_good(losses.remove(pl.col("model").is_in(told)), truth)


def log_notes(notes: Iterable[str]) -> None:
    for note in surprises(notes):
        _log.warning("%s", terminal_safe(note))


@contextmanager
def each_team(work: Callable[[str], T], models: Sequence[str]) -> Iterator[Iterable[T]]:
    """`work` for each model, in order. A few run at once, and the rest are dropped on leaving."""
    pool = ThreadPoolExecutor(min(pl.thread_pool_size(), _MOST_AT_ONCE))
    try:
        yield pool.map(work, models)
    finally:
        pool.shutdown(cancel_futures=True)


def extent(forecasts: pl.DataFrame, dates: str = "rounds") -> str:
    """Which forecasts these are, for messages."""
    weekdays = forecasts["target_end_date"].unique().dt.strftime("%A").unique().sort()
    days, places = forecasts["origin"], sorted(forecasts["location"].unique())
    return (
        f"{dates} from {days.min()!s} to {days.max()!s}, weeks that end on {some(weekdays, 7)} "
        f"up to {forecasts['target_end_date'].max()!s}, and the locations {some(places)}"
    )
