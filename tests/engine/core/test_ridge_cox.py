import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.duration.hazard_regression import PHReg

from censor_iv.engine.core.cox import fit_cox
from censor_iv.engine.core.newton import NoMaximum, maximise
from censor_iv.engine.core.ridge_cox import ridge_cox

rng = np.random.default_rng(1)
N = 80
X = rng.standard_normal((N, 3))
TIME = np.ceil(6 * rng.exponential(np.exp(-X[:, 0])))
EVENT, STRATA = rng.random(N) < 0.7, rng.integers(0, 2, N)
WEIGHTS, OFFSET = rng.integers(1, 4, N).astype(float), rng.normal(0, 0.3, N)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_strata_and_offset_agree_with_statsmodels(ties):
    ours = ridge_cox(TIME, EVENT, X, strata=STRATA, offset=OFFSET, ties=ties)
    theirs = PHReg(TIME, X, EVENT.astype(int), strata=STRATA, offset=OFFSET, ties=ties).fit()
    assert_allclose(ours.coefficients, theirs.params, rtol=1e-7)
    assert_allclose(np.linalg.inv(ours.information), theirs.cov_params(), rtol=1e-4)


@pytest.mark.parametrize("ties", ["breslow", "efron", "midpoint"])
def test_weights_agree_with_the_compiled_fit(ties):
    ours = ridge_cox(TIME, EVENT, X, weights=WEIGHTS, ties=ties)
    compiled = fit_cox(TIME, EVENT, X, "abc", weights=WEIGHTS, ties=ties)
    assert_allclose(ours.coefficients, compiled.coefficients, rtol=1e-8)
    assert_allclose(ours.scores(X).sum(axis=0), 0, atol=1e-8)


def test_the_penalty_is_that_of_the_literal_likelihood():
    def loss(beta):
        at_risk = (TIME[None, :] >= TIME[:, None]) @ (WEIGHTS * np.exp(X @ beta))
        return 3.5 * beta @ beta - (WEIGHTS * EVENT) @ (X @ beta - np.log(at_risk))

    ours = ridge_cox(TIME, EVENT, X, weights=WEIGHTS, penalty=7.0)
    assert_allclose(ours.coefficients, minimize(loss, np.zeros(3)).x, atol=1e-5)


@pytest.mark.parametrize("ties", ["breslow", "midpoint"])
def test_influence_is_the_derivative_in_a_rows_log_weight(ties):
    def fit(weights):
        return ridge_cox(TIME, EVENT, X, weights=weights, strata=STRATA, penalty=2.0, ties=ties)

    influence = fit(WEIGHTS).influence(X)
    for row in range(0, N, 9):
        up, down = (fit(WEIGHTS * (1 + h * (np.arange(N) == row))) for h in (1e-4, -1e-4))
        assert_allclose(influence[row], (up.coefficients - down.coefficients) / 2e-4, atol=1e-6)


def test_whole_weights_give_the_estimated_penalties_of_repeated_rows():
    rows = np.repeat(np.arange(N), WEIGHTS.astype(int))
    options = {"penalty": 10.0, "blocks": np.array([0, 1, 1]), "ties": "midpoint"}
    weighted = ridge_cox(TIME, EVENT, X, weights=WEIGHTS, **options)
    repeated = ridge_cox(TIME[rows], EVENT[rows], X[rows], **options)
    assert_allclose(weighted.coefficients, repeated.coefficients, rtol=1e-8)
    assert weighted.penalty[0] < weighted.penalty[1] == weighted.penalty[2]


def test_schalls_penalty_reaches_the_empirical_bayes_value_for_normal_means():
    observed, precision = np.array([0.3, -0.2, 0.25, -0.4]), 200.0

    def derivatives(beta):
        gap = observed - beta
        return -precision * gap @ gap / 2, precision * gap, precision * np.eye(4)

    found = maximise(derivatives, np.full(4, 10.0), blocks=np.zeros(4, int))
    assert_allclose(found.penalty, 1 / (np.mean(observed**2) - 1 / precision), rtol=1e-6)


def test_without_terms_the_baselines_are_kaplan_meier_and_nelson_aalen():
    time, event = np.array([1.0, 2, 3, 3, 4, 5]), np.array([1, 0, 1, 0, 1, 1], bool)
    (baseline,) = ridge_cox(time, event, np.empty((6, 0))).baselines
    assert_allclose(np.exp(-np.cumsum(baseline.grouped)), [5 / 6, 5 / 8, 5 / 16, 0])
    assert_allclose(baseline.breslow, [1 / 6, 1 / 4, 1 / 2, 1])


def test_separation_is_refused_unless_penalised_and_no_events_give_zeros():
    separating = (~EVENT).astype(float)[:, None]
    with pytest.raises(NoMaximum, match="no finite estimate"):
        ridge_cox(TIME, EVENT, separating)
    assert -5 < ridge_cox(TIME, EVENT, separating, penalty=1.0).coefficients[0] < 0
    assert not ridge_cox(TIME, EVENT & False, X, penalty=1.0).coefficients.any()
