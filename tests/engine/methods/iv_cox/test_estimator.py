"""The estimate against a literal version, closed forms and the designs' truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.core.resampling import random_stream
from tests.engine.methods.iv_cox import literal
from tests.engine.methods.iv_cox.fitting import draw, estimates, fit, rows_of, setting


def in_periods(frame, per_unit):
    return frame.assign(time=np.floor(frame.time * per_unit))


@pytest.mark.parametrize(
    "frame",
    [
        draw("uniform", 800),
        in_periods(draw("uniform", 800, 2), 8),
        draw("uniform", 800, 3, follow_up=0.5),
        draw("uniform", 800, 4, follow_up=0.8, effect=-0.7),
        draw("uniform", 800, 5, censoring_rate=3),
    ],
    ids=["plain", "tied", "unknown roots", "late roots", "heavy censoring"],
)
def test_grid_variant_equals_the_literal_version(frame):
    result = fit(frame, grid_points=25, time_bins=1000, min_arm_rows=0)
    expected = literal.recommended(frame, rows_of(result, "naive").estimate["x"], n_points=25)
    assert_allclose(rows_of(result).estimate, expected, atol=1e-6)


def test_paper_variant_equals_the_literal_version():
    frame = draw("uniform", 150).sort_values("time")
    result = estimates(frame, variant="paper", bandwidth=2, anchor_radius=0, u_max=0.6, seed=7)
    uniforms = random_stream(7, "proxies").random(150)
    expected = literal.paper(frame, uniforms, 2 * frame.x.std(ddof=0), u_max=0.6)
    assert_allclose(result, expected, atol=1e-6)


def population(treated_if, n=2000):
    """Both arms hold the same evenly spread ranks, and treatment doubles the hazard."""
    rank, arm = np.tile((np.arange(n) + 0.5) / n, 2), np.repeat([0, 1], n)
    treated = treated_if(rank, arm, np.tile(np.arange(n) * 0.6180339887 % 1, 2))
    time = -np.log1p(-rank) / (1 + treated)
    return pd.DataFrame({"time": time, "event": 1, "treatment": treated * 1, "instrument": arm})


@pytest.mark.parametrize(
    "treated_if",
    [
        lambda rank, arm, noise: noise < arm * (0.2 + 0.7 * rank),
        lambda rank, arm, noise: noise < 0.4 * arm + 0.5 * rank,
    ],
    ids=["one-sided", "two-sided"],
)
def test_a_population_without_noise_gives_the_true_ratio_and_quantiles(treated_if):
    result = fit(population(treated_if))
    assert_allclose(rows_of(result).hazard_ratio, 2, rtol=0.005)
    assert rows_of(result, "naive").hazard_ratio.item() < 1.6
    curves = result.tables["quantiles"].query("estimator == 'iv'")
    ranks = -np.expm1(-curves.time * (1 + curves.treatment.astype(int)))
    assert_allclose(ranks, curves["quantile"], atol=0.005)


@pytest.mark.parametrize(
    ("design", "truth", "triangular"),
    [
        ("beta", [0.7, 0.3], True),
        ("no_x", [0.7], True),
        ("strong_x", [0.7, 1.0], True),
        ("mixed", [0.7, 0.5, -0.3, 0.4, -0.4], True),
        ("two_sided", [0.7, 0.3], False),
        ("over_id", [0.7, 0.3], False),
        ("three_level", [0.7, -0.4, 0.3], False),
    ],
)
def test_a_large_sample_is_near_the_truth(design, truth, triangular):
    """At 50,000 rows the standard errors are 0.02, or 0.035 for the slope in ``beta``."""
    result = fit(draw(design, 50_000))
    assert_allclose(rows_of(result).estimate, truth, atol=0.08)
    assert abs(rows_of(result, "naive").estimate.iloc[0] - 0.7) > 0.15
    assert setting(result, "triangular") == triangular


@pytest.mark.parametrize("variant", ["recommended", "paper"])
@pytest.mark.parametrize("design", ["uniform", "two_sided"])
def test_proxies_beyond_follow_up_are_censored_not_dropped(design, variant):
    """Dropping them would leave only exits before the end of follow-up in every group."""
    result = fit(draw(design, 50_000, follow_up=0.5), variant=variant)
    assert_allclose(rows_of(result).estimate["treatment"], 0.7, atol=0.1)
    assert_allclose(result.tables["proxies"].u_reached[0], 1 - np.exp(-0.5), atol=0.02)


def test_quantiles_average_over_the_covariates():
    curves = fit(draw("bernoulli", 50_000)).tables["quantiles"].query("estimator == 'iv'")
    hazard = np.exp(0.7 * curves.treatment.astype(int))
    exited = 1 - (np.exp(-curves.time * hazard) + np.exp(-curves.time * hazard * np.exp(0.7))) / 2
    assert_allclose(exited, curves["quantile"], atol=0.02)


def test_quantiles_beyond_follow_up_are_empty_with_a_note():
    curves = fit(draw("no_x", 5000, follow_up=0.5)).tables["quantiles"].query("treatment == '0'")
    assert curves.query("quantile < 0.35").time.notna().all()
    assert curves.query("quantile > 0.5").time.isna().all()
    assert (curves.time.isna() == (curves.note != "")).all()


def test_the_general_solver_agrees_with_the_closed_form():
    frame = draw("uniform", 5000)
    general = estimates(frame, u_max=0.7, solver="general", solver_tolerance=1e-8)
    assert_allclose(general, estimates(frame, u_max=0.7), atol=1e-3)


def test_under_full_compliance_the_estimate_is_the_naive_one():
    frame = draw("no_x", 3000, censoring_rate=0)
    result = fit(frame.assign(instrument=frame.treatment), u_max=0.999)
    assert_allclose(rows_of(result).estimate, rows_of(result, "naive").estimate, atol=0.005)
    assert setting(result, "first_stage_f") == np.inf
