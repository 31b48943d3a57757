"""What a model tells the engine before it runs: what it reads and makes, and what that costs."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple

from fastargo.data import TARGET
from fastargo_kernels import Ints

_SECONDS_PER_DATE = 5e-4  # What any model spends in Python, however few its locations.


class Sharing(NamedTuple):
    """Splits what a model's `derived` returns, so that a sweep can share the first part's work."""

    first_steps: Callable[[], object]
    last_steps: object  # It is pickled, and given to `Model.run_variants`.
    fitting: Hashable  # The part of `last_steps` on which the fits depend.


@dataclass(frozen=True, eq=False)
class Declaration:
    """A model's facts in one study.

    It must be quick to build, because a sweep builds one for each model at each point. So a field
    that takes work on the data, such as selecting search terms, is a function.
    """

    places: Ints  # The locations that the model can forecast.
    _: KW_ONLY
    sources: frozenset[str] = frozenset({TARGET})
    # The settings that it reads, by dotted name: a section, such as "blend", or one key. Their
    # values go into the cache's key, so a setting that is left out brings back outdated forecasts.
    settings: tuple[str, ...] = ()
    # Returns whatever else belongs in the key, such as the selected terms. The engine itself adds
    # the code, the data, the study's frequency, unit and horizons, and the keys of needed models.
    derived: Callable[[], object] = lambda: None
    # Further settings that it reads, whose whole effect shows in `derived` or `sources`. They stay
    # out of the key, so that two thresholds that select the same terms share their fits.
    indirect_settings: tuple[str, ...] = ()
    sharing: Sharing | None = None  # Only for a joint model that needs no other.
    can_be_cached: bool = True  # False if its key could miss a change. Its dependents follow suit.
    # For each choice made once per study, the setting that ends the selection period, and the
    # sources used. No reported origin may precede their release, or it would see later data.
    selections: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    least_periods: int = 0  # The periods of the target that it needs before its first origin.
    warnings: tuple[str, ...] = ()  # Such as that it goes without a source that it could use.

    forecasts_jointly: bool = False  # If so, `forecast` always gets all of `places`.
    has_quantiles: bool = False  # If not, quantiles are made from its past errors.
    # The names of a location's `coefficients`, and of an ensemble's `weights`.
    predictors: Callable[[int], list[str]] = lambda place: []
    members: tuple[str, ...] = ()

    kernels: tuple[str, ...] = ()  # Those of `fastargo_kernels.ahead.KERNELS` to compile first.
    releases_gil: bool = False  # Nearly all its time is spent outside Python, so threads suffice.
    # A user's code has processes of its own, gets one origin at a time in order, and is checked.
    runs_users_code: bool = False


class Cost(NamedTuple):
    """A rough cost of some forecasts, to size chunks, pace the progress bar and answer dry runs."""

    dates: Ints  # The dates at which it fits: usually the origins.
    places: Ints
    seconds_per_cell: float  # For one date and location.
    count_fits: Callable[[], int] = lambda: 0  # A function, because counting may read the data.

    @property
    def seconds(self) -> float:
        return len(self.dates) * (_SECONDS_PER_DATE + len(self.places) * self.seconds_per_cell)
