"""Hashes of fastargo's own code, so that the cache and a cluster never mix two versions."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import fastargo_kernels

# Every model relies on these. The readers are not among them: the data's hash shows their effect.
_SHARED = (
    "fastargo.data",
    "fastargo.geography",
    "fastargo.study.argo_sections",
    "fastargo.study.pooled_sections",
    "fastargo.study.sections",
    "fastargo.study.settings",
    "fastargo.units",
)
# Of these, a model relies on the modules that it imports, directly or not.
_IF_IMPORTED = ("fastargo.models", "fastargo.forecasters", "fastargo_kernels")
# These pass every result on, whatever the models that they import.
_CARRIERS = ("fastargo.engine.executor", "fastargo.engine.stage")
_IMPORT = re.compile(rb"^\s*(?:from|import) ([\w.]+)", re.MULTILINE)
_KERNELS = re.compile(rb"\bkernels\.(\w+)\.")  # Imported on first use.


def _read_modules() -> dict[str, bytes]:
    """The text of each module that takes part in forecasting, by its name."""
    modules = {}
    for root in (Path(__file__).parent.parent, Path(fastargo_kernels.__file__).parent):
        for file in root.rglob("*.py"):
            name = ".".join(file.relative_to(root.parent).with_suffix("").parts)
            if name.startswith((*_SHARED, *_IF_IMPORTED, "fastargo.engine")):
                modules[name.removesuffix(".__init__")] = file.read_bytes().replace(b"\r\n", b"\n")
    return modules


# Read at import, so that later edits to the files are not mistaken for the code that is running.
MODULES = _read_modules()


def modules_behind(module: str) -> set[str]:
    """The modules that can affect the forecasts of a model that is defined in `module`."""
    if module not in MODULES:
        return set(MODULES)
    found = set(_CARRIERS)
    pending = [module, *(name for name in MODULES if name.startswith(_SHARED))]
    while pending:
        if (name := pending.pop()) not in found:
            found.add(name)
            pending += _imports(MODULES[name])
    return found


@cache
def _imports(text: bytes) -> list[str]:
    names = [name.decode() for name in _IMPORT.findall(text)]
    names += [f"fastargo_kernels.{name.decode()}" for name in _KERNELS.findall(text)]
    # A package stands for all its modules, since some are run by name and never imported.
    return [
        module
        for name in names
        if name.startswith(_IF_IMPORTED) and name != "fastargo_kernels"
        for module in MODULES
        if name in (module, module.rpartition(".")[0])
    ]


def code_digest(modules: Iterable[str] = MODULES) -> str:
    return hashlib.sha256(b"".join(MODULES[name] for name in sorted(modules))).hexdigest()
