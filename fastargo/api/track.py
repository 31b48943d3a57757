"""`track`: did this commit make the forecasts worse, fewer or slower?"""

import math
import os
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from fastargo.api.backtest import open_study
from fastargo.engine import CacheChoice, Data, FreshLibrary, open_resources
from fastargo.evaluation import (
    VIEWS,
    Repository,
    Rules,
    Subject,
    Tracking,
    code_hash,
    files_under,
    new_record,
    open_history,
    short_commit,
    this_machine,
    track_study,
    verdict_of,
)
from fastargo.report import check_views_folder, publish_tracking
from fastargo.study import Study, build_study, is_preset
from fastargo.support.errors import InputError
from fastargo.support.fresh_imports import OlderTree
from fastargo.support.paths import PathLike, as_path
from fastargo.workers import fork_safe


@fork_safe
def track(
    studies: PathLike | Sequence[PathLike],
    data: Data = None,
    history: PathLike | None = None,
    *,
    accept: bool = False,
    exact: bool = False,
    tolerance: float = 0.02,
    against: str | None = None,
    timed: bool = True,
    out: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    forecasters: Mapping[str, Any] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    cache: CacheChoice = True,
    progress: bool = False,
) -> Tracking:
    """Run studies, judge their accuracy and time against a baseline, and add a record to a history.

    A regression raises nothing: see the result's `passed`.

    Args:
        studies: A preset's name or a study file, or a list of them.
        history: The folder of records. The first is the baseline, until another is accepted.
        accept: Make this run the baseline of these studies, whatever it is found to be.
        exact: Fail if any forecast or quantile has moved, even for the better.
        tolerance: The share by which a score may rise.
        against: A git revision, which is run beside this one and takes the baseline's place.
        timed: Whether to time the models.
        out: The folder for the verdict and the page. By default, the history's.
        cache: It is ignored: every forecast is made afresh.

    The other arguments are those of `backtest`, and hold for every study.

    Raises:
        InputError: For a fault in a study, the data, the history or the arguments.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> options = {"history": "history", "settings": {"models": "naive"}, "timed": False}
        >>> fastargo.track("weekly-counts", data, **options)
        <Tracking: First record: nothing was compared. It is now the baseline.>
        >>> fastargo.track("weekly-counts", data, exact=True, **options)
        <Tracking: No regression.>
    """
    named = list(studies) if isinstance(studies, list | tuple) else [studies]
    rules = Rules(tolerance, exact, accept, timed)
    _check_arguments(named, history, against, rules, forecasters)
    views = None if (folder := history if out is None else out) is None else as_path(folder)
    if out is not None:
        check_views_folder(as_path(out))
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fastargo-")))
        sources = _Sources(data, settings, forecasters, scratch.resolve())
        subjects = [sources.today(study) for study in named]
        names = [subject.study.name for subject in subjects]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"Two studies are named '{twice[0]}', and a history knows them by name. Give each "
                "its own `name` in its file."
            )
        olders = [None if against is None else sources.older(study, against) for study in named]
        resources = stack.enter_context(open_resources(threads, scheduler, False, progress))
        kept = None
        if history is not None:
            kept = stack.enter_context(open_history(as_path(history), resources.progress.say))
        machine = this_machine(threads or resources.executor.workers)
        ours = [*([kept.folder] if kept else []), *(views / name for name in VIEWS if views)]
        state = _state_of(_folder_of(named[0]), ours)
        record = new_record(kept.next_number if kept else 1, *state, machine)
        record.against = sources.older_commit
        verdicts, files = [], {}
        for name, subject, older in zip(names, subjects, olders, strict=True):
            tracked = track_study(subject, older, kept, machine, rules, resources)
            verdicts.append(tracked.verdict)
            record.studies[name] = tracked.record
            files.update(tracked.files)
        left_out = [name for name in (kept.baselines if kept else ()) if name not in names]
        tracking = verdict_of(verdicts, record, tolerance, exact, left_out)
        if not tracking.passed:
            for study in record.studies.values():
                study.is_baseline = False
        if kept:
            kept.add(record, files)
        if views:
            publish_tracking(tracking, kept.records if kept else [record], views)
    return tracking


