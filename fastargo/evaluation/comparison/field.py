"""The entrants of a comparison: the chosen forecasts of the chosen models, in common rounds."""

import polars as pl

from fastargo.evaluation.choices import Choices
from fastargo.evaluation.entrants import (
    RunModel,
    each_team,
    extent,
    in_rounds,
    run_models,
    sampled_notes,
)
from fastargo.evaluation.locations import (
    geography_of_hub,
    geography_of_runs,
    run_codes,
    unplaced_notes,
)
from fastargo.evaluation.matching import Overlap
from fastargo.evaluation.sources import Sources
from fastargo.evaluation.target import found_target, wanted_target
from fastargo.evaluation.timed_tables import table_in_rounds, with_origins
from fastargo.geography import Geography
from fastargo.hubs import (
    CUTOFF,
    NOT_YET_KNOWN,
    Label,
    Teams,
    Wanted,
    own_rounds,
    round_table,
    uneven_data_notes,
)
from fastargo.periods import WEEKLY
from fastargo.reading import read_geography
from fastargo.runs import Run, compact_of, places_table
from fastargo.scoring import SERIES, TASK, Entry, as_categories
from fastargo.support.errors import InputError, some, suggest

_MOST_EXTENTS = 12
_WEEKS_AHEAD = WEEKLY.between_dates(pl.col("origin"), pl.col("target_end_date"))
_PAST = pl.col("hubverse") & ~NOT_YET_KNOWN  # A hub's horizon -1, which hubs do not score.
_DATES = (
    "origin", "round", "round_week", "issued", "target_end_date", "hubverse", "covid_hub",
    "made_before",
)  # fmt: skip


