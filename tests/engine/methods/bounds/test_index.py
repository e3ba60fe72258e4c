"""The index fit and the test of its sufficiency."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.methods.bounds.kernel.moments import Moments, kernel_sums, likeness_features
from support import simulated, warning_codes
from tests.engine.methods.bounds import literal
from tests.engine.methods.bounds.cases import ALL, rows, run

TRUE_INDEX = {"x1": 1, "x2": 0.5, "x3": 0.25, "x4": 0.25}


def small_moments(rank):
    rng = np.random.default_rng(1)
    covariates, outcomes = rng.normal(size=(150, 3)), (rng.random((4, 150)) < 0.4) * 1.0
    return Moments(covariates, outcomes, likeness_features(covariates, 2, rank), 0.5)


def test_running_sums_equal_the_dense_kernel_with_ties():
    rng = np.random.default_rng(2)
    index, values = rng.normal(size=300).round(1), rng.normal(size=(80, 300))
    weights = literal.kernel((index[:, None] - index) / 0.3)
    density, sums = kernel_sums(index, values, 0.3)
    assert_allclose(density, weights.sum(axis=0), atol=1e-10)
    assert_allclose(sums, values @ weights, atol=1e-10)


def test_the_low_rank_criterion_is_the_papers():
    moments, direction = small_moments(64), np.array([0.6, 0.0, 0.8])
    expected = literal.criterion(moments.covariates, moments.outcomes.T, direction, 0.5)
    assert np.square(moments.at(direction)).sum() == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("n_groups", [150, 50, 7])
def test_scores_are_summed_and_projected_without_being_built(n_groups):
    scores = small_moments(5).scores(np.array([0.6, 0.0, 0.8]))
    dense = np.einsum("ri,ci->irc", scores.features, scores.residuals).reshape(150, -1)
    order, loadings = np.arange(150)[::-1], np.random.default_rng(3).normal(size=(2, 20))
    expected = [dense[order[group::n_groups]].sum(axis=0) for group in range(n_groups)]
    assert_allclose(scores.group_sums(order, n_groups), expected, atol=1e-15)
    assert_allclose(scores.along(loadings), dense @ loadings.T, atol=1e-15)


def test_the_fit_finds_the_true_index_within_its_standard_errors():
    frame = simulated("bounds.confounded", 10_000)[0]
    result = run(frame, ALL)
    for level in (0, 1):
        found = rows(result, "index", arm=str(level))
        covariates = frame.loc[frame["treated"] == level, list(ALL)].to_numpy()
        truth = np.array(list(TRUE_INDEX.values()))
        truth /= (covariates @ truth).std()
        assert (covariates @ found["coefficient"].to_numpy()).std() == pytest.approx(1)
        assert (abs(found["coefficient"] - truth) < 3.5 * found["std_error"]).all()
        assert (found["std_error"] < 0.25 * truth).all()
    assert not warning_codes(result) & {"index_insufficient", "index_not_converged"}


def test_a_fixed_index_is_the_same_as_one_covariate_that_holds_it():
    frame = simulated("bounds.confounded", 400)[0]
    frame["score"] = frame[list(ALL)] @ list(TRUE_INDEX.values())
    fixed, single = run(frame, ALL, index=TRUE_INDEX), run(frame, ["score"])
    columns = ["lower", "upper", "lower_std_error", "conf_high"]
    assert_allclose(fixed.tables["effects"][columns], single.tables["effects"][columns], rtol=1e-8)
    assert fixed.tables["index"]["std_error"].isna().all()


def test_a_start_leads_to_an_index_with_a_u_shaped_link():
    frame = simulated("bounds.paper", 3000)[0]
    scale = np.exp(12 * (frame["x2"] - 0.5) ** 2)
    frame["years"] = np.random.default_rng(1).exponential(scale)
    result = run(frame, ALL, index_start={"x1": 0.3, "x2": 1, "x3": 0.1, "x4": -0.1})
    assert (rows(result, "index", term="x2")["standardised"] > 0.98).all()


def test_sufficiency_is_rejected_for_a_wrong_or_a_second_index():
    wrong = run(simulated("bounds.confounded", 1000)[0], ALL, index=TRUE_INDEX | {"x1": -1})
    second = run(simulated("bounds.confounded", 8000, interaction=4)[0], ALL)
    for result in (wrong, second):
        assert (rows(result, "tests", test="index_sufficiency")["p_value"] <= 0.02).all()
        assert "index_insufficient" in warning_codes(result)


def test_bandwidths_follow_the_rule_unless_they_are_fixed():
    frame = simulated("bounds.paper", 300)[0]
    default = run(frame, ALL).tables["arms"]
    assert_allclose(default["bandwidth"], 3 * default["rows"] ** (-1 / 3))
    fixed = run(frame, ALL, bandwidth=0.8, index_bandwidth=0.6).tables["arms"]
    assert_allclose(fixed[["bandwidth", "index_bandwidth"]], [[0.8, 0.6]] * 2)
    assert (fixed["windows"] < default["windows"]).all()
