"""In a worker: importing a user's modules from their text, in today's tree or in an older one.

Python trusts a .pyc file if its source has the same size and the same time to the second, so it can
miss a quick edit.
"""

import os
import pickle
import site
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import cache_from_source
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

_OUR_PACKAGES = ("fastargo", "fastargo_kernels")


class OlderTree(NamedTuple):
    """A copy of an older revision, in the folder `older`, of the repository at `today`."""

    today: Path
    older: Path

    def holds(self, path: str | Path) -> bool:
        """Whether the path is in today's tree, and not in an environment that is kept there."""
        whole = Path(path).resolve()
        is_copy = whole.is_relative_to(self.older)  # The temporary folder may be in the tree.
        return whole.is_relative_to(self.today) and _is_users(whole) and not is_copy

    def moved(self, path: str | Path) -> Path:
        """Where a path of today's tree is in the older one. Other paths stay as they are."""
        if not self.holds(path):
            return Path(path)
        return self.older / Path(path).resolve().relative_to(self.today)

    def find_spec(self, name: str, path: Sequence[str] | None, *_: object) -> ModuleSpec | None:
        """As an import hook: redirect what an editable install would find in today's tree."""
        if name.partition(".")[0] in _OUR_PACKAGES:
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec is None:
            return None
        places = spec.submodule_search_locations or [str(spec.origin)] * spec.has_location
        folders = [self.moved(Path(place).parent) for place in places if self.holds(place)]
        if not folders and path is None:
            folders = self._installed_from(name, spec)
        if not folders:
            return spec
        if found := PathFinder.find_spec(name, list(map(str, folders))):
            return found
        raise ModuleNotFoundError(f"No module named '{name}' in that revision", name=name)

    def _installed_from(self, name: str, spec: ModuleSpec) -> list[Path]:
        """Where the older tree has a module, of which today's has been installed as a copy."""
        if not spec.has_location or Path(str(spec.origin)).resolve().is_relative_to(self.older):
            return []
        installed = Path(str(spec.origin))
        file = Path(name, installed.name) if spec.submodule_search_locations else installed.name
        return [
            self.older / folder
            for folder in ("", "src")
            if (own := self.today / folder / file).is_file()
            and own.read_bytes() == installed.read_bytes()
        ]


def load_afresh(loader: bytes, bytecode_folder: str, tree: OlderTree | None) -> Any:
    """Call a pickled loader, after which this process ignores the .pyc files of users' modules."""
    _ignore_bytecode(_is_users)
    os.environ["PYTHONPYCACHEPREFIX"] = bytecode_folder  # For any Python that it starts.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if tree:
        sys.path[:] = [folder and str(tree.moved(folder)) for folder in sys.path]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
        os.chdir(tree.moved(Path.cwd()))
        sys.meta_path.insert(0, tree)
    return pickle.loads(loader)()


def notice_quick_edits() -> None:
    """From now on, ignore a user's .pyc file unless it is newer than its source."""

    def may_be_outdated(path: str) -> bool:
        with suppress(OSError):
            source, cached = (Path(file).stat() for file in (path, cache_from_source(path)))
            return source.st_mtime_ns >= cached.st_mtime_ns and _is_users(path)
        return False

    _ignore_bytecode(may_be_outdated)


def _ignore_bytecode(of_source: Callable[[str], bool]) -> None:
    cached_code = SourceFileLoader.get_code

    def get_code(self: SourceFileLoader, name: str) -> CodeType | None:
        if of_source(self.path):
            return self.source_to_code(self.get_data(self.path), self.path)
        return cached_code(self, name)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign, assignment]


def _is_users(path: str | Path) -> bool:
    resolved = Path(path).resolve()
    return not any(map(resolved.is_relative_to, _installed_folders()))


@cache
def _installed_folders() -> list[Path]:
    standard, ours = Path(os.__file__).parent, Path(__file__).parents[1]
    libraries = map(Path, (*site.getsitepackages(), site.getusersitepackages()))
    return [folder.resolve() for folder in (standard, ours, *libraries)]
