"""Which installed libraries a forecaster will import, found without running any of its code.

These are imported once, before its workers are forked. One that is missed here costs only time.
"""

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from fastargo.forecasters.libraries import is_installed, module_file, module_origin

# Code that has one of these names may set up a library's import, so it has to run first.
_SETS_UP = re.compile(
    r"(^|\.)(environb?|putenv|unsetenv|load_dotenv|chdir|addsitedir|meta_path|import_module"
    r"|__import__|run_path)$|^exec$|^sys\.(path|modules)$"
)
_IN_EVERY_WORKER = ("fastargo", "numpy", "polars")


def libraries_of_file(path: Path, source: bytes) -> tuple[str, ...]:
    (imports := _Imports(str(path.parent))).add_source(source)
    return imports.libraries


def libraries_of_module(module: str, folder: str) -> tuple[str, ...]:
    """The module's package is the user's own code, even if it is installed."""
    (imports := _Imports(folder, own=module.partition(".")[0])).add_module(module)
    return imports.libraries


def libraries_of_object(modules: Iterable[str], names: Iterable[str]) -> tuple[str, ...]:
    """For a forecaster from Python, whose code has these modules and names in it."""
    (imports := _Imports("")).add_names(names)
    for module in modules:
        imports.add_module(module)
    return imports.libraries


class _Imports:
    """Follows the user's own modules, which are looked for in `folder` too."""

    def __init__(self, folder: str, own: str = "") -> None:
        self._search, self._own = [folder, ""], own
        self._libraries: dict[str, None] = {}
        self._followed: set[Path] = set()
        self._sets_up = False

    @property
    def libraries(self) -> tuple[str, ...]:
        """In the order of their imports."""
        return () if self._sets_up else tuple(self._libraries)

    def add_names(self, names: Iterable[str]) -> None:
        self._sets_up |= any(map(_SETS_UP.search, names))

    def add_module(self, module: str) -> None:
        top, *below = module.split(".")
        if top in (*_IN_EVERY_WORKER, *sys.builtin_module_names) or not top:
            return
        search = self._search
        if module_file(top, search) is None and (origin := module_origin(top)):
            # An editable install is found by a hook of its own.
            search = [str(Path(origin).parents[Path(origin).stem == "__init__"]), *search]
        for depth in range(len(below) + 1):
            name = ".".join([top, *below[:depth]])
            if (file := module_file(name, search)) is None:
                continue
            is_package = file.name.startswith("__init__.")
            if top == self._own or not is_installed(str(file)):
                self._follow(file, name if is_package else name.rpartition(".")[0])
            elif top not in sys.stdlib_module_names:
                self._libraries[name] = None
            if not is_package:
                return

    def add_source(self, source: bytes, package: str = "") -> None:
        with suppress(SyntaxError, ValueError, RecursionError):  # The worker reports these.
            tree = ast.parse(source)
            self.add_names(_names(tree))
            for module in _imported(tree, package):
                self.add_module(module)

    def _follow(self, file: Path, package: str) -> None:
        if file not in self._followed:
            self._followed.add(file)
            self._sets_up |= file.suffix != ".py"  # There is no telling what it does.
            with suppress(OSError):
                self.add_source(file.read_bytes(), package)


def _names(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Attribute):
            yield f"{getattr(node.value, 'id', '')}.{node.attr}"
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _imported(node: ast.AST, package: str) -> Iterator[str]:
    """What may be modules. An import under an `if` may never run, and is left out."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        above = package.rsplit(".", node.level - 1)[0] if node.level else ""
        module = ".".join(filter(None, (above, node.module)))
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not isinstance(node, ast.If | ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imported(child, package)