def _check_arguments(
    studies: list[Any], history: object, against: object, rules: Rules, forecasters: object
) -> None:
    tolerance = rules.tolerance
    if not studies:
        raise InputError("Name at least one study to track.")
    if not (isinstance(tolerance, int | float) and 0 <= tolerance < math.inf):
        raise InputError(f"--tolerance is {tolerance!r}. Give a share, such as 0.02 for 2%.")
    if history is None and (against is None or rules.accept):
        other = "" if rules.accept else ", or a git revision to compare with, as --against main"
        raise InputError(f"Name a folder for the records with --history DIR{other}.")
    if against is not None and forecasters:
        raise InputError(
            "A revision cannot say what `forecasters` held. To use `against`, declare them in the "
            "study file."
        )


def _folder_of(study: Any) -> Path:
    return Path.cwd() if is_preset(study) else as_path(study).absolute().parent


def _state_of(folder: Path, ours: list[Path]) -> tuple[str | None, bool | None]:
    """The commit, and whether the tree is dirty. Neither is known outside git."""
    with suppress(InputError):
        repository = Repository.around(folder)
        return repository.commit(), repository.is_dirty(ours)
    return None, None


class _Sources:
    """Opens each study as it is today, or as it was at a revision, always with today's data."""

    def __init__(
        self,
        data: Data,
        settings: Mapping[str, Any] | None,
        forecasters: Mapping[str, Any] | None,
        scratch: Path,
    ) -> None:
        self._data, self._settings, self._forecasters = data, settings, forecasters
        self._scratch = scratch
        self._trees: dict[Path, OlderTree] = {}
        self.older_commit: str | None = None

    def today(self, study: Any) -> Subject:
        (resolved, library), folder = self._open(study), _folder_of(study)
        files = files_under(folder)
        with suppress(InputError):
            files = iter(Repository.around(folder).files())
        code = code_hash(files if resolved.forecasters else ())
        return Subject(resolved, library, code, tuple(self._forecasters or ()))

    def _open(self, study: Any) -> tuple[Study, FreshLibrary]:
        tree, library = open_study(study, self._data, self._forecasters)
        return build_study(tree, self._settings), FreshLibrary(library, self._scratch / "bytecode")

    def older(self, study: Any, revision: str) -> tuple[str, Subject]:
        """The revision's label, and the study there."""
        today, library = self._open(study)
        if is_preset(study) and not today.forecasters:
            raise InputError(
                f"{study} is a preset, which no revision of yours changes. Give --against a study "
                "file in your repository, or track the preset with --history alone."
            )
        try:
            repository = Repository.around(_folder_of(study))
        except InputError as error:
            raise InputError(
                f"--against needs the study to be in a git repository, and {study} is not. {error}"
            ) from None
        commit = self.older_commit = repository.commit(revision)
        short = short_commit(commit)
        label = short if commit.startswith(revision) else f"{revision} ({short})"
        tree = self._exported(repository, commit)
        file = study if is_preset(study) else tree.moved(as_path(study).absolute())
        if not (is_preset(study) or (file.is_relative_to(tree.older) and file.is_file())):
            raise InputError(
                f"{label} has no file {study}, so there is nothing to compare with. Choose a "
                "revision in which it is committed."
            )
        try:
            resolved = build_study(open_study(file, self._data)[0], self._settings)
        except InputError as error:
            raise InputError(f"The study cannot be read at {label}: {error}") from None
        files = (Path(parent, name) for parent, _, names in os.walk(tree.older) for name in names)
        return label, Subject(resolved, library.in_tree(tree), code_hash(files))

    def _exported(self, repository: Repository, commit: str) -> OlderTree:
        if repository.root not in self._trees:
            folder = self._scratch / str(len(self._trees)) / repository.root.name
            repository.export(commit, folder)
            tree = self._trees[repository.root] = OlderTree(repository.root, folder)
            # A forecaster may itself open a file in a data folder that git ignores.
            if isinstance(self._data, str | os.PathLike):
                data = as_path(self._data).absolute()
                if tree.holds(data) and data.resolve() != repository.root:
                    _link_missing(data, tree.moved(data))
            tree.moved(Path.cwd()).mkdir(parents=True, exist_ok=True)
        return self._trees[repository.root]


def _link_missing(source: Path, copy: Path) -> None:
    """Fill in, by links, what a copy of a folder lacks."""
    if not os.path.lexists(copy):
        copy.parent.mkdir(parents=True, exist_ok=True)
        with suppress(OSError):  # Windows lets few users make links.
            copy.symlink_to(source, target_is_directory=source.is_dir())
    elif source.is_dir() and not copy.is_symlink():
        for path in source.iterdir():
            if path.suffix not in (".py", ".pyc") and not path.name.startswith("."):
                _link_missing(path, copy / path.name)
