"""Running chunks on the workers of a dask.distributed cluster, which need no shared disk."""

import asyncio
import logging
import threading
import time
import uuid
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from fastargo.data import Archive
from fastargo.engine.code_digests import code_digest
from fastargo.engine.executor import RESUME, Chunk, Done, Job, Outcome, run_job
from fastargo.engine.plan import Plan
from fastargo.engine.progress import Progress
from fastargo.engine.stage import Stage
from fastargo.forecasters import Code, PastForecasts
from fastargo.geography import Geography
from fastargo.models import Models, Setup
from fastargo.study import Study
from fastargo.support.errors import InputError, described
from fastargo.support.shortages import ShortageError
from fastargo.workers import StoppedError

_CODE_DIGEST = code_digest()
_CONNECT_SECONDS = 15
_QUEUED_PER_WORKER = 4  # So that no worker waits for the network.
_SECONDS_BETWEEN_COUNTS = 2
_SECONDS_TO_ANSWER = 60  # A busy scheduler is slow, but one that is silent this long is lost.
_SECONDS_WITHOUT_WORKERS = 30  # Dask restarts a worker in a few.
_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"
_SCHEDULER_LOST = (
    f"The Dask scheduler is gone, or no longer answers. Start it and its workers again. {RESUME}"
)


class Cluster:
    """An `Executor` on Dask. `scheduler` is an address, or a client, which is left open."""

    shares_gil = True  # A worker may have several threads.

    def __init__(self, scheduler: Any, progress: Progress) -> None:
        try:
            import dask
            import distributed
        except ImportError:
            raise InputError(
                'A scheduler needs Dask. In a clone of fastargo, run: pip install ".[dask]"'
            ) from None
        self._owned = isinstance(scheduler, str)
        if not self._owned and not isinstance(scheduler, distributed.Client):
            raise InputError("scheduler must be an address or a distributed.Client.")
        try:
            self._client = (
                distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
                if self._owned
                else scheduler
            )
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at '{scheduler}' ({described(error)}). Give the "
                "address that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
            ) from None
        self._killed = distributed.KilledWorker
        self._progress = progress
        patience = dask.config.get(_PATIENCE_SETTING, None) or _SECONDS_WITHOUT_WORKERS
        self._patience = dask.utils.parse_timedelta(patience)
        self._sent: dict[str, Any] = {}
        self._running: dict[Future[Outcome], Any] = {}  # Dask's future, by its download.
        self._plan: tuple[Plan, Any] | None = None
        self._token = ""  # Names the current plan to the workers.
        self._threads, self._counted_at = 0, -float("inf")
        self._has_had_workers, self._scheduler_is_lost = False, False
        self._deserted_at: float | None = None
        if not self._count_threads():
            progress.say("The scheduler has no workers yet. Waiting for one; Ctrl-C stops.")

    @property
    def workers(self) -> int:
        """The number of worker threads, as last counted."""
        return max(self._threads, 1)

    @property
    def slots(self) -> int:
        return _QUEUED_PER_WORKER * self.workers

    def _count_threads(self) -> int:
        """They are recounted now and then, because workers may start late, or die."""
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            with self._asking_scheduler():
                counts = self._client.nthreads(callback_timeout=_SECONDS_TO_ANSWER)
            self._threads, self._counted_at = sum(counts.values()), time.monotonic()
            if self._threads:
                self._has_had_workers, self._deserted_at = True, None
        return self._threads

    @contextmanager
    def _asking_scheduler(self) -> Iterator[None]:
        if self._client.status != "running":
            self._scheduler_is_lost = True
            raise ConnectionError(_SCHEDULER_LOST)
        try:
            yield
        except Exception as error:  # A lost client fails in many ways.
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            self._scheduler_is_lost = True
            raise ConnectionError(_SCHEDULER_LOST) from None

    def check(self) -> None:
        if self._count_threads() or not self._has_had_workers:
            return
        if self._deserted_at is None:
            self._deserted_at = time.monotonic()
            self._progress.say(f"No Dask worker is left. Waiting {self._patience:g} s for another.")
        elif self._counted_at - self._deserted_at > self._patience:
            raise ConnectionError(
                f"All the Dask workers have died or left, and none came in {self._patience:g} s. "
                f"Their logs say why, such as a limit on memory or time. {RESUME}"
            )

    def begin(self, plan: Plan, stages: Mapping[str, Stage]) -> list[str]:
        return []  # Workers need share no disk, so each compiles for itself.

    def submit(self, plan: Plan, job: Job, done: Done) -> None:
        assert isinstance(job, Chunk)
        self._count_threads()
        if not self._plan or self._plan[0] is not plan:
            archives = {name: self._archive(plan.archive(name)) for name in plan.sources}
            study = (
                uuid.uuid4().hex,
                _CODE_DIGEST,
                plan.study,
                plan.setup.geography,
                plan.forecasters,
            )
            self._plan, self._token = (plan, (self._send(study), archives)), study[0]
        priority = -int(job.origins[0]) if plan.models[job.stage].declared.runs_users_code else 0
        future = self._submit(_run_on_worker, *self._plan[1], job, priority=priority)
        # Downloading a result waits for ever if its worker has just died, so not on this thread.
        download = asyncio.run_coroutine_threadsafe(
            self._download(future), self._client.loop.asyncio_loop
        )
        self._running[download] = future
        download.add_done_callback(lambda _: done(partial(self._outcome, download)))

    async def _download(self, future: Any) -> Outcome:
        try:
            outcome: Outcome = await future
        except self._killed:
            raise ConnectionError(
                "A chunk ended each Dask worker that tried it, as happens when memory runs out. "
                f"Give the workers more memory, or fewer threads. {RESUME}"
            ) from None
        except (ShortageError, StoppedError):
            raise
        except (CancelledError, OSError) as error:
            raise ConnectionError(
                f"The Dask cluster lost a chunk ({described(error)}). {RESUME}"
            ) from None
        return outcome

    def _outcome(self, download: Future[Outcome]) -> Outcome:
        self._running.pop(download, None)
        self._has_had_workers = True
        with self._asking_scheduler():  # Its loss explains any error that the chunk has.
            download.exception()  # Raises only if a closing client cancelled the download.
        return download.result()

    def _archive(self, archive: Archive) -> Any:
        if archive.digest not in self._sent:
            self._sent[archive.digest] = self._send(archive)
        return self._sent[archive.digest]

    def _send(self, value: object) -> Any:
        """Send a value as a task, not by scatter, so that Dask can restore it if a worker dies."""
        return self._submit(partial(_identity, value))

    def _submit(self, function: Any, *arguments: Any, priority: int = 0) -> Any:
        with self._asking_scheduler(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(
                function, *arguments, key=f"fastargo-{uuid.uuid4().hex}", priority=priority
            )

    def cancel(self) -> None:
        running, self._running = self._running, {}
        for download, future in running.items():
            with suppress(RuntimeError):  # The client's event loop has closed.
                download.cancel()
                future.release()

    def release(self, plan: Plan) -> None:
        if self._plan and plan.forecasters and not self._scheduler_is_lost:
            with suppress(Exception):  # A worker that is gone has ended its processes anyway.
                self._client.run(
                    _release_on_worker,
                    self._token,
                    on_error="ignore",
                    callback_timeout=_CONNECT_SECONDS,
                )
            self._plan = None

    def close(self) -> None:
        self.cancel()
        self._sent, self._plan = {}, None
        if self._owned:
            with suppress(Exception), _without_logs():
                self._client.close(timeout=1)


@contextmanager
def _without_logs() -> Iterator[None]:
    """A client that has lost its scheduler logs tracebacks as it closes, under several names."""
    before = logging.root.manager.disable
    logging.disable(max(before, logging.ERROR))
    try:
        yield
    finally:
        logging.disable(before)


def _identity(value: object) -> object:
    return value


# A worker prepares a study's panels once, for all its chunks.
_prepared: OrderedDict[str, Models] = OrderedDict()
_released: set[str] = set()
_lock = threading.Lock()


def _release_on_worker(token: str) -> None:
    with _lock:
        _released.add(token)
        models = _prepared.pop(token, None)
    if models:
        models.close()


def _run_on_worker(
    study: tuple[str, str, Study, Geography, dict[str, Code | PastForecasts]],
    archives: dict[str, Archive],
    chunk: Chunk,
) -> Outcome:
    token, code, settings, geography, forecasters = study
    if code != _CODE_DIGEST:
        raise InputError(
            "A worker has another version of fastargo. Install the same version on every machine."
        )
    with _lock:
        if token in _released:  # It was still queued when the run stopped.
            raise CancelledError
        if token not in _prepared:
            _prepared[token] = Models(Setup(settings, geography, archives.__getitem__, forecasters))
            if len(_prepared) > 2:
                _prepared.popitem(last=False)
        models = _prepared[token]
    return run_job(models, chunk)
