"""A Matplotlib figure that keeps its text as text when it is saved."""

from io import BytesIO
from typing import Any

from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

# Many journals refuse the default, Type 3 fonts. Type 42 is TrueType.
_FONTS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}


class PrintFigure(Figure):
    """Matplotlib takes the kind of font from global settings, at the moment of saving."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # `PdfPages` writes its fonts later, when it is closed, and their kind has to be the same.
        with rc_context({} if isinstance(fname, PdfPages) else _FONTS):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure, although pyplot does not know of it."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()