class Field:
    """Reads the entrants. To save memory, each entry is replaced as it is changed.

    Attributes:
        entries: In order of name. They have Categorical text, and each forecast's `level`.
        names: Every model's name in its own source, by its name in the comparison.
        ours: The chosen models of the runs.
        teams: The chosen models that are not a run's, but for those in `timed`.
        timed: The chosen models whose tables are dated as runs are.
        teams_target: Their target, if their files or the user name it. `target` may be a run's.
    """

    def __init__(self, sources: Sources, choices: Choices, notes: list[str]) -> None:
        self._sources, self._choices, self._notes = sources, choices, notes
        reader = self.reader = Teams(sources.tables, sources.hub, forgiving=False)
        self.geography = _geography(sources, choices, reader)
        self.target = wanted_target(choices.target, sources)
        places = as_categories(places_table(self.geography).select("location", "level"))
        codes = choices.location_codes(self.geography) or self.geography.codes
        self._places = places.filter(pl.col("location").is_in(codes))

        ours = run_models(sources.runs, reader.models)
        self.names = {own.name: own.model for own in ours}
        self.names |= {name: team.model for name, team in reader.roster.items()}
        # A label stands for its source's models, and first of all for a run's main model.
        self._labels = {own.name: own.label for own in sorted(ours, key=_is_minor)}
        self._labels |= {name: team.source for name, team in reader.roster.items()}
        asked = [*choices.models, *filter(None, [choices.baseline])] if choices.models else []
        chosen = {name for model in asked for name in self.required(model)} or set(self.names)
        others = [model for model in reader.models if model in chosen]
        self.timed = [model for model in others if reader.roster[model].dated_by]
        self.teams = [model for model in others if model not in self.timed]
        ours = self.ours = [own for own in ours if own.name in chosen]

        self.entries: list[Entry] = []
        self.teams_target: str | None = None
        rounds, horizon_of_round, named_earlier = None, 0, False
        tables = self._read_others(others) if others else []
        teams = list(self.entries)
        if teams:
            dates = pl.concat(entry.rows.select(_DATES).unique() for entry in self.entries)
            self._leave_out_past_weeks(dates)
            # If one week has two rounds, a run is held to the earlier.
            rounds = round_table(dates, sources.hub).unique("round_week", keep="first")
            # Horizon 1 is the first week that is not known. RespiCast's ends before its round.
            nearest = dates.filter(NOT_YET_KNOWN).select(_WEEKS_AHEAD.min()).item()
            horizon_of_round, named_earlier = 1 - min(nearest or 0, 0), dates["made_before"].all()
        tables = self._with_origins(tables, among_teams=bool(teams))
        dated = _round_date(pl.lit(named_earlier), "round_week")
        scored = dated.is_between(choices.start, choices.end)
        for own in ours:
            entry = own.entry(rounds, "round_week", self.geography, scored)
            if teams and entry.rows.is_empty():
                raise own.none_in_common(teams[0].rows)
            self.entries.append(entry)
        for table in tables:
            self.entries.append(table_in_rounds(table, rounds, "round_week", scored))
            if self.entries[-1].rows.is_empty():
                raise InputError(
                    f"{table.name} has no forecast in the others' rounds. "
                    + _extents([table, *teams])
                )
        if ours or tables:  # The horizons are numbered as in the first run.
            first = self.entries[len(teams)].rows
            horizon_of_round = first.select((pl.col("horizon") - _WEEKS_AHEAD).mode().min()).item()
        del teams, tables
        self._keep_chosen(horizon_of_round or 0, named_earlier)

    def named(self, model: str) -> list[str]:
        """The models that a name stands for: "naive" is also "naive (first-run)"."""
        return [name for name, given in self.names.items() if model in (name, given)] or [
            name
            for name, label in self._labels.items()
            if label == model and isinstance(label, Label)
        ]

    def required(self, model: str) -> list[str]:
        if found := self.named(model):
            return found
        raise InputError(f"There is no model '{model}' to compare. {suggest(model, self.names)}")

    def refuse_if_disjoint(self, overlap: Overlap) -> None:
        if overlap.leaves_one_out():
            raise InputError(
                "No forecast was made by all the models. Use --models to choose models whose "
                "forecasts overlap, or `fastargo leaderboard`, which compares them pair by pair. "
                + _extents(self.entries)
            )

    def _with_origins(self, tables: list[Entry], *, among_teams: bool) -> list[Entry]:
        """Give the timed tables their origins. Without teams, note who had older data than another.

        Cutoffs then follow the first run or, failing that, the first table that has origins.
        """
        kinds = {table.name: self.reader.roster[table.name].dated_by or "" for table in tables}
        if among_teams:
            return [with_origins(table, kinds[table.name]) for table in tables]
        of_runs = {own.label: own_rounds(compact_of(own.run, "forecasts")) for own in self.ours}
        dates = {own.name: of_runs[own.label] for own in self.ours}
        placed = {}
        for table in sorted(tables, key=lambda table: kinds[table.name] == CUTOFF):
            first = next(iter(dates.values()), None)
            placed[table.name] = with_origins(table, kinds[table.name], first)
            dates[table.name] = own_rounds(placed[table.name].rows)
        within = pl.col("round").is_between(self._choices.start, self._choices.end)
        self._notes += uneven_data_notes({name: own.filter(within) for name, own in dates.items()})
        return [placed[table.name] for table in tables]

    def _read_others(self, models: list[str]) -> list[Entry]:
        """Put the teams among the `entries`, and return the timed tables."""
        reader, tables = self.reader, []
        wanted = Wanted(self.target, self.geography, week_end=_week_end(self._sources.first))

        def read(model: str) -> Entry:
            entry = reader.entry(model, wanted)
            if model in self.timed:
                return entry.where(pl.col("value").is_not_null())
            entry = in_rounds(entry, "round_week")
            entry.notes.extend(sampled_notes(entry))
            return entry.where(pl.col("value").is_not_null())

        overlap, pointless = Overlap(), []
        # Once a few models share no forecast, all share none. So the smallest are read first.
        with each_team(read, sorted(models, key=reader.file_count)) as each:
            for entry in each:
                if entry.rows.is_empty():
                    pointless.append(entry.name)
                    continue
                if entry.name in self.timed:
                    tables.append(entry)
                    continue
                self.entries.append(entry)
                if not self._choices.horizons:
                    dated = _round_date(pl.col("made_before"))
                    overlap.add(entry.name, self._in_chosen_rounds_and_places(entry.rows, dated))
                    self.refuse_if_disjoint(overlap)
        self.teams_target = found_target(self.target, self._choices.target, reader)
        self.target = self.teams_target or self.target
        self._notes += unplaced_notes(reader.locations, self.geography)
        fault = f"{some(pointless)}: no point forecast or median of this target and these locations"
        if not self.entries and not tables:
            raise InputError(
                f"Cannot score {fault}. Each needs the level 0.5, and outside the US a --geography."
            )
        if pointless:
            self._notes.append(f"Left out {fault}.")
        return tables

    def _leave_out_past_weeks(self, dates: pl.DataFrame) -> None:
        if self._choices.horizons or not dates.select(_PAST.any()).item():
            return
        which = "of weeks that had ended a week before their round (a hub's horizon -1)"
        if dates.select(_PAST.all()).item():
            raise InputError(f"The forecasts are all {which}. To score them, give --horizons 0.")
        self._notes.append(
            f"Forecasts {which} are left out. Include 0 in --horizons to score them."
        )
        for number, entry in enumerate(self.entries):
            self.entries[number] = entry.where(~_PAST)

    def _in_chosen_rounds_and_places(self, rows: pl.DataFrame, dated: pl.Expr) -> pl.DataFrame:
        rows = rows.filter(dated.is_between(self._choices.start, self._choices.end))
        return as_categories(rows).join(self._places, on="location")

    def _keep_chosen(self, horizon_of_round: int, named_earlier: bool) -> None:
        horizon, horizons = (_WEEKS_AHEAD + horizon_of_round).cast(pl.Int32), self._choices.horizons

        def chosen(rows: pl.DataFrame) -> pl.DataFrame:
            rows = rows.select("row", *TASK, "value", "sd", "status", horizon=horizon)
            rows = rows.filter(pl.col("horizon").is_in(horizons)) if horizons else rows
            dated = _round_date(pl.lit(named_earlier))
            rows = self._in_chosen_rounds_and_places(rows, dated).with_columns(origin=dated)
            return rows.sort(*SERIES, "origin", "horizon")

        extents = _extents(self.entries)
        for number, entry in enumerate(self.entries):
            self.entries[number] = entry.changed(chosen)
        lost = [entry.name for entry in self.entries if entry.rows.is_empty()]
        self.entries = sorted((e for e in self.entries if e.rows.height), key=lambda e: e.name)
        if not self.entries:
            raise InputError(
                f"No forecast is left. Widen --start, --end, --locations or --horizons. {extents}"
            )
        if lost:
            self._notes.append(
                "These models have no forecast for the chosen locations, dates and horizons, and "
                f"are left out: {some(lost)}."
            )
        self._notes += [note for entry in self.entries for note in entry.notes]


