"""Units of time, as a spec or a file names them."""

from __future__ import annotations

SECONDS_PER_DAY = 86_400.0
SECONDS_PER_UNIT = {
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": SECONDS_PER_DAY,
    "weeks": 7 * SECONDS_PER_DAY,
    "months": 365.25 / 12 * SECONDS_PER_DAY,
    "years": 365.25 * SECONDS_PER_DAY,
}

_SHORT_NAMES = {"secs": "seconds", "mins": "minutes"}  # of R's difftime


def unit_named(name: str) -> str:
    """Return the unit of time that ``Day`` or ``secs`` names, or nothing."""
    plural = name.lower().removesuffix("s") + "s"
    return plural if plural in SECONDS_PER_UNIT else _SHORT_NAMES.get(plural, "")
