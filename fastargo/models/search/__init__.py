"""Search data for any model: cleaning the series, and choosing terms and their lags."""

from fastargo.models.search.cleaning import SEARCH, Kept, National, search_panel
from fastargo.models.search.notes import lag_notes, without_searches
from fastargo.models.search.terms import (
    Term,
    find_term,
    fixed_terms,
    needs_selection,
    select_terms,
    term_selections,
    term_settings,
)

__all__ = [
    "SEARCH",
    "Kept",
    "National",
    "Term",
    "find_term",
    "fixed_terms",
    "lag_notes",
    "needs_selection",
    "search_panel",
    "select_terms",
    "term_selections",
    "term_settings",
    "without_searches",
]
