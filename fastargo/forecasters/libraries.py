"""Telling installed libraries from the user's own modules, without importing either."""

import os
import site
import sys
import sysconfig
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from fastargo.workers import MAIN_SCRIPT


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


def home(value: Any) -> str:
    """The module of a library's function or class. A method of a built-in object has none."""
    owner = getattr(value, "__self__", None)
    if owner is not None and not isinstance(owner, ModuleType | type):
        return ""
    return str(getattr(value, "__module__", None) or type(value).__module__)


def is_library(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    if not top or top in MAIN_SCRIPT:
        return False
    # fastargo's own code is no user's, even in a clone, and its kernels cannot be sent by value.
    if top in ("fastargo", "fastargo_kernels", *sys.builtin_module_names):
        return True
    origin = module_origin(top)
    return origin == "frozen" or (origin is not None and is_installed(origin))


def is_installed(file: str) -> bool:
    return file.startswith(_library_folders())


def module_origin(top: str) -> str | None:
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
