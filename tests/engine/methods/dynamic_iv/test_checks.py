"""Refusals, warnings and diagnostics."""

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import multivariate_logrank_test

from censor_iv.engine.core.errors import DataError, EstimationError, SpecError
from censor_iv.specs.loader import load_spec
from support import simulated, warning_codes
from tests.engine.methods.dynamic_iv.cases import (
    awkward,
    columns,
    diagnostic,
    draw,
    run,
    setting,
    spec,
)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": "piecewise"}, "needs the times at which it may change"),
        ({"cuts": [1]}, "cuts has no effect with family: weibull"),
        ({"family": "piecewise", "cuts": list(range(1, 40))}, "more than 30 cuts"),
        ({"family": "exponential", "common_shape": True}, "common_shape has no effect"),
        ({"restarts": 5}, "restarts has no effect with variant: recommended"),
        ({"variant": "paper", "instrument_degree": 3}, "instrument_degree has no effect"),
        ({"p_max": 0.5, "p_max_rounds": 2}, "no effect with a fixed p_max"),
        ({"variant": "paper", "p_max": 0.02}, "grid starts at 0.025"),
        ({"variant": "paper", "data": {"covariates": ["age"]}}, "no place for covariates"),
        ({"variant": "paper", "data": {"weights": "w"}}, "cannot honour data.weights"),
        ({"variant": "paper", "data": {"cluster": "site"}}, "cannot honour data.cluster"),
        ({"data": {"instrument": ["a", "b"]}}, "takes one column"),
        ({"p_max_rule": "by_row"}, "no effect without covariates"),
        ({"resamples": 38}, "at least 39 resamples.*resamples: 0"),
        ({"resamples": 100_000, "treatment_times": list(range(400))}, "too many to hold"),
    ],
)
def test_contradictory_settings_are_refused(settings, message):
    with pytest.raises(SpecError, match=message):
        load_spec(spec(**settings))


@pytest.mark.parametrize("tuning", [{}, {"variant": "paper"}, {"family": "piecewise", "cuts": 2}])
def test_the_resolved_spec_loads_again(tuning):
    resolved = load_spec(spec(**tuning)).resolved()
    assert load_spec(resolved).resolved() == resolved


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ({"time": lambda f: f.time * (1 - f.event), "start": np.nan}, {}, "every event has a time"),
        ({"start": lambda f: f.start + 1}, {}, '"start"'),
        ({"start": lambda f: f.start - 1}, {}, '"start"'),
        ({"treated": 1}, {"data": {"treatment": "treated"}}, "says treated"),
        ({"instrument": 1.5}, {}, '"instrument"'),
        ({"age": 40.0}, {"data": {"covariates": ["age"]}}, '"age"'),
        ({"start": lambda f: f.start.where(f.event == 0)}, {}, "no event happens after"),
        ({"start": 0.0}, {}, "no event happens before"),
        ({}, {"family": "piecewise", "cuts": [50]}, "no event from 50 to inf before treatment"),
        ({"age": lambda f: 2 * f.instrument}, {"data": {"covariates": "age"}}, "repeats the cov"),
        (
            {"male": lambda f: f.male * (1 - f.event)},
            {"data": {"covariates": "male"}},
            '"male" is 1',
        ),
        ({"rate0": lambda f: f.age}, {"data": {"covariates": "rate0"}}, "name of a parameter"),
        ({"instrument": lambda f: f.age}, {"censoring_weights": "by_instrument"}, "too many for"),
        ({"instrument": lambda f: [f"site {i % 150}" for i in f.index]}, {}, "150 levels"),
        ({"instrument": list("abcd") * 100}, {"variant": "paper"}, "needs an ordered instrument"),
        (
            {"instrument": lambda f: f.male},
            {"family": "piecewise", "cuts": [0.4, 0.8], "knots": 3},
            "6 moments for 6 parameters",
        ),
    ],
)
def test_unsuitable_data_are_refused(change, settings, message):
    with pytest.raises(DataError, match=message):
        run(awkward().assign(**change), **settings)


def test_fewer_events_than_parameters_are_refused():
    frame = pd.DataFrame(
        {"time": [1, 2, 3], "event": 1, "start": [None, 1, None], "instrument": [0, 1, 1]}
    )
    with pytest.raises(DataError, match="3 events cannot determine 4 parameters"):
        run(frame)


def test_a_rate_that_no_moment_sees_is_not_passed_off_as_an_estimate():
    with pytest.raises(EstimationError, match="do not determine every parameter"):
        run(draw(n=3000), family="piecewise", cuts=[1.2], p_max=0.3, starts=1)


def test_a_sound_analysis_has_no_warnings():
    assert not run(draw(n=1000), resamples=99).warnings


def test_an_irrelevant_instrument_is_flagged():
    assert {"weak_instrument", "boundary_draws"} <= warning_codes(run(draw(beta=0), resamples=99))


def test_an_instrument_that_only_mirrors_a_covariate_is_weak():
    frame = draw(n=1000)
    rank = frame.instrument.rank()
    frame = frame.assign(x=rank, instrument=rank + np.random.default_rng(1).normal(0, 100, 1000))
    assert "weak_instrument" not in warning_codes(run(frame))
    assert "weak_instrument" in warning_codes(run(frame, {"covariates": ["x"]}))


def test_strength_of_an_unordered_instrument_matches_lifelines():
    time, _, start, clinic = columns(frame := draw("piecewise"))
    theirs = multivariate_logrank_test(np.minimum(start, time), clinic, np.isfinite(start))
    ours = diagnostic(run(frame), "instrument_strength")
    assert (ours.statistic, ours.df) == (pytest.approx(theirs.test_statistic), 2)


