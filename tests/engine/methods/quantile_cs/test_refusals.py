"""Bad specs, bad data, warnings, and samples that are barely samples."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from censor_iv.engine.core.errors import CensorIVError, DataError, EstimationError, SpecError
from censor_iv.specs.copula import TAU_SPANS
from censor_iv.specs.loader import load_spec
from support import warning_codes
from tests.engine.methods.quantile_cs.running import drawn, ends, run, spec_of

AXIS = {"low": 0, "high": 1, "step": 0.5}
PAPER = {"variant": "paper", "grid": {"intercept": AXIS, "x1": AXIS}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"quantiles": [0.5, 1]}, "quantiles"),
        ({"quantiles": 0}, "quantiles"),
        ({"region": ["x1"]}, "exactly two terms"),
        ({"grid": {"x1": AXIS}}, "grid has no effect"),
        ({"variant": "paper", "search_effort": 2}, "search_effort has no effect"),
        ({"variant": "paper", "cell": {"d1": 0}}, "cell needs a grid"),
        ({"variant": "paper", "grid": {"x1": AXIS | {"high": -1}}}, "one step above"),
        ({"variant": "paper", "grid": {"x1": AXIS | {"step": 1e-320}}}, "larger step"),
        ({"variant": "paper", "grid": dict.fromkeys("abc", AXIS | {"step": 1e-3})}, "larger steps"),
        (
            {"region": ["x1", "d1"], "region_points": 201, "quantiles": np.arange(1, 99) / 100},
            "region table",
        ),
        ({"min_at_risk": 20}, "below min_node_size"),
        ({"intercept": False, "data": {"covariates": []}}, "nothing to estimate"),
        ({"inference": {"level": 0.999, "resamples": 100}}, "at least 999 resamples"),
    ],
)
def test_refused_specs(settings, message):
    with pytest.raises(SpecError, match=message):
        load_spec(spec_of(drawn(n=20), **settings))


@pytest.mark.parametrize("settings", [{}, {"region": ["x1", "d1"]}, PAPER | {"cell": {"d1": 1}}])
def test_a_resolved_spec_loads_again(settings):
    resolved = load_spec(spec_of(drawn(n=20), **settings)).resolved()
    assert load_spec(resolved).resolved() == resolved


def rare_level(frame):
    return frame.assign(d1=(frame.index < 10) * 1)


def more_covariates(count):
    noise = np.random.default_rng(0).random((count, 600))
    return lambda frame: frame.assign(**{f"z{j}": column for j, column in enumerate(noise)})


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (None, {"time_transform": "log"}, "has no logarithm"),
        (None, {"region": ["x1", "d2"]}, 'no term "d2"'),
        (None, {"candidates": {"mine": {"x1": 1}}}, "nothing is given for intercept, d1"),
        (None, PAPER, "nothing is given for d1"),
        (None, PAPER | {"cell": {"x1": 0}}, "not a categorical covariate"),
        (None, PAPER | {"cell": {"d1": 7}}, 'no level "7"'),
        (rare_level, {}, 'coefficient of "d1" cannot be told'),
        (more_covariates(7), {}, "nodes, and the limit"),
        (more_covariates(18), {}, "21 coefficients"),
        (more_covariates(5), {"inference": {"resamples": 1e5}, "bandwidth": 1}, "random draws"),
        (lambda frame: frame.head(15), {}, "too few for this model"),
        (lambda frame: frame.head(15), {"variant": "paper"}, "too few"),
        (lambda frame: frame.assign(time=0.0), {}, "no distribution to model"),
        (lambda frame: frame.assign(event=0), {}, "event"),
        (lambda frame: frame.rename(columns={"x1": "intercept"}), {}, "intercept"),
    ],
)
def test_refused_data(change, settings, message):
    frame = drawn()
    with pytest.raises(DataError, match=message):
        run(change(frame) if change else frame, **settings)


@pytest.mark.parametrize(
    ("change", "settings", "code"),
    [
        (lambda frame: frame.head(90), {}, "small_cells"),
        (lambda frame: frame.drop(columns="x1").round(), {}, "tied_times"),
        (more_covariates(2), {"bandwidth": 0.6, "nodes": 2}, "many_covariates"),
        (None, {"quantiles": 0.02}, "small_sample"),
        (None, {"family": "nelsen12", "tau": 0.4}, "copula_excludes_independence"),
    ],
)
def test_warnings(change, settings, code):
    frame = drawn()
    assert code in warning_codes(run(change(frame) if change else frame, **settings))


def test_coarse_times_are_named_as_a_cause_and_the_outer_set_holds_the_tied_quantile():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"time": np.resize([1, 2, 3], 3000), "event": 1, "x": rng.random(3000)})
    result = run(frame)
    assert {"tied_times", "empty_set"} <= warning_codes(result)
    assert "too coarse" in result.groups[0].findings.summary[0]
    np.testing.assert_allclose(ends(result, set="outer"), [[2, 2], [0, 0]], atol=1e-9)


def test_poor_fit_is_flagged_just_before_the_set_vanishes():
    flagged = []
    for curvature in np.arange(0, 4, 0.25):
        result = run(drawn("curved", curvature=curvature), tau=0)
        flagged.append("poor_fit" in warning_codes(result))
        assert flagged[-1] == (0.85 < result.tables["fit"].smallest_ratio[0] <= 1)
        assert flagged[-1] == ("barely fits" in result.groups[0].findings.summary[-1])
    assert any(flagged) and not flagged[0]


@pytest.mark.parametrize("family", TAU_SPANS)
def test_every_family_at_its_strongest_gives_a_result_or_says_that_it_overflows(family):
    span = TAU_SPANS[family]
    taus = [span.low + 0.01, span.high - 0.01] if span.high > span.low else 0
    try:
        result = run(drawn(n=300).drop(columns="d1"), family=family, tau=taus, tau_step=1)
    except EstimationError as error:
        assert family in ("nelsen19", "nelsen20") and "overflows" in str(error)
    else:
        assert_empty_values_are_explained(result)


def assert_empty_values_are_explained(result):
    for table in result.tables.values():
        incomplete = table.isna().any(axis=1)
        assert not incomplete.any() or table.note[incomplete].all()


@given(
    n=st.sampled_from([5, 22, 60, 150]),
    distinct_times=st.sampled_from([1, 2, 5, 1000]),
    event_share=st.sampled_from([0.0, 0.1, 0.7, 1.0]),
    covariates=st.sampled_from([[], ["x"], ["d"], ["few"], ["x", "d"]]),
    unit=st.sampled_from([1e-9, 1.0, 1e12]),
    q=st.sampled_from([1e-6, 0.3, 0.9]),
    paper=st.booleans(),
)
def test_degenerate_data_end_in_a_result_or_a_clear_error(
    n, distinct_times, event_share, covariates, unit, q, paper
):
    rng = np.random.default_rng(n)
    frame = pd.DataFrame(
        {
            "time": unit * rng.integers(0, distinct_times, n),
            "event": (rng.random(n) < event_share) | (np.arange(n) == 0),
            "x": rng.random(n),
            "d": np.arange(n) % 2,
            "few": np.arange(n) % 3 + 1,
        }
    )[["time", "event", *covariates]]
    terms = ["intercept", *covariates]
    axis = {"low": -unit, "high": 3 * unit, "step": unit}
    tuning = {"variant": "paper", "grid": dict.fromkeys(terms, axis)} if paper else {}
    tuning |= {"region": terms[:2] if covariates else [], "quantiles": q, "tau_step": 1}
    try:
        result = run(frame, tau=[0, 0.5], candidates={"zero": dict.fromkeys(terms, 0)}, **tuning)
    except CensorIVError as error:
        assert str(error).endswith(".")
    else:
        assert_empty_values_are_explained(result)
