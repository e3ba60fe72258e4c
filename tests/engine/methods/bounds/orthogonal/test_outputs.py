"""What a user gets: the choice of estimator, refusals, warnings, tables and sentences."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine import DataError, SpecError, analyze
from support import real_data, simulated, warning_codes
from tests.engine.methods.bounds.cases import rows
from tests.engine.methods.bounds.orthogonal.cases import COHORT, run

PLAIN = {"event": {"column": "status", "observed": 1, "censored": [0, 2]}}
THREE = simulated("bounds.cohort_three_arms", 900)[0]
TREATED = COHORT["treated"] == 1
EVERY_KEY = COHORT.assign(w=1 + COHORT.index % 3, site=COHORT.index % 50)


def findings(result):
    return result.groups[0].findings


@pytest.mark.parametrize(
    ("frame", "data", "tuning", "expected"),
    [
        (COHORT, PLAIN, {}, "kernel"),
        (COHORT, {}, {}, "orthogonal"),
        (THREE, PLAIN, {}, "orthogonal"),
        (COHORT, PLAIN, {"population": "treated"}, "orthogonal"),
        (COHORT.assign(x2=COHORT["x2"] * TREATED), PLAIN, {}, "orthogonal"),
    ],
)
def test_auto_keeps_the_kernel_estimator_wherever_it_answers(frame, data, tuning, expected):
    result = run(frame, data, estimator="auto", **tuning)
    assert result.estimator == expected
    assert ("estimator: orthogonal" in findings(result).advice) == (expected == "kernel")


@pytest.mark.parametrize(
    ("frame", "data", "tuning", "message"),
    [
        (COHORT, {}, {"bandwidth": 1}, "the kernel estimator can"),
        (COHORT, {}, {"estimator": "kernel"}, "the orthogonal estimator can"),
        (COHORT, {"covariates": []}, {"weight_cap": 5}, "no covariates to weight by"),
        (COHORT.assign(x1=COHORT["x1"] + 20 * TREATED), {}, {}, '"x1" tells the rows'),
        (COHORT.assign(x2=TREATED * 2 + COHORT["x2"]), {"categorical": ["x2"]}, {}, '"x2" tells'),
        (COHORT.assign(treated=COHORT.index % 21), {}, {}, "at most 20 arms"),
    ],
)
def test_what_cannot_be_honoured_is_refused(frame, data, tuning, message):
    with pytest.raises((SpecError, DataError), match=message):
        run(frame, data, **tuning)


def test_both_estimators_write_the_same_tables():
    ours, kernel = run(data=PLAIN).tables, run(data=PLAIN, estimator="kernel").tables
    assert {n: list(t) for n, t in ours.items()} == {n: list(t) for n, t in kernel.items()}
    assert [name for name, table in ours.items() if table.empty] == ["index"]
    assert [name for name, table in kernel.items() if table.empty] == [
        "balance",
        "overlap",
        "benchmarks",
    ]


@pytest.mark.parametrize(("population", "n_curves"), [("all", 3), ("treated", 4)])
def test_each_arm_is_compared_with_the_reference(population, n_curves):
    result = run(THREE, population=population)
    for name in ("effects", "breakdown", "sensitivity", "tests", "balance"):
        assert list(result.tables[name]["arm"].unique()) == ["1", "2"]
    means = result.tables["restricted_means"]
    assert len(means) == n_curves
    control, treated = (means[means["arm"] == arm].iloc[-1] for arm in "02")
    effect = rows(result, effect="rmst", arm="2").iloc[0]
    assert effect["lower"] == pytest.approx(treated["lower"] - control["upper"])


def test_a_sound_analysis_has_no_warning_and_sets_the_breakdown_beside_a_covariate():
    result = run(simulated("bounds.cohort", 3000)[0])
    taus = result.tables["benchmarks"].set_index("omitted")["tau"].abs()
    strongest = taus.drop("all").idxmax()
    ratio = result.tables["breakdown"]["tau"][0] / taus[strongest]
    assert not result.warnings
    assert f"matter {ratio:.0f} times as much as {strongest} does" in findings(result).summary[2]
    marks = findings(result).figures[0].panels[0].layers[-1]
    assert marks.at[:2] == (taus["all"], taus[strongest])
    assert marks.names[1].startswith(strongest)


def test_the_console_counts_each_kind_of_censoring():
    display, counts = findings(run()).displays[-1], COHORT["status"].value_counts()
    assert display.table["Drop-outs"].astype(int).sum() == counts[0]
    assert (
        f"{100 * counts[2] / (counts[0] + counts[2]):.3g}% are administrative" in display.footnote
    )


def test_the_methods_paragraph_says_what_was_done():
    data = {"weights": "w", "cluster": "site", "splines": ["x1"], "interactions": [["x1", "x2"]]}
    result = run(EVERY_KEY, data, population="overlap")
    text = " ".join(findings(result).methods)
    for words in (
        "Clayton",
        "overlap weights",
        "sampling weights",
        "50 clusters",
        "Administrative",
    ):
        assert words in text
    assert len(findings(result).references) == 3
    assert "x1:x2" in set(result.tables["balance"]["term"])


def test_an_omitted_interaction_is_named_and_adding_it_removes_the_bias():
    frame, copula = simulated("bounds.cohort", 6000, interaction=0.5)[0], {"family": "clayton"}
    copula |= {"tau": 0.4}
    without, added = (run(frame, d, copula) for d in ({}, {"interactions": [["x1", "x2"]]}))
    assert "interactions: [[x1, x2]]" in without.warnings[0].message
    assert "Caution: an interaction of x1 and x2" in findings(without).summary[-1]
    assert not added.warnings
    assert (
        without.tables["effects"]["conf_high"][0] < 0.264 < added.tables["effects"]["conf_high"][0]
    )


SHORT_CELL = COHORT["x2"].eq(1) & (COHORT["years"] > 1)


@pytest.mark.parametrize(
    ("codes", "frame", "tuning"),
    [
        ({"small_sample", "many_covariates"}, COHORT[:80], {}),
        ({"poor_overlap", "imbalance"}, COHORT.assign(x1=COHORT["x1"] + 2.5 * TREATED), {}),
        ({"capped_weights"}, COHORT, {"weight_cap": 2}),
        (
            {"sparse_profile"},
            COHORT,
            {"profiles": {"p": dict.fromkeys(COHORT.filter(like="x"), 1) | {"x1": 6}}},
        ),
        (
            {"stranded_mass"},
            COHORT.assign(
                years=COHORT["years"].mask(SHORT_CELL, 1 + COHORT.index / 4000),
                status=COHORT["status"].mask(SHORT_CELL, 2),
            ),
            {},
        ),
    ],
)
def test_a_failed_check_is_a_warning_and_qualifies_the_finding(codes, frame, tuning):
    result = run(frame, **tuning)
    assert codes <= warning_codes(result)
    for notice in (each for each in result.warnings if each.code in codes):
        assert notice.caveat
        assert notice.caveat in findings(result).summary[-1]


def test_a_row_that_dominates_the_variance_is_flagged():
    frame = COHORT.assign(
        w=np.where(COHORT.index == COHORT.query("status == 1")["years"].idxmin(), 20, 1)
    )
    assert "influential_row" in warning_codes(run(frame, {"weights": "w"}))


def test_the_overlap_population_mends_poor_overlap():
    frame = simulated("bounds.cohort", 2000, confounding=3)[0]
    assert "poor_overlap" in warning_codes(run(frame))
    assert not run(frame, population="overlap").warnings


@pytest.mark.parametrize("estimator", ["kernel", "orthogonal"])
def test_a_horizon_beyond_follow_up_is_no_finding(estimator):
    result = run(data=PLAIN | {"covariates": []}, estimator=estimator, horizon=20, times=[20])
    found, messages = findings(result), {each.code: each.message for each in result.warnings}
    assert found.summary[0].startswith("The data cannot give the effect of treated = 1")
    assert list(found.displays[0].table["Effect"]) == ["n/a"]
    assert "effect_by_tau" not in [figure.name for figure in found.figures]
    for name in ("effects", "breakdown", "sensitivity", "comparisons", "tests"):
        assert (rows(result, name, effect="rmst")["note"] != "").all()
    assert "follow-up ends at" in messages["beyond_follow_up"]
    assert "covariate" not in messages["stranded_mass"]


@pytest.mark.parametrize("estimator", ["kernel", "orthogonal"])
def test_a_row_without_an_estimate_has_no_p_value(estimator):
    frame = COHORT.assign(status=COHORT["status"].where(COHORT["years"] < 1, 0))
    result = run(frame, PLAIN, estimator=estimator, quantiles=[0.5])
    other = next(each for each in findings(result).displays if "p" in each.table)
    assert list(other.table.iloc[1]) == ["Median time", "n/a", "n/a", "n/a"]


@pytest.mark.parametrize(
    "frame",
    [
        COHORT[:14],
        COHORT.assign(years=3.0),
        COHORT.assign(status=1),
        COHORT.assign(status=np.where(COHORT.groupby("treated").cumcount() == 0, 1, 0)),
        COHORT.assign(years=COHORT["years"] * (COHORT.index % 3 == 0)),
    ],
    ids=["few rows", "all tied", "no censoring", "one event each", "mostly zero"],
)
@pytest.mark.parametrize("horizon", [None, 1e-6, 100])
def test_degenerate_data_explain_every_empty_value(frame, horizon):
    result = run(frame, PLAIN | {"covariates": ["x1", "x2"]}, horizon=horizon, times=None)
    for table in result.tables.values():
        numbers = table.select_dtypes("number")
        assert not np.isinf(numbers).any(axis=None)
        assert (table["note"][numbers.isna().any(axis=1)] != "").all()
    assert "n/a" not in " ".join(findings(result).summary)


def test_illinois_with_all_three_assignments_and_every_covariate():
    path = real_data("illinois.csv")
    covariates = ["age", "male", "black", "ethnicity", "base_earnings", "weekly_benefit"]
    data = {"path": str(path), "time": "weeks", "event": "event", "treatment": "assigned"}
    result = analyze({"method": "bounds", "data": data | {"covariates": covariates}})
    effects = rows(result, effect="rmst")
    means = pd.read_csv(path).groupby("assigned")["weeks"].mean()
    naive = rows(result, "comparisons", analysis="unadjusted")
    assert (result.estimator, list(effects["arm"])) == ("orthogonal", ["hie", "jsie"])
    assert_allclose(naive["lower"], means[["hie", "jsie"]] - means["control"])
    # Assignment was random, so adjusting changes little.
    assert_allclose(effects["lower"], naive["lower"], atol=0.5 * naive["lower_std_error"].min())
    assert_allclose(effects["lower_std_error"], naive["lower_std_error"], rtol=0.05)


def test_an_arm_of_one_row_or_one_cluster_is_refused():
    lone = COHORT.index == COHORT.index[COHORT["status"] == 1][0]
    with pytest.raises(DataError, match="only one row has treated = 2"):
        run(COHORT.assign(treated=np.where(lone, 2, COHORT["treated"])))
    site = np.where(COHORT["treated"] == 1, -1, COHORT.index)
    with pytest.raises(DataError, match="with treated = 1 are in one cluster"):
        run(COHORT.assign(site=site), {"cluster": "site"})


def test_a_finding_with_a_sign_does_not_go_on_to_call_it_uncertain():
    """Only controls drop out, so tau raises the effect, and the range's interval is one-sided."""
    rng = np.random.default_rng(1)
    arm = np.arange(600) % 2
    time = rng.exponential(1 + 0.3 * arm)
    left = np.where(arm, np.inf, rng.exponential(1.5, 600))
    frame = pd.DataFrame({"time": np.minimum(time, left), "event": time < left, "arm": arm})
    data = {"time": "time", "event": "event", "treatment": "arm"}
    spec = {"method": "bounds", "data": data, "tuning": {"estimator": "orthogonal", "horizon": 1}}
    naive = analyze(spec, frame).tables["comparisons"].iloc[0]
    level = math.erf(1.05 * naive.lower / naive.lower_std_error / math.sqrt(2))
    summary = analyze(spec | {"inference": {"level": level}}, frame).groups[0].findings.summary
    assert "raises" in summary[0]
    assert summary[1].startswith("The sign is borderline")


def test_a_spline_is_not_offered_for_an_unbalanced_category():
    frame = COHORT.assign(ward=np.where(COHORT.index % 100, TREATED, ~TREATED))
    warnings = run(frame, {"covariates": ["x1", "ward"]}).warnings
    message = next(each.message for each in warnings if each.code == "imbalance")
    assert '"ward"' in message
    assert "splines" not in message
