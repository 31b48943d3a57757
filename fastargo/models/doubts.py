"""Notes on the values that models discard or that look wrong: missed reports and backlogs.

They are made from the data and not from the forecasts, so a cached run has them too.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import NamedTuple

from fastargo.data import TARGET, Snapshot
from fastargo.models.interface import Model
from fastargo.models.panel import (
    LAPSE_WEEKS,
    Lapse,
    PanelModel,
    backlogged,
    missed_zeros,
    one_case_in_target,
    short_lapses,
)
from fastargo.models.study_setup import Setup
from fastargo.periods import Frequency, to_date
from fastargo.support.errors import counted, some
from fastargo.support.notes import Routine
from fastargo_kernels import Ints

_WIDESPREAD_SHARE = 0.05  # Of the locations' weeks. Real surveillance data stay well below this.
_WIDESPREAD_WEEKS = 3  # Fewer are never widespread, however short the study.

_Weeks = set[tuple[str, int]]  # Locations, each with the last day of a week.


class _Doubts(NamedTuple):
    found: _Weeks
    pressing: _Weeks  # Those that bear on the last origin's forecasts.
    among: int  # The number of locations' weeks that were looked at.


def doubted_values(setup: Setup, models: Sequence[Model], origins: Ints) -> list[str]:
    """A note for each kind of doubt. It is routine if all are old, and they are few."""
    panels = [model for model in models if isinstance(model, PanelModel)]
    codes = _relevant(setup)
    notes = _backlogs(setup, origins, codes) + _missed_in_target(setup, panels, origins, codes)
    notes += _missed_days(setup, origins, codes)
    for name in sorted({name for model in panels for name in model.designer.leading} - {TARGET}):
        readers = [model for model in panels if name in model.designer.leading]
        notes += _missed_in_leading(setup, name, readers, int(origins[-1]), codes)
    return notes


def _relevant(setup: Setup) -> set[str]:
    """The study's locations, and the states that its totals are made of."""
    geography = setup.geography
    codes = {geography.codes[place] for place in setup.places}
    totals = codes.intersection((geography.nation, *geography.regions))
    return codes.union(*map(geography.members, totals))


def _backlogs(setup: Setup, origins: Ints, codes: set[str]) -> list[str]:
    def at(origin: int) -> _Weeks:
        snapshot = setup.knowledge.at(origin)
        places = setup.positions(snapshot.reporters)
        found = {setup.geography.codes[p] for p in places[backlogged(setup, snapshot, places)]}
        return {(code, snapshot.anchor) for code in found & codes}

    each = [at(origin) for origin in origins.tolist()]
    return _note(
        setup,
        "The newest week, or a day in it, is far above those before it and may hold a backlog",
        _Doubts(set().union(*each), each[-1], len(codes) * len(origins)),
        " Forecasts that follow it may be too high. To take a backlog out of the models' inputs, "
        "list it in sources.target.corrections.",
    )


def _missed_in_target(
    setup: Setup, panels: list[PanelModel], origins: Ints, codes: set[str]
) -> list[str]:
    """Those known at the last origin, and those that were in an earlier origin's newest week."""
    week, one_case = setup.study.forecast_frequency, one_case_in_target(setup)

    def in_weeks(snapshot: Snapshot, *, to_the_end: bool) -> _Weeks:
        lapses = missed_zeros(setup, snapshot, TARGET, "target", one_case, to_the_end=to_the_end)
        return _as_weeks(lapses, codes, week, snapshot.anchor)

    *earlier, last = (setup.knowledge.at(origin) for origin in origins.tolist())
    found = in_weeks(last, to_the_end=True)
    names = [model.name for model in panels if one_case or model.designer.screen.finds_missed_rates]
    # A forecast starts from the newest few weeks. A zero that is believed is less often in doubt.
    recent = LAPSE_WEEKS if names else 1
    pressing = {(code, day) for code, day in found if week.between(day, last.anchor) < recent}
    for snapshot in earlier if len(setup.schedule.releases) else ():  # It may since be revised.
        if (snapshot.raw(TARGET).until(snapshot.anchor).values[..., -1] <= 0).any():
            then = in_weeks(snapshot, to_the_end=False)
            found |= {(code, day) for code, day in then if day == snapshot.anchor}
    if one_case and any(not own.table for own in setup.study.forecasters.values()):
        names.append("any regression on pooled's predictors")
    treated = "The models take them as written"
    if names:
        treated = (
            f"Up to {LAPSE_WEEKS} such weeks in a row count as missing in {' and '.join(names)}, "
            "but other models take them as written"
        )
    weeks = week.between(last.raw(TARGET).first, last.anchor) + 1
    return _note(
        setup,
        "Zeros in the target look like missed reports",
        _Doubts(found, pressing, len(codes) * weeks),
        f" {treated}. Leave a missed report blank.",
    )


