"""Tables as Markdown and LaTeX. Every cell is text: none can become markup or a command."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*`"},  # after a line break, [ and * would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "Γ": r"$\Gamma$",
    "±": r"$\pm$",
}


class TextTable(NamedTuple):
    """Rows of text, the first being the header. `align` has `<` (left) or `>` (right) for each column."""

    caption: str
    rows: Sequence[Sequence[str]]
    align: str


def markdown(tables: Iterable[TextTable]) -> str:
    parts = []
    for caption, rows, align in tables:
        header, *body = ([_markdown_text(cell) for cell in row] for row in rows)
        rule = ["---:" if side == ">" else "---" for side in align]
        lines = (f"| {' | '.join(row)} |" for row in (header, rule, *body))
        parts.append("\n".join([_markdown_text(caption), "", *lines, ""]))
    return "\n".join(parts)


def latex(tables: Iterable[TextTable]) -> str:
    """The tables as LaTeX that needs no package."""
    parts = []
    for caption, rows, align in tables:
        header, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in rows)
        columns = align.replace("<", "l").replace(">", "r")
        lines = [r"\begin{table}", r"\centering\small", rf"\caption{{{_latex_text(caption)}}}"]
        lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline"]
        parts.append("\n".join([*lines, r"\end{tabular}", r"\end{table}", ""]))
    return "\n".join(parts)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", _one_line(text))


def _latex_text(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX))


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
