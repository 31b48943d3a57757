"""`fastargo inspect`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_origin

import typer

from fastargo.cli.options import assignments, items
from fastargo.support.errors import InputError, OptionError, suggest
from fastargo.support.paths import terminal_safe

if TYPE_CHECKING:
    import polars as pl

    from fastargo.reading import ReadOptions, Table, Use

_HOW_TO_SET = "Give an option here as --set OPTION=VALUE, or in a study under its source."


def inspect(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="Files, folders or zips, read as one source."),
    ],
    tidy: Annotated[bool, typer.Option("--tidy", help="Print the table as sorted CSV.")] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="OPTION=VALUE", help="A read option, such as date_order=dmy."
        ),
    ] = None,
    geography: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table of locations, if they are not the US's."),
    ] = None,
) -> None:
    """Say how a file is read, what is in it, and what is in doubt."""
    from fastargo.reading import (
        IsGeographyError,
        describe_geography,
        read_geography,
        read_table,
        stop_if_firm,
        tidy_geography,
        tidy_table,
    )

    # A study's spelling, such as sources.target.missing, serves too.
    given = {name.rpartition(".")[2]: text for name, text in assignments(settings or []).items()}
    nation = given.pop("nation", None)
    options, use = _options(given)
    places = read_geography(geography, nation) if geography else None
    if nation and not places:
        raise InputError("The setting nation names a location of a geography. Give --geography.")
    try:
        table = read_table(files, options, places, use)
        if tidy:
            stop_if_firm(table.doubts)
    except IsGeographyError:
        if len(files) > 1:
            raise
        found = read_geography(files[0])
        _show(tidy_geography(found) if tidy else describe_geography(found))
        return
    except OptionError as error:
        raise InputError(f"{error}\n{_HOW_TO_SET}") from None
    for note in (*table.notes, *(table.doubts if tidy else ())):
        typer.echo(f"Note: {terminal_safe(note)}", err=True)
    if tidy:
        _show(tidy_table(table))
    else:
        _summarise(table)


def _summarise(table: "Table") -> None:
    from fastargo.reading import describe, draw_series

    _show(describe(table))
    typer.echo()
    for line in draw_series(table, sys.stdout.encoding or "ascii"):
        typer.echo(terminal_safe(line))
    for doubt in table.doubts:
        typer.echo(f"\n{'A run would stop' if doubt.firm else 'Doubt'}: {terminal_safe(doubt)}")
    if table.doubts:
        typer.echo(_HOW_TO_SET)


def _options(settings: dict[str, str]) -> "tuple[ReadOptions, Use]":
    """The read options, and those other settings that the audit goes by."""
    from pydantic import ValidationError

    from fastargo.data import Source
    from fastargo.reading import ReadOptions, Use
    from fastargo.support.units import UNITS

    of_use = ("combine", "signed", "blank_is_zero")
    fields = {name: Source.model_fields[name] for name in (*ReadOptions.model_fields, *of_use)}
    given: dict[str, str | list[str]] = {}
    if unit := settings.pop("unit", None):
        if unit not in UNITS:
            raise InputError(f"There is no unit '{unit}'. {suggest(unit, UNITS)}")
        given["combine"] = UNITS[unit].combine
    for name, text in settings.items():
        if name not in fields:
            raise InputError(f"There is no read option '{name}'. {suggest(name, fields)}")
        is_list = get_origin(fields[name].annotation) is tuple
        given[name] = items(text) if is_list else text
    try:
        source = Source.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        if not fault["loc"]:  # Two options conflict.
            raise InputError(str(fault["ctx"]["error"])) from None
        rule = fault["msg"].removeprefix("Input ")
        raise InputError(
            f"The option {fault['loc'][0]} is '{fault['input']}', but {rule}."
        ) from None
    counts = unit == "count" if unit else None
    return source.read_options, Use(
        counts=counts, **source.model_dump(include=given.keys() & of_use)
    )


def _show(result: "pl.DataFrame | dict[str, str]") -> None:
    from fastargo.support.files import spreadsheet_safe

    if isinstance(result, dict):
        for heading, finding in result.items():
            typer.echo(f"{heading + ':':<18}{terminal_safe(finding)}")
        return
    for number, rows in enumerate(result.iter_slices(100_000)):
        text = spreadsheet_safe(rows).write_csv(include_header=number == 0)
        sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()
