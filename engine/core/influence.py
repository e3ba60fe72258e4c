"""Intervals for partly identified quantities."""

from __future__ import annotations

from statistics import NormalDist

_NORMAL = NormalDist()


def imbens_manski(width: float, level: float) -> float:
    """Solve Phi(c + width) - Phi(-c) = level, for a set's width in standard errors.

    The left side is concave in c, so Newton's method climbs to the root from the one-sided value.
    """
    critical = _NORMAL.inv_cdf(level)
    for _ in range(8):
        excess = _NORMAL.cdf(-critical) + _NORMAL.cdf(-critical - width) - (1 - level)
        critical += excess / (_NORMAL.pdf(critical) + _NORMAL.pdf(critical + width))
    return critical
