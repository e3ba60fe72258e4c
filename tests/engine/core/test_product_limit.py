import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.statistics import multivariate_logrank_test
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff

from censor_iv.engine.core.kaplan_meier import kaplan_meier
from censor_iv.engine.core.log_rank import ChiSquare, log_rank, log_rank_trend
from censor_iv.engine.core.product_limit import censoring_product_limit, product_limit

# Unsorted, with a zero, tied events, and a censoring tied with an event.
TIME = np.array([3.0, 0, 2, 2, 2, 5, 3, 4])
EVENT = np.array([1, 1, 1, 0, 1, 0, 0, 1], dtype=bool)
GROUP = np.array([0, 0, 1, 1, 0, 1, 0, 1])


def tied(seed, n=300):
    rng = np.random.default_rng(seed)
    return rng.integers(0, 15, n).astype(float), rng.random(n) < 0.7, rng.integers(0, 3, n)


def test_kaplan_meier_by_hand():
    curve = kaplan_meier(TIME, EVENT)
    assert list(curve.n_at_risk) == [8, 7, 4, 2, 1]
    np.testing.assert_allclose(curve.survival, [7 / 8, 5 / 8, 15 / 32, 15 / 64, 15 / 64])
    np.testing.assert_allclose(curve.uncensored, [1, 4 / 5, 8 / 15, 8 / 15, 0])


@pytest.mark.parametrize("seed", range(3))
def test_kaplan_meier_equals_lifelines_and_weights_equal_repeats(seed):
    time, event, repeats = tied(seed)
    curve = kaplan_meier(time, event, repeats + 1.0)
    fitted = KaplanMeierFitter().fit(np.repeat(time, repeats + 1), np.repeat(event, repeats + 1))
    np.testing.assert_allclose(curve.survival, fitted.predict(curve.times), atol=1e-12)


def test_the_two_curves_multiply_to_the_share_still_at_risk():
    time, event, _ = tied(1)
    curve = kaplan_meier(time, event)
    later = (time[:, None] > curve.times).mean(axis=0)
    np.testing.assert_allclose(curve.survival * curve.uncensored, later, atol=1e-12)


def test_the_compiled_products_equal_the_plain_ones():
    time, event, group = tied(2)
    curve = kaplan_meier(time, event, 0.1 + group / 3)
    survival, uncensored = np.empty((2, curve.times.size))
    product_limit(curve.n_events, curve.n_censored, survival)
    censoring_product_limit(curve.n_events, curve.n_censored, uncensored)
    np.testing.assert_array_equal([survival, uncensored], [curve.survival, curve.uncensored])


def test_log_rank_by_hand():
    # Group 0 has 3 events, against 4/8 + 2 * 3/7 + 2/4 + 0 expected.
    variance = 1 / 4 + 2 * (3 / 7) * (4 / 7) * (5 / 6) + 1 / 4
    test = log_rank(TIME, EVENT, GROUP)
    assert (test.statistic, test.df) == (pytest.approx((3 - 13 / 7) ** 2 / variance), 1)


@pytest.mark.parametrize("seed", range(3))
def test_log_rank_equals_lifelines_and_statsmodels(seed):
    time, event, group = tied(seed)
    test, expected = log_rank(time, event, group), multivariate_logrank_test(time, group, event)
    assert (test.statistic, test.p_value) == pytest.approx(
        (expected.test_statistic, expected.p_value)
    )
    strata = np.arange(time.size) % 4
    stratified = log_rank(time, event, group, strata=strata)
    assert stratified.statistic == pytest.approx(survdiff(time, event, group, strata=strata)[0])


def test_the_censoring_test_lets_tied_events_leave_first():
    time, event, group = tied(4)
    expected = multivariate_logrank_test(time - 0.5 * event, group, ~event).test_statistic
    assert log_rank(time, event, group, of_censoring=True).statistic == pytest.approx(expected)


@pytest.mark.parametrize("of_censoring", [False, True])
def test_the_trend_test_on_two_values_is_the_log_rank_test(of_censoring):
    time, event, group = tied(5)
    trend = log_rank_trend(time, event, 7.0 * (group > 0), of_censoring=of_censoring)
    plain = log_rank(time, event, np.sign(group), of_censoring=of_censoring)
    assert trend.statistic == pytest.approx(plain.statistic)


def test_the_trend_test_on_indicators_is_the_log_rank_test():
    time, event, group = tied(6)
    strata = np.arange(time.size) % 2
    trend = log_rank_trend(time, event, np.eye(3)[group], strata=strata)
    assert trend.statistic == pytest.approx(log_rank(time, event, group, strata=strata).statistic)
    trend, plain = log_rank_trend(time, event, np.eye(3)[group]), log_rank(time, event, group)
    assert (trend.statistic, trend.df) == (pytest.approx(plain.statistic), 2)


def test_the_clustered_test_squares_score_residuals_summed_by_cluster():
    time, event, group = tied(7, n=80)
    cluster, score = np.arange(80) % 20, np.zeros(20)
    for at in np.unique(time[event]):
        at_risk, exits = time >= at, event & (time == at)
        martingale = exits - at_risk * exits.sum() / at_risk.sum()
        score += np.bincount(cluster, (group - group[at_risk].mean()) * martingale)
    assert score.sum() == pytest.approx(PHReg(time, 1.0 * group, event).score(np.zeros(1))[0])
    test = log_rank_trend(time, event, 1.0 * group, cluster=cluster)
    assert test.statistic == pytest.approx(score.sum() ** 2 / (score @ score))


@pytest.mark.parametrize("of_censoring", [False, True])
def test_a_weight_is_a_row_repeated_within_its_own_cluster(of_censoring):
    time, event, group = tied(8)
    strata, weights = np.arange(300) % 4, 1 + np.arange(300) % 3
    rows = np.repeat(np.arange(300), weights)
    weighted = log_rank(
        time, event, group, strata=strata, weights=weights / 7, of_censoring=of_censoring
    )
    repeated = log_rank(
        *(each[rows] for each in (time, event, group)),
        strata=strata[rows],
        cluster=rows,
        of_censoring=of_censoring,
    )
    assert (weighted.statistic, weighted.df) == (pytest.approx(repeated.statistic), 2)


def test_nothing_to_compare_gives_no_p_value():
    test = log_rank(TIME, np.ones(8, dtype=bool), GROUP, of_censoring=True)
    assert test.df == 0
    assert np.isnan(test.p_value)


@pytest.mark.parametrize("df", [1, 2, 3, 8, 41, 2000])
def test_chi_square_tails_equal_scipy(df):
    statistics = [0, 1e-9, 0.3, df, 1.2 * df + 30, 1.5 * df + 400]
    found = [ChiSquare(statistic, df).p_value for statistic in statistics]
    np.testing.assert_allclose(found, stats.chi2.sf(statistics, df), rtol=1e-10)