def _round_date(named_earlier: pl.Expr, week: str = "origin") -> pl.Expr:
    """Rounds that were held as a week ended are named by that week, as a run's own would be."""
    return WEEKLY.shift_dates(pl.col(week), -named_earlier.cast(pl.Int32))


def _is_minor(own: RunModel) -> bool:
    return bool(own.model != own.run.info["study"]["main_model"])


def _geography(sources: Sources, choices: Choices, reader: Teams) -> Geography:
    if choices.geography is None:
        if sources.hub and not sources.runs:
            return geography_of_hub(sources.hub, sources.hub.locations["location"].to_list())
        if not sources.runs and all(team.apart for team in reader.roster.values()):
            return geography_of_hub(None, reader.locations_in_tables())
        return geography_of_runs(list(sources.runs.values()))
    geography = read_geography(choices.geography)
    for label, run in sources.runs.items():
        if not any((codes := run_codes(run, geography)).values()):
            raise InputError(
                f"{choices.geography} has none of the locations of {label} ({some(codes)}). Use "
                "the same codes, or leave out --geography."
            )
    return geography


def _week_end(run: Run | None) -> int | None:
    """The weekday on which all of a run's weeks end, if there is one."""
    if run is None:
        return None
    weekdays = compact_of(run, "forecasts")["target_end_date"].dt.weekday().unique()
    return int(weekdays[0]) if len(weekdays) == 1 else None


def _extents(entries: list[Entry]) -> str:
    lines = [f"  {entry.name}: {extent(entry.rows)}" for entry in entries[:_MOST_EXTENTS]]
    return "\n".join(["There are:", *lines, *["  and more models."] * (len(entries) > len(lines))])
