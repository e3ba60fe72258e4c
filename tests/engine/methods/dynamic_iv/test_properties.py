"""What must not change the fit, and what the fit must recover."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from censor_iv.engine import analyze
from censor_iv.engine.core.errors import CensorIVError
from censor_iv.engine.execution.runtime import Runtime
from censor_iv.engine.simulation.designs import find_design
from support import simulated
from tests.engine.methods.dynamic_iv import literal
from tests.engine.methods.dynamic_iv.cases import (
    FAMILIES,
    awkward,
    columns,
    draw,
    estimates,
    run,
    setting,
    spec,
)

seeds, families = st.integers(0, 10_000), st.sampled_from(list(FAMILIES))
few = settings(max_examples=15)


@few
@given(seeds, families)
def test_row_order_changes_nothing(seed, family):
    frame, options = awkward(seed=seed), {"family": family, "resamples": 39, **FAMILIES[family]}
    first, second = run(frame, **options), run(frame.sample(frac=1, random_state=seed), **options)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


@few
@given(seeds, families, st.sampled_from([1e-9, 1 / 7, 365.25, 1e12]))
def test_time_unit_only_rescales_the_effects(seed, family, unit):
    frame = draw(seed=seed)
    rescaled = frame.assign(time=frame.time * unit, start=frame.start * unit)
    cuts = {"cuts": [0.6 * unit]} if family == "piecewise" else {}
    first = run(frame, family=family, **FAMILIES[family]).tables["outcomes"]
    second = run(rescaled, family=family, **cuts).tables["outcomes"]
    assert_allclose(second.estimate / unit, first.estimate, rtol=1e-6)


@few
@given(seeds, families, st.sampled_from([np.sqrt, np.negative, lambda w: 1 / (1 + w)]))
def test_monotone_changes_of_the_instrument_change_nothing(seed, family, transform):
    frame, options = awkward(seed=seed), {"family": family, **FAMILIES[family]}
    changed = frame.assign(instrument=transform(frame.instrument))
    assert_allclose(estimates(run(changed, **options)), estimates(run(frame, **options)), rtol=1e-6)


def test_a_covariate_s_unit_and_origin_only_rescale_its_coefficient():
    frame, data = awkward(), {"covariates": ["age"]}
    changed = estimates(run(frame.assign(age=1e4 - 12 * frame.age), data))
    assert_allclose(changed * [1, 1, 1, 1, -12], estimates(run(frame, data)), rtol=1e-6)


def test_two_values_fit_alike_as_numbers_or_as_names():
    frame = draw()
    high = frame.instrument > 0.7
    numbers = run(frame.assign(instrument=np.where(high, 2.5, 7.0)))
    names = run(frame.assign(instrument=np.where(high, "far", "near")))
    assert_allclose(estimates(numbers), estimates(names), rtol=1e-6)


def test_threads_change_nothing():
    frame = draw(n=3000)
    one, two = (analyze(spec(resamples=99), frame, runtime=Runtime(jobs)) for jobs in (1, 2))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(table, two.tables[name], check_exact=True)


@pytest.mark.parametrize(
    ("design", "parameters", "tuning"),
    [
        *((name, {}, {"family": name, **more}) for name, more in FAMILIES.items()),
        ("weibull", {"alpha": 0.75, "follow_up": 1}, {}),
        ("switching", {}, {"common_shape": True}),
        ("switching", {"dropout_ratio": 3}, {"censoring_weights": "by_instrument"}),
    ],
)
def test_large_samples_recover_the_truth_that_the_naive_fit_misses(design, parameters, tuning):
    frame, data = simulated(f"dynamic_iv.{design}", 15_000, **parameters)
    result = run(frame, data, resamples=39, treatment_times=[0], **tuning)
    errors = result.tables["coefficients"].set_index(["estimator", "term"]).std_error
    errors.index = [f"{estimator}: {term}" for estimator, term in errors.index]
    for estimator, row in result.tables["effects"].query("effect == 'rmst'").groupby("estimator"):
        errors[f"{estimator}: restricted mean gain"] = row.std_error.iloc[0]
    misses = pd.Series(
        {
            score.quantity: abs(score.estimate - score.truth) / errors[score.quantity]
            for score in find_design(design, "dynamic_iv").score(result, parameters)
            if score.quantity in errors
        }
    )
    assert misses.filter(regex="^iv").max() < 4
    assert misses.filter(regex="^naive").max() > 6


def test_automatic_p_max_finds_the_rank_at_which_follow_up_ends():
    result = run(draw(n=20_000, follow_up=1))
    assert setting(result, "p_max") == pytest.approx(1 - np.exp(-1), abs=0.02)
    assert setting(run(draw(censored=0)), "p_max") == 0.975


@pytest.mark.parametrize(
    ("design", "alpha", "beta", "treated", "uncensored"),
    [
        ("weibull", 0.25, 1, 0.397, 0.803),
        ("weibull", 0.75, 1, 0.430, 0.799),
        ("weibull", 0.25, 0.5, 0.332, 0.797),
        ("weibull", 0.75, 0.5, 0.357, 0.793),
        ("lognormal", 0.25, 1, 0.513, 0.798),
        ("lognormal", 0.75, 1, 0.565, 0.797),
        ("lognormal", 0.25, 0.5, 0.466, 0.793),
        ("lognormal", 0.75, 0.5, 0.516, 0.791),
    ],
)
def test_designs_have_the_paper_s_shares(design, alpha, beta, treated, uncensored):
    frame = draw(design, n=300_000, alpha=alpha, beta=beta)
    assert frame.start.notna().mean() == pytest.approx(treated, abs=0.003)
    assert frame.event.mean() == pytest.approx(uncensored, abs=0.003)


def test_design_durations_have_unit_exponential_levels():
    time, _, start, instrument = columns(draw("lognormal", n=50_000, censored=0))
    levels = literal.structural("lognormal", [0, 1, -0.5, 1], start, time)
    assert_allclose([levels.mean(), levels.std()], 1, atol=0.02)
    assert abs(np.corrcoef(levels, instrument)[0, 1]) < 0.015


@given(
    seeds,
    st.integers(5, 40),
    families,
    st.sampled_from(["smooth", "tied", "all tied", "vast"]),
    st.sampled_from([{}, {"covariates": ["x"]}]),
)
def test_tiny_or_degenerate_data_end_in_an_explained_result_or_error(seed, n, family, times, data):
    rng = np.random.default_rng(seed)
    time = {
        "smooth": rng.exponential(size=n),
        "tied": rng.integers(1, 4, n) / 2,
        "all tied": np.ones(n),
        "vast": 10 ** rng.uniform(-9, 12, n),
    }[times]
    frame = pd.DataFrame(
        {
            "time": time,
            "event": rng.random(n) < 0.85,
            "start": time * rng.choice([np.nan, np.nan, 0, 0.5, 0.9, 1], n),
            "instrument": rng.integers(0, rng.integers(2, 6), n),
            "x": rng.standard_cauchy(n),
        }
    )
    try:
        result = run(frame, data, resamples=39, family=family, **FAMILIES[family])
    except CensorIVError as error:
        assert str(error).endswith((".", "pooled", "recommended"))
        return
    assert result.warnings
    for table in result.tables.values():
        unexplained = table[table.note == ""] if "note" in table else table
        assert not unexplained.isna().any(axis=None)
