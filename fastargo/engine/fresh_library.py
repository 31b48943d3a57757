"""A `Library` whose forecasters run their files' text, in today's tree or in an older one."""

import pickle
import sys
from dataclasses import replace
from functools import partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import Self

from fastargo.engine.library import Library
from fastargo.forecasters import Code, PastForecasts
from fastargo.study import ForecasterSettings, Study
from fastargo.support.errors import InputError
from fastargo.support.files import file_sha256
from fastargo.support.fresh_imports import OlderTree, load_afresh
from fastargo.support.paths import as_path

# By the id of a module's spec, which a reload replaces: that spec, and its file's hash back then.
_FIRST_SEEN: dict[int, tuple[ModuleSpec, str]] = {}


class FreshLibrary(Library):
    """`bytecode_folder` is an empty folder, for the .pyc files of programs in Python."""

    def __init__(self, library: Library, bytecode_folder: Path) -> None:
        vars(self).update(vars(library))
        self._bytecode_folder = bytecode_folder
        self._tree: OlderTree | None = None

    def in_tree(self, tree: OlderTree) -> Self:
        """A library with the same data, which takes its forecasters from an older tree."""
        older = type(self)(self, self._bytecode_folder)
        older._tree, older._codes = tree, {}
        older._study_folder = tree.moved((self._study_folder or Path()).absolute())
        return older

    def forecaster(self, study: Study, name: str) -> Code | PastForecasts:
        if self._tree:
            settings = self._in_older_tree(study.forecasters[name], self._tree)
            study = study.model_copy(update={"forecasters": {name: settings}})
        code = super().forecaster(study, name)
        if not isinstance(code, Code):
            return code
        _refuse_outdated(name, code.own_modules)
        loader = partial(load_afresh, code.loader, str(self._bytecode_folder), self._tree)
        # None is imported ahead: an installed one may be a copy of a package in the tree.
        return replace(code, loader=pickle.dumps(loader), libraries=())

    def _in_older_tree(self, settings: ForecasterSettings, tree: OlderTree) -> ForecasterSettings:
        """The settings with whole paths, so that a file of today's never stands in."""
        if settings.table:  # One that the revision lacks is data, and so is today's.
            tables = (tree.moved((f / as_path(settings.table)).absolute()) for f in self._folders)
            table = next(filter(Path.exists, tables), settings.table)
            return settings.model_copy(update={"table": str(table)})
        where, _, name = (settings.function or "").rpartition(":")
        if where.endswith(".py"):
            folders = (self._study_folder or Path(), Path())
            files = (tree.moved((folder / as_path(where)).absolute()) for folder in folders)
            if (file := next(filter(Path.is_file, files), None)) is None:
                raise InputError(f"it has no file {where}. Was that committed?")
            return settings.model_copy(update={"function": f"{file}:{name}"})
        command = [str(tree.moved(a)) if Path(a).is_absolute() else a for a in settings.command]
        if command and self._study_folder:
            # An interpreter in an environment, such as .venv/bin/python, is in no revision.
            folder = tree.today / self._study_folder.relative_to(tree.older)
            program = folder / settings.command[0]
            if (program.parent.parent / "pyvenv.cfg").is_file():
                command[0] = str(program)
        return settings.model_copy(update={"command": tuple(command)})


def _refuse_outdated(forecaster: str, modules: frozenset[str]) -> None:
    """A function that is passed from Python runs as it is in memory, whatever its file now says."""
    for name in sorted(modules):
        spec = getattr(sys.modules.get(name), "__spec__", None)
        if spec and spec.origin and Path(spec.origin).is_file():
            digest = file_sha256(Path(spec.origin))
            if _FIRST_SEEN.setdefault(id(spec), (spec, digest))[1] != digest:
                raise InputError(
                    f"The forecaster '{forecaster}' holds code of the module {name}, which has "
                    "been edited since it was imported. Start a new Python, or give the "
                    'forecaster by its file, as in {"function": "mine.py:forecast"}.'
                )
