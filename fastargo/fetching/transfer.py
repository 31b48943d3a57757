"""Download one public file, and check all of it before it replaces any existing file."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx
from filelock import FileLock

from fastargo.errors import InputError
from fastargo.fetching.catalogue import Download
from fastargo.files import atomic_path, file_sha256
from fastargo.geography import us_geography
from fastargo.reading import MAX_BYTES, ReadOptions, check_limit, read_cells, read_table

RECORD = "downloads.json"
_FIRST_PAUSE = 1.0  # Seconds, doubled at each retry.
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}

OnBytes = Callable[[int, int | None], None]  # Takes the bytes so far, and the total if known.


class _TransientError(Exception):
    """A failure that may not recur if the download is tried again."""


@dataclass(frozen=True)
class Fetcher:
    """Downloads files into `folder`, and records each download in `downloads.json` there."""

    folder: Path
    mirror: str | None = None
    timeout: float = 30
    retries: int = 3

    def fetch(self, name: str, download: Download, progress: OnBytes) -> str:
        """Save the file as `name` under the folder, record it, and return its SHA-256."""
        url = f"{self.mirror.rstrip('/')}/{quote(name)}" if self.mirror else download.url
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as partial:
            self._download(url, partial, progress)
            served = file_sha256(partial)
            _check(partial, path, url, download.variable)
            if path.suffix == ".parquet":
                # Convert the cells unchanged, so `as_of` is later corrected just as in the CSV.
                read_cells(partial).write_parquet(partial)
            saved = file_sha256(partial)
        entry = {
            "url": str(httpx.URL(url).copy_with(userinfo=b"")),
            "sha256": saved,
            "sha256_as_served": served,
            "bytes": path.stat().st_size,
            "retrieved": datetime.now(UTC).isoformat(timespec="seconds"),
            "terms": download.terms,
        }
        with FileLock(self.folder / f".{RECORD}.lock"), atomic_path(self.folder / RECORD) as new:
            new.write_text(json.dumps(self._record() | {name: entry}, indent=2) + "\n")
        return saved

    def has_changed(self, name: str) -> bool:
        """Whether a file that was fetched has been altered since."""
        entry = self._record().get(name)
        return isinstance(entry, dict) and entry.get("sha256") != file_sha256(self.folder / name)

    def _record(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.folder / RECORD).read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return {}

    def _download(self, url: str, path: Path, progress: OnBytes) -> None:
        for attempt in range(self.retries + 1):
            try:
                return self._try_download(url, path, progress)
            except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects) as error:
                raise InputError(f"{url} is not a usable address ({error}).") from None
            except httpx.TimeoutException:
                problem = f"was silent for {self.timeout:g} seconds"
            except httpx.ConnectError as error:
                problem = f"could not be reached ({error})"
            except httpx.HTTPError as error:
                problem = f"broke off ({error})"
            except _TransientError as error:
                problem = str(error)
            if attempt < self.retries:
                time.sleep(min(_FIRST_PAUSE * 2**attempt, 30))
        raise InputError(
            f"{url} {problem}, on the last of {self.retries + 1} tries. Try again later."
        )

    def _try_download(self, url: str, path: Path, progress: OnBytes) -> None:
        with httpx.stream("GET", url, timeout=self.timeout, follow_redirects=True) as response:
            answer = f"answered {response.status_code} {response.reason_phrase}"
            if response.status_code in _WORTH_RETRYING:
                raise _TransientError(answer)
            if response.status_code != httpx.codes.OK:
                raise InputError(f"{url} {answer}. It may have moved: download it by hand.")
            length = response.headers.get("content-length", "")
            total = int(length) if length.isdecimal() else None
            check_limit(url, total or 0, MAX_BYTES, "bytes")
            with path.open("wb") as file:
                for chunk in response.iter_bytes():
                    file.write(chunk)
                    check_limit(url, file.tell(), MAX_BYTES, "bytes")
                    progress(response.num_bytes_downloaded, total)


def _count(path: Path, variable: str) -> int:
    table = read_table([path], ReadOptions(variables=(variable,)), us_geography())
    return table.frame["value"].count()


def _check(new: Path, old: Path, url: str, variable: str) -> None:
    """Refuse a download that is unreadable, or has fewer values than the file it would replace."""
    try:
        values = _count(new, variable)
    except InputError as error:
        raise InputError(str(error).replace(str(new), url)) from None
    try:
        before = _count(old, variable)
    except InputError:  # There is no good file to lose.
        return
    # These files only grow, and a truncated download raises no error if the server gives no length.
    if values < before:
        raise InputError(
            f"{url} has {values:,} values where {old} has {before:,}, so it may be cut short. "
            "To accept the download anyway, remove the old file."
        )
