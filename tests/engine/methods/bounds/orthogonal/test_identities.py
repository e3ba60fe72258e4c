"""Cases in which the answer is known from another estimator, or from another form of the data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose

from censor_iv.engine import Runtime, analyze
from censor_iv.engine.methods.bounds.shared import arms
from support import simulated
from tests.engine.methods.bounds.cases import rows
from tests.engine.methods.bounds.orthogonal.cases import COHORT, ERRORS, ESTIMATES, run

EXACT = {"rtol": 1e-7, "atol": 1e-9}
ONE_KIND = {"event": {"column": "status", "observed": 1, "censored": [0, 2]}}
TIED = COHORT.assign(years=np.ceil(COHORT["years"] * 4) / 4)
COUNTS = np.random.default_rng(1).integers(1, 4, len(COHORT))
PROFILE = {"p": {"x1": 0.5, "x2": 1, "x3": 0, "x4": 0, "x5": -0.2}}


@pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")
@pytest.mark.parametrize("frame", [COHORT, TIED], ids=["distinct", "tied"])
def test_without_covariates_at_independence_it_is_kaplan_meier(frame):
    frame = frame.assign(w=COUNTS / 7)
    result = run(frame, {"covariates": [], "weights": "w"}, {"tau": 0})
    for level, arm in frame.groupby("treated"):
        expected = KaplanMeierFitter().fit(arm["years"], arm["status"] == 1, weights=arm["w"])
        found = rows(result, "survival", arm=str(level))
        assert_allclose(found["lower"], expected.predict([1, 3]), **EXACT)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank"])
@pytest.mark.parametrize("frame", [COHORT, TIED], ids=["distinct", "tied"])
def test_without_covariates_it_is_the_kernel_estimator_errors_included(frame, family):
    settings = frame, ONE_KIND | {"covariates": []}, {"family": family, "tau": [0, 0.4]}
    ours, kernel = run(*settings), run(*settings, estimator="kernel")
    for name in ("effects", "sensitivity", "comparisons"):
        columns = ESTIMATES + ERRORS
        assert_allclose(ours.tables[name][columns], kernel.tables[name][columns], **EXACT)


def test_tau_plays_no_part_if_all_censoring_is_administrative():
    result = run(COHORT.assign(status=COHORT["status"].replace(0, 2)))
    effects = result.tables["effects"]
    assert_allclose(effects["lower"], effects["upper"], **EXACT)
    assert "No row drops out" in result.groups[0].findings.summary[1]


@pytest.mark.parametrize("covariates", [None, ["x2", "x4"]])
@pytest.mark.parametrize("population", ["all", "treated", "overlap"])
def test_whole_weights_give_the_estimates_of_repeated_rows(population, covariates):
    data = {"covariates": covariates} if covariates else {}
    tuning = {"population": population} | ({} if covariates else {"profiles": PROFILE})
    weighted = run(COHORT.assign(w=COUNTS), data | {"weights": "w"}, **tuning)
    repeated = run(COHORT.loc[COHORT.index.repeat(COUNTS)], data, **tuning)
    for name, columns in (("effects", ESTIMATES), ("balance", ["before", "after"])):
        assert_allclose(weighted.tables[name][columns], repeated.tables[name][columns], **EXACT)


@pytest.mark.parametrize("frame", [COHORT, TIED], ids=["distinct", "tied"])
def test_doubling_every_row_within_its_cluster_changes_nothing(frame):
    frame, data = frame.assign(site=frame.index % 40), {"cluster": "site"}
    once, twice = (run(each, data, profiles=PROFILE) for each in (frame, pd.concat([frame] * 2)))
    for name in ("effects", "sensitivity", "comparisons", "tests", "breakdown", "benchmarks"):
        pd.testing.assert_frame_equal(once.tables[name], twice.tables[name], **EXACT)
    assert twice.tables["arms"]["rows"].sum() == 2 * len(frame)


def test_clusters_of_one_row_differ_only_by_the_degrees_of_freedom():
    plain, clustered = run(), run(COHORT.assign(site=COHORT.index), {"cluster": "site"})
    errors = [each.tables["effects"]["lower_std_error"] for each in (plain, clustered)]
    assert_allclose(errors[1], errors[0] * np.sqrt(400 / 399), **EXACT)


def test_units_and_the_reference_arm_do_not_matter():
    usual = rows(run(), effect="rmst").iloc[0]
    frame = COHORT.assign(years=COHORT["years"] * 365, x1=50 + 10 * COHORT["x1"], w=0.001)
    data = {"treatment": {"column": "treated", "reference": 1}, "weights": "w"}
    other = rows(run(frame, data, horizon=1095, times=[365, 1095]), effect="rmst").iloc[0]
    assert -other["upper"] / 365 == pytest.approx(usual["lower"], rel=1e-6)
    assert -other["conf_low"] / 365 == pytest.approx(usual["conf_high"], rel=1e-6)


def test_two_cores_give_the_same_bits(monkeypatch):
    monkeypatch.setattr(arms, "_SHARING_PAYS_ROWS", 0)
    frame, data = simulated("bounds.cohort", 7000)
    spec = {"method": "bounds", "data": data, "tuning": {"tau_step": 1, "times": [1]}}
    one, two = (analyze(spec, frame, runtime=Runtime(jobs)).tables for jobs in (1, 2))
    for name, table in one.items():
        pd.testing.assert_frame_equal(table, two[name], check_exact=True)


def test_at_independence_it_agrees_with_riskregression():
    """The working models differ, so the two agree to a part of a standard error, not to digits."""
    folder = Path(__file__).parent / "r"
    frame, theirs = (pd.read_csv(folder / name) for name in ("cohort.csv", "ate.csv"))
    result = run(frame, ONE_KIND, {"tau": 0}, times=[0.5, 1, 2, 3])
    curves, effects = result.tables["survival"], rows(result, effect="dte")
    estimates = np.append(1 - curves["lower"], effects["lower"])
    errors = np.append(curves["lower_std_error"], effects["lower_std_error"])
    assert (np.abs(estimates - theirs["estimate"]) < 0.2 * theirs["se"]).all()
    assert_allclose(errors, theirs["se"], rtol=0.05)