def test_censoring_that_depends_on_the_instrument_is_flagged_until_it_is_weighted_for():
    frame, data = simulated("dynamic_iv.switching", 1500, dropout_ratio=4)
    assert "censoring_differs" in warning_codes(run(frame, data))
    weighted = run(frame, data, censoring_weights="by_instrument")
    assert "censoring_differs" not in warning_codes(weighted)


def test_without_censoring_the_censoring_test_says_why_it_is_empty():
    found = diagnostic(run(draw(censored=0)), "censoring")
    assert np.isnan(found.p_value)
    assert "no censoring" in found.note


def test_the_wrong_family_fails_the_fit_test():
    assert "poor_fit" in warning_codes(run(draw(n=1000), resamples=99, family="exponential"))


def test_an_estimate_on_the_box_is_flagged_and_a_wider_box_frees_it():
    frame = draw(n=1000)
    frame[["time", "start"]] **= 0.1
    result = run(frame)
    assert "boundary_estimate" in warning_codes(result)
    assert setting(result, "estimate_on_boundary") == 1
    assert "boundary_estimate" not in warning_codes(run(frame, shape_limit=50))


def test_a_grid_that_is_too_long_or_too_short_is_flagged():
    frame = draw(n=3000, follow_up=1)
    assert "p_max_too_high" in warning_codes(run(frame, p_max=0.975))
    assert "few_events_in_grid" in warning_codes(run(frame, p_max=0.1))


def test_coarse_times_are_flagged_unless_they_are_midpoints():
    frame = draw(n=1000)
    frame[["time", "start"]] = np.ceil(frame[["time", "start"]] * 10)
    assert "coarse_times" in warning_codes(run(frame))
    frame[["time", "start"]] -= 0.5
    assert "coarse_times" not in warning_codes(run(frame))


def test_many_covariates_and_a_small_level_are_flagged():
    frame, names = draw("piecewise", n=150), [f"x{k}" for k in range(16)]
    frame[names] = np.random.default_rng(1).normal(size=(150, 16))
    frame.loc[:9, "instrument"] = "south"
    result = run(frame, {"covariates": names}, family="exponential")
    assert {"many_covariates", "small_cells"} <= warning_codes(result)


def test_a_regime_with_two_events_is_flagged_and_resamples_without_them_are_counted():
    time = np.append(np.random.default_rng(1).exponential(size=200), [0.3, 1.2])
    start = np.append(np.full(200, np.nan), [0, 0])
    frame = pd.DataFrame({"time": time, "event": 1, "start": start, "instrument": start == 0})
    result = run(frame, resamples=99, family="exponential")
    assert {"small_sample", "failed_resamples"} <= warning_codes(result)


def test_censoring_that_depends_on_a_covariate_is_flagged():
    frame, data = simulated("dynamic_iv.switching", 1500)
    assert "censoring_by_covariates" not in warning_codes(run(frame, data))
    lost = (frame.risk_score > 0.5) & (frame.months > 6)
    frame.loc[lost, ["months", "died"]] = 6.0, 0
    frame.loc[frame.start_month > frame.months, "start_month"] = np.nan
    result = run(frame, data)
    assert "censoring_by_covariates" in warning_codes(result)
    assert "censoring depends on the covariates" in result.groups[0].findings.summary[-1]


@pytest.mark.parametrize("family", ["weibull", "lognormal", "exponential"])
def test_times_of_zero_are_named_and_read_as_half_the_shortest_time(family):
    frame = awkward()
    frame.loc[[3, 40, 41], "time"] = 0.0  # the first was treated at entry
    frame.loc[[40, 41], "start"] = np.nan
    frame.loc[[3, 40, 41], "event"] = 1, 1, 0
    assert min(frame.time[frame.time > 0].min(), frame.start[frame.start > 0].min()) == 0.04
    result = run(frame, resamples=39, family=family)
    (message,) = (each.message for each in result.warnings if each.code == "zero_times")
    assert "3 rows (4, 41, 42), with 2 events" in message
    assert "read as 0.0200" in message
    written = run(frame.assign(time=frame.time.replace(0, 0.02)), resamples=39, family=family)
    pd.testing.assert_frame_equal(result.tables["effects"], written.tables["effects"])


def test_many_events_at_zero_qualify_the_finding():
    frame = awkward()
    frame.loc[100:140, ["time", "event", "start"]] = 0.0, 1, np.nan
    assert "many events have a time of 0" in run(frame).groups[0].findings.summary[-1]


@pytest.mark.parametrize(("shape", "is_flagged"), [(0.3, True), (1.0, False)])
def test_a_start_is_extrapolated_if_the_fit_puts_much_risk_before_any_was_seen(shape, is_flagged):
    rng, n = np.random.default_rng(1), 2000
    offered, rank = rng.integers(0, 2, n), rng.exponential(size=n)
    start = np.where(offered, rng.uniform(0.03, 0.1, n), np.inf)
    is_treated = start < rank  # H0(t) = t and H1(t) = t^shape
    treated = (np.where(is_treated, rank - start, 0) + np.minimum(start, 1) ** shape) ** (1 / shape)
    frame = pd.DataFrame(
        {
            "time": np.where(is_treated, treated, rank),
            "event": 1,
            "start": np.where(is_treated, start, np.nan),
            "instrument": offered,
        }
    )
    automatic = run(frame, horizon=1)
    assert (automatic.tables["effects"].treatment_time.min() > 0) == is_flagged
    assert "extrapolation" not in warning_codes(automatic)
    result = run(frame, horizon=1, quantiles=[0.25], treatment_times=[0])
    assert ("family's form" in result.groups[0].findings.summary[-1]) == is_flagged
    assert ("extrapolation" in warning_codes(result)) == is_flagged
    assert ("by extrapolation" in result.groups[0].findings.summary[0]) == is_flagged
