"""Setting dotted keys, and validating settings with messages that a user can act on."""

import os
import re
import tomllib
import types
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, JsonValue, ValidationError

from fastargo.study.settings import Study
from fastargo.support.addresses import with_addresses_cleaned
from fastargo.support.errors import InputError, suggest

Tree = dict[str, Any]  # Settings as nested tables, before validation.


def dotted(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The dotted key and the value of each setting in nested tables."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def override(tree: Tree, key: str, value: Any) -> None:
    """Set a dotted key in `tree`. Text is converted to the setting's type, and "none" unsets."""
    _assign(tree, key.split("."), value)


def _assign(tree: Tree, path: list[str], value: Any) -> None:
    kind = _kind_at(path)
    if isinstance(value, str):
        value = _from_text(".".join(path), value, kind)
    if isinstance(value, Mapping) and _is_table(kind):
        for name, item in value.items():
            _assign(tree, [*path, name], item)
        return
    if value is None and path[:-1] == ["sources"]:
        drop_groups(tree, path[-1])
    for name in path[:-1]:
        if not isinstance(tree.get(name), dict):
            tree[name] = {}
        tree = tree[name]
    if value is None:
        tree.pop(path[-1], None)
    else:
        tree[path[-1]] = value


def drop_groups(tree: Tree, source: str) -> None:
    """Remove the predictor groups that use `source`, for when that source is removed."""
    if isinstance(groups := tree.get("predictors"), dict):
        tree["predictors"] = {
            name: group
            for name, group in groups.items()
            if not (isinstance(group, dict) and group.get("source") == source)
        }


def validate(tree: Tree) -> Study:
    """Make a `Study` of `tree`, or raise an InputError that names the settings at fault."""
    try:
        return Study.model_validate(_normalised(tree, Study, []))
    except ValidationError as error:
        faults = error.errors()
        # A list whose only item is wrong is also reported as too short.
        faults = [fault for fault in faults if fault["type"] != "too_short"] or faults
        message = "\n".join(_explain(fault) for fault in faults[:5])
        raise InputError(with_addresses_cleaned(message)) from None


def _explain(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":
        return str(fault["ctx"]["error"])
    path = [part for part in fault["loc"] if isinstance(part, str)]
    key, given = ".".join(path), fault["input"]
    if fault["type"] == "missing":
        return f"The setting {key} is missing."
    if path[:1] + path[2:3] == ["forecasters", "options"]:
        return (
            f"{'.'.join(path[:4])} should be a number, text, true or false, or a list or table of "
            "these. Give any other object to the function with functools.partial."
        )
    if fault["type"] == "too_short":
        return f"The setting {key} is empty, and needs at least one item."
    if fault["type"] in ("model_type", "dict_type"):
        return f"{key} is '{given}', but is a table of settings. Set one of them: {key}.NAME=VALUE."
    if fault["type"].startswith("date_"):
        return f"The setting {key} is '{given}', but should be a date such as 2021-01-31."
    message = f"The setting {key} is '{given}', but {fault['msg'].removeprefix('Input ')}."
    if fault["type"] == "literal_error":
        hint = suggest(str(given), map(str, get_args(_kind_at(path))))
        return f"{message} {hint}" if hint.startswith("Did") else message
    return message


def _bare(kind: Any) -> Any:
    """A type without its annotations, and without None."""
    if get_origin(kind) is Annotated:
        return _bare(get_args(kind)[0])
    if get_origin(kind) in (Union, types.UnionType):
        return _bare(next(option for option in get_args(kind) if option is not type(None)))
    return kind


def _is_section(kind: Any) -> bool:
    return isinstance(kind, type) and get_origin(kind) is None and issubclass(kind, BaseModel)


def _is_table(kind: Any) -> bool:
    return _is_section(kind) or get_origin(kind) is dict


def item_kind(key: str) -> Any:
    """The type of a setting by its dotted key, or that of its items if it is a list."""
    kind = _kind_at(key.split("."))
    return _bare(get_args(kind)[0]) if get_origin(kind) is tuple else kind


def _kind_at(path: list[str]) -> Any:
    kind: Any = Study
    for depth in range(len(path)):
        kind = _child(kind, path[: depth + 1])
    return kind


def _child(kind: Any, path: list[str]) -> Any:
    """The type of the last key in `path`, whose parent has the type `kind`."""
    *sections, name = path
    if kind is JsonValue:  # A forecaster's options are its own to define.
        return kind
    if get_origin(kind) is tuple:
        kind = _bare(get_args(kind)[0])
    if get_origin(kind) is dict:
        return _bare(get_args(kind)[1])
    fields = kind.model_fields if _is_section(kind) else {}
    if name in fields:
        return _bare(fields[name].annotation)
    if elsewhere := [key for key in _all_keys() if key.rpartition(".")[2] == name]:
        meant = (key.replace("sources.NAME.", "sources.target.") for key in elsewhere)
        hint = f"Did you mean {' or '.join(map(repr, meant))}?"
    else:
        hint = suggest(".".join(path), [".".join([*sections, field]) for field in fields])
    raise InputError(f"There is no setting '{'.'.join(path)}'. {hint}".strip())


def _all_keys() -> Iterable[str]:
    for name, field in Study.model_fields.items():
        yield name
        kind = _bare(field.annotation)
        if get_origin(kind) is dict:
            name, kind = f"{name}.NAME", get_args(kind)[1]
        if _is_section(kind):
            yield from (f"{name}.{inner}" for inner in kind.model_fields)


def _from_text(key: str, text: str, kind: Any) -> Any:
    if kind is JsonValue and text.lower() != "none":
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            return {"true": True, "false": False}.get(text.lower(), text)
    if text.lower() == "none" and not (get_origin(kind) is Literal and "none" in get_args(kind)):
        return [] if get_origin(kind) is tuple else None
    if text[:1] in ("[", "{") and (get_origin(kind) is tuple or _is_table(kind)):
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError as error:
            if "{" in text:
                raise InputError(f"The value of {key} is not valid TOML: {error}.") from None
            text = text[1:-1] if text.endswith("]") else text  # Items without quotes.
    if key.endswith(".url") and get_origin(kind) is tuple:  # An address may hold commas.
        return re.split(r",\s*(?=https?://)", text)
    if get_origin(kind) is tuple and not (key.endswith(".path") and os.path.lexists(text)):
        return [item.strip() for item in text.split(",") if item.strip()]
    return text


def _normalised(value: Any, kind: Any, path: list[str]) -> Any:
    """Refuse unknown keys, wrap single items in lists, and turn numbers or paths into text.

    Each conversion is made only where the setting's type, `kind`, calls for it.
    """
    if isinstance(value, Mapping) and _is_table(kind):
        return {
            name: _normalised(item, _child(kind, [*path, name]), [*path, name])
            for name, item in value.items()
        }
    if get_origin(kind) is tuple:
        items = value if isinstance(value, list | tuple | range) else [value]
        return [_normalised(item, _bare(get_args(kind)[0]), path) for item in items]
    if kind is str and isinstance(value, Path | int | float):
        return str(value)
    return value
