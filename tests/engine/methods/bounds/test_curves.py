"""The curves and their influence functions against independent calculations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.core.copulas import from_tau
from censor_iv.engine.methods.bounds.inputs import arms_of, kernel_options
from censor_iv.engine.methods.bounds.kernel.adjustment import adjust
from censor_iv.engine.methods.bounds.kernel.curves import ArmEstimator
from censor_iv.engine.methods.bounds.kernel.fit import fit_kernel
from censor_iv.engine.methods.bounds.shared.plan import Plan
from support import simulated
from tests.engine.methods.bounds import literal
from tests.engine.methods.bounds.cases import ALL, prepared, rows, run, small_frame

EXACT = {"rtol": 0, "atol": 1e-10}


def adjusted(sample, arm, spec):
    return adjust(arm, sample.covariate_matrix(), {}, kernel_options(sample, spec), Plan(1.0))


def test_the_estimator_takes_plain_arrays_in_any_order():
    time, treated = np.array([4.0, 1, 2, 3, 6, 5]), np.array([1, 0, 0, 0, 1, 1])
    fit = fit_kernel(time, time > 0, treated, np.empty((6, 0)), Plan(horizon=6))
    assert fit.comparisons[0].overall.effects["rmst"].points.lower == pytest.approx(5 - 2)


def arm_of(frame, level):
    chosen = frame[frame["treated"] == level]
    return chosen["years"].to_numpy(), chosen["event"].to_numpy() == 1


@pytest.mark.parametrize("tied", [False, True])
def test_independence_without_covariates_is_kaplan_meier_with_greenwood(tied):
    frame = small_frame(120, 1, tied=tied)
    result = run(frame, copula={"tau": 0}, horizon=4, times=[1, 2, 4])
    means = []
    for level in (0, 1):
        time, event = arm_of(frame, level)
        curve = rows(result, "survival", arm=str(level))
        expected = np.array([literal.greenwood(time, event, at) for at in (1, 2, 4)])
        for columns in (["lower", "lower_std_error"], ["independent", "independent_std_error"]):
            assert_allclose(curve[columns], expected, **EXACT)
        means.append(literal.restricted_mean(time, event, 4))
        mean = rows(result, "restricted_means", arm=str(level))
        assert_allclose(mean[["upper", "upper_std_error"]].iloc[0], means[-1], **EXACT)
    effect = [means[1][0] - means[0][0], np.hypot(means[0][1], means[1][1])]
    for found in (rows(result, effect="rmst"), rows(result, "comparisons", analysis="unadjusted")):
        assert_allclose(found[["lower", "lower_std_error"]].iloc[0], effect, **EXACT)


def test_kaplan_meier_quantiles_match_statsmodels():
    from statsmodels.duration.survfunc import SurvfuncRight

    frame = small_frame(200, 2)
    found = rows(run(frame, copula={"tau": 0}, quantiles=[0.23, 0.41]), effect="qte")
    control, treated = (SurvfuncRight(*arm_of(frame, level)) for level in (0, 1))
    assert_allclose(
        found["lower"], [treated.quantile(p) - control.quantile(p) for p in found["at"]]
    )


def test_a_case_worked_by_hand():
    # Clayton at tau = 1/3 has phi(u) = 1/u - 1. Control: events leave 3/4 and, after a censoring,
    # 1/4 of 2/4, so phi(S) = 1/3, then 1/3 + 2: S = 3/4, 3/10. Kaplan-Meier gives 3/4, 3/8.
    # Treated: a censoring, then 2/4 of 3/4: phi(S) = 2/3, so S = 3/5; Kaplan-Meier gives 2/3.
    frame = pd.DataFrame(
        {
            "years": [1, 2, 3, 5, 1, 2, 5, 6],
            "event": [1, 0, 1, 0, 0, 1, 0, 0],
            "treated": [0, 0, 0, 0, 1, 1, 1, 1],
        }
    )
    copula = {"family": "clayton", "tau": [0, 1 / 3]}
    result = run(frame, copula=copula, horizon=4, times=[4], quantiles=[0.35], variant="paper")
    expected = {
        "rmst": [(2 + 2 * 3 / 5) - (2.5 + 3 / 8), (2 + 2 * 2 / 3) - (2.5 + 3 / 10)],
        "dte": [3 / 10 - 2 / 3, 3 / 8 - 3 / 5],
        "chte": [np.log(3 / 10 / (2 / 3)), np.log(3 / 8 / (3 / 5))],
        "qte": [2 - 3, np.nan],
        "truncated_mean": [2 * 2 / 5 - (1 / 4 + 3 * 3 / 8), 2 / 3 - (1 / 4 + 3 * 9 / 20)],
    }
    for effect, bounds in expected.items():
        assert_allclose(rows(result, effect=effect)[["lower", "upper"]].iloc[0], bounds)
    assert "never reaches" in rows(result, effect="qte")["note"].iloc[0]
    peterson = result.tables["survival"][["peterson_lower", "peterson_upper"]]
    assert_allclose(peterson, [[1 / 4, 2 / 4], [2 / 4, 3 / 4]])


def test_influence_with_cells_is_the_numerical_derivative():
    sample, spec = prepared(small_frame(48, 3, tied=True), ["x3"])
    arm, cells = arms_of(sample)[1], sample.covariates[0].codes
    times = np.arange(7.0)

    def statistics(weights):
        survival = 0
        for cell in (0, 1):
            within = (weights * (cells == cell))[arm.rows]
            share = weights[cells == cell].sum() / weights.sum()
            survival += share * literal.gumbel_survival(arm.time, arm.event, within, times, 0.4)
        return np.append(survival, survival[:-1].sum())  # times are whole, so this is the area

    nudges = 1e-6 * np.eye(sample.n)
    derivative = np.array([statistics(1 + each) - statistics(1 - each) for each in nudges]) / 2e-6
    estimator = ArmEstimator(arm, adjusted(sample, arm, spec).mixtures["overall"], sample.n, 6.0)
    curve = estimator.curve(from_tau("gumbel", 0.4))
    found = np.hstack([curve.at(times).influence, curve.restricted_mean.influence])
    assert np.abs(derivative).max() > 0.01
    assert_allclose(found, derivative, rtol=0, atol=1e-8)


def test_a_profile_is_one_kernel_window_and_its_error_a_numerical_derivative():
    frame = small_frame(160, 4)
    result = run(frame, ["x1"], {"tau": 0.5}, times=[1], bandwidth=1, profiles={"p": {"x1": 0.4}})
    time, event = arm_of(frame, 0)
    x1 = frame["x1"].to_numpy()[::2]
    weights = literal.kernel((x1 - 0.4) / x1.std())

    def survival(factors):
        return literal.gumbel_survival(time, event, weights * factors, [1], 0.5)[0]

    derivative = [(survival(1 + e) - survival(1 - e)) / 2e-6 for e in 1e-6 * np.eye(time.size)]
    found = rows(result, "survival", profile="p", arm="0").iloc[0]
    assert found["lower"] == pytest.approx(survival(1), abs=1e-12)
    assert found["lower_std_error"] == pytest.approx(np.linalg.norm(derivative), rel=1e-6)


def test_a_profile_of_categories_is_its_cell():
    frame = small_frame(240, 5)
    grid = {"horizon": 2, "times": [1, 2]}
    whole = run(frame, ["x3", "site"], profiles={"p": {"x3": 1, "site": "b"}}, **grid)
    alone = run(frame[(frame["x3"] == 1) & (frame["site"] == "b")], **grid)
    columns = ["lower", "upper", "lower_std_error", "upper_std_error"]
    for effect in ("rmst", "dte"):
        found = rows(whole, profile="p", effect=effect)[columns]
        assert_allclose(found, rows(alone, effect=effect)[columns], **EXACT)


def test_nodes_come_close_to_one_curve_per_row():
    frame = small_frame(200, 6)
    result = run(frame, ["x1"], {"tau": 0.3}, times=[0.5, 1.5], bandwidth=0.9, variant="paper")
    in_arm, x1 = frame["treated"].to_numpy() == 1, frame["x1"].to_numpy()
    columns = frame["years"].to_numpy(), frame["event"].to_numpy() == 1
    expected = literal.adjusted_survival(
        *columns, in_arm, x1 / x1[in_arm].std(), 0.9, [0.5, 1.5], 0.3
    )
    assert_allclose(rows(result, "survival", arm="1")["lower"], expected, rtol=0, atol=0.003)


def test_recentring_balances_the_index_between_the_arms():
    sample, spec = prepared(simulated("bounds.confounded", 4000)[0], ["x1"], bandwidth=0.6)
    x1 = sample.covariates[0].values
    gaps = {}
    for recentre in (False, True):
        tuning = spec.tuning.model_copy(update={"recentre": recentre})
        means = []
        for arm in arms_of(sample):
            mixture = adjusted(sample, arm, spec.model_copy(update={"tuning": tuning})).mixtures
            windows, mass = mixture["overall"].windows, mixture["overall"].mass
            means.append(mass @ [window.mean(x1[arm.rows]) for window in windows])
        gaps[recentre] = abs(means[1] - means[0])
    assert gaps[True] < gaps[False] / 4


def test_the_index_term_is_the_derivative_of_the_curve_as_the_index_turns():
    frame = simulated("bounds.confounded", 40_000)[0]
    sample, spec = prepared(frame, ALL, bandwidth=0.2)
    arm, copula = arms_of(sample)[0], from_tau("gumbel", 0.3)
    fitted = adjusted(sample, arm, spec)

    def areas(mixture):
        curve = ArmEstimator(arm, mixture, sample.n, 1.5).curve(copula)
        return np.array([fit.survival @ w for fit, w in zip(curve.fits, curve.widths, strict=True)])

    def refitted(coefficients):
        tuning = spec.tuning.model_copy(update={"index": dict(zip(ALL, coefficients, strict=True))})
        mixture = adjusted(sample, arm, spec.model_copy(update={"tuning": tuning})).mixtures[
            "overall"
        ]
        return mixture.mass @ areas(mixture)

    index, mixture = fitted.index, fitted.mixtures["overall"]
    differences = [
        (refitted(index.coefficients + 0.1 * turn) - refitted(index.coefficients - 0.1 * turn))
        / 0.2
        for turn in index.turns.T
    ]
    gap = mixture.turning_mass @ areas(mixture) - differences
    assert np.linalg.norm(differences) > 0.03
    assert np.linalg.norm(gap) < 0.15 * np.linalg.norm(differences)


def test_a_generator_that_overflows_in_a_window_gives_the_exact_curve_all_the_same():
    from decimal import Decimal

    copula = from_tau("nelsen19", 0.6)
    frame = pd.DataFrame({"years": np.arange(1.0, 2001).repeat(2), "treated": [0, 1] * 2000})
    frame["event"] = (frame["years"] % 3 != 0).astype(int)
    result = run(frame, copula={"family": "nelsen19", "tau": 0.6}, times=[1999])

    def phi(at_risk):  # but for a constant, in arithmetic that cannot overflow
        return (Decimal(copula.theta) * 2000 / at_risk).exp()

    jumps = sum(phi(2000 - t) - phi(2001 - t) for t in range(1, 2000) if t % 3)
    expected = copula.theta / float((jumps + phi(2000)).ln())
    assert_allclose(result.tables["survival"]["lower"], expected, rtol=1e-9)
