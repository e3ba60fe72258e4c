import math

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

from censor_iv.engine.core.cox import CoxFailure, fit_cox

TERMS = ("dose", "male", "age")


def tied_rows(n=300, seed=0):
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.normal(size=n), rng.integers(0, 2, n), rng.normal(50, 10, n)])
    time = np.floor(6 * rng.exponential(size=n) * np.exp(-(x @ [0.6, -0.5, 0.02] - 1)))
    return time, rng.random(n) < 0.75, x


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_four_rows_by_hand(ties):
    """One row of each level fails at time 1, and the other x = 1 row at time 2, beside the last.

    With r = exp(b), both likelihoods are a constant times r^2 / (r + 1)^3, which peaks at r = 2.
    """
    time, event = np.array([2.0, 1, 3, 1]), np.array([True, True, False, True])
    fit = fit_cox(time, event, np.array([[1.0], [0], [0], [1]]), ["x"], ties=ties)
    assert_allclose(np.exp(fit.coefficients), 2, rtol=1e-10)
    assert_allclose(fit.information, 3 * 2 / 9, rtol=1e-6)  # 3 r / (r + 1)^2


@pytest.mark.parametrize("weighted", [False, True])
def test_efron_equals_lifelines_on_tied_data(weighted):
    time, event, x = tied_rows()
    weights = np.random.default_rng(1).integers(1, 5, time.size) * 1.0 if weighted else None
    frame = pd.DataFrame(x, columns=TERMS).assign(t=time, e=event, w=weights if weighted else 1.0)
    reference = CoxPHFitter().fit(
        frame, "t", "e", weights_col="w", fit_options={"precision": 1e-12, "r_precision": 1e-16}
    )
    fit = fit_cox(time, event, x, TERMS, weights=weights)
    assert_allclose(fit.coefficients, reference.params_, atol=1e-8)
    assert_allclose(fit.std_errors, reference.standard_errors_, rtol=1e-6)
    assert_allclose(fit.log_likelihood, reference.log_likelihood_, rtol=1e-10)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_equals_statsmodels(ties):
    time, event, x = tied_rows(seed=2)
    reference = PHReg(time + 1, x, status=event, ties=ties).fit()
    fit = fit_cox(time, event, x, TERMS, ties=ties)
    assert_allclose(fit.coefficients, reference.params, atol=1e-8)
    assert_allclose(fit.std_errors, reference.bse, rtol=1e-6)


def test_midpoint_maximises_its_likelihood_written_out():
    time, event, x = tied_rows(n=80)
    weights = np.random.default_rng(3).uniform(0.1, 2, time.size)

    def log_likelihood(beta):
        risk = weights * np.exp(x @ beta)
        return sum(
            weights[i] * x[i] @ beta
            - weights[i]
            * math.log(risk[time >= time[i]].sum() - risk[event & (time == time[i])].sum() / 2)
            for i in np.flatnonzero(event)
        )

    fit = fit_cox(time, event, x, TERMS, weights=weights, ties="midpoint")
    peak = log_likelihood(fit.coefficients)
    assert_allclose(fit.log_likelihood, peak, rtol=1e-12)
    for column, nudge in enumerate(1e-4 * np.eye(3)):
        above, below = (log_likelihood(fit.coefficients + sign * nudge) for sign in (1, -1))
        assert abs(above - below) / 2e-4 < 1e-3
        assert_allclose((2 * peak - above - below) / 1e-8, fit.information[column, column], 1e-4)


@pytest.mark.parametrize("ties", ["breslow", "midpoint"])
def test_weights_equal_repeated_rows(ties):
    time, event, x = tied_rows()
    counts = np.random.default_rng(4).integers(0, 4, time.size)
    rows = np.repeat(np.arange(time.size), counts)
    weighted = fit_cox(time, event, x, TERMS, weights=counts * 1.0, ties=ties)
    repeated = fit_cox(time[rows], event[rows], x[rows], TERMS, ties=ties)
    assert_allclose(weighted.coefficients, repeated.coefficients, rtol=1e-10)
    assert_allclose(weighted.information, repeated.information, rtol=1e-6)


def test_a_row_of_weight_zero_is_no_tied_event():
    time, event, x = tied_rows()
    kept = np.arange(time.size) % 3 > 0
    weighted = fit_cox(time, event, x, TERMS, weights=kept * 1.0)
    assert_allclose(
        weighted.coefficients, fit_cox(time[kept], event[kept], x[kept], TERMS).coefficients
    )


def test_profiles_start_and_units_change_nothing():
    time, event, x = tied_rows()
    x = np.round(x / [1, 1, 20])
    plain = fit_cox(time, event, x, TERMS)
    profiles, profile = np.unique(x, axis=0, return_inverse=True)
    shared = fit_cox(time, event, profiles, TERMS, profile=profile, start=np.array([3.0, 4, -2]))
    assert_allclose(shared.coefficients, plain.coefficients, rtol=1e-9)
    units = np.array([1e-9, 1, 1e12])
    rescaled = fit_cox(np.exp(time / 9), event, (x + 1000) * units, TERMS)
    assert_allclose(rescaled.coefficients * units, plain.coefficients, rtol=1e-9)
    assert_allclose(rescaled.std_errors * units, plain.std_errors, rtol=1e-6)


def test_a_large_effect_or_an_outlier_is_not_taken_for_separation():
    time, event, x = tied_rows()
    x[:, 1] = 0
    x[np.flatnonzero(event & (time == 0))[:5], 1] = x[np.flatnonzero(time == 1)[0], 1] = 1
    assert 1 < fit_cox(time, event, x, TERMS).coefficients[1] < 5
    longest = int(np.argmax(time))
    event[longest], x[longest, 0] = False, -1e6
    rest = np.arange(time.size) != longest
    assert_allclose(
        fit_cox(time, event, x, TERMS).coefficients,
        fit_cox(time[rest], event[rest], x[rest], TERMS).coefficients,
        rtol=1e-6,
    )


@pytest.mark.parametrize("ties", ["efron", "breslow", "midpoint"])
@pytest.mark.parametrize("n", [30, 20_000])
def test_a_level_without_events_is_named(ties, n):
    time, event, x = tied_rows(n)
    with pytest.raises(CoxFailure, match='coefficient of "male" grows without bound'):
        fit_cox(time, event & (x[:, 1] == 0), x, TERMS, ties=ties)


def test_a_regressor_that_orders_the_events_is_named():
    _, event, x = tied_rows()
    with pytest.raises(CoxFailure, match=r'"age" grows without bound \(separation\)'):
        fit_cox(x[:, 2].copy(), event, x, TERMS)


def test_a_regressor_without_information_is_named():
    time, event, x = tied_rows()
    with pytest.raises(CoxFailure, match='no information on "sum"'):
        fit_cox(time, event, np.column_stack([x, x[:, 0] + x[:, 1]]), [*TERMS, "sum"])
    x[:, 1] = time == 0  # it varies only among rows that leave before the first event
    with pytest.raises(CoxFailure, match='no information on "male"'):
        fit_cox(time, event & (time > 0), x, TERMS)