def _missed_days(setup: Setup, origins: Ints, codes: set[str]) -> list[str]:
    """Daily data that end with a few zeros, too few to count as a missed report."""
    snapshot, study = setup.knowledge.at(origins[-1]), setup.study
    if study.sources[TARGET].combine == "last":  # One zero is then a whole missed report.
        return []
    raw = snapshot.raw(TARGET).until(snapshot.anchor)
    per_week, one_case = raw.frequency.per(study.forecast_frequency), one_case_in_target(setup)
    lengths = short_lapses(raw.values[0].T, per_week, one_case).tolist()
    listed = [
        f"{code} ({counted(length, 'day')} to {to_date(snapshot.anchor)})"
        for code, length in zip(raw.locations, lengths, strict=True)
        if length and code in codes
    ]
    if not listed:
        return []
    note = (
        f"The target ends with zeros that look like missed reports, for {some(listed, 10)}. The "
        "models take them as written, so forecasts may be too low. Leave a missed report blank."
    )
    return [note if len(origins) == 1 else Routine(note)]  # Every holiday has some.


def _missed_in_leading(
    setup: Setup, source: str, panels: list[PanelModel], origin: int, codes: set[str]
) -> list[str]:
    """Those known at the last origin. A forecast can do without them, so only many are news."""
    snapshot, week = setup.knowledge.at(origin), setup.study.forecast_frequency
    each = {model.name: model.designer.screen.reading(origin, source).missed for model in panels}
    raw, names = snapshot.raw(source), " and ".join(name for name in each if each[name])
    found = _as_weeks(chain.from_iterable(each.values()), codes, week, raw.last)
    doubts = _Doubts(found, set(), len(codes) * (week.between(raw.first, raw.last) + 1))
    return _note(
        setup, f"Zeros in the source '{source}' count as missed reports in {names}", doubts
    )


def named_lapses(lapses: Iterable[Lapse], codes: set[str], week: Frequency, end: int) -> str:
    """The weeks that these locations' lapses touch, as text. They count back from the day `end`."""
    return some(_described(*run) for run in _runs(_as_weeks(lapses, codes, week, end), week))


def _as_weeks(lapses: Iterable[Lapse], codes: set[str], week: Frequency, end: int) -> _Weeks:
    """The weeks, counted back from the day `end`, that these locations' lapses touch."""
    return {
        (code, week.shift(end, -back))
        for code, first, last in lapses
        if code in codes
        for back in range(week.between(last, end), week.between(first, end) + 1)
    }


def _note(setup: Setup, claim: str, doubts: _Doubts, advice: str = "") -> list[str]:
    """Where some weeks are pressing, the rest are only counted."""
    found, pressing, among = doubts
    if not found:
        return []
    runs = _runs(found, setup.study.forecast_frequency)
    named = [run for run in runs if run[:2] in pressing] or runs
    listed = some((_described(*run) for run in named), 10 if pressing else 5)
    if earlier := len(found) - sum(length for *_, length in named):
        listed += f", and in {counted(earlier, 'earlier week')}"
    note = f"{claim}, for {listed}.{advice}"
    is_widespread = len(found) >= max(_WIDESPREAD_SHARE * among, _WIDESPREAD_WEEKS)
    return [note if pressing or is_widespread else Routine(note)]


def _runs(weeks: _Weeks, week: Frequency) -> list[tuple[str, int, int]]:
    """Each run of successive weeks as its location, last day and length, the newest first."""
    runs = []
    numbered = enumerate(sorted(weeks))
    for _, group in groupby(numbered, lambda item: (item[1][0], week.shift(item[1][1], -item[0]))):
        *earlier, (_, (code, day)) = group
        runs.append((code, day, len(earlier) + 1))
    return sorted(runs, key=lambda run: -run[1])


def _described(code: str, day: int, length: int) -> str:
    return f"{code} ({'week' if length == 1 else f'{length} weeks'} to {to_date(day)})"
