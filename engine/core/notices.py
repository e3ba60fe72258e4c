"""Warnings, and the short lists that warnings and errors quote."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning. Its ``code`` is stable, so that scripts can test for it.

    A failed check has a ``caveat``: a short clause, such as "the hazards are not proportional",
    that is added to the finding so that nobody can quote the one without the other.
    """

    code: str
    message: str
    caveat: str = ""

    def record(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}


def listing(items: Iterable[object], limit: int = 5, separator: str = ", ") -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    shown = separator.join(texts[:limit])
    return f"{shown} and {len(texts) - limit:,} more" if len(texts) > limit else shown
