"""Whether the weights make two arms alike, in each term and in the products of two."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import p_value
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from .columns import Columns
from .rows import Rows

_CANDIDATES = 3  # products that the quick screen passes on to the exact test
_ROWS_AT_ONCE = 8192


@dataclass(frozen=True, slots=True)
class Product:
    """The product of two plain terms that is least balanced after weighting."""

    terms: tuple[int, int]
    difference: float  # standardised
    p_value: float  # times the number of products that were screened, and at most 1


@dataclass(frozen=True, slots=True)
class Balance:
    """Differences of means in the terms, over the root of the arms' mean unweighted variance."""

    before: Floats
    after: Floats
    product: Product | None


def balance(
    rows: Rows, columns: Columns, arms: tuple[int, int], shares: Floats, threads: Runtime
) -> Balance:
    """``shares`` has a row per arm, control first: weights that sum to 1 over the arm's rows."""
    sampled = np.array([rows.weights * (rows.arm == arm) for arm in arms])
    sampled /= sampled.sum(axis=1, keepdims=True)
    by_term = side_by_side(
        lambda values: _differences(values - values[0], sampled, shares),
        list(rows.covariates.T),
        threads,
    )
    before, after = np.reshape(list(by_term), (-1, 2)).T
    return Balance(before, after, _worst_product(rows, columns, sampled, shares, threads))


def _differences(values: Floats, sampled: Floats, shares: Floats) -> tuple[float, float]:
    means, weighted = sampled @ values, shares @ values
    squares = float((sampled @ (values * values)).mean())
    # Where each arm is constant, and the two differ, their distance is the only scale.
    variance = squares - float((means * means).mean())
    spread = math.sqrt(variance if variance > 1e-12 * squares else squares or 1.0)
    return (means[1] - means[0]) / spread, (weighted[1] - weighted[0]) / spread


def _worst_product(
    rows: Rows, columns: Columns, sampled: Floats, shares: Floats, threads: Runtime
) -> Product | None:
    """Screen all products by sums over rows, and test the worst few by their influences."""
    modelled = {term.covariates for term in rows.terms}
    plain = [column for column, term in enumerate(rows.terms) if not term.is_derived]
    pairs = [
        (one, other)
        for one in plain
        for other in plain
        if one < other and rows.terms[one].covariates | rows.terms[other].covariates not in modelled
    ]
    if not pairs:
        return None
    signed, width = shares[1] - shares[0], columns.n_linear

    def sums(start: int) -> Floats:
        block = slice(start, start + _ROWS_AT_ONCE)
        values = columns.values[block, :width]
        weighted = values * signed[block, None]
        return np.array([weighted.T @ values, (weighted * weighted).T @ (values * values)])

    gaps, squares = np.asarray(sum(side_by_side(sums, range(0, rows.n, _ROWS_AT_ONCE), threads)))
    ratios = (np.abs(gaps) / np.sqrt(squares + 1e-300))[tuple(np.transpose(pairs))]

    def tested(candidate: int) -> Product:
        one, other = pairs[candidate]
        product = columns.values[:, one] * columns.values[:, other]
        ratio = _ratio(product, rows, columns.values[:, [one, other]], shares)
        difference = _differences(product, sampled, shares)[1]
        chance = min(1.0, p_value(ratio, rows.sampling.df) * len(pairs))
        return Product((one, other), difference, chance)

    candidates = np.argsort(-ratios, kind="stable")[:_CANDIDATES].tolist()
    return min(side_by_side(tested, candidates, threads), key=lambda each: each.p_value)


def _ratio(product: Floats, rows: Rows, factors: Floats, shares: Floats) -> float:
    """Return the arms' gap in what its factors leave of a product, over its standard error."""
    design, pooled = np.column_stack([np.ones(rows.n), factors]), shares.mean(axis=0)
    weighted = design.T * pooled
    left = product - design @ np.linalg.lstsq(weighted @ design, weighted @ product, rcond=1e-10)[0]
    if pooled @ (left * left) < 1e-12:
        return 0.0
    signed = shares[1] - shares[0]
    own = float(rows.sampling.std_errors((signed * left)[:, None])[0])
    # An arm that happens to lack a rare combination would show no variance of its own.
    common = math.sqrt(pooled @ (left * left) * (signed @ signed))
    return float(signed @ left) / max(own, common)
