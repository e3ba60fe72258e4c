"""The dual simplex method of the outer set, against HiGHS."""

import numpy as np
import pytest
from scipy.optimize import linprog

from censor_iv.engine.core.linear_programs import coordinate_ranges


def by_highs(matrix, lower, upper):
    limits = np.concatenate([upper, -lower])
    rows = np.isfinite(limits)
    problem = {"A_ub": np.vstack([matrix, -matrix])[rows], "b_ub": limits[rows]}
    problem |= {"bounds": (None, None), "options": {"presolve": False}}
    size = matrix.shape[1]
    if linprog(np.zeros(size), **problem).status == 2:
        return np.full((2, size), np.nan)
    answers = [linprog(sign * axis, **problem) for sign in (1, -1) for axis in np.eye(size)]
    minima = np.array([each.fun if each.status == 0 else -np.inf for each in answers])
    return minima[:size], -minima[size:]


@pytest.mark.parametrize("whole_numbers", [False, True])
def test_bounded_unbounded_and_empty_polyhedra_match_the_library(whole_numbers):
    rng, kinds = np.random.default_rng(1), set()
    for _ in range(60):
        size = rng.integers(1, 6)
        matrix = np.vstack([np.eye(size), rng.normal(size=(rng.integers(0, 25), size))])
        middle = matrix @ rng.normal(size=size) + rng.normal(0, 0.7, len(matrix))
        lower, upper = middle - 1, middle + 1
        if whole_numbers:  # repeated rows and degenerate corners
            matrix, lower, upper = np.round(matrix), np.floor(lower), np.ceil(upper)
        upper[rng.random(len(matrix)) < rng.random()] = np.inf
        lower[rng.random(len(matrix)) < 0.3] = -np.inf
        found = np.array(coordinate_ranges(matrix, lower, upper))
        np.testing.assert_allclose(found, by_highs(matrix, lower, upper), atol=1e-6)
        kinds.add((np.isnan(found).any(), np.isinf(found).any()))
    assert len(kinds) == 3


def test_units_do_not_matter():
    matrix, lower = np.array([[1.0, 0], [1, 1], [1, 2]]), np.array([0.0, 1, 2])
    low, high = coordinate_ranges(matrix * [1, 1e9], lower * 1e-12, (lower + 1) * 1e-12)
    np.testing.assert_allclose(
        [low, high] * np.array([1e12, 1e21]), [[0, 0.5], [1, 1.5]], atol=1e-9
    )
