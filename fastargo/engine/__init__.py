"""Working out which fits a study needs, then running and caching them."""

from fastargo.engine.accounts import notes_on_use, source_accounts
from fastargo.engine.cache import Cache, default_folder
from fastargo.engine.code_digests import code_digest
from fastargo.engine.estimates import Estimate
from fastargo.engine.execution import Results, execute
from fastargo.engine.executor import Chunk, run_job
from fastargo.engine.fresh_library import FreshLibrary
from fastargo.engine.library import GEOGRAPHY, TRUTH, Data, Library
from fastargo.engine.missing_forecasts import missing_forecast_notes
from fastargo.engine.plan import Plan, PointPlans
from fastargo.engine.progress import Progress
from fastargo.engine.resources import CacheChoice, Resources, open_resources
from fastargo.engine.single_origin import at_one_origin
from fastargo.engine.timeliness import Occasion, wrong_week_warnings
from fastargo.engine.unread_settings import UnreadSettings
from fastargo.engine.variants import Variants

__all__ = [
    "GEOGRAPHY",
    "TRUTH",
    "Cache",
    "CacheChoice",
    "Chunk",
    "Data",
    "Estimate",
    "FreshLibrary",
    "Library",
    "Occasion",
    "Plan",
    "PointPlans",
    "Progress",
    "Resources",
    "Results",
    "UnreadSettings",
    "Variants",
    "at_one_origin",
    "code_digest",
    "default_folder",
    "execute",
    "missing_forecast_notes",
    "notes_on_use",
    "open_resources",
    "run_job",
    "source_accounts",
    "wrong_week_warnings",
]
