"""What a run has to work with: workers, a cache and a progress display."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from fastargo.engine.cache import Cache, default_folder
from fastargo.engine.executor import Executor
from fastargo.engine.local import Local
from fastargo.engine.progress import Progress
from fastargo.support.cores import usable_cores
from fastargo.support.errors import InputError
from fastargo.support.paths import PathLike, as_path

MAX_THREADS = 1024
CacheChoice = bool | PathLike


class Resources(NamedTuple):
    executor: Executor
    cache: Cache | None
    progress: Progress


def open_cache(cache: CacheChoice | None) -> Cache | None:
    """True opens the default folder, a path opens that folder, and False or None gives no cache."""
    if cache is None or isinstance(cache, bool):
        return Cache(default_folder()) if cache else None
    return Cache(as_path(cache))


def thread_count(threads: int | None) -> int:
    if threads is None:
        return usable_cores()
    if not isinstance(threads, int) or not 1 <= threads <= MAX_THREADS:
        raise InputError(f"threads is {threads}, but should be from 1 to {MAX_THREADS}.")
    return threads


@contextmanager
def open_resources(
    threads: int | None, scheduler: Any, cache: CacheChoice, progress: bool
) -> Iterator[Resources]:
    """Start local workers, or connect to a Dask `scheduler`, for the length of a `with` block."""
    shown, store, workers = Progress(progress), open_cache(cache), thread_count(threads)
    if scheduler is None:
        executor: Executor = Local(workers, usable_cores())
    else:
        from fastargo.engine.cluster import Cluster

        executor = Cluster(scheduler, shown)
    with closing(executor):
        yield Resources(executor, store, shown)
