"""Notes on the locations and models that a study asks for, and that its run does not forecast."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fastargo.data import TARGET
from fastargo.models import BASELINE, Models, Setup
from fastargo.study import Departures
from fastargo.support.errors import some
from fastargo.support.notes import Routine
from fastargo_kernels import Ints


@dataclass(frozen=True)
class LeftOut:
    """Each note is routine if the user chose that omission, or runs a preset as it is."""

    setup: Setup
    models: Models
    reported: Mapping[str, Ints]
    departures: Departures
    has_own_target: bool

    def notes(self, last_origin: int) -> list[str]:
        return [
            *self._excluded(),
            *self._absent(),
            *self._yet_to_report(last_origin),
            *self._nation_only(),
            *self._other_levels(),
        ]

    @property
    def _is_adapted(self) -> bool:
        """Whether a preset's choice of locations was carried over to a study of the user's."""
        return self.has_own_target or self.setup.study.name != self.departures.preset.name

    def _named(self, places: Iterable[int]) -> str:
        return some([self.setup.geography.codes[place] for place in places], 10)

    def _excluded(self) -> list[str]:
        setup = self.setup
        asked = setup.positions(setup.asked.intersection(setup.locations(TARGET)))
        if not len(excluded := np.setdiff1d(asked, setup.places)):
            return []
        inherited = np.isin(excluded, setup.named(self.departures.preset.exclude)).any()
        note = (
            f"The target has {self._named(excluded)}, which the setting `exclude` leaves out. "
            "To forecast every location, set exclude=none."
        )
        return [note if inherited and self._is_adapted else Routine(note)]

    def _absent(self) -> list[str]:
        """The locations of a level named in `locations` that the target cannot give."""
        setup, geography = self.setup, self.setup.geography
        absent = np.setdiff1d(
            setup.positions(setup.asked - setup.available), setup.named(setup.study.exclude)
        )
        if not len(absent):
            return []
        # Few files have the territories, or a city apart from its state.
        is_usual = all(
            place.level == "state" and (place.within or (geography.regions and not place.region))
            for place in (geography.places[position] for position in absent)
        )
        totals = ", or for all of a total's states" * (setup.levels[absent] != "state").any().item()
        note = (
            f"`locations` takes in {self._named(absent)}, but there is no forecast there: the "
            f"target has no data for them{totals}."
        )
        return [Routine(note) if is_usual else note]

    def _yet_to_report(self, last_origin: int) -> list[str]:
        snapshot, places = self.setup.knowledge.at(last_origin), self.setup.places
        newest = snapshot.weeks(carried=True).window(0, places, snapshot.anchor, 1)[:, 0]
        if not len(late := places[np.isnan(newest) & ~snapshot.started(places)]):
            return []
        note = (
            f"There is no forecast for {self._named(late)}: sources.{TARGET} has no value there "
            "by the last forecast date."
        )
        return [note if self._is_adapted or self.departures.touch("locations") else Routine(note)]

    def _covered(self, model: str) -> Ints:
        return np.intersect1d(self.models[model].declared.places, self.setup.places)

    def _nation_only(self) -> list[str]:
        cut = [name for name, own in self.reported.items() if len(own) < len(self._covered(name))]
        if not cut:
            return []
        is_inherited = not set(cut).isdisjoint(self.departures.preset.nation_only)
        is_surprise = is_inherited and (self._is_adapted or self.departures.touch("models"))
        note = (
            f"The setting nation_only keeps {some(cut)} to {self.setup.geography.nation}. To "
            "forecast the other locations too, set nation_only=none."
        )
        return [note if is_surprise else Routine(note)]

    def _other_levels(self) -> list[str]:
        """Our models that cannot forecast some of the study's locations, as argox a region."""
        asked = {name: own for name, own in self.reported.items() if name != BASELINE}
        lacking: dict[tuple[int, ...], list[str]] = {}
        for name in (name for name in asked if name not in self.setup.study.forecasters):
            if places := tuple(np.setdiff1d(self.setup.places, self._covered(name)).tolist()):
                lacking.setdefault(places, []).append(name)
        notes = []
        for places, names in lacking.items():
            models = f"The model{'s' * (len(names) > 1)} {some(names, 10)}"
            note = f"{models} cannot forecast {self._named(places)}."
            if len(alone := np.setdiff1d(places, np.concatenate(list(asked.values())))):
                which = "them" if len(alone) == len(places) > 1 else self._named(alone)
                note += f" Only {BASELINE} forecasts {which}."
            is_surprise = len(alone) or self.departures.touch("locations")
            notes.append(note if is_surprise else Routine(note))
        return notes
