"""Intervals, bands, tests and the breakdown point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, skew

from censor_iv.engine import Runtime
from censor_iv.engine.core.influence import imbens_manski
from censor_iv.engine.methods.bounds.shared import inference
from censor_iv.engine.methods.bounds.shared.estimates import Bounds, Estimate
from censor_iv.engine.methods.bounds.shared.plan import Plan
from censor_iv.engine.simulation.designs.bounds import CONFOUNDED, PAPER
from support import simulated
from tests.engine.methods.bounds.cases import ALL, rows, run, small_frame


def independent_points(lower, upper, errors, **tuning):
    """Bounds whose errors are independent between points, and the same for both ends."""
    plan = Plan(1.0, resamples=40_000, **tuning)
    bounds = Bounds(*(Estimate(np.array(ends, float), np.diag(errors)) for ends in (lower, upper)))
    (draws,) = inference.multiplier_draws([bounds], plan, Runtime())
    return inference.pointwise(bounds, 0.95), draws, plan


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.999])
@pytest.mark.parametrize("width", [0, 0.3, 2, 50])
def test_the_imbens_manski_value_solves_its_equation(level, width):
    critical = imbens_manski(width, level)
    assert norm.cdf(critical + width) - norm.cdf(-critical) == pytest.approx(level, abs=1e-12)


def test_studentised_bands_reach_sidaks_critical_value():
    errors = np.array([1.0, 2.0, 5.0, 0.1])
    bands = inference.uniform_bands(*independent_points([0] * 4, [9] * 4, errors))
    critical = norm.ppf((1 + 0.95**0.25) / 2)
    assert_allclose(-bands.whole.low, critical * errors, rtol=0.01)
    assert_allclose(bands.upper.high - 9, critical * errors, rtol=0.01)


def test_the_papers_bands_have_one_width():
    found = independent_points([0, 0], [0, 0], [1.0, 1e-3], bands="constant")
    assert_allclose(inference.uniform_bands(*found).lower.high, [1.96, 1.96], rtol=0.015)


def test_p_values_match_their_closed_forms():
    points, draws, _ = independent_points([2.0, -5.0], [3.0, -1.0], [1.0, 1.0])
    found = {test.name: test.p_value for test in inference.effect_tests(points, draws, 2)}
    expected = {
        "never_positive": 1 - norm.cdf(2) ** 2,
        "never_negative": 1 - norm.cdf(1) ** 2,
        "no_effect": 1 - (2 * norm.cdf(2) - 1) ** 2,
        "constant_effect": 2 * norm.sf(3 / np.sqrt(2)),
    }
    assert found == pytest.approx(expected, rel=0.07)


def test_mammen_multipliers_have_unit_variance_and_skewness():
    _, draws, _ = independent_points([0], [0], [1.0], multipliers="mammen")
    values = draws.lower[:, 0]
    assert (values.mean(), values.var(), skew(values)) == pytest.approx((0, 1, 1), abs=0.08)


def test_both_kinds_of_multiplier_give_nearly_the_same_bands():
    frame = small_frame(600, 1)
    widths = []
    for multipliers in ("gaussian", "mammen"):
        effects = run(frame, resamples=4000, variant="paper", multipliers=multipliers).tables[
            "effects"
        ]
        widths.append(effects["lower_band_high"] - effects["lower"])
    assert_allclose(*widths, rtol=0.08)


def test_bands_over_several_ranges_of_tau_share_one_width():
    result = run(small_frame(300, 2), variant="paper", tau_ranges=[[0.2, 0.4]])
    found = rows(result, effect="dte")
    assert found["tau_low"].tolist() == [0] * 19 + [0.2] * 19
    assert np.ptp(found["upper_band_high"] - found["upper"]) < 1e-12
    truncated = rows(result, effect="truncated_mean")
    assert truncated["note"].str.contains("need not be ordered").all()
    assert truncated["conf_low"].isna().all()
    assert truncated["lower_band_low"].notna().all()


@pytest.mark.parametrize("step", [0.1, 1])
def test_the_bounds_and_the_interval_reach_zero_at_the_breakdown_values(step):
    frame = simulated("bounds.confounded", 1200, hazard_ratio=0.65)[0]
    breakdown = run(frame, ALL, tau_step=step).tables["breakdown"].iloc[0]
    assert 0 < breakdown["tau_conf_low"] < breakdown["tau"] < 0.9
    for tau, column in (("tau", "lower"), ("tau_conf_low", "conf_low")):
        effect = run(frame, ALL, {"tau": [0, breakdown[tau]]}).tables["effects"].iloc[0]
        assert effect[column] == pytest.approx(0, abs=1e-6)


def test_sensitivity_rows_are_the_runs_that_they_stand_for():
    frame = small_frame(200, 3)
    table = run(frame, ["x1"], {"tau": [0.15, 0.45]}, tau_step=0.3).tables["sensitivity"]
    assert table["tau"].tolist() == [0, 0.15, 0.3, 0.45, 0.6, 0.9]
    columns = ["lower", "upper", "conf_low", "conf_high"]
    ranged = run(frame, ["x1"], {"tau": [0, 0.6]}).tables["effects"].iloc[0]
    assert_allclose(table[columns].iloc[4], ranged[columns].astype(float))
    common = run(frame, ["x1"], {"tau": 0.6}).tables["effects"].iloc[0]
    assert table["common_conf_low"].iloc[4] == pytest.approx(common["conf_low"])


def test_a_sign_that_never_breaks_down_or_never_holds_is_said_so():
    strong = run(simulated("bounds.confounded", 2000, hazard_ratio=0.1)[0])
    assert strong.tables["breakdown"][["tau", "tau_conf_low"]].isna().all(axis=None)
    assert "above 0.9" in strong.tables["breakdown"]["note"][0]
    assert "for every tau up to 0.9" in strong.groups[0].findings.summary[1]
    none = run(simulated("bounds.confounded", 500, hazard_ratio=1, confounding=0)[0])
    assert none.tables["breakdown"]["tau_conf_low"][0] == 0
    assert "sign uncertain" in none.groups[0].findings.summary[1]


@pytest.mark.parametrize(
    ("name", "model", "parameters"),
    [
        ("paper", PAPER, {"tau": 1 / 3}),
        ("confounded", CONFOUNDED, {"tau": 0.2, "hazard_ratio": 0.75, "interaction": 0}),
    ],
)
def test_a_large_sample_lands_on_the_designs_truth(name, model, parameters):
    frame = simulated(f"bounds.{name}", 20_000, **parameters)[0]
    result = run(frame, ALL, horizon=1.5, times=[0.5, 1], quantiles=[0.3, 0.5], variant="paper")
    for effect, found in result.tables["effects"].groupby("effect"):
        truth = model.truth(parameters).bounds(effect, found["at"].to_numpy(), 0, 0.5)
        for side, true in zip(("lower", "upper"), truth, strict=True):
            assert (abs(found[side] - true) < 3.5 * found[f"{side}_std_error"]).all()
    if name == "confounded":
        assert result.tables["breakdown"]["tau"][0] == pytest.approx(-np.log2(0.75), abs=0.1)


def test_quantile_errors_match_the_exponential_formula():
    # Without censoring, the p-quantile of n unit exponentials has variance p / ((1 - p) n).
    frame = small_frame(20_000, 4).assign(event=1)
    frame["years"] = np.random.default_rng(5).exponential(size=len(frame))
    found = rows(run(frame), effect="qte")
    expected = np.sqrt(2 * found["at"] / (1 - found["at"]) / 10_000)
    assert_allclose(found["lower_std_error"], expected, rtol=0.08)
