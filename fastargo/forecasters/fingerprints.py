"""A digest of a forecaster's code for the cache, and whether that digest can be trusted.

The digest covers the user's own code and plain constants. An installed library counts by the size
and date of its main file, which reinstalling changes. Anything else that the forecasts could depend
on makes the forecaster `unknown`, and then it is cached only if the user gives it a version.
"""

import ast
import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from importlib.machinery import PathFinder
from itertools import pairwise
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fastargo.forecasters import outside
from fastargo.forecasters.libraries import home, is_library, module_origin
from fastargo.forecasters.object_parts import members_of, parts_of
from fastargo.forecasters.programs import Program
from fastargo.support.paths import stamp

_PLAIN = (type(None), bool, int, float, complex, str, bytes, date, timedelta, PurePath, range)
_CONTAINERS = (dict, list, tuple, set, frozenset)
_SCRIPTS = (".py", ".r", ".jl")


class Fingerprint:
    def __init__(self) -> None:
        self._hash = hashlib.sha256(sys.version.encode())
        self._seen: dict[int, Any] = {}  # Holds the objects, so that no id is used twice.
        self.unknown: str | None = None
        self.own_modules: set[str] = set()  # The user's modules whose code was followed.
        self.imported: dict[str, None] = {}  # Every other module that the code names, in order.
        self.names: set[str] = set()  # Those in its functions, also in pairs such as sys.path.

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
        self._check_paths(outside.quoted_paths(source), path.parent)
        with suppress(SyntaxError, ValueError):  # The worker reports these, with a traceback.
            for node in ast.walk(ast.parse(source)):
                if isinstance(node, ast.Import):
                    for alias in node.names:
                        self._add_library(alias.name, path.parent)
                elif isinstance(node, ast.ImportFrom):
                    self._add_library("." * node.level + (node.module or ""), path.parent)
                    for alias in node.names:
                        self._check_name(alias.name, reads_input=reads_input)
                elif isinstance(node, ast.Name | ast.Attribute):
                    name = node.id if isinstance(node, ast.Name) else node.attr
                    self._check_name(name, reads_input=reads_input)

    def add_program(self, program: Program) -> None:
        self.add(program.command, sorted(program.scripts.values()), stamp(program.executable))
        paths = list(map(Path, program.scripts))
        for path in paths:
            text, suffix = path.read_bytes(), path.suffix.lower()
            if suffix not in (*_SCRIPTS, ".csv", ".json", ".txt", ".toml"):
                self._doubt(f"{path.name} may run other programs or files")
            elif suffix == ".py":
                self.add_python_file(path, text, reads_input=True)
            elif suffix in _SCRIPTS and (found := outside.INCLUDES.search(text)):
                self._doubt(f"{path.name} calls {found[1].decode()}")
            if suffix != ".csv":
                self._check_paths(outside.quoted_paths(text), program.folder)
        if not any(path.suffix.lower() in _SCRIPTS for path in paths):
            self._doubt("its command names no script")

    def add_callable(self, function: object) -> None:
        self._add_value(function, "the forecaster")
        with suppress(TypeError, OSError):  # A notebook's cell has no file.
            self.add(Path(inspect.getfile(function)).read_bytes())  # type: ignore[arg-type]

    def _add_value(self, value: Any, name: str) -> None:
        if isinstance(value, _PLAIN):
            self.add(value)
            self._check_paths(value, Path())
            if not is_library(type(value).__module__):  # Such as an IntEnum, with its methods.
                self._add_value(type(value), name)
            return
        if id(value) in self._seen:
            self.add("again", list(self._seen).index(id(value)))
            return
        self._seen[id(value)] = value
        self.add(type(value).__qualname__)
        if isinstance(value, ModuleType):
            self._add_library(value.__name__)
        elif isinstance(value, FunctionType) and not is_library(value.__globals__.get("__name__")):
            self._add_function(value)
        elif isinstance(value, type) and not is_library(value.__module__):
            self.own_modules.add(value.__module__)
            self._add_value((value.__bases__, members_of(value)), name)
        elif (parts := parts_of(value)) is not None:
            self.add(len(parts))
            for part in parts:
                self._add_value(part, name)
            if isinstance(value, _CONTAINERS) and type(value) not in _CONTAINERS:
                self._add_object(value, name)
        elif _is_library_function(value):
            self._add_library(home(value))
            self.add(getattr(value, "__qualname__", value.__name__))
            self._check_name(value.__name__)
            # What a library's decorator or factory holds may be the user's own.
            for part in (getattr(value, "__wrapped__", None), *_closure(value).values()):
                self._add_value(part, name)
        elif getattr(value, "__dict__", None) or not is_library(type(value).__module__):
            self._add_object(value, name)
        else:
            self._doubt(f"it uses '{name}', which holds data ({type(value).__name__})")

    def _add_object(self, value: Any, name: str) -> None:
        """Its class, its attributes, and what else goes to a worker when it is pickled."""
        self._add_value((type(value), getattr(value, "__dict__", None)), name)
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # It is the object's own code, which can raise anything.
            self._doubt(f"it uses '{name}', which holds data ({type(value).__name__})")
        else:
            if not isinstance(recipe, str):  # A string names a function or a constant.
                self._add_value([*recipe[1:3], *(list(items or ()) for items in recipe[3:5])], name)

    def _add_function(self, function: FunctionType) -> None:
        self.own_modules.add(function.__module__)
        for code in _nested(function.__code__):
            constants = [item for item in code.co_consts if not isinstance(item, CodeType)]
            self.add(code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable)
            self._add_value(constants, "a constant")
            for name in code.co_names:
                self._check_name(name)
            steps = list(dis.get_instructions(code))
            pairs = map(".".join, pairwise(str(s.argval) for s in steps if s.opcode in dis.hasname))
            self.names.update(code.co_names, pairs)
            for step in steps:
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
        self.imported[module] = None
        top = module.partition(".")[0]
        is_neighbour = beside and PathFinder.find_spec(top, [str(beside)])
        if is_neighbour or not is_library(top):
            self._doubt(f"it imports {module}, which is not an installed library")
        elif top in outside.MODULES_THAT_REACH_OUT:
            self._doubt(f"it uses {module}")
        else:
            self.add(module, stamp(module_origin(top)))

    def _check_name(self, name: str, *, reads_input: bool = False) -> None:
        reads = not reads_input and outside.READS_FILES.fullmatch(name)
        if reads or outside.REACHES_OUT.fullmatch(name):
            self._doubt(f"it calls {name}")

    def _check_paths(self, value: Any, folder: Path) -> None:
        if not self.unknown and (file := outside.file_named_in(value, folder)):
            self._doubt(f"it names the file {Path(file).name}")


def _is_library_function(value: Any) -> bool:
    """Whether a name identifies the value: true of np.log, but not of np.vectorize(f)."""
    if not (callable(value) and hasattr(value, "__name__") and is_library(home(value))):
        return False
    return (
        isinstance(value, type | FunctionType | np.ufunc)
        or not getattr(value, "__dict__", None)
        or getattr(sys.modules.get(home(value)), value.__name__, None) is value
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
