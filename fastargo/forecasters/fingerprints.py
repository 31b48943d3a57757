"""A digest of a forecaster's code for the cache, and whether that digest can be trusted.

The digest covers the user's own code and plain constants. An installed library counts by the size
and date of its main file, which reinstalling changes. Anything else that the forecasts could depend
on makes the forecaster `unknown`, and then it is cached only if the user gives it a version.
"""

import ast
import dis
import hashlib
import inspect
import os
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from functools import cache, partial
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from fastargo.forecasters.programs import Program

_PLAIN = (type(None), bool, int, float, complex, str, bytes, date, timedelta, PurePath, range)
_READS_TABLES = re.compile(
    r"(read|scan)_(csv|parquet|excel|json|ipc|feather|pickle)|(load|genfrom)txt"
)
_LOADS_CODE = {"__import__", "import_module", "exec", "eval", "run_path", "globals"}
# How R and Julia scripts bring in code or saved objects that the command does not name.
_INCLUDES = re.compile(rb"^[^#\n]*?\b(source|sourceCpp|include|readRDS|load|load_all)\s*[( ]", re.M)


class Fingerprint:
    def __init__(self) -> None:
        self._hash = hashlib.sha256(sys.version.encode())
        self._seen: dict[int, Any] = {}  # Holds the objects, so that no id is used twice.
        self.unknown: str | None = None
        self.own_modules: set[str] = set()  # The user's modules whose code was followed.

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def add(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode(errors="backslashreplace"))

    def _doubt(self, reason: str) -> None:
        self.unknown = self.unknown or reason

    def add_imported(self, module: str, file: Path | None) -> None:
        """A forecaster that is named by its module, whose own imports are not followed."""
        self.add(module, file and file.read_bytes())
        self._doubt(f"it is imported from the module {module}")

    def add_python_file(self, path: Path, source: bytes, *, reads_input: bool = False) -> None:
        """`reads_input` is for a program, which has to read tables: those that it is given."""
        self.add(source)
        with suppress(SyntaxError, ValueError):  # The worker reports these, with a traceback.
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Import):
                    for alias in node.names:
                        self._add_library(alias.name, path.parent)
                elif isinstance(node, ast.ImportFrom):
                    self._add_library("." * node.level + (node.module or ""), path.parent)
                    for alias in () if reads_input else node.names:
                        self._check_name(alias.name)
                elif isinstance(node, ast.Name | ast.Attribute):
                    name = node.id if isinstance(node, ast.Name) else node.attr
                    if not (reads_input and _READS_TABLES.fullmatch(name)):
                        self._check_name(name)

    def add_program(self, program: Program) -> None:
        self.add(program.command, sorted(program.scripts.values()), _stamp(program.executable))
        if not program.scripts:
            self._doubt("its command names no script")
        for path in map(Path, program.scripts):
            text = path.read_bytes()
            if path.suffix == ".py":
                self.add_python_file(path, text, reads_input=True)
            elif path.suffix.lower() not in (".r", ".jl", ".csv", ".json", ".txt", ".toml"):
                self._doubt(f"{path.name} may run other programs or files")
            elif path.suffix.lower() in (".r", ".jl") and (found := _INCLUDES.search(text)):
                self._doubt(f"{path.name} calls {found[1].decode()}")

    def add_callable(self, function: object) -> None:
        self._add_value(function, "the forecaster")
        with suppress(TypeError, OSError):  # A notebook's cell has no file.
            self.add(Path(inspect.getfile(function)).read_bytes())  # type: ignore[arg-type]

    def _add_value(self, value: Any, name: str) -> None:
        if isinstance(value, _PLAIN):
            self.add(value)
            return
        if id(value) in self._seen:
            self.add("again", list(self._seen).index(id(value)))
            return
        self._seen[id(value)] = value
        self.add(type(value).__qualname__)
        if isinstance(value, ModuleType):
            self._add_library(value.__name__)
        elif isinstance(value, FunctionType) and not _is_library(value.__globals__.get("__name__")):
            self._add_function(value)
        elif isinstance(value, type) and not _is_library(value.__module__):
            self.own_modules.add(value.__module__)
            members = {key: item for key, item in vars(value).items() if not _is_machinery(key)}
            self._add_value((value.__bases__, members), name)
        elif (parts := _parts_of(value)) is not None:
            self.add(len(parts))
            for part in parts:
                self._add_value(part, name)
        elif callable(value) and hasattr(value, "__name__") and _is_library(_home(value)):
            self._add_library(_home(value))
            self.add(getattr(value, "__qualname__", value.__name__))
            self._check_name(value.__name__)
            # What a library's decorator or factory holds may be the user's own.
            for part in (getattr(value, "__wrapped__", None), *_closure(value).values()):
                self._add_value(part, name)
        elif hasattr(value, "__dict__") and vars(value):
            self._add_value((type(value), vars(value)), name)
        elif not _is_library(type(value).__module__):
            self._add_value(type(value), name)
        else:
            self._doubt(f"it uses '{name}', which holds data ({type(value).__name__})")

    def _add_function(self, function: FunctionType) -> None:
        self.own_modules.add(function.__module__)
        for code in _nested(function.__code__):
            constants = [item for item in code.co_consts if not isinstance(item, CodeType)]
            self.add(code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable)
            self._add_value(constants, "a constant")
            for name in code.co_names:
                self._check_name(name)
            for step in dis.get_instructions(code):
                if step.opname == "IMPORT_NAME":
                    self._add_library(step.argval)
                elif step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                    self._add_value(function.__globals__.get(step.argval), step.argval)
        self._add_value((function.__defaults__, function.__kwdefaults__), "a default argument")
        self._add_value(vars(function), "an attribute of the function")
        for name, value in _closure(function).items():
            if isinstance(value, list | dict | set):
                self._doubt(f"it is a closure over the data in '{name}'")
            else:
                self._add_value(value, name)

    def _add_library(self, module: str, beside: Path | None = None) -> None:
        top = module.partition(".")[0]
        is_neighbour = beside and PathFinder.find_spec(top, [str(beside)])
        if is_neighbour or not _is_library(top):
            self._doubt(f"it imports {module}, which is not an installed library")
        else:
            self.add(module, _stamp(_origin(top)))

    def _check_name(self, name: str) -> None:
        if name in _LOADS_CODE or _READS_TABLES.fullmatch(name):
            self._doubt(f"it calls {name}")


