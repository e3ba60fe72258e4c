"""When two pieces of text name the same value, and how values and rows appear in messages."""

from __future__ import annotations

import re
import unicodedata

from ..core.arrays import Ints
from ..results.wording import listing

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"

_LOOKALIKES = {
    **dict.fromkeys(map(ord, "\u200b\ufeff\u00ad")),  # these have no width
    **{code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)},  # full-width forms
}
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.ASCII)
_TRUTH = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def tidy(text: str) -> str:
    """Remove differences that the eye misses: of spacing, and of how a letter is encoded."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_LOOKALIKES))
    return " ".join(text.split())


def number_in(text: str) -> float | None:
    """Return the number that a spec value spells, if it spells one."""
    return float(text) if _NUMBER.fullmatch(text.lower()) else None


def number_text(value: float) -> str:
    """Write a number in full, and a whole one as ``2`` rather than ``2.0``."""
    return repr(float(value) + 0.0).removesuffix(".0")


def canonical(text: str) -> str:
    """Return one spelling for ``1``, ``1.0``, ``TRUE`` and ``yes``, or for ``Arm`` and ``arm``."""
    folded = tidy(text).casefold()
    number = number_in(folded)
    return _TRUTH.get(folded, folded) if number is None else number_text(number)


def quoted(text: str) -> str:
    """Quote a cell or a name for a message, cutting a long one short."""
    return f'"{text[:40]}..."' if len(text) > 43 else f'"{text}"'


def as_yaml(text: str) -> str:
    """Write a name or a value so that it can be pasted into a spec."""
    if re.fullmatch(r"-?\w[\w. -]*", text) and text != "null":
        return text
    return "'" + text[:500].replace("'", "''") + "'"


def in_rows(rows: Ints) -> str:
    """Write ``row 7`` or ``12 rows (3, 7, 9, 20, 21 and 7 more)``."""
    if rows.size == 1:
        return f"row {rows[0]}"
    more = f" and {rows.size - 5:,} more" if rows.size > 5 else ""
    return f"{rows.size:,} rows ({listing(rows[:5])}{more})"
