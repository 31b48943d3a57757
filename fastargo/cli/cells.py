"""What the terminal's tables share: their style, numbers, users' names, and marks for caveats."""

from collections.abc import Collection, Iterable
from string import ascii_lowercase

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fastargo.support.notes import Caveat, Kind, Routine
from fastargo.support.paths import terminal_safe


class Marks:
    """A letter beside a model's scores for each kind of caveat. The words would not fit there."""

    def __init__(self, caveats: Iterable[Caveat], models: Collection[str]) -> None:
        self._letters: dict[str, dict[str, None]] = {}  # By model.
        self._legend: dict[tuple[str, bool], dict[str, dict[str, None]]] = {}  # Models by label.
        kinds: dict[Kind, str] = {}
        for caveat in sorted(caveats, key=lambda caveat: isinstance(caveat, Routine)):
            for model, label, _ in caveat.findings:
                if model in models:
                    letter = kinds.setdefault(caveat.kind, ascii_lowercase[len(kinds)])
                    self._letters.setdefault(model, {})[letter] = None
                    line = self._legend.setdefault((letter, isinstance(caveat, Routine)), {})
                    line.setdefault(label, {})[model] = None

    def add_column(self, table: Table) -> None:
        if self._letters:
            table.add_column("caveats", no_wrap=True)

    def cell(self, model: str) -> list[str]:
        return [",".join(sorted(self._letters.get(model, ())))] if self._letters else []

    def print_legend(self, console: Console) -> None:
        for (letter, is_routine), labels in sorted(self._legend.items()):
            parts = (f"{', '.join(models)}: {label}" for label, models in labels.items())
            line = plain(f"({letter}) {'; '.join(parts)}")
            console.print(line, style="dim" if is_routine else None)


def compact_table() -> Table:
    return Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)


def formatted(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def plain(name: str) -> Text:
    """A user's name as plain text, in which markup and control characters have no effect."""
    return Text(terminal_safe(name))
