"""Squares and products that the working model of drop-out lacks, and whether they can matter.

Score tests find them. But in a large sample such tests find departures that do no harm, so their
size decides. The bias is of second order: it goes with the share of rows that drop out times the
variance of what their log hazard lacks, which is the score statistic over n. A standard error goes
with 1 / sqrt(n). So the bias in standard errors goes with the statistic over sqrt(n).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.influence import p_value
from ....core.least_squares import orthonormal_basis, product_ratios, residuals, standardise
from .bins import Bins
from .hazards import Hazard
from .inputs import DROP_OUT, EVENT, Rows

_LEVEL = 0.01  # of each step's test, over all the products
_SHORTLIST = 12  # products that the screen passes on to the tests
_MOST_TERMS = 6
_WORTH_NAMING = 0.05  # share of the joint statistic


@dataclass(frozen=True, slots=True)
class OmittedTerms:
    products: tuple[tuple[int, int], ...] = ()  # the chief ones, as columns of the regressors
    p_value: float = math.nan  # of the clearest, times the number that were tried
    size: float = 0.0  # the joint score statistic of all that are significant, over sqrt(n)


def omitted_terms(
    rows: Rows,
    bins: Bins,
    hazards: dict[int, Hazard],
    products: Sequence[tuple[int, int]],
    *,
    is_independent: bool,
) -> OmittedTerms:
    """Try these pairs of columns in the model of drop-out.

    Under independent censoring the pseudo-values are doubly robust: the bias goes with the product
    of the event model's error and drop-out's. The size is then the geometric mean of their two.
    """
    found = _lacking(rows, products, bins.cause == DROP_OUT, hazards[DROP_OUT].expected)
    if not (is_independent and found.products):
        return found
    of_event = _lacking(rows, products, bins.cause == EVENT, hazards[EVENT].expected)
    return replace(found, size=math.sqrt(found.size * of_event.size))


def _lacking(
    rows: Rows, products: Sequence[tuple[int, int]], fails: Flags, expected: Floats
) -> OmittedTerms:
    """Take products while one is significant beside the terms and those already taken."""
    if not products or not fails.any():
        return OmittedTerms()
    columns = standardise(rows.regressors, rows.weights)[0]
    # The floor is for a category whose rows all end before the first failure.
    information = rows.weights * np.maximum(expected, 1e-6 * expected.mean())
    excess = rows.weights * fails - information
    pairs = np.array(products)
    rough = product_ratios(columns, excess, information)[tuple(pairs.T)]
    shortlist = pairs[np.argsort(-rough, kind="stable")[:_SHORTLIST]]
    added = columns[:, shortlist[:, 0]] * columns[:, shortlist[:, 1]]
    added = residuals(added, orthonormal_basis(columns, information), information)
    statistics: dict[tuple[int, int], float] = {}
    p_values = []
    for _ in range(_MOST_TERMS):
        squares = np.square(added)
        scores, variances = excess @ added, information @ squares
        # A rare cell in which nobody fails shows no variance of its own: take the model's.
        errors = np.maximum(
            rows.std_errors(added * excess[:, None]),
            np.sqrt((rows.weights * information) @ squares),
        )
        ratios = np.abs(scores) / np.where(variances > 1e-8 * information.sum(), errors, np.inf)
        best = int(ratios.argmax())
        chance = len(products) * p_value(float(ratios[best]), rows.sampling.df)
        if chance >= _LEVEL:
            break
        one, other = shortlist[best].tolist()
        statistics[one, other] = float(scores[best] ** 2 / variances[best])
        p_values.append(chance)
        unit = added[:, [best]] / math.sqrt(variances[best])
        added = residuals(added, unit, information)
    if not statistics:
        return OmittedTerms()
    joint = sum(statistics.values())
    chief = tuple(pair for pair, own in statistics.items() if own >= _WORTH_NAMING * joint)
    return OmittedTerms(chief, min(p_values), joint / math.sqrt(rows.effective_size))
