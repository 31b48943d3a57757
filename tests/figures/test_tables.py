"""Tables in Markdown and LaTeX. Markdown is read back by markdown-it, which rich brings."""

import random
import shutil
import subprocess
from datetime import date

import polars as pl
import pytest
from markdown_it import MarkdownIt

import fastargo
from fastargo.figures import markdown_text

NAMES = [
    *(r"a_b & 5% #1 $x$", r"\input{x} ~^", "a|b", r"a\|b", "*bold* _it_ `code` ~~gone~~"),
    *("[1](x) <b>", "&amp;", "- item", "1. item", "# head", "Doña Ana", "λ ≥ 1", 'a--b "q"', "*"),
]
PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def shown(markdown):
    """The text of each cell or paragraph. Any markup within them fails."""
    parts = [token.children for token in PARSER.parse(markdown) if token.type == "inline"]
    assert {child.type for children in parts for child in children} <= {"text"}
    return ["".join(child.content for child in children) for children in parts]


def test_any_name_reads_back_from_markdown():
    rng = random.Random(0)
    marks = [*"_&%#$\\~^{}|*<>[]()`!-+=.:1aé", "a b", "1. a"]
    names = NAMES + ["".join(rng.choices(marks, k=rng.randint(1, 6))) for _ in range(2000)]
    table = fastargo.to_markdown(pl.DataFrame({"*a|": names, "b": "x"}))
    assert shown(table) == ["*a|", "b", *(cell for name in names for cell in (name, "x"))]
    for name in names:
        assert shown(markdown_text(name)) == [name]
        assert PARSER.parse(markdown_text(name))[0].type == "paragraph_open"


def test_a_line_break_or_a_control_character_does_not_end_a_row():
    frame = pl.DataFrame({"model": ["a\n\nb\r\u2028c\x1b"]})
    assert shown(fastargo.to_markdown(frame)) == ["model", "a b c?"]
    assert r"a b c? \\" in fastargo.to_latex(frame).splitlines()


def test_cells_of_each_type():
    frame = pl.DataFrame(
        {
            "x": [0.85349, -1234.5678, 0.000012345, float("nan")],
            "n": [2024, 123456, None, -1],
            "best": [True, False, None, True],
            "day": date(2024, 1, 6),
        }
    )
    assert shown(fastargo.to_markdown(frame))[4:] == [
        *("0.853", "2024", "yes", "2024-01-06", "-1,235", "123,456", "no", "2024-01-06"),
        *("1.23e-05", "–", "", "2024-01-06", "–", "-1", "yes", "2024-01-06"),
    ]
    assert shown(fastargo.to_markdown(frame.select("x"), decimals=1))[1:3] == ["0.9", "-1,234.6"]
    rows = fastargo.to_latex(frame.select("x")).splitlines()[4:8]
    assert [row.strip(" \\") for row in rows] == [
        *("0.853", "$-$1,235", r"$1.23 \times 10^{-5}$", "--")
    ]
    assert shown(fastargo.to_markdown(frame.clear())) == frame.columns


@pytest.mark.parametrize(
    ("name", "latex"),
    [
        ("a_b & 5% #1 $x$", r"a\_b \& 5\% \#1 \$x\$"),
        (r"\input{x}~^", r"\textbackslash{}input\{x\}\textasciitilde{}\textasciicircum{}"),
        ("[1]*<|", r"{[}1{]}{*}\textless{}\textbar{}"),
        ("Don\u0303a λ--", r"Doña \ensuremath{\lambda}-{}-"),
    ],
)
def test_names_in_latex(name, latex):
    assert fastargo.to_latex(pl.DataFrame({"m": [name]})).splitlines()[4] == latex + r" \\"


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(tmp_path):
    table = fastargo.to_latex(pl.DataFrame({"a_b": NAMES, "x": -1e-9, "y": float("inf")}))
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "table.tex").write_text(start + table + r"\end{document}", encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "table.tex"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("write", [fastargo.to_markdown, fastargo.to_latex])
def test_bad_arguments(write):
    with pytest.raises(fastargo.InputError, match=r"run\.summary"):
        write({"a": [1]})
    with pytest.raises(fastargo.InputError, match="no columns"):
        write(pl.DataFrame())
    with pytest.raises(fastargo.InputError, match="whole number"):
        write(pl.DataFrame({"a": [1.0]}), decimals=-1)
