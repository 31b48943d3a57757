"""A forecaster's code: packed in the engine's process, and loaded only in a worker."""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from fastargo.forecasters.answers import ForecasterError
from fastargo.forecasters.fingerprints import Fingerprint
from fastargo.forecasters.imports import libraries_of_file, libraries_of_module, libraries_of_object
from fastargo.forecasters.libraries import module_file
from fastargo.forecasters.outside import file_named_in
from fastargo.forecasters.programs import Program
from fastargo.support.errors import InputError
from fastargo.support.paths import as_path
from fastargo.workers import pickle_with_code, remember_source

Forecaster = Callable[..., Any]


@dataclass(frozen=True)
class Code:
    """What a worker needs in order to load a forecaster, and what identifies it in the cache."""

    loader: bytes  # A pickled function of no arguments, which returns the forecaster.
    digest: str
    unknown: str | None  # Why the digest might miss a change to the forecaster, if it might.
    folder: Path  # That of the study file.
    own_modules: frozenset[str] = frozenset()  # Those whose code was taken from memory.
    libraries: tuple[str, ...] = ()  # Installed modules that may be imported before it is loaded.

    def unknown_with(self, options: Mapping[str, Any]) -> str | None:
        """As `unknown`, for a forecaster that is given these options."""
        file = file_named_in(dict(options), self.folder) or file_named_in(dict(options), Path())
        return self.unknown or (file and f"its options name the file {Path(file).name}")


def label_of(function: Forecaster) -> str:
    """How a function that was passed from Python is named in a run's settings."""
    name = getattr(function, "__qualname__", type(function).__qualname__)
    return f"<Python>:{name}"


def prepare_code(
    function: str | Forecaster | None, command: Sequence[str], folder: Path | None
) -> Code:
    """Pack a forecaster without importing or running it. `folder` is that of the study file."""
    fingerprint = Fingerprint()
    loader: Callable[[], Forecaster]
    if function is None:
        program = Program.find(command, (folder or Path()).absolute())
        fingerprint.add_program(program)
        loader = partial(pickle.loads, pickle.dumps(program))
        libraries: tuple[str, ...] = ("fastargo.reading",)
    elif isinstance(function, str):
        loader, libraries = _named(function, folder, fingerprint)
    else:
        fingerprint.add_callable(function)
        loader = partial(pickle.loads, _pickled(function, fingerprint.own_modules))
        libraries = libraries_of_object(fingerprint.imported, fingerprint.names)
    found = fingerprint.digest, fingerprint.unknown, folder or Path()
    return Code(pickle.dumps(loader), *found, frozenset(fingerprint.own_modules), libraries)


def _pickled(function: Forecaster, own_modules: set[str]) -> bytes:
    try:
        return pickle_with_code(function, own_modules)
    except Exception as error:  # Pickling runs the objects' own code, which can raise anything.
        raise InputError(
            f"it cannot be sent to a worker process ({error}). Open files, connections and locks "
            "inside the function."
        ) from error


def _named(
    function: str, folder: Path | None, fingerprint: Fingerprint
) -> tuple[Callable[[], Any], tuple[str, ...]]:
    """Its loader, and the libraries that it imports."""
    where, _, name = function.rpartition(":")
    fingerprint.add(name)
    if where == "<Python>":
        raise InputError(f"'{name}' was passed from Python. Pass it again, in `forecasters`.")
    if not where.endswith(".py"):
        search = [str((folder or Path()).absolute())]
        fingerprint.add_imported(where, module_file(where, search))
        return partial(_from_module, where, name, search), libraries_of_module(where, search[0])
    candidates = [(base / as_path(where)).absolute() for base in (folder or Path(), Path())]
    if (path := next(filter(os.path.isfile, candidates), None)) is None:
        raise InputError(f"there is no file {candidates[0]}. Put it beside the study file.")
    # The worker runs these very bytes, so an edit during the run cannot be mistaken for them, and a
    # Dask worker needs no copy of the file.
    source = path.read_bytes()
    fingerprint.add_python_file(path, source)
    return partial(_from_source, source, str(path), name), libraries_of_file(path, source)


def _from_module(module: str, name: str, search: list[str]) -> Forecaster:
    sys.path[:0] = search
    return _attribute(import_module(module), name, module)


def _from_source(source: bytes, path: str, name: str) -> Forecaster:
    # Under a name of its own, so that a file called statistics.py hides no library.
    module = ModuleType(f"forecaster_{hashlib.sha256(source).hexdigest()[:8]}")
    module.__file__ = path
    sys.modules[module.__name__] = module
    sys.path.append(str(Path(path).parent))
    _make_importable(module.__name__, source, path)
    remember_source(path, decode_source(source).splitlines(keepends=True))
    exec(compile(source, path, "exec"), vars(module))
    return _attribute(module, name, path)


def _make_importable(module: str, source: bytes, path: str) -> None:
    """The processes of a forecaster's own pool find its functions by importing their module."""
    folder = tempfile.mkdtemp()  # Within the worker's scratch folder, which ends with the worker.
    running = f"__file__ = {path!a}\nexec(compile({source!r}, __file__, 'exec'))\n"
    Path(folder, f"{module}.py").write_text(running, encoding="ascii")
    sys.path.append(folder)


def _attribute(module: ModuleType, name: str, where: str) -> Forecaster:
    found: Any = module
    for part in name.split("."):
        found = getattr(found, part, None)
    if not callable(found):
        raise ForecasterError(f"{where} has no function '{name}'.")
    forecaster: Forecaster = found
    return forecaster
