"""Notes on the gaps in a source that spoil what ar, var and the papers' models train on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from fastargo.data import TARGET, Panel, Snapshot
from fastargo.models.argo import Argo
from fastargo.models.argox import SecondStep
from fastargo.models.autoregression import Autoregression, VectorAutoregression
from fastargo.models.doubts import named_lapses
from fastargo.models.interface import Model
from fastargo.models.panel import Lapse, missed_zeros, one_case_in_side_source
from fastargo.models.search import SEARCH
from fastargo.models.study_setup import Setup
from fastargo.support.errors import some
from fastargo_kernels import Ints

_LARGE_SHARE = 0.1  # Of a total's people. An estimate for a smaller state hardly moves it.


def gap_notes(setup: Setup, models: Sequence[Model], source: str, origins: Ints) -> list[str]:
    gaps = _Gaps(setup, models, source, origins)
    return gaps.in_columns() + gaps.in_totals() + gaps.in_second_steps()


@dataclass
class _Gaps:
    """One source's gaps, as known at the last origin, within some origin's training window."""

    setup: Setup
    models: Sequence[Model]
    source: str
    origins: Ints

    @cached_property
    def _snapshot(self) -> Snapshot:
        return self.setup.knowledge.at(self.origins[-1])

    @cached_property
    def _columns(self) -> dict[str, set[str]]:
        """The argo models that read the source, each with the locations whose series it takes."""
        each = {m.name: m.series_of(self.source) for m in self.models if isinstance(m, Argo)}
        return {name: codes for name, codes in each.items() if codes}

    def _made_of_states(self, codes: set[str]) -> set[str]:
        geography = self.setup.geography
        totals = codes.intersection((geography.nation, *geography.regions))
        return totals.difference(self._snapshot.raw(self.source).locations)

    def _since(self, periods: int, *, expands: bool) -> int:
        """The day after which a window of so many periods begins at the first origin."""
        first, anchor = self._snapshot.raw(self.source).first, self.setup.anchors(self.origins[:1])
        since = self.setup.study.data_frequency.shift(int(anchor[0]), -periods)
        return first if expands else max(since, first)

    def _named(self, lapses: Iterable[Lapse], codes: set[str], since: int) -> str:
        recent, week = (x for x in lapses if x.last > since), self.setup.study.forecast_frequency
        return named_lapses(recent, codes, week, self._snapshot.anchor)

    def in_columns(self) -> list[str]:
        """A side source's gaps, missed reports and late starts, for the argo models."""
        setup, study, source, snapshot = self.setup, self.setup.study, self.source, self._snapshot
        if source == TARGET or not self._columns:
            return []
        raw, names = snapshot.raw(source), some(self._columns, 10)
        codes = set().union(*self._columns.values())
        parts = set().union(*map(setup.geography.members, self._made_of_states(codes)))
        lag = max(max(group.lags) for group in study.predictors.values() if group.source == source)
        periods = lag + max(map(study.first_step.window_of, self._columns))
        since = self._since(periods, expands=study.first_step.expanding)
        notes, carry_days = [], study.first_step.carry_days
        if gaps := self._named(_long_gaps(snapshot.series(source), carry_days), codes, since):
            notes.append(
                f"The source '{source}' has gaps of over {carry_days} days, for {gaps}. {names} "
                "must go without it there until a gap has left the training window. To bridge "
                "longer gaps, raise first_step.carry_days."
            )
        if source != SEARCH and not study.sources[source].signed:
            one_case = one_case_in_side_source(setup, snapshot, source)
            missed = missed_zeros(setup, snapshot, source, "leading", one_case, to_the_end=False)
            if zeros := self._named(missed, codes | parts, since):
                notes.append(
                    f"Zeros in the source '{source}' look like missed reports, for {zeros}. They "
                    f"count as written in {names}. Leave a missed report blank."
                )
        if parts and not snapshot.native(source).zero_before:
            starts = raw.end_of(np.asarray(~np.isnan(raw.values).all(axis=0)).argmax(axis=1))
            late = compress(raw.locations, starts > since + carry_days)
            if late_parts := [code for code in late if code in parts]:
                notes.append(
                    f"The source '{source}' begins late for {some(late_parts)}, so the totals that "
                    f"{names} reads jump then. Give the totals their own rows, or leave those out."
                )
        return notes

    def in_totals(self) -> list[str]:
        """Large states' gaps of over a week, in the totals that ar and the argo models read."""
        setup, first_step, geography = self.setup, self.setup.study.first_step, self.setup.geography
        readers, codes = list(self._columns), set().union(*self._columns.values())
        if self.source == TARGET:
            readers = [m.name for m in self.models if isinstance(m, Argo | Autoregression)]
            codes.update(geography.codes[place] for place in setup.places)
        if not readers or not (totals := self._made_of_states(codes)):
            return []
        large, present = set[str](), self._snapshot.raw(self.source).locations
        for total in totals:
            people = {s: geography[s].population for s in geography.members(total) if s in present}
            large.update(s for s in people if people[s] >= _LARGE_SHARE * sum(people.values()))
        since = self._since(max(map(first_step.window_of, readers)), expands=first_step.expanding)
        gaps = _long_gaps(self._snapshot.native(self.source), setup.study.forecast_frequency.days)
        if not (named := self._named(gaps, large, since)):
            return []
        return [
            f"Totals of the source '{self.source}' hold estimates for {named}. If such a gap hides "
            f"a turn, {some(readers, 10)} can do far worse. Give the totals their own rows."
        ]

    def in_second_steps(self) -> list[str]:
        """The long gaps over which var and the second steps repeat the last value."""
        study, source = self.setup.study, self.source
        readers = [
            model
            for model in self.models
            if isinstance(model, SecondStep | VectorAutoregression)
            and source in {TARGET, *model.declared.sources}
        ]
        if not readers:
            return []
        codes = {self.setup.geography.codes[p] for model in readers for p in model.declared.places}
        # A stop in the target has a note of its own.
        gaps = _long_gaps(
            self._snapshot.series(source), study.first_step.carry_days, with_stops=source != TARGET
        )
        since = self._since(study.second_step.window, expands=False)
        if not (named := self._named(gaps, codes, since)):
            return []
        names = some([model.name for model in readers], 10)
        return [
            f"The source '{source}' has long gaps, for {named}. The last value stands in for them "
            f"in {names}, which can do far worse while a gap is within second_step.window."
        ]


def _long_gaps(panel: Panel, days: int, *, with_stops: bool = False) -> Iterator[Lapse]:
    """The runs of over `days` missing days between two values, or after the last `with_stops`."""
    most = panel.frequency.periods_in(days)
    for variable in panel.values:
        for code, series in zip(panel.locations, variable, strict=True):
            known = np.flatnonzero(np.append(~np.isnan(series), with_stops))
            for gap in np.flatnonzero(np.diff(known) > most + 1).tolist():
                first, last = int(known[gap]) + 1, int(known[gap + 1]) - 1
                yield Lapse(code, panel.end_of(first), panel.end_of(last))
