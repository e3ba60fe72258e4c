import math

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.interpolate import CubicSpline

from censor_iv.engine.core.first_stage import robust_f
from censor_iv.engine.core.influence import (
    InfluenceSums,
    Sampling,
    band_critical_value,
    critical_value,
    imbens_manski_interval,
    p_value,
    wald_test,
)
from censor_iv.engine.core.least_squares import (
    orthonormal_basis,
    residuals,
    spline_knots,
    spline_terms,
    weighted_quantiles,
)

rng = np.random.default_rng(2)
N = 60
X, CLUSTER = rng.standard_normal((N, 3)), rng.permutation(np.arange(N) % 12)
Y, WEIGHTS = X @ [1, 0.5, 0] + rng.standard_normal(N), rng.integers(1, 5, N).astype(float)
DESIGN = sm.add_constant(X)


def sandwich_of_statsmodels():
    options = {"groups": CLUSTER, "use_correction": False}
    fit = sm.WLS(Y, DESIGN, WEIGHTS).fit(cov_type="cluster", cov_kwds=options)
    return fit, fit.cov_params() * 12 / 11


def test_clustered_covariance_agrees_with_statsmodels_in_one_piece_or_in_blocks():
    fit, expected = sandwich_of_statsmodels()
    influence = DESIGN * (WEIGHTS * fit.resid)[:, None] @ fit.normalized_cov_params
    sampling = Sampling.of(N, WEIGHTS, CLUSTER)
    assert_allclose(sampling.covariance(influence), expected)
    assert_allclose(sampling.std_errors(influence) ** 2, np.diag(expected))
    for each in (sampling, Sampling.of(N)):
        sums = InfluenceSums(each, 4)
        for rows in (slice(25), slice(25, N)):
            sums.add(influence[rows], rows)
        assert_allclose(sums.covariance(), each.covariance(influence))


def test_robust_f_is_the_wald_statistic_per_instrument():
    fit, covariance = sandwich_of_statsmodels()
    expected = fit.params[1:3] @ np.linalg.solve(covariance[1:3, 1:3], fit.params[1:3]) / 2
    sampling = Sampling.of(N, WEIGHTS, CLUSTER)
    found = robust_f(np.column_stack([Y, X[:, 0]]), X[:, :2], X[:, 2:], sampling)
    assert_allclose(found, [expected, math.inf])
    assert robust_f(Y[:, None], 2 * X[:, 2:], X[:, 2:], sampling) == [0]


def test_weights_sum_to_the_effective_size_and_resamples_keep_clusters_whole():
    sampling = Sampling.of(4, np.array([1e200, 1e200, 1e200, 3e200]), np.array([0, 0, 1, 2]))
    assert_allclose(sampling.weights, [0.5, 0.5, 0.5, 1.5])
    counts = sampling.bootstrap_counts(np.random.default_rng(1))
    assert counts[0] == counts[1] and counts[1:].sum() == 3


@pytest.mark.parametrize("df", [7, math.inf])
def test_tests_and_critical_values_agree_with_scipy(df):
    assert critical_value(0.9, df) == pytest.approx(stats.t.ppf(0.95, df))
    assert critical_value(0.9, df, sides=1) == pytest.approx(stats.t.ppf(0.9, df))
    assert p_value(-9, df) == pytest.approx(2 * stats.t.sf(9, df))
    twice = wald_test(np.array([3.0, 6.0, 0.0]), np.outer([2, 4, 0], [2, 4, 0]), df)
    assert (twice.df, twice.p_value) == (1, pytest.approx(p_value(1.5, df)))


def test_a_band_over_independent_points_has_sidaks_critical_value():
    found = band_critical_value(np.diag([1e-12, 1, 1e6, 0]), 0.95, 40_000, np.random.default_rng(1))
    assert found == pytest.approx(stats.norm.ppf((1 + 0.95 ** (1 / 3)) / 2), abs=0.03)


def test_imbens_manski_runs_from_two_sided_to_one_sided():
    upper, ones = np.array([0, 1, 50.0]), np.ones(3)
    low, high = imbens_manski_interval(0 * ones, upper, ones, ones, 0.95)
    assert_allclose(low[[0, 2]], stats.norm.ppf([0.025, 0.05]))
    assert stats.norm.cdf(high[1]) - stats.norm.cdf(low[1]) == pytest.approx(0.95)


def test_weighted_quantiles_are_those_of_repeated_rows():
    shares, repeated = np.linspace(0, 1, 21), np.repeat(Y, WEIGHTS.astype(int))
    expected = np.quantile(repeated, shares - 1e-13 * (shares > 0), method="inverted_cdf")
    assert_allclose(weighted_quantiles(Y, shares, WEIGHTS / 7), expected)


def test_residuals_ignore_redundant_columns():
    basis = orthonormal_basis(np.column_stack([X, X[:, 0] - X[:, 1], np.full(N, 0.1)]), WEIGHTS)
    assert basis.shape == (N, 3)
    expected = sm.WLS(Y, DESIGN, WEIGHTS).fit().resid
    assert_allclose(residuals(Y[:, None], basis, WEIGHTS)[:, 0], expected, atol=1e-12)


def test_spline_terms_span_scipys_natural_spline_and_end_straight():
    knots = np.array([1.0, 2.5, 3, 7])
    inside = np.linspace(1, 7, 30)
    basis = np.column_stack([np.ones(30), inside, spline_terms(inside, knots)])
    curve = CubicSpline(knots, [0, 2, -1, 4], bc_type="natural")(inside)
    assert_allclose(basis @ np.linalg.lstsq(basis, curve)[0], curve, atol=1e-10)
    assert_allclose(np.diff(spline_terms(np.array([8.0, 9, 10]), knots), 2, axis=0), 0, atol=1e-12)
    mostly_zero = np.append(np.zeros(90), np.arange(1, 11))
    assert spline_knots(mostly_zero, [0.1, 0.5, 0.9]).tolist() == [1, 5, 9]


def test_a_band_keeps_a_level_that_its_draws_cannot_reach():
    found = band_critical_value(np.eye(20), 0.9999, 500, np.random.default_rng(1))
    assert (1 - 2 * stats.norm.sf(found)) ** 20 == pytest.approx(0.9999, abs=1e-7)


def test_rare_levels_that_all_took_one_treatment_do_not_make_an_instrument_strong():
    rng = np.random.default_rng(1)
    level = np.append(rng.integers(0, 10, 1000), np.repeat(np.arange(10, 30), 2))
    taken = 1.0 * (rng.random((level.size, 1)) < 0.25)
    instruments = 1.0 * np.equal.outer(level, np.arange(1, 30))
    covariate = rng.normal(size=(level.size, 1))
    assert 0.5 < robust_f(taken, instruments, covariate, Sampling.of(level.size))[0] < 2
