"""Numbers and lists as they appear in sentences and in tables for people."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ..core.notices import listing as listing


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, keeping whole parts and avoiding needless exponents."""
    if math.isnan(value):
        return "n/a"
    if value == 0 or math.isinf(value):
        return f"{value + 0.0:g}"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(0, digits - 1 - magnitude)}f}"


def interval(low: float, high: float, digits: int = 3) -> str:
    """Write an interval as ``[low, high]``."""
    if math.isnan(low) and math.isnan(high):
        return "n/a"
    digits = digits_apart(low, high, digits)
    return f"[{number(low, digits)}, {number(high, digits)}]"


def digits_apart(low: float, high: float, least: int = 3) -> int:
    """Return the digits that tell two ends apart, as for a ratio per dollar, if six can."""
    return next((n for n in range(least, 7) if number(low, n) != number(high, n)), least)


def p_value_text(p_value: float) -> str:
    """Write a p-value to three decimals, or as ``<0.001``."""
    if math.isnan(p_value):
        return "n/a"
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def percent(share: float) -> str:
    """Write 0.95 as ``95%`` and 0.0236 as ``2.36%``. Short of 1, never write ``100%``."""
    digits = next((n for n in range(3, 9) if f"{100 * share:.{n}g}" != "100"), 3)
    return f"{100 * share:.{digits if share < 1 else 3}g}%"


def counted(count: int, noun: str) -> str:
    """Write ``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_words(items: Sequence[str], last: str = "and") -> str:
    """Write ``a``, ``a and b`` or ``a, b and c``, leaving nothing out."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def family_name(family: str) -> str:
    """Write a copula family as prose does: ``Clayton``, ``Gumbel-Barnett``, ``Nelsen 19``."""
    name = family.replace("_", "-").title().replace("Nelsen", "Nelsen ")
    return {"Amh": "Ali-Mikhail-Haq", "Independence": "independence"}.get(name, name)
