"""The run folder: who may write it, and how it is written and read."""

import json
import os
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl

from fastargo.runs.run import (
    OPTIONAL_SCHEMAS,
    SCHEMAS,
    Compact,
    Run,
    query_of,
    summary_of,
    tables_of,
    with_caveats,
)
from fastargo.runs.sweep import SWEEP_SCHEMAS, Sweep
from fastargo.scoring import QuantileGrid
from fastargo.support.errors import InputError, some
from fastargo.support.files import (
    PARTIAL_SUFFIX,
    Replacement,
    atomic_path,
    check_not_open,
    write_parquet,
    write_sheet,
    writing_to,
)
from fastargo.support.locks import locked
from fastargo.support.notes import Caveat, labels_of
from fastargo.support.paths import PathLike, as_path
from fastargo.workers import fork_safe

FORMAT_VERSION = 1
INFO_FILE = "run.json"
REPORT_FILE = "report.html"

ReportWriter = Callable[[Path], None]

_MARKER = ".fastargo"  # Names the folder's kind, so that an interrupted run is recognised.
_LOCK = ".fastargo.lock"
_SCHEMAS = SCHEMAS | OPTIONAL_SCHEMAS
_RUN_FILES = (
    INFO_FILE,
    *(f"{name}.parquet" for name in _SCHEMAS),
    "scores.csv",
    "scores-by-season.csv",
    REPORT_FILE,
)
# Not every sweep writes these, so a file of such a name is ours only if sweep.json lists it.
_SWEEP_EXTRAS = (
    "sweep-summary.csv", "sweep-by-season.csv", "sensitivity.csv", "holdout.csv", "best.toml",
)  # fmt: skip
# The only files that fastargo may replace in a folder of each kind. The first marks a
# finished result, and so is absent while the others are replaced.
_OUR_FILES = {
    "run": _RUN_FILES,
    "comparison": _RUN_FILES,
    "sweep": ("sweep.json", "sweep.csv", REPORT_FILE, *_SWEEP_EXTRAS),
    "leaderboard": (
        "leaderboard.json",
        *(f"leaderboard{by}.csv" for by in ("", "-by-round", "-by-horizon", "-by-location")),
        "forecast-scores.parquet",
        REPORT_FILE,
    ),
}


@contextmanager
def claim_folder(out: Path, kind: str, extras: Collection[str] = ()) -> Iterator[None]:
    """Hold `out` for writing a kind of result, such as a "run", or refuse before any work.

    `extras` are the `sweep_files` that will be written.
    """
    with ExitStack() as stack:
        with writing_to(out):
            if os.path.lexists(out) and not out.is_dir():
                raise InputError(f"{out} is a file, not a folder. Choose another --out.")
            _check_owner(out, kind, extras)  # Before the lock, which would leave a file behind.
            out.mkdir(parents=True, exist_ok=True)
            stack.enter_context(locked(out / _LOCK, wait=False, otherwise="choose another --out"))
            _check_owner(out, kind, extras)
            for name in _present(out, kind):
                check_not_open(out / name)
            for partial in out.glob(f".*{PARTIAL_SUFFIX}"):
                partial.unlink()
            with atomic_path(out / _MARKER, durable=False) as marker:
                marker.write_text(f"{kind}\n", encoding="utf-8")
        try:
            yield
        finally:
            # With no results written, unmark the folder, so that later user files are not replaced.
            if not _present(out, kind):
                with suppress(OSError):
                    (out / _MARKER).unlink()


@contextmanager
def saving(out: Path, kind: str, report: ReportWriter | None) -> Iterator[Callable[[str], Path]]:
    """Yield a function that says where to write each named file of a claimed folder.

    When the block ends, those files and the report replace the whole of an older result. After
    any failure, the older result is as it was.
    """
    with writing_to(out), Replacement() as files, ThreadPoolExecutor(1) as beside:
        for name in _replaceable(out, kind):
            files.remove(out / name)
        page = beside.submit(report, files.new(out / REPORT_FILE)) if report else None
        yield lambda name: files.new(out / name)
        if page:
            page.result()


def save_run(run: Run, out: Path, report: ReportWriter | None = None) -> None:
    """Write a run or a comparison into a claimed folder."""
    info = {**run.info, "format_version": FORMAT_VERSION}
    tables = {name: query_of(run, name) for name in tables_of(info)}
    # The tables are written while the scores are computed, and then the report, which needs those.
    with ThreadPoolExecutor(1) as beside:
        sheets = beside.submit(_score_sheets, run)

        def after_scores(path: Path) -> None:
            assert report
            sheets.result()
            report(path)

        with saving(out, "run", after_scores if report else None) as place_of:
            place_of(INFO_FILE).write_text(json.dumps(info, indent=2, default=str), "utf-8")
            for name, table in tables.items():
                write_parquet(table, place_of(f"{name}.parquet"))
            for name, sheet in sheets.result().items():
                write_sheet(sheet, place_of(name))


def _score_sheets(run: Run) -> dict[str, pl.DataFrame]:
    by_season = with_caveats(summary_of(run, "season", "horizon"), labels_of(run.caveats))
    return {"scores.csv": run.scores, "scores-by-season.csv": by_season}


def sweep_files(is_tuned: bool) -> tuple[str, ...]:
    """The files that a sweep writes beside its points' scores and its report."""
    return _SWEEP_EXTRAS if is_tuned else _SWEEP_EXTRAS[:-2]


