"""Which models the given folders, files and frames hold, and where each one's rows are."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from fastargo.hubs.teams.cells import collect_forecasts, scan_table
from fastargo.hubs.teams.files import date_of, forecast_files, may_be_a_table, model_of
from fastargo.hubs.teams.layouts import CUTOFF, ORIGIN
from fastargo.hubs.teams.naming import Supplied, entrant_name
from fastargo.support.errors import InputError
from fastargo.support.paths import printable


@dataclass
class Team:
    """One model, not yet read.

    Attributes:
        model: Its name in its source.
        source: The source's `Label`, or else its name.
        tables: Its rows in those of the `files` that are tables, and not one submission.
        dates: The columns of its table that date a forecast.
        apart: It is from a table in no hub's layout, or from a frame.
        covid_hub: It shares a table with the COVID-19 Forecast Hub's own models.
    """

    model: str
    source: str
    files: list[Path] = field(default_factory=list)
    tables: dict[Path, pl.LazyFrame] = field(default_factory=dict)
    dates: tuple[str, ...] = ()
    apart: bool = False
    covid_hub: bool = False

    @property
    def dated_by(self) -> str | None:
        """`ORIGIN` or `CUTOFF` if its table tells the newest week that each forecast knew."""
        return self.dates[0] if self.dates and self.dates[0] in (ORIGIN, CUTOFF) else None


def roster(given: Sequence[Supplied], usual: Mapping[str, str]) -> dict[str, Team]:
    """The models, by their names beside each other.

    Hub files without a label that name the same model are one model's, as its weekly submissions
    are. The models of any other source are its own.
    """
    if absent := [one.path for one in given if one.frame is None and not one.path.exists()]:
        raise InputError(f"Cannot read {absent[0]}: it does not exist. Check the path.")
    stems = Counter(path.stem for path in {one.path for one in given})
    named = {one.path.absolute() for one in given}
    groups: dict[Supplied | None, dict[str, Team]] = {}
    seen = set()  # A file that is given twice, alone and in its folder, is read once.
    for one in given:
        source = one.label or printable(
            str(one.path) if stems[one.path.stem] > 1 else one.path.stem
        )
        for file in forecast_files(one.path) if one.frame is None else [one.path]:
            if (key := (file.absolute(), one.label)) in seen:
                continue
            seen.add(key)
            is_table = key[0] in named and (date_of(file) is None or may_be_a_table(file))
            found = [Team(model_of(file), source, [file])]
            for team in _in_table(file, one, source, usual) if is_table else found:
                group = groups.setdefault(one if one.label or team.apart else None, {})
                if (first := group.setdefault(team.model, team)) is not team:
                    first.files += team.files
                    first.tables |= team.tables
                    first.covid_hub |= team.covid_hub
    uses = Counter(m for one, group in groups.items() if not (one and one.label) for m in group)
    teams: dict[str, Team] = {}
    for owner, group in groups.items():
        for model, team in sorted(group.items()):
            shared = owner is not None and uses[model] > 1
            name = entrant_name(model, team.source, alone=len(group) == 1, shared=shared)
            if teams.setdefault(name, team) is not team:
                raise InputError(f"Two models would be called '{name}'. Choose another label.")
    return teams


def _in_table(file: Path, one: Supplied, source: str, usual: Mapping[str, str]) -> list[Team]:
    table, dates, is_a_hubs = scan_table([file], usual, one.frame)
    model = pl.col("model")
    spellings: dict[str, list[pl.Expr]] = {}
    for text in collect_forecasts(table.select(model.unique()), file)["model"]:
        rows = model.is_null() if text is None else model == text
        spellings.setdefault((text or "").strip() or model_of(file), []).append(rows)
    if not spellings:
        raise InputError(f"{file} has no forecasts. Check that it was saved in full.")
    return [
        Team(
            name,
            source,
            [file],
            {file: table.filter(pl.any_horizontal(rows_of_each))},
            dates,
            apart=one.frame is not None or not is_a_hubs,
            covid_hub=any(name.startswith("COVIDhub-") for name in spellings),
        )
        for name, rows_of_each in spellings.items()
    ]
