"""Each step by itself: bins, windows, curves, solvers and the first stage."""

import itertools
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh
from scipy.special import betaincinv

from censor_iv.engine.core.bandwidth import plug_in_bandwidth
from censor_iv.engine.methods.iv_cox.inputs import kernel_options, trial_of
from censor_iv.engine.methods.iv_cox.kernel.estimator import build_estimator
from censor_iv.engine.methods.iv_cox.kernel.fit import fit_kernel
from censor_iv.engine.methods.iv_cox.kernel.problem import KernelOptions, Trial
from censor_iv.engine.methods.iv_cox.kernel.solvers import LATE, UNKNOWN, Ranks, triangular_order
from censor_iv.engine.methods.iv_cox.kernel.time_bins import bin_times
from censor_iv.specs.loader import load_spec
from tests.engine.methods.iv_cox.fitting import draw, fit, sample_of, setting, spec_for


def estimator_for(frame, **tuning):
    sample, spec = sample_of(frame), load_spec(spec_for(frame, **tuning))
    slopes = np.full(len(sample.covariate_terms), 0.4)
    return build_estimator(trial_of(sample), kernel_options(spec), slopes)


def test_the_estimator_runs_on_arrays_with_the_specs_defaults():
    frame = draw("no_x")
    trial = Trial(
        frame.time.values, frame.event.values == 1, *frame.values.T[2:].astype(int), ("z",)
    )
    found = fit_kernel(trial, KernelOptions(resamples=0))
    assert_allclose(found.iv.values, fit(frame).tables["coefficients"].estimate[0])
    spec = {"method": "iv_cox", "data": spec_for(frame)["data"]}
    assert kernel_options(load_spec(spec)) == KernelOptions()


def test_a_censored_row_is_at_risk_in_a_bin_if_it_reaches_the_median_event():
    time = np.array([1, 2, 3, 4, 5, 6, 0.5, 1.5, 2, 4.5, 5, 9])
    bins = bin_times(time, np.arange(12) < 6, max_bins=2)
    assert_array_equal(bins.last_at_risk, [1, 1, 1, 2, 2, 2, 0, 0, 1, 1, 2, 2])
    assert_array_equal(bins.times_at(np.array([0, 0.3, 0.5, 1, 1.1, 2])), [1, 1, 2, 3, 4, 6])


def test_twelve_rows_by_hand():
    """Controls exit at times 1 and 2 of 4 rows; F(t, 0 | 1) and F(t, 1 | 1) are worked below."""
    rows = [(1, 1, 0, 0), (2, 1, 0, 0), (3, 0, 0, 0), (3, 0, 0, 0)]
    rows += [(1, 1, 0, 1), (1, 0, 0, 1), (2, 1, 0, 1), (3, 0, 0, 1)]
    rows += [(1, 1, 1, 1), (2, 1, 1, 1), (2, 1, 1, 1), (3, 0, 1, 1)]
    estimator = estimator_for(
        pd.DataFrame(rows, columns=["time", "event", "treatment", "instrument"])
    )
    curves = estimator.smoother.curves(np.ones(12))
    assert_allclose(curves.exited[0, 0], [[0, 1 / 4, 1 / 2], [0, 1 / 8, 5 / 16]])
    assert_allclose(curves.exited[0, 1], [[0, 0, 0], [0, 1 / 8, 3 / 8]])
    roots = estimator.solver.solve(curves, Ranks(np.array([1 / 8, 1 / 2, 0.6]), np.array([0, 3])))
    # At u = 1/2 the refusers have used 5/16, and the takers reach the other 3/16 at 1.25.
    assert_allclose(roots.positions, [[0.5, 2, LATE], [0.5, 1.25, UNKNOWN]])


def test_a_curve_stops_when_few_are_uncensored_and_is_flat_only_if_little_is_left():
    controls = [(1, 1)] * 2 + [(1, 0)] * 36 + [(2, 1), (3, 1)]  # 2 of 38 survivors are followed
    rows = [(*row, 0, 0) for row in controls] + [(1, 0, 0, 1)] + [(3, 1, 1, 1)] * 39
    frame = pd.DataFrame(rows, columns=["time", "event", "treatment", "instrument"])
    curves = estimator_for(frame).smoother.curves(np.ones(80))
    assert_array_equal(curves.stop[0], [[1, 1], [0, 3]])
    assert_array_equal(curves.held_flat[0], [[False, True], [True, True]])
    assert estimator_for(frame, min_uncensored=0.05).smoother.curves(np.ones(80)).stop[0, 0, 0] == 3


def test_a_triangular_design_is_found_under_any_labels():
    cells = np.array([[5, 2, 1], [0, 7, 3], [0, 0, 4]])
    for levels, arms in itertools.product(itertools.permutations(range(3)), repeat=2):
        order = triangular_order(cells[np.ix_(levels, arms)])
        assert [(levels[level], arms[arm]) for level, arm in order] == [(0, 0), (1, 1), (2, 2)]
    assert triangular_order(np.array([[5, 2], [1, 7]])) is None
    assert triangular_order(np.array([[5, 2, 1], [0, 7, 3]])) is None


