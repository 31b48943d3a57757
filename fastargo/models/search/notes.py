"""Notes on the lags that were chosen for search terms, and on locations that have no searches."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from fastargo.data import Snapshot
from fastargo.geography import Geography
from fastargo.models.search.cleaning import SEARCH
from fastargo.models.search.terms import Term, listed_terms, needs_selection
from fastargo.periods import WEEKLY
from fastargo.study import Study
from fastargo.support.errors import some


def lag_notes(study: Study, terms: tuple[Term, ...], available: tuple[str, ...]) -> list[str]:
    """Whether the range of lags that was tried may have missed a term's best."""
    if not needs_selection(study):
        return []
    shortest, longest, notes = study.search.min_lag, study.search.max_lag, []
    if study.data_frequency is WEEKLY and study.search.has_lags_for_days:
        notes.append(
            f"Search lags of {shortest} to {longest} weeks are tried. That range is meant for "
            "days, and in weeks any seasonal term fits at some lag. Set search.min_lag=none and "
            "search.max_lag=none for the weekly range."
        )
    given = listed_terms(study, available)
    chosen = [term for term in terms if given.get(term.name) is None and shortest < longest]
    for setting, edge, beyond in (("min_lag", shortest, "shorter"), ("max_lag", longest, "longer")):
        # No lag is shorter than 0.
        if edge and (names := [f"'{term.name}'" for term in chosen if term.lag == edge]):
            notes.append(
                f"The lag chosen for {some(names)} is {edge}, at the edge of the range "
                f"(search.{setting}). A {beyond} one may fit better, or the match may be chance."
            )
    return notes


def without_searches(
    snapshot: Snapshot, study: Study, geography: Geography, states: Iterable[str]
) -> list[str]:
    """A note on the states that have no searches of their own, where others have."""
    raw = snapshot.raw(SEARCH)
    present = set(compress(raw.locations, np.atleast_1d(~np.isnan(raw.values).all(axis=(0, 2)))))
    if study.search.national or present <= {geography.nation}:
        return []
    if not (lacking := [code for code in states if code not in present]):
        return []
    whose = "nation's" if geography.nation in present else "other locations'"
    return [f"The search data lack {some(lacking, 10)}, where the argo models use the {whose}."]
