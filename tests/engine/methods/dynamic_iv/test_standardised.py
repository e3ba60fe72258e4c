"""The standardised moments: their covariance, the fit test, and limits for weak instruments."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from censor_iv.engine.execution.runtime import Runtime
from censor_iv.engine.methods.dynamic_iv.minimum_distance.arguments import Options
from censor_iv.engine.methods.dynamic_iv.minimum_distance.fitting import fit_model
from censor_iv.engine.methods.dynamic_iv.minimum_distance.standardised import (
    moment_influences,
    standardise_moments,
)
from censor_iv.engine.results.figures import Band
from censor_iv.engine.results.wording import interval
from support import simulated, warning_codes
from tests.engine.methods.dynamic_iv.cases import awkward, diagnostic, draw, problem_of, run

ASKED = {"treatment_times": [0], "horizon": 1}


def fitted(frame, data=None, **tuning):
    problem = problem_of(frame, data, **tuning)
    return problem, fit_model(problem, Options(**tuning), Runtime())


@pytest.mark.parametrize("curves", ["pooled", "by_instrument"])
def test_influences_are_the_slopes_of_the_moments_in_the_rows_weights(curves):
    frame = awkward(150).assign(instrument=lambda rows: rows.instrument > 0.7)
    frame["weight"] = np.random.default_rng(1).uniform(1, 3, 150)
    data = {"covariates": ["age"], "weights": "weight"}
    problem, fit = fitted(frame, data, censoring_weights=curves, p_max_rule="by_row")
    ours = np.stack(list(moment_influences(problem, fit, problem.weigh(), np.eye(15))), axis=2)

    def moments(step):
        each = problem.moments(fit.grid, problem.weigh(1 + step * np.eye(150)))
        return each(np.arange(150), np.tile(fit.smooth, (150, 1)))[0]

    assert_allclose(ours.reshape(150, -1), (moments(1e-4) - moments(-1e-4)) / 2e-4, atol=1e-9)


@pytest.mark.parametrize(("df", "units"), [(6, 49), (15, 49), (12, 199)])
def test_critical_values_and_p_values_allow_for_an_estimated_covariance(df, units):
    standardised = replace(standardise_moments(*fitted(draw(n=200))), covariance_df=units)
    rng = np.random.default_rng(1)
    covariances = stats.wishart.rvs(units, np.eye(df) / units, 5000, rng)
    errors = rng.normal(size=(5000, df, 1))
    statistics = (errors.mT @ np.linalg.solve(covariances, errors)).ravel()
    p_values = np.array([standardised.corrected(each, df).p_value for each in statistics])
    sizes = np.mean(statistics > standardised.critical_value(0.95, df)), np.mean(p_values < 0.05)
    assert_allclose(sizes, 0.05, atol=0.012)  # four standard errors


def test_with_covariates_the_fit_test_needs_no_resamples_and_rejects_a_wrong_family():
    frame, data = simulated("dynamic_iv.adjusted", 600)
    right, wrong = run(frame, data), run(frame, data, family="exponential")
    assert diagnostic(right, "fit").df == 3 * 7 - 9
    assert "poor_fit" in warning_codes(wrong) - warning_codes(right)
    assert "Hansen" in " ".join(right.groups[0].findings.methods)


def test_the_fit_test_is_withheld_where_clusters_are_too_few():
    frame, data = simulated("dynamic_iv.adjusted", 400)
    fit = diagnostic(run(frame.assign(site=frame.index % 30), data | {"cluster": "site"}), "fit")
    assert np.isnan(fit.p_value)
    assert "clusters or events are too few" in fit.note


@pytest.mark.parametrize("beta", [0.3, 1])
def test_limits_are_those_of_a_full_grid_over_two_rates(beta):
    frame = draw("exponential", n=500, beta=beta, alpha=0.75)
    result = run(frame, resamples=39, family="exponential", weak_chi_square=1e6, **ASKED)
    ours = result.tables["weak_iv"].set_index("term")
    problem, fit = fitted(frame, family="exponential")
    standardised = standardise_moments(problem, fit)
    rates = np.stack(np.meshgrid(np.geomspace(0.3, 2.5, 70), np.geomspace(0.2, 25, 70)), axis=-1)
    rates = rates.reshape(-1, 2)
    criteria = standardised.criteria(np.log(rates * problem.family.time_scale))
    before, after = rates[criteria <= standardised.critical_value(0.95, 8)].T
    gain = -np.expm1(-after) / after + np.expm1(-before) / before
    on_grid = {"rmst": gain, "rate0": before, "rate1": after, "hazard_ratio": after / before}
    for term, values in on_grid.items():
        low, high = ours.conf_low[term], ours.conf_high[term]
        assert low <= values.min() < values.max() <= high
        assert np.ptp(values) > 0.8 * (high - low)  # the grid is coarse


def test_with_an_irrelevant_instrument_people_are_shown_only_robust_limits():
    result = run(draw(beta=0), resamples=39, **ASKED)
    findings, sets = result.groups[0].findings, result.tables["weak_iv"].set_index("term")
    shown = interval(sets.conf_low["rmst"], sets.conf_high["rmst"])
    assert f"robust to weak identification, is {shown}" in findings.summary[1]
    assert "the instrument is weak" in findings.summary[-1]
    assert list(findings.displays[0].table["95% interval"][:2]) == [shown, "withheld"]
    assert (sets.status["rate0"], sets.status["shape1"]) == ("bounded", "unbounded")
    assert result.tables["effects"].query("estimator == 'iv'").note.str.contains("weak_iv").all()
    layers = [each for f in findings.figures for panel in f.panels for each in panel.layers]
    assert not any(isinstance(each, Band) for each in layers)
    assert any(work.startswith("Stock") for work in findings.references)


def test_robust_limits_of_a_rejected_model_are_flagged():
    settings = {"resamples": 39, "weak_chi_square": 1e6, **ASKED}
    assert "weak_iv_misfit" in warning_codes(run(draw(), family="exponential", **settings))
    assert "weak_iv_misfit" not in warning_codes(run(draw(), **settings))


def test_without_robust_limits_the_interval_is_withheld_with_the_reason():
    result = run(draw(beta=0), resamples=39, variant="paper", restarts=1, **ASKED)
    assert "No interval is given" in result.groups[0].findings.summary[1]
    (row,) = result.tables["weak_iv"].itertuples()
    assert row.status == "withheld"
    assert "variant: recommended" in row.note


def test_a_strong_instrument_leaves_the_table_without_rows():
    table = run(draw(), resamples=39).tables["weak_iv"]
    assert table.empty
    assert {"term", "conf_low", "conf_high", "status"} <= set(table)
