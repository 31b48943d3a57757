"""What all models of one study share: its settings, locations, origins and data."""

import copy
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from typing import Self

import numpy as np

from fastargo.data import TARGET, Archive, Knowledge, Schedule
from fastargo.forecasters import Code, PastForecasts
from fastargo.geography import Geography
from fastargo.models.search import SEARCH, Term, fixed_terms, needs_selection, select_terms
from fastargo.periods import Frequency, to_day
from fastargo.study import Study
from fastargo.support.errors import InputError, some, suggest
from fastargo_kernels import Floats, Ints

NATION = np.zeros(1, np.int64)  # As an array of `places`: the geography lists the nation first.
MAX_JOINT_PLACES = 500


class Setup:
    """Gives a model the study's settings, locations and dates. Data come only from a `Snapshot`.

    `populations`, `levels` and `regions` have an entry for each location in the geography.
    `regions` holds the position of the location's region, or -1 if it has none.
    """

    def __init__(
        self,
        study: Study,
        geography: Geography,
        archive: Callable[[str], Archive],
        forecasters: Mapping[str, Code | PastForecasts] | None = None,
    ) -> None:
        self.forecasters = forecasters or {}
        self.study = study
        self.geography = geography
        self._archive = archive
        self._histories: dict[tuple[int, int, Frequency], list[Ints]] = {}
        self._negatives: dict[str, bool] = {}
        self._terms = cache(self._chosen_terms)  # Shared with the copies for first steps.
        self.is_for_first_step = False
        final = study.versions == "final"
        frequencies = study.data_frequency, study.forecast_frequency
        self.knowledge = Knowledge(
            study.sources, archive, geography, *frequencies, unit=study.target_unit, final=final
        )
        rows = study.first_step.least_rows(study.first_step.window)
        self.schedule = Schedule(
            study.origins, self.first_day_with_periods(rows), archive(TARGET).releases
        )
        self.populations: Floats = np.array([place.population for place in geography.places], float)
        self.levels = np.array([place.level for place in geography.places])
        self.regions: Ints = np.array(
            [geography.index[place.region] if place.region else -1 for place in geography.places]
        )

    def for_first_step(self, totals: Ints) -> Self:
        """The setup of a model that a second step starts from. Its `places` include `totals`."""
        wider = copy.copy(self)
        wider.places, wider.is_for_first_step = np.union1d(self.places, totals), True
        return wider

    def first_day_with_periods(self, rows: int) -> int:
        """The first day by which `rows` periods of the target can have been released."""
        delay = self.knowledge.delay(TARGET)
        return self._archive(TARGET).day_with(rows, self.study.data_frequency, delay)

    def variables(self, source: str) -> tuple[str, ...]:
        return self._archive(source).newest.variables

    def locations(self, source: str) -> tuple[str, ...]:
        return self._archive(source).newest.locations

    def has_negatives(self, source: str) -> bool:
        """Whether any version has a negative value. This may only save looking for them."""
        if source not in self._negatives:
            archive = self._archive(source)
            every = archive.newest.values, archive.before
            self._negatives[source] = any((values < 0).any() for values in every)
        return self._negatives[source]

    def anchors(self, origins: Ints) -> Ints:
        """For each origin, the last day of the newest target period known then."""
        return np.array([self.knowledge.anchor(origin) for origin in origins.tolist()], np.int64)

    def past_origins(self, origin: int, count: int, spacing: Frequency | None = None) -> list[Ints]:
        """For each horizon, the newest `count` earlier origins whose outcome is known at `origin`.

        Those origins are one period of `spacing` apart, by default a horizon. If several had the
        same newest week, as happens between two releases, only the first of them is returned.
        """
        key = origin, count, spacing or self.study.forecast_frequency
        if key not in self._histories:
            self._histories[key] = self._history(*key)
        return self._histories[key]

    def _history(self, origin: int, count: int, spacing: Frequency) -> list[Ints]:
        horizons, forecast = self.study.horizons, self.study.forecast_frequency
        wanted = tried = count + horizons * spacing.per(forecast)
        while True:
            origins = self.schedule.before(origin, tried, spacing)
            anchors, first = np.unique(self.anchors(origins), return_index=True)
            if len(first) >= wanted or len(origins) < tried:
                break
            tried *= 2
        weeks_since = forecast.between(anchors, self.knowledge.anchor(origin))
        return [origins[first[weeks_since >= h]][-count:] for h in range(1, horizons + 1)]

    def with_past_origins(
        self, origins: Ints, count: int, spacing: Frequency | None = None
    ) -> Ints:
        """These origins, together with the earlier origins that `past_origins` gives each."""
        past = [
            rows
            for origin in origins.tolist()
            for rows in self.past_origins(origin, count, spacing)
        ]
        return np.unique(np.concatenate([origins, *past]))

    def selection_day(self, setting: str, sources: Iterable[str]) -> int:
        """The day by which these sources have released their values up to a setting's date."""
        last = to_day(self.study.setting(setting))
        return max(
            self._archive(source).day_covering(last, self.knowledge.delay(source))
            for source in sources
        )

    @property
    def terms(self) -> tuple[Term, ...]:
        """The study's search terms and their lags, as listed or as selected from the data."""
        return self._terms()

    def _chosen_terms(self) -> tuple[Term, ...]:
        study = self.study
        if not study.uses_search:
            return ()
        if needs_selection(study):
            day = self.selection_day("search.selection_end", (TARGET, SEARCH))
            return select_terms(self.knowledge.at(day), study, self.geography)
        return fixed_terms(study, self.variables(SEARCH))

    @cached_property
    def available(self) -> set[str]:
        """The codes that the target has, themselves or through all their states."""
        geography, present = self.geography, self.locations(TARGET)
        return {
            code for code in geography.codes if code in present or geography.is_whole(code, present)
        }

    @cached_property
    def _by_level(self) -> dict[str, tuple[str, ...]]:
        geography = self.geography
        return {
            "nation": (geography.nation,),
            "regions": geography.regions,
            "states": geography.states,
            "all": geography.codes,
        }

    @cached_property
    def asked(self) -> set[str]:
        """The codes that `locations` stands for, whether or not they are available or excluded."""
        if not (names := self.study.locations):
            return {*self.locations(TARGET), self.geography.nation} & self.available
        levels = (self._by_level.get(name.casefold(), ()) for name in names)
        return self._named_singly.union(*levels)

    @cached_property
    def _named_singly(self) -> set[str]:
        names = (name for name in self.study.locations if name.casefold() not in self._by_level)
        codes = [self.code_of(name, "locations") for name in names]
        if absent := [code for code in codes if code not in self.available]:
            raise InputError(
                f"locations names {absent[0]}, but the target has no data for it, or for all its "
                f"states. The target has {some(self.locations(TARGET), 8)}."
            )
        return set(codes)

    @cached_property
    def places(self) -> Ints:
        """The locations that the study forecasts."""
        excluded = {self.geography.resolve(name) for name in self.study.exclude}
        if not (chosen := (self.asked & self.available) - excluded | self._named_singly):
            raise InputError("No location is left to forecast. Check `locations` and `exclude`.")
        return self.positions(chosen)

    @cached_property
    def states(self) -> Ints:
        return np.intersect1d(self.places, self.positions(self.geography.states))

    def joint_states(self, model: str) -> Ints:
        """The study's states, for a model whose cost grows with the cube of their number.

        Raises InputError if there are more than `MAX_JOINT_PLACES`.
        """
        if len(self.states) > MAX_JOINT_PLACES:
            raise InputError(
                f"{model} models its {len(self.states):,} locations jointly, and the limit is "
                f"{MAX_JOINT_PLACES}. Name fewer in `locations`, or leave that model out."
            )
        return self.states

    def reported(self, model: str, covered: Ints) -> Ints:
        """The `covered` locations for which the model's forecasts go into the run folder."""
        covered = np.intersect1d(covered, self.places)
        if model in self.study.nation_only and not self.study.locations:
            return np.intersect1d(covered, NATION)
        return covered

    def positions(self, codes: Iterable[str]) -> Ints:
        """The sorted positions of these location codes in the geography."""
        return np.array(sorted({self.geography.index[code] for code in codes}), np.int64)

    def named(self, names: Iterable[str]) -> Ints:
        """The positions of the locations that a setting lists.

        Unknown names are skipped, because a preset's US states may not be in this geography.
        """
        return self.positions(code for name in names if (code := self.geography.resolve(name)))

    def code_of(self, name: str, setting: str) -> str:
        """The code of the location `name`. If it is unknown, the InputError names `setting`."""
        if (code := self.geography.resolve(name)) is None:
            known = [text for place in self.geography.places for text in (place.code, place.name)]
            raise InputError(
                f"{setting} names '{name}', which is not a known location. {suggest(name, known)}"
            )
        return code
