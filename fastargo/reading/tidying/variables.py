"""Keep the variables that the option variables names."""

from dataclasses import replace

from fastargo.reading.cells.categories import relabel
from fastargo.reading.layouts import LONG_TABLE, Part, variable_key
from fastargo.reading.notes import UnnamedVariableUsed
from fastargo.support.errors import OptionError, suggest


def select_variables(
    sources: list[list[Part]], wanted: tuple[str, ...], name: str
) -> tuple[list[Part], tuple[str, ...]]:
    """Keep the wanted variables, renamed as the user spelled them. Also returns their old names."""
    if not wanted:
        selected = [part for parts in sources for part in parts]
        return selected, tuple(sorted({variable for part in selected for variable in part.offered}))
    names = {variable_key(variable): variable for variable in wanted}
    selected, offered = [], set()
    as_written: set[str] = set()
    for parts in sources:
        here = {variable for part in parts for variable in part.offered}
        renamed = {v: names[variable_key(v)] for v in here if variable_key(v) in names}
        if not renamed and len(here) == len(wanted) == 1:
            renamed = dict.fromkeys(here, wanted[0])
            if (lone := min(here)) != "value" or parts[0].layout == LONG_TABLE:
                kind = UnnamedVariableUsed if lone == "value" else str
                note = kind(
                    f"{parts[0].name} has no '{wanted[0]}': its only variable, '{lone}', is used."
                )
                parts = [parts[0].with_notes(note), *parts[1:]]
        as_written.update(renamed)
        offered |= here | set(renamed.values())
        for part in parts:
            frame = part.frame.with_columns(relabel(part.frame["variable"], renamed.get))
            selected.append(replace(part, frame=frame.drop_nulls("variable")))
    found = {variable_key(variable) for variable in offered}
    if lacking := [variable for key, variable in names.items() if key not in found]:
        raise OptionError(
            f"{name} has no variable '{lacking[0]}', which the option variables names. "
            + suggest(lacking[0], sorted(offered))
        )
    return [part for part in selected if part.frame.height], tuple(sorted(as_written))
