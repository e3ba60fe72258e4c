"""Text for people: users' words made harmless, and results put into words."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..engine.results.wording import counted, number, percent

if TYPE_CHECKING:
    import pandas as pd

    from ..engine.results.result import GroupResult, Result

# Control characters, and the marks that reorder text from right to left.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMERIC_CELL = re.compile(r"n/a|[<>\[(]? ?[-+]?(\d|inf).*")


def visible(text: str, *, keep_lines: bool = False) -> str:
    """Spell out the characters that a terminal or a document would act on."""
    if keep_lines:
        return "\n".join(map(visible, text.split("\n")))
    return _INVISIBLE.sub(lambda match: ascii(match.group())[1:-1], text)


@dataclass(frozen=True, slots=True)
class TextTable:
    """A table whose cells are ready to show."""

    headers: list[str]
    rows: list[list[str]]
    numeric: list[bool]  # such columns are aligned right


def text_table(frame: pd.DataFrame) -> TextTable:
    """Round a table's numbers for reading."""
    rows = [[_cell(value) for value in row] for row in frame.itertuples(index=False, name=None)]
    numeric = [
        all(not row[column] or _NUMERIC_CELL.fullmatch(row[column]) for row in rows)
        for column in range(frame.shape[1])
    ]
    return TextTable([visible(str(header)) for header in frame.columns], rows, numeric)


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value)
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else visible(str(value))


def sample_line(rows: int, events: int) -> str:
    """Say what was analysed."""
    censored = f", {percent(1 - events / rows)} censored" if rows else ""
    return f"{counted(rows, 'row')}, {counted(events, 'event')}{censored}"


def group_line(group: GroupResult) -> str:
    return (f"{group.label}: " if group.key else "") + sample_line(group.rows, group.events)


def finding_of(group: GroupResult) -> str:
    """Return a group's finding as one paragraph, or the reason why it has none."""
    return " ".join(group.findings.summary) if group.findings else f"Not estimated: {group.failure}"


def assumptions_of(result: Result) -> list[str]:
    """Return the assumptions of all groups, each once, the central one first."""
    findings = (group.findings for group in result.groups if group.findings)
    return list(dict.fromkeys(text for each in findings for text in each.assumptions))
