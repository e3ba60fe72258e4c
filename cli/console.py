"""Results go to standard output; warnings and errors to standard error.

Everything is printed as ``Text``, never as markup, so a label such as ``[bold]`` stays a label.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..engine.core.errors import CensorIVError
from ..engine.execution.paths import as_typed
from .text import (
    TextTable,
    assumptions_of,
    finding_of,
    group_line,
    sample_line,
    text_table,
    visible,
)

if TYPE_CHECKING:
    from ..engine.results.result import DataSummary, Display, Notice, Result

MAX_TEXT_WIDTH = 100

output = Console(highlight=False)
messages = Console(highlight=False, stderr=True)


def say(text: str = "", style: str = "") -> None:
    """Print a paragraph on standard output. Paths and other long words are never split."""
    width = min(output.width, MAX_TEXT_WIDTH)
    wrapped = textwrap.fill(visible(text), width, break_long_words=False, break_on_hyphens=False)
    output.print(Text(wrapped, style), soft_wrap=True)


def tell(label: str, message: str, style: str = "") -> None:
    """Print a message on standard error: wrapped on a terminal, one searchable line in a log."""
    text = f"{label}: {visible(message, keep_lines=True)}".replace("\n", "\n  ")
    if messages.is_terminal:
        wrapper = textwrap.TextWrapper(
            min(messages.width, MAX_TEXT_WIDTH),
            subsequent_indent="  ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        text = "\n".join(map(wrapper.fill, text.split("\n")))
    line = Text(text)
    line.stylize(style, 0, len(label) + 1)
    messages.print(line, soft_wrap=True)


def show_error(error: CensorIVError) -> None:
    for problem in error.problems:
        tell("error", str(problem), "bold red")


def show_warnings(warnings: Iterable[Notice], prefix: str = "") -> None:
    for warning in warnings:
        tell("warning", f"{prefix}{warning.message} [{warning.code}]", "bold yellow")


def show_table(cells: TextTable) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, numeric in zip(cells.headers, cells.numeric, strict=True):
        table.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in cells.rows:
        table.add_row(*map(Text, row))
    output.print(table)


def show_display(display: Display) -> None:
    say()
    say(display.title, "bold")
    show_table(text_table(display.table))
    if display.footnote:
        say(display.footnote, "dim")


def show_reading(data: DataSummary) -> None:
    """Print how the data file was understood."""
    if data.detected:
        say("Read as: " + "; ".join(f"{key} {how}" for key, how in data.detected.items()), "dim")


def show_result(result: Result, data_file: Path | None) -> None:
    """Print what was analysed, the finding, the tables, and the assumption that it rests on."""
    data = result.data
    of_all = f" (of {data.rows_read:,} read)" if data.rows_used < data.rows_read else ""
    estimator = f" ({result.estimator} estimator)" if result.estimator else ""
    source = f" on {as_typed(data_file)}" if data_file else ""
    say(
        f"{result.method}{estimator}{source}: {sample_line(data.rows_used, data.events)}{of_all}",
        "bold",
    )
    show_reading(data)
    for group in result.groups:
        say()
        if group.key:
            say(group_line(group), "bold underline")
        say(finding_of(group))
        for display in group.findings.displays if group.findings else ():
            show_display(display)
    say()
    say(f"Assumption: {assumptions_of(result)[0]}")
    for advice in dict.fromkeys(g.findings.advice for g in result.groups if g.findings):
        if advice:
            say(advice)
