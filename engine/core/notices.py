"""Warnings, and the short lists that warnings and errors quote."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning. Its ``code`` is stable, so that scripts can test for it."""

    code: str
    message: str


def listing(items: Iterable[object], limit: int = 5, separator: str = ", ") -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    shown = separator.join(texts[:limit])
    return f"{shown} and {len(texts) - limit:,} more" if len(texts) > limit else shown
