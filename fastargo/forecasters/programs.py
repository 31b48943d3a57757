"""Any program as a forecaster: it gets a folder of known data, and writes a CSV."""

import errno
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import polars as pl

from fastargo.forecasters.answers import ForecasterError
from fastargo.forecasters.known import Known
from fastargo.support.errors import InputError
from fastargo.support.files import file_sha256
from fastargo.workers import system_fault

_OUR_FILES = ("wanted", "options")
_SHOWN_BYTES = 4000


@dataclass(frozen=True)
class Program:
    """Runs `command INPUT_FOLDER OUTPUT_FILE` in `folder`, without a shell."""

    command: tuple[str, ...]
    folder: Path
    scripts: dict[str, str]  # The SHA-256 of each file that the command names.

    @classmethod
    def find(cls, command: Sequence[str], folder: Path) -> Self:
        program = cls(tuple(command), folder, {})
        if program.executable is None:
            split = " Give each argument as its own item of the list." * (" " in command[0])
            raise InputError(f"there is no program '{command[0]}' to run.{split}")
        # An interpreter on the PATH is not one of the user's files, but ./model.sh is.
        named = [folder / argument.rpartition("=")[2] for argument in command]
        own = [path for path in named[1:] if os.path.isfile(path)]  # noqa: PTH113
        if Path(program.executable) == named[0] and (not own or _is_script(named[0])):
            own = [named[0], *own]
        program.scripts.update({str(path): file_sha256(path) for path in own})
        return program

    @property
    def executable(self) -> str | None:
        name = self.command[0]
        return shutil.which(self.folder / name if os.sep in name or "/" in name else name)

    def __call__(self, known: Known, /, **options: Any) -> pl.DataFrame:
        from fastargo.reading import read_cells  # Only programs need it, and it is slow to import.

        self._check_unchanged()
        with tempfile.TemporaryDirectory() as scratch:
            inputs, output, log = (Path(scratch, n) for n in ("known", "forecasts.csv", "log"))
            _write_inputs(inputs, known, options)
            with log.open("wb") as printed:
                status = subprocess.call(
                    [self.executable or self.command[0], *self.command[1:], inputs, output],
                    cwd=self.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=printed,
                    stderr=printed,
                )
            _check_room(scratch)
            if status or not output.is_file():
                fault = f"exited with status {status}" if status else "wrote no file of forecasts"
                said = log.read_bytes()[-_SHOWN_BYTES:].decode(errors="replace").strip()
                raise system_fault(self.command[0], status, said) or ForecasterError(
                    f"{self.command[0]} {fault}." + (f" It printed:\n{said}" if said else "")
                )
            self._check_unchanged()
            try:
                return read_cells(output, "its file")
            except InputError as error:
                raise ForecasterError(str(error)) from None

    def _check_unchanged(self) -> None:
        """Forecasts from another script than the one in the cache's key must not be kept."""
        for path, digest in self.scripts.items():
            if not Path(path).is_file() or file_sha256(Path(path)) != digest:
                raise ForecasterError(
                    f"{path} is not as it was when the run began. On a cluster, every worker needs "
                    "the same file at that path."
                )


def _check_room(folder: str) -> None:
    """On a full disk a program cannot even say so, and may leave its last number cut short."""
    if (disk := shutil.disk_usage(folder)).total and not disk.free:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), folder)


def _is_script(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(2) == b"#!"
    return False


def _write_inputs(folder: Path, known: Known, options: dict[str, Any]) -> None:
    """Base R reads no JSON, so what a script needs of the request is also given as CSV."""
    folder.mkdir()
    files = {
        source: quote(source, safe="") + "-source" * (source.lower() in _OUR_FILES) + ".csv"
        for source in known.sources
    }
    for source, file in files.items():
        known.table(source).write_csv(folder / file)
    known.table(weekly=True).write_csv(folder / "target.weekly.csv")
    dates = known.target_end_dates
    horizons = pl.DataFrame({"horizon": list(dates), "target_end_date": list(dates.values())})
    known.places.join(horizons, how="cross").write_csv(folder / "wanted.csv")
    texts = [value if isinstance(value, str) else json.dumps(value) for value in options.values()]
    table = pl.DataFrame({"name": list(options), "value": texts}, {"name": str, "value": str})
    table.write_csv(folder / "options.csv")
    request = {
        "origin": known.origin,
        "locations": known.locations,
        "horizons": known.horizons,
        "target_end_dates": list(dates.values()),
        "quantiles": known.quantiles,
        "unit": known.unit,
        "seed": known.seed,
        "options": options,
        "sources": files,
    }
    (folder / "request.json").write_text(json.dumps(request, indent=2, default=str), "utf-8")
