from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy import linalg

from censor_iv.engine.core.influence import Sampling
from censor_iv.engine.methods.exogeneity.adjusted.inference import run_test
from censor_iv.engine.methods.exogeneity.adjusted.options import Options, Rows
from censor_iv.engine.methods.exogeneity.adjusted.process import fit_levels, residual_process
from tests.engine.methods.exogeneity.adjusted import literal


def rows(n, *, columns=1, arms=2, tied=False, weighted=False, effect=0.0):
    rng = np.random.default_rng(n)
    basis = rng.standard_normal((n, 3))
    instruments = 1.0 * (rng.standard_normal((n, columns)) + 0.5 * basis[:, :1] > 0)
    treatment = (instruments[:, 0] + rng.integers(0, arms, n) * (rng.random(n) < 0.6)) % arms
    log_hazard = basis @ [0.5, -0.3, 0.0] + 0.4 * treatment + effect * instruments[:, 0]
    duration, censoring = rng.exponential(np.exp(-log_hazard)), rng.exponential(3, n)
    if tied:
        duration, censoring = np.floor(4 * duration), np.floor(4 * censoring)
    sampling = Sampling.of(n, rng.uniform(0.3, 3, n) if weighted else None)
    time, event = np.minimum(duration, censoring), duration <= censoring
    return Rows(time, event, treatment.astype(np.int64), instruments, basis, sampling)


def process_of(data):
    return residual_process(data.time, data.event, fit_levels(data), Options().cuts)


@pytest.mark.parametrize(
    "shape",
    [{}, {"tied": True}, {"weighted": True}, {"columns": 2, "arms": 3, "tied": 1, "weighted": 1}],
)
def test_it_is_the_literal_version(shape):
    data = rows(150, **shape)
    sums, influence, scatter = literal.process(data)
    found = process_of(data)
    np.testing.assert_allclose(found.sums, sums, atol=1e-5)
    np.testing.assert_allclose(found.influence, influence, atol=1e-5)

    total = data.sampling.weights.sum()
    path = sums @ linalg.inv(linalg.sqrtm(scatter / total)) * np.sqrt(150) / total
    squares = (path**2).sum(axis=1)
    observed = run_test(data, Options()).test.observed
    np.testing.assert_allclose(observed, [np.sqrt(squares.max()), squares.mean()], rtol=1e-5)


def test_four_rows_worked_by_hand():
    """Events at 1, 2 and 4 have the hazards 1/4, 1/3 and 1, and ranks 0, 0.22 and 0.44 before.

    With a = (1, -1, 1, -1) / 2 they add 1/2, then -1/2 + 1/6, then 0.
    """
    time, event = np.arange(1.0, 5), np.array([True, True, False, True])
    instrument = np.array([[1.0], [0], [1], [0]])
    data = Rows(time, event, np.zeros(4, np.int64), instrument, np.empty((4, 0)), Sampling.of(4))
    np.testing.assert_allclose(process_of(data).sums[:, 0], [1 / 2] * 2 + [1 / 6] * 8)


def test_an_influence_is_the_derivative_of_the_process_in_the_rows_weight():
    data = rows(300, weighted=True)
    found, levels, step = process_of(data), fit_levels(data), 1e-7  # no rank crosses a cut
    for level in levels:
        for place, row in enumerate(level.rows[:4]):
            weights = data.sampling.weights.copy()
            weights[row] *= 1 + step
            moved = process_of(replace(data, sampling=Sampling(weights, None))).sums
            influence = found.influence[row] * np.sqrt(level.freedom[place])
            # The rest is the ridge penalty, which moves with the weights.
            np.testing.assert_allclose((moved - found.sums) / step, influence, atol=2e-3)


def test_redundant_columns_and_a_change_of_basis_change_nothing():
    data = rows(200)
    other = np.column_stack([data.basis @ np.triu(np.ones((3, 3))) * 1e4 + 7, data.basis[:, 0]])
    np.testing.assert_allclose(
        process_of(replace(data, basis=other)).influence, process_of(data).influence, atol=1e-7
    )


def test_the_p_value_is_that_of_multiplying_the_literal_influences():
    data = rows(200, effect=0.2)
    sums, influence, _ = literal.process(data)
    draws = np.random.default_rng(1).standard_normal((20_000, 200)) @ influence[:, :, 0]
    expected = [
        np.mean(np.abs(draws).max(axis=1) >= np.abs(sums).max()),
        np.mean(np.square(draws).mean(axis=1) >= np.square(sums).mean()),
    ]
    assert min(expected) > 0.02
    found = run_test(data, Options(resamples=20_000)).test.p_values
    np.testing.assert_allclose(found, expected, atol=0.015)


def test_the_instruments_hazard_ratio_is_that_of_a_cox_fit():
    data = rows(3000, effect=0.25)
    frame = pd.DataFrame(data.basis, columns=list("abc")).assign(
        w=data.instruments[:, 0], time=data.time, event=data.event, arm=data.treatment
    )
    cox = CoxPHFitter().fit(frame, "time", "event", strata="arm").summary.loc["w"]
    found = run_test(data, Options()).hazard_ratios
    assert found.estimate[0] == pytest.approx(cox["coef"], abs=cox["se(coef)"] / 3)
    assert found.std_error[0] == pytest.approx(cox["se(coef)"], rel=0.05)
