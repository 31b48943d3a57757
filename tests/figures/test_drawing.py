"""What all figures share."""

import sys
from io import BytesIO
from xml.etree import ElementTree

import matplotlib
import polars as pl
import pytest

import fastargo
from fastargo.figures import add_legend, draw_ratios, new_figure

NAMES = ["$x$", "_a", r"$\nonsense{$", r"a\$b", "<b>&"]
ROWS = pl.DataFrame({"label": NAMES, "ratio": [0.5, 1, 2, 9, None], "low": 0.4, "high": None})


def saved(figure, kind):
    file = BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


def test_names_are_shown_as_they_are_and_saved_as_text():
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        with new_figure() as (figure, (axes,)):
            draw_ratios(axes, ROWS)
            add_legend(figure, [(axes.lines[0], name) for name in NAMES])
        texts = list(ElementTree.fromstring(saved(figure, "svg")).itertext())
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["pdf.fonttype"]) == (30, 3)
    assert [texts.count(name) for name in NAMES] == [2] * len(NAMES)
    assert {label.get_fontsize() for label in axes.get_xticklabels()} == {8}
    pdf = saved(figure, "pdf")
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_ratios_are_drawn_from_the_top_down():
    with new_figure() as (_, (axes,)):
        draw_ratios(axes, ROWS.head(3).with_columns(high=3.0))
    bars, points = axes.collections
    assert points.get_offsets().tolist() == [[0.5, 0], [1, 1], [2, 2]]
    assert bars.get_segments()[2].tolist() == [[0.4, 2], [3, 2]]
    assert axes.yaxis_inverted()


def test_without_matplotlib_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    with pytest.raises(fastargo.InputError, match=r'pip install "\.\[plot\]"'), new_figure():
        pass
