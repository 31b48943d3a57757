"""`fastargo init`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from fastargo.cli import options
from fastargo.errors import InputError, suggest


def init(
    preset: Annotated[
        str | None, typer.Argument(help="The preset to start from. Omit it to list them.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="By default PRESET.toml. With -, print the study."),
    ] = None,
    changes: options.Changes = None,
) -> None:
    """Write a preset as an annotated study file, to edit."""
    from fastargo.files import atomic_path
    from fastargo.study import annotated_toml, load_study, preset_names

    if preset is None:
        for name in preset_names():
            print(f"{name:18}{load_study(name).description}")
        return
    if preset not in preset_names():
        raise InputError(f"There is no preset '{preset}'. {suggest(preset, preset_names())}")
    text = annotated_toml(load_study(preset, options.assignments(changes)))
    path = out or Path(f"{preset}.toml")
    if str(path) == "-":
        print(text, end="")
        return
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and is left as it is. Name another file with --out.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_path(path) as partial:
            partial.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.") from None
    print(f"Wrote {path}. Edit it, then: fastargo backtest {path} --data DIR --out DIR")
