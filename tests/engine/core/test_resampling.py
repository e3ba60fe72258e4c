import time

import numpy as np
import pytest

from censor_iv.engine import EstimationError, Runtime
from censor_iv.engine.core.collinearity import collinearity
from censor_iv.engine.core.resampling import (
    ReplicateFailed,
    gaussian_draws,
    random_stream,
    resample,
    resample_in_batches,
    simulated_p_value,
)


def failing_below(threshold):
    def replicate(rng):
        time.sleep(0.002)  # slow enough to be handed to threads
        if (values := rng.random(2))[0] < threshold:
            raise ReplicateFailed("too small")
        return values

    return replicate


def test_each_replicate_has_its_own_stream_whatever_the_threads():
    expected = [random_stream(7, "resamples", index).random(2) for index in range(200)]
    for jobs in (1, 3):
        draws = resample(failing_below(0), resamples=200, seed=7, runtime=Runtime(jobs))
        np.testing.assert_array_equal(draws.values, expected)


def test_failures_are_counted_and_reported_and_progress_reaches_the_end():
    seen = []
    runtime = Runtime(2, lambda *report: seen.append(report))
    draws = resample(failing_below(0.2), resamples=50, seed=1, runtime=runtime)
    n_failed = sum(random_stream(1, "resamples", index).random() < 0.2 for index in range(50))
    assert (draws.n_failed, len(draws.values)) == (n_failed, 50 - n_failed)
    assert f"{n_failed} of 50 resamples failed (too small" in draws.warnings()[0].message
    assert seen[-1] == ("resamples", 50, 50)


@pytest.mark.parametrize("jobs", [1, 2])
def test_batches_give_the_draws_and_failures_of_single_replicates(jobs):
    def replicates(generators):
        values = [rng.random(2) for rng in generators]
        return ["too small" if each[0] < 0.2 else each for each in values]

    settings = {"resamples": 50, "seed": 1, "runtime": Runtime(jobs)}
    ours = resample_in_batches(replicates, batch_size=7, **settings)
    single = resample(failing_below(0.2), **settings)
    np.testing.assert_array_equal(ours.values, single.values)
    assert (ours.replicates, ours.failures) == (single.replicates, single.failures)


def test_mostly_failed_resamples_are_an_error():
    with pytest.raises(EstimationError, match="cannot be measured"):
        resample(failing_below(0.9), resamples=20, seed=1, runtime=Runtime())


def test_p_values_are_never_zero_and_count_rounded_ties():
    assert simulated_p_value(5.0, np.zeros(9)) == 0.1
    assert simulated_p_value(0.1 + 0.2, np.full(9, 0.3)) == 1


def test_gaussian_draws_follow_a_singular_covariance():
    factor = np.array([[1.0, 0], [1, 1], [2, 1]])
    draws = gaussian_draws(factor @ factor.T, 40_000, random_stream(1, "test"))
    np.testing.assert_allclose(np.cov(draws.T), factor @ factor.T, rtol=0.04)
    np.testing.assert_allclose(draws[:, 0] + draws[:, 1], draws[:, 2], atol=1e-12)


def test_collinearity_names_the_columns_involved():
    a, b, c = np.random.default_rng(1).normal(size=(3, 50))
    assert collinearity(np.column_stack([a, b * 1e9, c]), "abc") == ""
    found = collinearity(np.column_stack([a, b, c, 2 * a - c + 1]), "abcd")
    assert found == '"d" is a linear combination of "a", "c"'
