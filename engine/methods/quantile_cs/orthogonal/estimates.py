"""The coefficients at one quantile: at one tau, and over the range of tau."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.influence import critical_value, imbens_manski, student
from ..shared.taus import Breakdown, follow_sign
from .diagnostics import (
    MIN_SUPPORT,
    Checks,
    behind_terms,
    in_thinnest_levels,
    seen_either_side,
    support,
)
from .inputs import Options, Rows
from .pseudo_values import PseudoValues
from .solver import Solution, solve

MIN_ROWS_BEHIND, MIN_CLUSTERS_BEHIND = 5, 2.5  # with fewer, residuals cannot show an error
_MAX_LEVERAGE = 0.9


@dataclass(frozen=True, slots=True)
class Identification:
    """Whether rows are seen on both sides of the fitted quantile, in every direction of x."""

    n_rows: float  # on the thinner side
    side: Literal["before", "after"]
    weakest_term: int | None  # None if no term stands out
    unreached: float  # the weighted share of rows that get no weight in the equations
    lacks_categories: bool = False  # small ones were left out, since it fails with them

    @property
    def holds(self) -> bool:
        return self.n_rows >= MIN_SUPPORT


@dataclass(frozen=True, slots=True)
class Estimate:
    """With tau taken as known. What is not identified is NaN.

    That is every coefficient if the quantile is not; otherwise those with too few rows behind them.
    """

    tau: float
    identification: Identification
    coefficients: Floats
    std_errors: Floats
    conf_low: Floats
    conf_high: Floats
    rows_behind: Floats  # the effective number of rows behind each coefficient
    clusters_behind: Floats  # likewise; without clusters, each row is one
    half_width: float = np.nan
    is_regular: bool = True  # the equations are solved, and are not flat in any direction
    largest_tie: float = 0.0
    linearity_p_value: float = np.nan
    curved_term: int | None = None

    @property
    def is_identified(self) -> bool:
        return self.identification.holds


def identify(
    rows: Rows, pseudo: PseudoValues, q: float, options: Options
) -> tuple[Identification, Rows, Solution | None]:
    """Solve with all rows or, failing that, without the small categories that are to blame.

    One patient alone in a category would otherwise cost every other coefficient. Also return the
    rows that were used.
    """
    if rows.first_tie[1] >= q:
        return Identification(0.0, "before", None, 0.0), rows, None
    failures: list[Identification] = []
    while True:
        reach, solution = solve(rows, pseudo, q, options)
        sides = (reach > 0,) * 2 if solution is None else seen_either_side(rows, solution)
        found = _identification(rows, reach, sides, is_solved=solution is not None)
        if found.holds:
            return replace(found, lacks_categories=bool(failures)), rows, solution
        failures.append(found)
        left_out = in_thinnest_levels(rows, sides)
        if not left_out.any() or not (sides[1] & ~left_out).any():
            return failures[0], rows, None
        rows = rows.without(left_out)


def _identification(
    rows: Rows, reach: Floats, sides: tuple[Flags, Flags], *, is_solved: bool
) -> Identification:
    unreached = float(rows.weights @ (reach == 0) / rows.effective_size)
    before, after = (support(rows, side) for side in sides)
    if not is_solved:
        return Identification(0.0, "after", after.weakest_term, unreached)
    if before.n_rows < after.n_rows and after.n_rows >= MIN_SUPPORT:
        return Identification(before.n_rows, "before", before.weakest_term, unreached)
    return Identification(min(before.n_rows, after.n_rows), "after", after.weakest_term, unreached)


def estimate_at(
    checks: Checks, pseudo: PseudoValues, q: float, tau: float, options: Options
) -> Estimate:
    """Row i's influence is J^-1 x w omega (P - q) / (1 - leverage), for the Jacobian J."""
    identification, rows, solution = identify(checks.rows, pseudo, q, options)
    if solution is None:
        return Estimate(tau, identification, *np.full((6, len(rows.basis)), np.nan))
    directions = (solution.inverse_jacobian @ rows.design.T).T
    leverage = np.einsum("ij,ij->i", directions, rows.design) * solution.slopes
    residuals = solution.residuals / (1 - np.minimum(leverage, _MAX_LEVERAGE))
    std_errors = rows.std_errors((rows.basis @ directions.T * residuals).T)
    coefficients = rows.basis @ solution.coefficients
    n_rows, n_clusters = behind_terms(rows, solution)
    too_thin = (n_rows < MIN_ROWS_BEHIND - 1e-6) | (n_clusters < MIN_CLUSTERS_BEHIND)
    coefficients[too_thin] = std_errors[too_thin] = np.nan
    margin = critical_value(options.level, rows.sampling.df) * std_errors
    return Estimate(
        tau,
        identification,
        coefficients,
        std_errors,
        coefficients - margin,
        coefficients + margin,
        n_rows,
        n_clusters,
        solution.half_width,
        solution.is_regular,
        checks.largest_tie(solution),
        *replace(checks, rows=rows).curvature(solution, residuals),
    )


@dataclass(frozen=True, slots=True)
class QuantileFit:
    """One quantile over the range of tau. The arrays are NaN unless every tau identifies it."""

    q: float
    by_tau: tuple[Estimate, ...]  # ascending
    independent: Estimate  # under independent censoring, whether or not the range holds it
    lower: Floats  # the identified range of each coefficient
    upper: Floats
    conf_low: Floats  # its own Imbens-Manski interval
    conf_high: Floats

    @property
    def is_identified(self) -> bool:
        return all(each.is_identified for each in self.by_tau)

    @property
    def weakest(self) -> Estimate:
        return min(self.by_tau, key=lambda each: each.identification.n_rows)

    @property
    def unreached(self) -> float:
        return max(each.identification.unreached for each in self.by_tau)

    def breakdown(self, term: int, *, of_estimate: bool = False) -> Breakdown:
        """Follow the sign of each tau's interval or estimate, as far as tau identifies it."""
        signs = {}
        for each in sorted(self.by_tau, key=lambda each: abs(each.tau)):
            if np.isnan(each.coefficients[term]):
                break
            low, high = (each.coefficients,) * 2 if of_estimate else (each.conf_low, each.conf_high)
            signs[each.tau] = int(low[term] > 0) - int(high[term] < 0)
        found = follow_sign(signs)
        if found.status in ("kept", "empty") and np.isnan(self.lower[term]):
            return Breakdown("not_identified", found.sign, np.nan)
        return found


def over_taus(
    q: float, by_tau: tuple[Estimate, ...], independent: Estimate, level: float, df: float
) -> QuantileFit:
    """Take the hull of every tau's interval, at the Imbens-Manski critical value of the range.

    The extreme estimates usually set its ends, but a less precise one between them may.
    """
    estimates = np.array([each.coefficients for each in by_tau])
    errors, terms = np.array([each.std_errors for each in by_tau]), np.arange(estimates.shape[1])
    lower, upper = estimates.min(axis=0), estimates.max(axis=0)
    at_ends = errors[[estimates.argmin(axis=0), estimates.argmax(axis=0)], terms].max(axis=0)
    widths = np.divide(upper - lower, at_ends, out=np.zeros(terms.size), where=at_ends > 0)
    margins = errors * [student(imbens_manski(width, level), df) for width in widths.tolist()]
    conf_low, conf_high = (estimates - margins).min(axis=0), (estimates + margins).max(axis=0)
    return QuantileFit(q, by_tau, independent, lower, upper, conf_low, conf_high)
