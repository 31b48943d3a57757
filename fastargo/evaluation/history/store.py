"""The history's folder.

Files are only ever added, whole, under names that no other content has. So a kill leaves no half
of a record, and git merges two branches' records without a conflict.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from fastargo.evaluation.history.forecasts import Forecasts
from fastargo.evaluation.history.records import (
    FORMAT_VERSION,
    Machine,
    ModelRecord,
    Outcome,
    Record,
    Times,
)
from fastargo.support.errors import InputError, some
from fastargo.support.files import PARTIAL_SUFFIX, atomic_path, writing_to
from fastargo.support.locks import locked

VIEWS = ("verdict.json", "verdict.md", "report.html")  # Of the newest call. Git ignores them.
_MARKER, _LOCK = "history.json", ".fastargo.lock"
_HARMLESS = (".git", ".gitkeep", ".DS_Store", _LOCK, f"{_LOCK}.owner")
_FIXED_FILES = {
    _MARKER: json.dumps({"kind": "fastargo history", "format_version": FORMAT_VERSION}),
    # The last lines undo a project's own rules, such as *.parquet.
    ".gitignore": "\n".join([*VIEWS, f"{_LOCK}*", "!history.json", "!records/", "!records/*.json"])
    + f"\n!forecasts/\n!forecasts/*\n*{PARTIAL_SUFFIX}",
    ".gitattributes": "forecasts/* binary\nrecords/* linguist-generated",
}


class DamagedForecastsError(InputError):
    """The baseline's forecasts are lost, but its history can go on from a new baseline."""


def file_name(content: bytes, suffix: str) -> str:
    """Identical forecasts get one file, and a file's name is its checksum."""
    return hashlib.sha256(content).hexdigest()[:20] + suffix


class History:
    """A history whose lock is held. `records` are in their order."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        files = sorted((folder / "records").glob("[!.]*.json"))
        self.records = sorted(map(_read_record, files), key=lambda r: (r.number, r.time))

    @property
    def next_number(self) -> int:
        return self.records[-1].number + 1 if self.records else 1

    @property
    def baselines(self) -> dict[str, Record]:
        """For each study, the newest record that was made its baseline."""
        return {
            name: record
            for record in self.records
            for name, study in record.studies.items()
            if study.is_baseline
        }

    def baseline_times(self, name: str, machine: Machine) -> dict[str, list[Times]]:
        """Each model's times on this machine, from the baseline on. Regressions are left out."""
        found: dict[str, list[Times]] = {}
        for record in self.records:
            if (study := record.studies.get(name)) is None:
                continue
            if study.is_baseline:
                found.clear()
            if record.machine == machine and (study.is_baseline or study.outcome is Outcome.PASSED):
                for model, kept in study.models.items():
                    found.setdefault(model, []).extend(filter(None, [kept.times]))
        return found

    def forecasts(self, model: ModelRecord) -> Forecasts:
        points = self._read(model.points)
        quantiles = self._read(model.quantiles) if model.quantiles else None
        try:
            return Forecasts.unpacked(points, quantiles, model.levels)
        except (ValueError, zlib.error, pl.exceptions.PolarsError):
            raise self._damaged(model.points) from None

    def add(self, record: Record, files: Mapping[str, bytes]) -> None:
        """The record comes last, so that none ever lacks its forecasts."""
        text = record.model_dump_json().encode() + b"\n"
        name = f"{record.number:05d}-{file_name(text, '.json')}"
        with writing_to(self.folder):
            for fixed, content in _FIXED_FILES.items():
                if not (self.folder / fixed).exists():
                    _write(self.folder / fixed, f"{content}\n".encode())
            for file, packed in files.items():
                path = self.folder / "forecasts" / file
                if not (path.is_file() and path.read_bytes() == packed):
                    _write(path, packed)
            _write(self.folder / "records" / name, text)
        self.records.append(record)

    def _read(self, name: str) -> bytes:
        path = self.folder / "forecasts" / name
        if path.is_file() and file_name(content := path.read_bytes(), path.suffix) == name:
            return content
        raise self._damaged(name)

    def _damaged(self, name: str) -> InputError:
        return DamagedForecastsError(
            f"The baseline's forecasts in {self.folder / 'forecasts' / name} are missing or "
            "damaged. Restore that file from git, or make a new baseline with --accept."
        )


@contextmanager
def open_history(folder: Path, say: Callable[[str], None]) -> Iterator[History]:
    """Hold the history's lock. A second call waits, and so has the first's record before it."""
    with ExitStack() as stack:
        with writing_to(folder):
            _check_owner(folder)  # Before the lock, to leave nothing in a refused folder.
            if (folder / f"{_LOCK}.owner").exists():
                say(f"Waiting for any other run that is writing to {folder}")
            stack.enter_context(locked(folder / _LOCK, wait=True))
            _check_owner(folder)
            for pattern in ("", "records/", "forecasts/"):
                for partial in folder.glob(f"{pattern}.*{PARTIAL_SUFFIX}"):
                    partial.unlink()
        yield History(folder)


def _check_owner(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder. Choose another --history.")
    names = sorted(path.name for path in folder.glob("*"))
    if _MARKER in names:
        _read_json(folder / _MARKER)
    elif others := [n for n in names if n not in _HARMLESS and not n.endswith(PARTIAL_SUFFIX)]:
        raise InputError(
            f"{folder} is not a history, since it has no {_MARKER}, and it holds other files: "
            f"{some(others)}. Choose a new or empty folder for --history."
        )


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        is_newer = content["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise _damaged_record(path) from None
    if is_newer:
        raise InputError(
            f"{path} has format_version {content['format_version']}, and this fastargo reads up to "
            f"{FORMAT_VERSION}. Upgrade fastargo."
        )
    return content


def _read_record(path: Path) -> Record:
    content = _read_json(path)
    try:
        return Record.model_validate(content)
    except ValueError:
        raise _damaged_record(path) from None


def _damaged_record(path: Path) -> InputError:
    return InputError(
        f"{path} is damaged, or was not written by fastargo track. Restore it from git, or choose "
        "another --history."
    )


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as partial:
        partial.write_bytes(content)