def save_sweep(
    result: Sweep, out: Path, report: ReportWriter | None = None, best_study: str | None = None
) -> None:
    """Write a sweep into a claimed folder. `best_study` is the text of best.toml."""
    names = sweep_files(best_study is not None)
    tables = {name: getattr(result, name).to_dicts() for name in ("points", *SWEEP_SCHEMAS)}
    info = {"format_version": FORMAT_VERSION, **result.info, "files": names, **tables}
    sheets = [result.summary(), result.summary("season"), result.sensitivity, result.holdout]
    with saving(out, "sweep", report) as place_of:
        place_of("sweep.json").write_text(json.dumps(info, indent=2), encoding="utf-8")
        for name, sheet in [("sweep.csv", result.scores), *zip(names, sheets, strict=False)]:
            write_sheet(sheet, place_of(name))
        if best_study is not None:
            place_of("best.toml").write_text(best_study, encoding="utf-8")


@fork_safe
def load_run(path: PathLike) -> Run:
    """Read the folder that a backtest, a forecast or a comparison wrote.

    Example:
        >>> from datetime import date
        >>> import polars as pl
        >>> import fastargo
        >>> weeks = pl.date_range(date(2024, 1, 6), date(2024, 3, 9), "1w", eager=True)
        >>> counts = [10, 20, 40, 70, 90, 80, 60, 50, 30, 20]
        >>> data = {"target": pl.DataFrame({"date": weeks, "location": "GA", "value": counts})}
        >>> _ = fastargo.backtest("weekly-counts", data, "my-run", settings={"models": "naive"})
        >>> fastargo.load_run("my-run").truth["value"].max()
        90.0
    """
    folder = as_path(path)
    if not folder.is_dir():
        raise InputError(f"There is no folder {folder}. Give the --out folder of a finished run.")
    if not (folder / INFO_FILE).exists():
        fix = (
            "The run is still going or was interrupted: run the same command again."
            if folder_kind(folder) in ("run", "comparison")
            else "Give the --out folder of a finished backtest, forecast or comparison."
        )
        raise InputError(f"{folder} has no {INFO_FILE}. {fix}")
    info = _read_info(folder)
    frames = {name: _read_table(folder, name) for name in tables_of(info)}
    if json.dumps(_read_info(folder)) != json.dumps(info):
        raise InputError(f"{folder} was rewritten while it was being read. Try again.")
    return Run(**frames, info=info)


def _read_info(folder: Path) -> dict[str, Any]:
    path = folder / INFO_FILE
    try:
        info = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise _damaged(path, str(error)) from error
    version = info.get("format_version") if isinstance(info, dict) else None
    if not isinstance(version, int):
        raise _damaged(path, "it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} is in format {version}, and this fastargo reads up to {FORMAT_VERSION}. "
            "Upgrade fastargo."
        )
    study = info.get("study")
    if not isinstance(study, dict) or not {"name", "main_model", "baseline"} <= study.keys():
        raise _damaged(path, "it does not describe a study")
    try:
        for saved in info.get("caveats", ()):
            Caveat.from_saved(saved)
    except (KeyError, TypeError) as error:
        raise _damaged(path, "its caveats cannot be read") from error
    return dict(info)


def _read_table(folder: Path, name: str) -> Any:
    path, schema = folder / f"{name}.parquet", pl.Schema(_SCHEMAS[name])
    try:
        table = pl.scan_parquet(path.read_bytes())
        columns = table.collect_schema().names()
        if missing := [column for column in schema if column not in columns]:
            raise _damaged(path, f"it lacks {some(missing)}")
        table = table.cast(schema)
        plain_quantiles = name == "quantiles" and columns == schema.names()
        grid = QuantileGrid.if_regular(table) if plain_quantiles else None
        return Compact(grid) if grid else table.collect()
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise _damaged(path, str(error).partition("\n")[0]) from error


def _damaged(path: Path, why: str) -> InputError:
    return InputError(f"{path} is missing or damaged ({why}). Run the study again to rewrite it.")


def _check_owner(out: Path, kind: str, extras: Collection[str]) -> None:
    found = folder_kind(out)
    if found not in (None, kind):
        raise InputError(
            f"{out} holds a {found}, which a {kind} cannot replace. Choose another --out."
        )
    foreign = [name for name in _present(out, kind) if not found or (out / name).is_dir()]
    ours = _replaceable(out, kind)
    foreign += [name for name in extras if name not in ours and os.path.lexists(out / name)]
    if foreign:
        raise InputError(
            f"{out} holds {some(foreign)}, which fastargo did not write and will not replace. "
            "Choose another --out, or move your files."
        )


def _present(out: Path, kind: str) -> list[str]:
    return [name for name in _replaceable(out, kind) if os.path.lexists(out / name)]


def _replaceable(out: Path, kind: str) -> list[str]:
    listed: Collection[str] = ()
    if kind == "sweep" and (out / _MARKER).exists():
        try:
            listed = json.loads((out / "sweep.json").read_bytes()).get("files", ())
        except (OSError, ValueError, AttributeError):
            # A sweep was stopped while it replaced its files, if any of the others is there.
            listed = _SWEEP_EXTRAS if (out / "sweep.csv").exists() else ()
    return [name for name in _OUR_FILES[kind] if name not in _SWEEP_EXTRAS or name in listed]


def folder_kind(folder: Path) -> str | None:
    """What fastargo has written in the folder: "run", "comparison", another kind, or None."""
    with suppress(OSError, ValueError):
        if (kind := (folder / _MARKER).read_text(encoding="utf-8").strip()) in _OUR_FILES:
            return kind
    with suppress(InputError):  # A copy of a run may have lost its hidden files.
        return "comparison" if _read_info(folder).get("kind") == "comparison" else "run"
    return None
