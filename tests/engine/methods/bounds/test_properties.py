"""What must hold for any data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from censor_iv.specs.copula import TAU_SPANS
from support import simulated
from tests.engine.methods.bounds.cases import ALL, rows, run, small_frame

FRAMES = st.builds(small_frame, st.integers(24, 90), st.integers(0, 10**6), tied=st.booleans())
COVARIATES = st.sampled_from([(), ("x3", "site"), ("x1",), ("x1", "x3", "site")])
NUMBERS = ["lower", "upper", "lower_std_error", "upper_std_error", "conf_low", "band_high"]


def at_most(smaller, larger, slack=1e-10):
    assert not (np.asarray(smaller) > np.asarray(larger) + slack).any()


@pytest.mark.parametrize("family", [name for name in TAU_SPANS if name != "independence"])
@settings(max_examples=4)
@given(frame=FRAMES, covariates=COVARIATES)
def test_bounds_are_ordered_nested_and_inside_petersons(family, frame, covariates):
    span = TAU_SPANS[family]
    low, inner_low, inner_high, high = np.linspace(span.low + 0.01, min(span.high - 0.01, 0.6), 4)
    copula = {"family": family, "tau": [low, high]}
    result = run(frame, covariates, copula, tau_ranges=[[inner_low, inner_high]])
    wide, narrow = rows(result, tau_high=high), rows(result, tau_high=inner_high)
    at_most(wide["lower"], wide["upper"], slack=0)
    at_most(wide["lower"], narrow["lower"])
    at_most(narrow["upper"], wide["upper"])
    at_most(wide["conf_low"], wide["lower"])
    at_most(wide["upper"], wide["band_high"])
    survival = result.tables["survival"]
    at_most(survival["peterson_lower"], survival["lower"])
    at_most(survival["upper"], survival["peterson_upper"])
    sensitivity, worst = result.tables["sensitivity"], rows(result, "comparisons").iloc[-1]
    at_most(np.diff(sensitivity["lower"]), 0)
    at_most(0, np.diff(sensitivity["upper"]))
    at_most(worst["lower"], sensitivity["lower"])
    at_most(sensitivity["upper"], worst["upper"])


@settings(max_examples=8)
@given(frame=FRAMES, covariates=COVARIATES)
def test_row_order_changes_nothing(frame, covariates):
    first, second = run(frame, covariates), run(frame.sample(frac=1, random_state=1), covariates)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


@settings(max_examples=10)
@given(frame=FRAMES, covariates=COVARIATES, unit=st.sampled_from([1e-9, 1 / 365.25, 1e12]))
def test_the_unit_of_time_only_rescales(frame, covariates, unit):
    first, second = (
        run(frame, covariates),
        run(frame.assign(years=frame["years"] * unit), covariates),
    )
    effects = first.tables["effects"]
    scale = np.where(effects["effect"].isin(["rmst", "qte"]), unit, 1)[:, None]
    assert_allclose(second.tables["effects"][NUMBERS] / scale, effects[NUMBERS], 1e-5, 1e-9)
    assert_allclose(second.tables["breakdown"]["tau"], first.tables["breakdown"]["tau"], 1e-6)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_units_and_order_of_covariates_change_nothing(seed):
    frame = simulated("bounds.confounded", 300, seed)[0]
    changed = frame.assign(x1=1e9 * frame["x1"] + 5, x2=3 - 1e-4 * frame["x2"], x3=1 - frame["x3"])
    first, second = run(frame, ALL), run(changed, ALL[::-1])
    assert_allclose(second.tables["effects"][NUMBERS], first.tables["effects"][NUMBERS], 1e-6, 1e-9)


def test_swapping_the_arms_mirrors_the_bounds():
    frame = simulated("bounds.confounded", 400, hazard_ratio=0.7)[0]
    first, second = run(frame, ALL), run(frame.assign(treated=1 - frame["treated"]), ALL)
    mirrored = -second.tables["effects"][["upper", "lower", "conf_high", "conf_low"]]
    assert_allclose(first.tables["effects"][["lower", "upper", "conf_low", "conf_high"]], mirrored)
    ahead, behind = first.tables["breakdown"].iloc[0], second.tables["breakdown"].iloc[0]
    assert (ahead["sign"], behind["sign"]) == (1, -1)
    assert ahead["tau"] == pytest.approx(behind["tau"])


def test_theta_is_another_name_for_tau():
    frame = small_frame(100, 1)
    by_tau, by_theta = run(frame, copula={"tau": [0, 0.5]}), run(frame, copula={"theta": [1, 2]})
    pd.testing.assert_frame_equal(by_tau.tables["effects"], by_theta.tables["effects"])