def module_file(module: str, search: list[str]) -> Path | None:
    """The file of a module, found without importing it or its packages."""
    folders, spec = [*search, *sys.path], None
    for part in module.split("."):
        if (spec := PathFinder.find_spec(part, folders)) is None:
            return None
        folders = (
            [str(Path(spec.origin).parent)]
            if spec.origin
            else [str(Path(folder, part)) for folder in folders]
        )
    return Path(spec.origin) if spec and spec.origin else None


def _parts_of(value: Any) -> list[Any] | None:
    """What a container or a wrapper of functions holds, or None for anything else."""
    if isinstance(value, dict):
        return [item for pair in value.items() for item in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    return [value.fget] if isinstance(value, property) else None


def _is_machinery(member: str) -> bool:
    """Whether a class's member is one that Python, and not the class's author, put there."""
    return member in ("__dict__", "__weakref__", "__annotations__", "__firstlineno__") or (
        member.startswith(("__dataclass_", "_abc_", "__slotnames", "_sklearn_auto"))
    )


def _closure(function: Any) -> dict[str, Any]:
    cells = {}
    if isinstance(function, FunctionType):
        names = function.__code__.co_freevars
        for name, cell in zip(names, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # The cell is still empty.
                cells[name] = cell.cell_contents
    return cells


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _home(value: Any) -> str:
    """The module of a library's function or class. A method of a built-in object has none."""
    owner = getattr(value, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType | type):
        return ""
    return str(getattr(value, "__module__", None) or type(value).__module__)


def _is_library(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    if top in ("", "__main__"):
        return False
    if top in ("fastargo", *sys.builtin_module_names):  # fastargo's own code is in every key.
        return True
    origin = _origin(top)
    return origin == "frozen" or (origin is not None and origin.startswith(_library_folders()))


def _origin(top: str) -> str | None:
    try:
        spec = find_spec(top)
    except (ImportError, ValueError):
        return None
    return spec.origin if spec else None


@cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths["stdlib"], paths["platstdlib"], *site.getsitepackages()]
    return tuple(f"{folder}{os.sep}" for folder in (*folders, site.getusersitepackages()))


def _stamp(file: str | None) -> tuple[int, int] | None:
    with suppress(OSError):
        if file:
            status = Path(file).stat()
            return status.st_size, status.st_mtime_ns
    return None
