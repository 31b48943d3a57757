"""Users' text in Markdown and LaTeX, so that it is shown as it is and never acts as markup."""

import re
import unicodedata

_MARKDOWN_MARKS = re.compile(
    r"""[\\`*\[\]<>|&~^$#@{}]
    | (?<![^\W_])_ | _(?![^\W_])   # An underscore inside a word marks nothing.
    | ^[-+=](?![\d.])              # A list or a rule, but not a number's sign.
    | :(?=//) | (?<=www)\.         # An address would become a link.
    """,
    re.VERBOSE,
)
_MARKDOWN_LIST_NUMBER = re.compile(r"^(\d+)([.)])(?= |$)")

_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
# pdfLaTeX reads accented Latin letters in UTF-8, but stops at these.
_MATHS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True))
_MATHS |= {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"}
_LATEX_OF = str.maketrans(
    {
        **{mark: f"\\{mark}" for mark in "_&%#${}"},
        # At the start of a row, these would be arguments of the command that ends the row before.
        **{mark: f"{{{mark}}}" for mark in "[]*"},
        **{letter: f"\\ensuremath{{\\{name}}}" for letter, name in _MATHS.items()},
        "−": r"\ensuremath{-}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "|": r"\textbar{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",  # The default font has no straight quotation mark.
    }
)
_LATEX_LIGATURES = re.compile(r"([-',])(?=\1)")  # "--" would become a dash.


def markdown_text(text: str) -> str:
    """The text on one line of Markdown, for a table's cell or a paragraph."""
    escaped = _MARKDOWN_MARKS.sub(r"\\\g<0>", _one_line(text))
    return _MARKDOWN_LIST_NUMBER.sub(r"\1\\\2", escaped)


def latex_text(text: str) -> str:
    """The text on one line of LaTeX. Scripts other than Latin and Greek need XeTeX or LuaTeX."""
    composed = unicodedata.normalize("NFC", _one_line(text))
    return _LATEX_LIGATURES.sub(r"\1{}", composed.translate(_LATEX_OF))


def _one_line(text: str) -> str:
    letters = " ".join(text.split())
    return "".join("?" if unicodedata.category(c) in ("Cc", "Cs") else c for c in letters)
