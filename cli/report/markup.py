"""Tables and methods as LaTeX or Markdown, ready to paste into a paper. Users' text stays text."""

from __future__ import annotations

import re
import textwrap

from ...engine.results.result import Display
from ..text import text_table, visible
from .paragraph import Methods

_LATEX_LINE = 70  # characters; a wider table is set smaller, and its long labels wrap
_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\textquotedbl{}",
        "[": "{[}",  # after a row's end, a bare bracket or star would be read as an option
        "*": "{*}",
    }
)


def latex(display: Display, heading: str = "") -> str:
    """Return a ``table`` environment; it needs the booktabs package and T1 font encoding."""
    cells = text_table(display.table)

    widths = [max(map(len, column)) for column in zip(cells.headers, *cells.rows, strict=True)]
    is_wide = sum(widths) > _LATEX_LINE
    alignment = "".join(
        "r" if numeric else r"p{0.28\linewidth}" if is_wide and width > 30 else "l"
        for numeric, width in zip(cells.numeric, widths, strict=True)
    )
    headers = map(_stacked if is_wide else _latex_cell, cells.headers)
    footnote = visible(display.footnote).translate(_LATEX)
    lines = [
        r"\begin{table}",
        r"\centering" + r"\footnotesize" * is_wide,
        rf"\caption{{{_title(display, heading).translate(_LATEX)}}}",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        " & ".join(headers) + r" \\",
        r"\midrule",
        *(" & ".join(map(_latex_cell, row)) + r" \\" for row in cells.rows),
        r"\bottomrule",
        r"\end{tabular}",
        *([rf"\par\smallskip{{\footnotesize {footnote}}}"] if footnote else []),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _latex_cell(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d|inf)", "$-$", text.translate(_LATEX))


def _stacked(header: str) -> str:
    lines = [_latex_cell(line) for line in textwrap.wrap(header, 15, break_long_words=False)]
    return r"\shortstack{" + r"\\".join(lines) + "}" if len(lines) > 1 else "".join(lines)


def markdown(display: Display, heading: str = "") -> str:
    """Return a pipe table under a bold title."""
    cells = text_table(display.table)
    rule = ["---:" if numeric else ":---" for numeric in cells.numeric]
    rows = [list(map(_plain, cells.headers)), rule, *(list(map(_plain, row)) for row in cells.rows)]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    parts = f"**{_plain(_title(display, heading))}**", table, _plain(visible(display.footnote))
    return "\n\n".join(part for part in parts if part) + "\n"


def markdown_methods(methods: Methods) -> str:
    paragraphs = (_plain(visible(paragraph)) for paragraph in methods.paragraphs)
    references = "\n".join(f"- {_plain(reference)}" for reference in methods.references)
    return "\n\n".join([*paragraphs, "**References**", references]) + "\n"


def _title(display: Display, heading: str) -> str:
    return visible(f"{display.title} ({heading})" if heading else display.title)


def _plain(text: str) -> str:
    """Escape Markdown. A bracket needs it only before a link's target, so intervals stay clean."""
    return re.sub(r"[\\`*_|<>&~$]|(?<=\])[(\[:]", r"\\\g<0>", text)
