"""The verdicts and the table of points that end a sweep."""

from typing import Any

import polars as pl
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fastargo.cli.cells import compact_table, formatted, plain
from fastargo.figures import amount
from fastargo.runs import Sweep
from fastargo.support.errors import some
from fastargo.support.paths import terminal_safe
from fastargo.support.units import score_name

_MOST_POINTS, _MOST_MODELS = 8, 4
_MOST_SETTINGS = 3  # The values of more would not fit beside the scores.


def print_sweep(result: Sweep) -> None:
    """Print the first judged model's best points, and the verdict on each judged model."""
    console, verdicts = Console(highlight=False), result.info["verdicts"]

    def say(text: str, style: str = "") -> None:
        console.print(Text(terminal_safe(text), style=style), soft_wrap=True)

    for number, (model, verdict) in enumerate(list(verdicts.items())[:_MOST_MODELS]):
        if number == 0:
            rows = _shown(result.summary().filter(model=model))
            console.print(_table(rows, result.info))
            for (caveats,), own in rows.drop_nulls("caveats").group_by(
                "caveats", maintain_order=True
            ):
                where = "each" if len(own) == len(rows) else some(map(_label, own.to_dicts()))
                say(f"Caveats of {where}: {caveats}", "dim")
            legend = " =: cannot be told from the best." * bool(rows["in_best_set"].count())
            say(f"The scores are {model}'s. ratio: to {verdict['untuned']}.{legend}", "dim")
        say("")
        say(f"{verdict['headline']}.", "bold")
        for sentence in verdict["reasons"]:
            say(sentence)
    if others := list(verdicts)[_MOST_MODELS:]:
        say(f"The report also judges {some(others)}.")


def _shown(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.filter((pl.int_range(pl.len()) < _MOST_POINTS) | pl.col("unchanged"))


def _label(row: dict[str, Any]) -> str:
    return " ".join(filter(None, [str(row["point"] or ""), "unchanged" * row["unchanged"]]))


def _table(rows: pl.DataFrame, info: dict[str, Any]) -> Table:
    settings = list(info["vary"]) if len(info["vary"]) <= _MOST_SETTINGS else []
    names = [key.rpartition(".")[2] for key in settings]
    table = compact_table()
    table.add_column("Point", no_wrap=True)
    for name in names if len(set(names)) == len(names) else settings:
        table.add_column(plain(name), overflow="fold")
    for heading in (score_name(info["score"]), "ratio", "95% interval", ""):
        table.add_column(heading, justify="right", no_wrap=True)
    for row in rows.iter_rows(named=True):
        has_interval = row["low"] is not None and not row["unchanged"]
        table.add_row(
            _label(row),
            *(plain(row[key] or "-") for key in settings),
            amount(row["score"]),
            formatted(row["ratio"], ".3f"),
            f"{row['low']:.3f} to {row['high']:.3f}" if has_interval else "-",
            "=" if row["in_best_set"] else "",
        )
    return table
