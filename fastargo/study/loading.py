"""From a preset's name or a study file, and any overrides, to a validated study."""

import copy
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from fastargo.data import DOWNLOAD_SETTINGS
from fastargo.study.argo_sections import WEEKLY_LAGS
from fastargo.study.pooled_sections import DAILY_POOLED
from fastargo.study.settings import FORMAT_VERSION, Study
from fastargo.study.validation import Tree, drop_groups, override, validate
from fastargo.support.errors import InputError, some, suggest
from fastargo.support.paths import PathLike, as_path
from fastargo.support.units import UNITS

_PRESETS = files("fastargo.study") / "presets"
_MAX_FILE_BYTES = 1_000_000
VARY = "vary"  # A table that only sweeps read.
RELATIVE_TO = "relative_to"  # The folder of a study's files, if that is not the study file's own.

# The defaults that depend on the study's frequency.
_DEFAULTS: dict[str, Tree] = {
    "weekly": {},
    "daily": {
        "first_step": {"window": 56, "decay": 0.8, "average": 3, "weekday": True, "ar_order": 7},
        "second_step": {"window": 105},
        "pooled": DAILY_POOLED,
    },
}
_TRANSFORMS = {"proportion": "logit", "rate": "log1p"}  # Unless the study names one.
_OWN_LAGS = {"weekly": ["0-7"], "daily": ["0-6"]}


def preset_names() -> list[str]:
    names = (file.name for file in _PRESETS.iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def is_preset(study: str | Path) -> bool:
    return isinstance(study, str) and study in preset_names()


def load_study(study: str | Path, settings: Mapping[str, Any] | None = None) -> Study:
    """Load a preset or study file, with overrides.

    `settings` maps dotted keys to values, or to text as typed after `--set`.
    """
    return build_study(read_study(study), settings)


def build_study(tree: Tree, settings: Mapping[str, Any] | None = None) -> Study:
    """Add the defaults and the overrides in `settings` to a study as read, and validate it."""
    tree, settings = copy.deepcopy(tree), settings or {}
    for key in (VARY, RELATIVE_TO):
        tree.pop(key, None)
    frequency = str(settings.get("frequency", tree.get("frequency", "weekly")))
    tree = _merged(_DEFAULTS.get(frequency, {}), tree)
    tree.setdefault("predictors", {"own": {"lags": _OWN_LAGS.get(frequency, [0])}})
    changes: Tree = {}
    for key, value in settings.items():
        override(changes, key, value)
    _forget_addresses(tree, changes)
    for key, value in settings.items():
        override(tree, key, value)
    _follow_unit(tree, changes)
    if frequency == "weekly":
        _count_lags_in_weeks(_table(tree, "search") or {})
    return validate(tree)


def _count_lags_in_weeks(search: Tree) -> None:
    """Set the lags to try, if any are chosen. Other studies keep the values that `init` writes."""
    if "selection_end" in search:
        shortest, longest = WEEKLY_LAGS
        given = str(search.setdefault("min_lag", shortest))
        if given.isdecimal() and int(given) < longest:
            search.setdefault("max_lag", longest)


def _follow_unit(tree: Tree, changes: Tree) -> None:
    """Set what the unit implies, so that changing a study's unit takes only that one setting.

    `changes` holds the overrides alone. A value that is given there is left for validation.
    """
    unit, target = UNITS.get(str(tree.get("unit"))), _table(tree, "sources", "target")
    if unit is None or target is None:
        return
    # `init` writes combine = "sum" for counts. If the file's unit was then edited, it is outdated.
    outdated = "unit" in changes or target.get("combine") == "sum"
    if "combine" not in target or (
        outdated and "combine" not in (_table(changes, "sources", "target") or {})
    ):
        target["combine"] = unit.combine
    if unit.name in _TRANSFORMS and isinstance(first := tree.setdefault("first_step", {}), dict):
        first.setdefault("transform", _TRANSFORMS[unit.name])


def _forget_addresses(tree: Tree, changes: Tree) -> None:
    """A source that is given another path loses its address, or `fetch` would overwrite it."""
    for name in _table(changes, "sources") or ():
        old, new = _table(tree, "sources", name), _table(changes, "sources", name)
        if not (old and new and "path" in new):
            continue
        if new["path"] not in (old.get("path"), [old.get("path")]):
            for key in DOWNLOAD_SETTINGS:
                old.pop(key, None)


def _table(tree: Tree, *path: str) -> Tree | None:
    for name in path:
        if not isinstance(tree.get(name), dict):
            return None
        tree = tree[name]
    return tree


def read_study(study: str | Path) -> Tree:
    """The unvalidated settings of a preset or file, merged over any preset that it extends."""
    if is_preset(study):
        tree = tomllib.loads((_PRESETS / f"{study}.toml").read_text(encoding="utf-8"))
    else:
        tree = _read_file(as_path(study))
    tree.setdefault("name", Path(study).stem)
    version = tree.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{study} has format_version {version}, and this fastargo reads up to "
            f"{FORMAT_VERSION}. Upgrade fastargo."
        )
    if (base := tree.pop("extends", None)) is None:
        return tree
    if not is_preset(base):
        raise InputError(
            f"{study} extends '{base}', which is not a preset. {suggest(str(base), preset_names())}"
        )
    inherited = read_study(base)
    _forget_addresses(inherited, tree)
    merged = _merged(inherited, tree)
    for name, source in (_table(tree, "sources") or {}).items():
        if source == "none":
            drop_groups(merged, name)
    return merged


def folder_of_study(study: PathLike, tree: Tree) -> Path | None:
    """The folder that a study file's paths and code may be relative to. A preset has none."""
    if isinstance(study, str) and is_preset(study):
        return None
    if not isinstance(moved := tree.get(RELATIVE_TO, ""), str):
        raise InputError(f'{RELATIVE_TO} in {study} must be the path of a folder, such as "..".')
    return as_path(study).parent / moved


def _read_file(path: Path) -> Tree:
    if not path.is_file():
        presets = f"The presets are: {some(preset_names(), 20)}."
        hint = presets if path.suffix else suggest(str(path), preset_names())
        raise InputError(f"'{path}' is neither a preset nor a study file. {hint}")
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise InputError(f"{path} is over 1 MB, too large for a study file. Is it a data file?")
    try:
        raw = path.read_bytes()
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return tomllib.loads("\n".join(raw.decode(encoding).splitlines()))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text in UTF-8. Save it again as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Text needs quotes, and a Windows path needs "
            "single quotes. `fastargo init` writes a file to start from."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def _merged(base: Tree, changes: Tree) -> Tree:
    """Merge `changes` into a copy of `base`, key by key. "none" removes a table or a number."""
    merged = copy.deepcopy(base)
    for key, value in changes.items():
        if isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = _merged(merged[key], value)
        elif value == "none" and isinstance(merged.get(key), dict | int | float):
            del merged[key]
        else:
            merged[key] = value
    return merged
