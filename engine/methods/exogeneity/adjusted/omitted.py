"""Look for a product of covariates that both of the test's regressions miss.

One wrong regression does no harm. A term P that is missing from both shifts the process by
(sum of w a P) (sum of w M P) / (sum of w P^2), with P less its regression on the basis.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ....core.arrays import Floats
from ....core.least_squares import product_ratios, residuals, standardise
from .inference import Fit
from .options import Rows
from .process import ROUNDING

LEAST_EVIDENCE = 2.5  # standard errors, in each regression
LEAST_SHIFT = 0.3  # standard errors of the process; this takes a 5% test to 6%
_CANDIDATES = 3


@dataclass(frozen=True, slots=True)
class OmittedProduct:
    columns: tuple[int, int]  # the same twice for a square
    shift: float  # in standard errors of the process at the last cut


def omitted_product(data: Rows, fit: Fit, covariates: Floats) -> OmittedProduct | None:
    """Return the product of two columns of ``covariates`` that does most harm, if any does some."""
    weights = data.sampling.weights
    columns, _, _ = standardise(covariates, weights)
    left = np.zeros_like(data.instruments)
    for level in compress(fit.levels, fit.is_used):
        left[level.rows] = level.instruments
    both = weights[:, None] * np.column_stack([fit.last_residuals, left])
    ratios = np.array([product_ratios(columns, each, each**2) for each in both.T])
    evidence = np.minimum(ratios[0], ratios[1:].max(axis=0))
    first, second = np.triu_indices(columns.shape[1])
    found = []
    for pair in np.argsort(-evidence[first, second], kind="stable")[:_CANDIDATES]:
        product = columns[:, first[pair]] * columns[:, second[pair]]
        if (shift := _shift(data, fit, both, product)) > LEAST_SHIFT:
            found.append(OmittedProduct((int(first[pair]), int(second[pair])), shift))
    return max(found, key=lambda each: each.shift, default=None)


def _shift(data: Rows, fit: Fit, both: Floats, product: Floats) -> float:
    """``both`` holds w M and then w a. Only columns with evidence in both regressions count."""
    terms, shift = np.zeros_like(both), np.zeros(both.shape[1] - 1)
    for level in fit.levels:
        new = residuals(product[level.rows, None], level.basis, level.weights)
        size = float(level.weights @ new[:, 0] ** 2)
        if size > ROUNDING * level.weights.sum():
            terms[level.rows] = both[level.rows] * new
            sums = terms[level.rows].sum(axis=0)
            shift += sums[0] * sums[1:] / size
    is_clear = np.abs(terms.sum(axis=0)) > LEAST_EVIDENCE * data.sampling.std_errors(terms)
    counts = is_clear[0] & is_clear[1:] & (fit.last_errors**2 > ROUNDING)
    return float((np.abs(shift[counts]) / fit.last_errors[counts]).max(initial=0.0))
