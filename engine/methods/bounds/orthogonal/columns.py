"""The working models' regressors: standardised terms, and a bend for each continuous covariate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.least_squares import orthonormal_basis, residuals, spline_knots, spline_terms
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from .rows import Rows, Term

_FEWEST_VALUES_TO_BEND = 10
_KNOTS = (0.1, 0.5, 0.9)


@dataclass(frozen=True, slots=True)
class Columns:
    values: Floats  # (rows, columns), each with weighted mean 0 and variance 1
    at_profiles: Floats  # (profiles, columns)
    terms: tuple[Term, ...]
    n_linear: int  # the data's own terms come first, and the bends follow

    @property
    def blocks(self) -> Ints:
        """Linear terms share one penalty, and bends another."""
        return (np.arange(len(self.terms)) >= self.n_linear).astype(np.int64)


def make_columns(rows: Rows, profiles: Floats, threads: Runtime | None = None) -> Columns:
    """Build the regressors of the rows, and of profiles given as rows of the covariates."""
    splined = {term.covariates for term in rows.terms if term.is_derived}
    bent = [
        column
        for column, term in enumerate(rows.terms)
        if term.covariates not in splined and _has_many_values(rows.covariates[:, column])
    ]
    n_linear = len(rows.terms)
    terms = (*rows.terms, *(Term(rows.terms[column].covariates, True) for column in bent))
    weights = np.append(rows.weights, np.zeros(len(profiles)))  # profiles only go along
    shares = weights / weights.sum()
    values = np.empty((weights.size, len(terms)), order="F")
    values[: rows.n, :n_linear], values[rows.n :, :n_linear] = rows.covariates, profiles

    def standardised(column: int) -> Floats:
        term, own = terms[column], values[:, column]
        if column >= n_linear:
            source = values[:, bent[column - n_linear]]
            own = spline_terms(source, spline_knots(source[: rows.n], _KNOTS, rows.weights))[:, 0]
        own = own - shares @ own
        spread = np.sqrt(shares @ (own * own))
        if term.is_derived:  # a penalty would crush what little sets it apart from its parents
            parents = [each for each in range(column) if terms[each].covariates <= term.covariates]
            basis = orthonormal_basis(values[:, parents], weights)
            own = residuals(own[:, None], basis, weights)[:, 0]
            left = np.sqrt(shares @ (own * own))
            spread = left if left > 1e-8 * spread else np.inf
        scaled: Floats = own / spread
        return scaled

    for column in range(n_linear):  # in order, as a term may be the parent of a later one
        values[:, column] = standardised(column)
    bends = range(n_linear, len(terms))
    for column, own in zip(
        bends, side_by_side(standardised, bends, threads or Runtime()), strict=True
    ):
        values[:, column] = own
    return Columns(values[: rows.n], values[rows.n :], terms, n_linear)


def _has_many_values(values: Floats) -> bool:
    parts = (values[:1000], values)  # the first nearly always settles it
    return any(np.unique(part).size >= _FEWEST_VALUES_TO_BEND for part in parts)
