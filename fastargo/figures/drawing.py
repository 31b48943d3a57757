"""What all our Matplotlib figures share: their size, style and colours, and plain text."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import TYPE_CHECKING, Any

from fastargo.support.errors import InputError
from fastargo.support.paths import terminal_safe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which the colour-blind can tell apart. Their yellow is too pale to print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#666666"

_TEXT_WIDTH = 6.5  # Inches, on A4 or letter paper.
_LEGEND_LETTERS = 108  # About as many as fit in that width.
_HANDLE_LETTERS = 8
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "figure.titlesize": 9,
    "figure.labelsize": 8,
    "grid.color": "#E5E5E5",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}


@contextmanager
def new_figure(
    rows: int = 1, columns: int = 1, *, height: float = 3.0, **options: Any
) -> Iterator[tuple["Figure", list["Axes"]]]:
    """A figure as wide as a page's text, and its axes row by row. Draw inside the `with` block.

    The style holds only there, and pyplot is not used, so the user's own figures are unaffected.
    `height` is in inches, and `options` go to `Figure.subplots`.
    """
    try:
        import matplotlib.style
    except ImportError as error:
        raise MissingMatplotlibError(
            f"Figures need Matplotlib, which could not be imported ({error}). In fastargo's "
            'folder, run: pip install ".[plot]"'
        ) from None
    from fastargo.figures.print_figure import PrintFigure

    with matplotlib.style.context(["default", _STYLE]):
        figure = PrintFigure(figsize=(_TEXT_WIDTH, height), dpi=200, layout="constrained")
        yield figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):  # Later ticks copy the style of the first.
                axis.get_major_ticks(1)
                axis.get_minor_ticks(1)


class MissingMatplotlibError(InputError, ImportError):
    """A fault in the user's installation. Code that guards optional imports catches it too."""


def literal(text: object) -> str:
    """A user's text as Matplotlib has to get it, so that it does not take `$x$` for a formula."""
    return terminal_safe(" ".join(str(text).split())).replace("$", r"\$")


def add_legend(figure: "Figure", entries: Sequence[tuple[Any, str]], note: str = "") -> None:
    """Put a legend under the figure. An entry is an artist, or a tuple of them, and plain text."""
    widths = [len(label) + _HANDLE_LETTERS for _, label in entries]
    fits = sum(widths) <= _LEGEND_LETTERS
    legend = figure.legend(
        [handle for handle, _ in entries],
        ["label"] * len(entries),  # Matplotlib may leave out a label that starts with "_".
        loc="outside lower center",
        ncols=len(entries) if fits else max(1, _LEGEND_LETTERS // max(widths)),
        title=fill(literal(note), _LEGEND_LETTERS),
    )
    legend.get_title().set_color(GREY)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(literal(label))
