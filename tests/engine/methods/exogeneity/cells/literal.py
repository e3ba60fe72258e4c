"""The statistics exactly as defined, row by row, with ranks as exact fractions where possible."""

from fractions import Fraction
from math import sqrt


def distribution(rows, at, theta=None):
    """Kaplan-Meier, or Clayton copula-graphic, P(T <= at) from (time, event) pairs."""
    survival, total = Fraction(1), 0.0
    for time in sorted({t for t, event in rows if event and t <= at}):
        n_at_risk = sum(t >= time for t, _ in rows)
        n_events = sum(t == time and bool(event) for t, event in rows)
        survival *= 1 - Fraction(n_events, n_at_risk)
        if theta and n_events < n_at_risk:
            total += ((n_at_risk - n_events) / len(rows)) ** -theta
            total -= (n_at_risk / len(rows)) ** -theta
    if theta and survival:
        return Fraction(1 - (1 + total) ** (-1 / theta)).limit_denominator(10**6)
    return 1 - survival


def curves(frame, reference, theta=None):
    """Return {(x, w): (size, [(v, G(v), D(v)), ...])} over all distinct ranks."""
    rows = list(frame[["time", "event", "x", "w", "z"]].itertuples(index=False))
    ranks = [
        distribution([(s.time, s.event) for s in rows if (s.x, s.z) == (r.x, r.z)], r.time, theta)
        for r in rows
    ]

    def of_ranks(v, **where):
        chosen = [
            (rank, row.event)
            for rank, row in zip(ranks, rows, strict=True)
            if all(getattr(row, name) == value for name, value in where.items())
        ]
        return distribution(chosen, v, theta)

    found = {}
    for x, w in {(row.x, row.w) for row in rows}:
        levels = [row.z for row in rows if (row.x, row.w) == (x, w)]
        shares = {z: Fraction(levels.count(z), len(levels)) for z in set(levels)}
        points = []
        for v in sorted(set(ranks)):
            group = sum(share * of_ranks(v, x=x, w=w, z=z) for z, share in shares.items())
            if reference == "pooled":
                expected = of_ranks(v)
            else:
                expected = sum(share * of_ranks(v, x=x, z=z) for z, share in shares.items())
            points.append((v, group, group - expected))
        found[x, w] = len(levels), points
    return found


def statistics(frame, reference, weights, v_max=1, theta=None):
    largest = integral = 0
    for size, points in curves(frame, reference, theta).values():
        weight, before = (Fraction(size, len(frame)) if weights == "share" else 1), 0
        for v, group, gap in points:
            if v <= Fraction(str(v_max)):
                largest = max(largest, abs(gap))
                integral += weight * gap**2 * (group - before)
                before = group
    return sqrt(len(frame)) * float(largest), len(frame) * float(integral)
