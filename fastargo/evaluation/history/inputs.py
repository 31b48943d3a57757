"""Hashes of a study's code, data and settings, which say what changed between two records."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from fastargo.data import DOWNLOAD_SETTINGS
from fastargo.engine import Plan, code_digest
from fastargo.evaluation.history.records import Inputs
from fastargo.study import dotted

_CODE = frozenset(".py .pyx .r .jl .stan .sh .c .cpp .h .hpp .f90 .rs .m .js".split())  # noqa: SIM905
_MOST_FOLDERS = 200  # Outside git, the study may lie in a home folder.
# Where the data are kept does not matter: their content has its own hash.
_NOT_SETTINGS = ("name", "description", "geography", "format_version")
_NOT_SOURCE_SETTINGS = ("path", *DOWNLOAD_SETTINGS)
# If one of these changes, the baseline forecast something else.
_TARGET_SETTINGS = ("unit", "sources.target.variables", "sources.target.combine")


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:12]


def files_under(folder: Path) -> Iterator[Path]:
    """Without hidden folders and Python's environments."""
    for parent, folders, files in islice(os.walk(folder), _MOST_FOLDERS):
        is_environment = "pyvenv.cfg" in files or "conda-meta" in folders
        folders[:] = [] if is_environment else sorted(n for n in folders if not n.startswith("."))
        yield from (Path(parent, name) for name in files)


def code_hash(files: Iterable[Path]) -> str:
    """A hash of the source files among these, wherever they are and whatever their line ends."""
    digests = []
    for file in files:
        if file.suffix.lower() in _CODE and file.is_file():
            with suppress(OSError):
                text = file.read_bytes().replace(b"\r\n", b"\n")
                digests.append(hashlib.sha256(text).hexdigest())
    return short_hash(sorted(digests))


def inputs_of(plan: Plan, users_code: str, passed: Iterable[str]) -> Inputs:
    """`passed` names the forecasters that were passed from Python, and so may have no file."""
    digests = {name: forecaster.digest for name, forecaster in plan.forecasters.items()}
    tables = [name for name, settings in plan.study.forecasters.items() if settings.table]
    functions = [digests[name] for name in passed if name in digests and name not in tables]
    data = {name: plan.loaded[name].record["content_sha256"] for name in sorted(plan.loaded)}
    data |= {f"the table of {name}": digests[name] for name in tables}
    settings = dotted(plan.given_study.model_dump(mode="json", exclude_defaults=True))
    return Inputs(
        code=short_hash(code_digest(), bool(plan.forecasters) and users_code, functions),
        data={**data, "geography": short_hash(plan.setup.geography.places)},
        settings={key: short_hash(key, value) for key, value in settings if _is_setting(key)},
    )


def _is_setting(key: str) -> bool:
    if key.startswith("sources."):
        return key.rpartition(".")[2] not in _NOT_SOURCE_SETTINGS
    # `on_error` changes no forecast that succeeds, and tracking itself may set it.
    return key not in _NOT_SETTINGS and not key.endswith((".on_error", ".table"))


def changes(base: Inputs, head: Inputs) -> dict[str, Any]:
    """Whether the code changed, and the names of the sources and settings that did."""

    def differing(old: dict[str, str], new: dict[str, str]) -> list[str]:
        return sorted(name for name in {*old, *new} if old.get(name) != new.get(name))

    return {
        "code": base.code != head.code,
        "data": differing(base.data, head.data),
        "settings": differing(base.settings, head.settings),
    }


def target_changes(base: Inputs, head: Inputs) -> list[str]:
    return [key for key in changes(base, head)["settings"] if key in _TARGET_SETTINGS]