@pytest.mark.parametrize("design", ["two_sided", "three_level", "over_id"])
def test_general_roots_solve_the_least_squares_equations(design):
    estimator = estimator_for(draw(design, 3000), solver_tolerance=1e-7, solver_steps=2000)
    curves, ranks = estimator.smoother.curves(np.ones(3000)), np.linspace(0.15, 0.75, 13)
    n_windows = len(curves.share)
    roots = estimator.solver.solve(
        curves, Ranks(np.tile(ranks, n_windows), 13 * np.arange(n_windows + 1))
    )
    positions = np.arange(curves.exited.shape[-1])
    for window, paths in enumerate(np.split(roots.positions, n_windows, axis=1)):
        exited = sum(
            np.array([np.interp(path, positions, curve) for curve in by_arm])
            for path, by_arm in zip(paths, curves.exited[window], strict=True)
        )
        weights = curves.share[window] * curves.arm_weight[window] / curves.arm_weight[window].sum()
        assert_allclose(weights @ (exited - ranks), 0, atol=1e-6)


def test_counts_equal_repeated_rows():
    frame = (
        draw("no_x", 300).sort_values("time").assign(time=lambda f: np.ceil(f.time.clip(0, 1) * 4))
    )
    estimator = estimator_for(frame)
    trial, counts = estimator.trial, np.arange(300) % 3
    columns = (trial.time, trial.event * 1, trial.level, trial.arm)
    repeated = pd.DataFrame(np.column_stack(columns).repeat(counts, axis=0), columns=frame.columns)
    rule = estimator.proxy_rule(0.9)
    weighted = estimator.fit(rule, estimator.smoother.curves(counts * 1.0), counts * 1.0)
    assert_allclose(weighted.coefficients, fit(repeated).tables["coefficients"].estimate[0])


def test_every_window_is_widened_to_hold_each_arm():
    frame = draw("strong_x")
    for min_arm_rows, enough in ((60, True), (0, False)):
        estimator = estimator_for(frame, min_arm_rows=min_arm_rows)
        windows, arm = estimator.smoother.windows, estimator.trial.arm
        inside = np.split(arm[windows.rows], windows.starts[1:-1])
        assert (min(np.bincount(each, minlength=2).min() for each in inside) >= 60) == enough


def test_the_papers_windows_never_mix_categories():
    frame = draw("uniform").assign(site=np.resize(["a", "b", "c"], 1000))
    estimator = estimator_for(frame, variant="paper")
    windows, site = estimator.smoother.windows, estimator.trial.covariates["site"]
    assert all(np.ptp(each) == 0 for each in np.split(site[windows.rows], windows.starts[1:-1]))


def test_the_plug_in_bandwidth_equals_kernsmooth():
    """R: KernSmooth::dpik(x, kernel = "epanech", gridsize = 4001L, truncate = FALSE)."""
    ranks = (np.arange(400) + 0.5) / 400
    lognormal = np.exp([NormalDist().inv_cdf(rank) for rank in ranks])
    assert_allclose(plug_in_bandwidth(betaincinv(2, 5, ranks)), 0.1050077713, rtol=1e-3)
    assert_allclose(plug_in_bandwidth(lognormal), 0.3957644282, rtol=1e-3)


def test_first_stage_f_is_the_usual_one_for_a_binary_treatment():
    frame = draw("over_id")
    exogenous = sm.add_constant(frame.x)
    arms = pd.get_dummies(frame.instrument, drop_first=True, dtype=float)
    full = sm.OLS(frame.treatment, exogenous.join(arms)).fit()
    expected, _, _ = full.compare_f_test(sm.OLS(frame.treatment, exogenous).fit())
    assert_allclose(setting(fit(frame), "first_stage_f"), expected)


def test_first_stage_f_is_the_cragg_donald_eigenvalue():
    frame = draw("three_level")
    taken, arms = (np.eye(3)[frame[role]][:, 1:] for role in ("treatment", "instrument"))
    exogenous = np.column_stack([np.ones(1000), frame.x])

    def unexplained(regressors):
        residuals = taken - regressors @ np.linalg.lstsq(regressors, taken)[0]
        return residuals.T @ residuals

    noise = unexplained(np.hstack([exogenous, arms]))
    expected = eigh((unexplained(exogenous) - noise) / 2, noise / 996, eigvals_only=True)[0]
    result = fit(frame)
    assert_allclose(setting(result, "first_stage_f"), expected)
    counts = pd.crosstab(frame.instrument, frame.treatment).to_numpy()
    assert_array_equal(result.tables["first_stage"].rows, counts.ravel())
