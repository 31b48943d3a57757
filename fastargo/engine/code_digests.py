"""Hashes of fastargo's own code, so that the cache and a cluster never mix two versions.

Which modules count is derived from their imports, so a file that moves stays hashed.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import fastargo_kernels
from fastargo import reading
from fastargo.models import Block

_IMPORT = re.compile(rb"^ *(?:from|import) (fastargo\w*\.[\w.]+)", re.MULTILINE)
_KERNELS = re.compile(rb"\bkernels\.(\w+)\.")  # Imported on first use.


def _read_modules() -> dict[str, bytes]:
    """The text of each of our modules, by its name. Only files that were touched are read again."""
    modules = {}
    for root in (Path(__file__).parent.parent, Path(fastargo_kernels.__file__).parent):
        for name, file in _files_in(str(root), root.name):
            status = file.stat()
            version = status.st_mtime_ns, status.st_ctime_ns, status.st_size
            modules[name] = _text_of(file.path, version)
    return modules


def _files_in(folder: str, package: str) -> Iterator[tuple[str, os.DirEntry[str]]]:
    for entry in list(os.scandir(folder)):
        if entry.name.endswith(".py"):
            yield f"{package}.{entry.name[:-3]}".removesuffix(".__init__"), entry
        elif entry.name != "__pycache__" and entry.is_dir(follow_symlinks=False):
            yield from _files_in(entry.path, f"{package}.{entry.name}")


@cache
def _text_of(path: str, version: tuple[int, ...]) -> bytes:
    return Path(path).read_bytes().replace(b"\r\n", b"\n")


# Read at import, so that later edits to the files are not mistaken for the code that is running.
MODULES = _read_modules()


def changed_modules() -> set[str]:
    """The modules whose files are no longer as they were at import."""
    try:
        now = _read_modules()
    except OSError as error:  # A file that vanishes is a sign of an upgrade, and no other fault is.
        return set(MODULES) if isinstance(error, FileNotFoundError) else set()
    return {name for name, text in MODULES.items() if now.get(name) != text}


@cache
def modules_behind(module: str) -> frozenset[str]:
    """The modules that can affect the forecasts of a model that is defined in `module`.

    They are what it imports, directly or not, and the engine's modules that handle its `Block` of
    results. The readers are left out, because the data's hash shows their effect.
    """
    if module not in MODULES:
        return frozenset(MODULES)
    found, pending = set(), [module]
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += _imports(name)
    block = Block.__name__.encode()
    return frozenset(found).union(n for n in _modules_in(__package__) if block in MODULES[n])


@cache
def _imports(importer: str) -> list[str]:
    text = MODULES[importer]
    names = {name.decode() for name in _IMPORT.findall(text)}
    names |= {f"fastargo_kernels.{name.decode()}" for name in _KERNELS.findall(text)}
    names.discard(reading.__name__)
    return [module for name in names for module in _modules_in(name)]


@cache
def _modules_in(name: str) -> list[str]:
    """A package stands for all its modules, since some are run by name and never imported."""
    return [module for module in MODULES if name in (module, module.rpartition(".")[0])]


def code_digest(modules: Iterable[str] = MODULES) -> str:
    return _digest(tuple(MODULES[name] for name in sorted(modules)))


@cache
def _digest(texts: tuple[bytes, ...]) -> str:
    return hashlib.sha256(b"".join(texts)).hexdigest()
