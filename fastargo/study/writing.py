"""A study written out as TOML, with a comment on every setting."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from fastargo.data import DOWNLOAD_SETTINGS, Source
from fastargo.study.loading import RELATIVE_TO
from fastargo.study.pooled_sections import DAILY_POOLED, PooledSettings
from fastargo.study.settings import Study
from fastargo.support.paths import terminal_safe

_COMMENT_COLUMN = 34


def annotated_toml(study: Study, preface: Iterable[str] = (), home: Path | None = None) -> str:
    """The text of a study file, as `fastargo init` writes it.

    Every value is written, so the file keeps its meaning if a default or a preset changes. Each
    text in `preface` becomes a comment at the top. `home` is the way to the study's own files.
    """
    lines = [
        "# A fastargo study. Run it with: fastargo backtest THIS_FILE --data DIR --out DIR",
        *(f"# {line}" for text in preface for line in textwrap.wrap(terminal_safe(text), 98)),
        "",
    ]
    if home:
        why = "# The way to the study's own files. If you move this file there, remove the line."
        lines += [why, f"{RELATIVE_TO} = {_toml(home.as_posix())}", ""]
    tables: list[str] = []
    for name in Study.model_fields:
        value = getattr(study, name)
        if isinstance(value, BaseModel):
            # Left out, these would get the default of daily studies instead of staying unset.
            is_daily = isinstance(value, PooledSettings) and study.frequency == "daily"
            unset = {key: "none" for key in DAILY_POOLED if is_daily and not getattr(value, key)}
            value = value.model_copy(update=unset)
            tables += ["", f"# {type(value).__doc__}", f"[{name}]", *_settings(value)]
        elif isinstance(value, dict):
            tables += [] if value else ["", f"[{name}]"]
            for key, section in value.items():
                tables += ["", f"[{name}.{_key(key)}]", *_settings(section)]
        else:
            lines += _setting(study, name)
    return "\n".join([*lines, *tables, ""])


def _settings(section: BaseModel) -> Iterator[str]:
    # A source's path, delay and address matter more than how its file is read.
    first = ("path", "delay", *DOWNLOAD_SETTINGS) if isinstance(section, Source) else ()
    for name in sorted(type(section).model_fields, key=lambda name: name not in first):
        yield from _setting(section, name)


def _setting(section: BaseModel, name: str) -> list[str]:
    value = getattr(section, name)
    line = f"# {name} =" if value is None else f"{name} = {_toml(value)}"
    comment = f"# {type(section).model_fields[name].description}"
    if len(line) >= _COMMENT_COLUMN:
        return [comment, line]
    return [line.ljust(_COMMENT_COLUMN) + comment]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = dict(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_key(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple | list):
        if (
            len(value) > 4
            and isinstance(value[0], int)
            and value == tuple(range(value[0], value[0] + len(value)))
        ):
            return f'["{value[0]}-{value[-1]}"]'
        if len(value) > 1 and "://" in str(value[0]):  # Addresses get a line each.
            return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
        return "[" + ", ".join(map(_toml, value)) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value, ensure_ascii=False)
