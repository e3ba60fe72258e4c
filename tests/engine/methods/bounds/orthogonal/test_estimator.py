"""The parts of the estimator, against slow versions, derivatives and true values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kendalltau

from censor_iv.engine import Runtime
from censor_iv.engine.core.copulas import from_tau
from censor_iv.engine.methods.bounds.orthogonal import passes
from censor_iv.engine.methods.bounds.orthogonal.benchmarks import benchmark_taus
from censor_iv.engine.methods.bounds.orthogonal.columns import make_columns
from censor_iv.engine.methods.bounds.orthogonal.corrected import CorrectedArm
from censor_iv.engine.methods.bounds.orthogonal.curves import Query
from censor_iv.engine.methods.bounds.orthogonal.grid import make_grid
from censor_iv.engine.methods.bounds.orthogonal.options import OrthogonalOptions
from censor_iv.engine.methods.bounds.orthogonal.plug_in import ArmCox, PlugInArm
from censor_iv.engine.methods.bounds.orthogonal.propensity import (
    fit_propensity,
    make_target,
)
from censor_iv.engine.methods.bounds.orthogonal.rows import Rows
from censor_iv.engine.simulation.designs import find_design
from censor_iv.engine.simulation.designs.bounds.cohort_truth import Population
from censor_iv.specs.copula import TAU_SPANS
from support import simulated
from tests.engine.methods.bounds.cases import rows
from tests.engine.methods.bounds.orthogonal.cases import COHORT, ERRORS, ESTIMATES, rows_of, run

FEW = COHORT[:120].assign(years=np.ceil(COHORT["years"] * 2) / 2)
TIMES = np.arange(1, 7) / 2


def literal_row(row, data, risks, in_arm, copula, stabilised, cap):
    """Walk one row along TIMES, and return its working curve and its correction."""

    def hazard(cause, time):
        at_risk = in_arm & ((data.time > time) | ((data.time == time) & (data.cause >= cause)))
        failing = at_risk & (data.time == time) & (data.cause == cause)
        weighted = data.weights * risks[cause - 1]
        d, own, total = (
            data.weights[failing].sum(),
            weighted[failing].sum(),
            weighted[at_risk].sum(),
        )
        return -np.log(1 - own / total) * d / own * risks[cause - 1, row] if d else 0.0

    def slope(u):
        return u * copula.phi_prime(u)

    neither, followed, staying, phi, total, earlier, found = 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, []
    for time in TIMES:
        u1, u2, u3 = (hazard(cause, time) for cause in (1, 2, 3))
        h1, h2, after = 1 - np.exp(-u1), 1 - np.exp(-u2), neither * np.exp(-u1)
        e1 = e2 = 0.0
        if in_arm[row] and data.time[row] >= time:
            n1, n2 = (float(data.time[row] == time and data.cause[row] == c) for c in (1, 2))
            factor = min(1, cap * staying * followed / stabilised) / ((1 - h1) * neither * followed)
            e1, e2 = factor * (n1 - h1), factor * (1 - n1) * (n2 - h2) / (1 - h2)
        phi += copula.phi(after) - copula.phi(neither)
        total += (slope(after) - slope(neither)) * earlier + slope(after) * e1
        curve = copula.phi_inverse(phi)
        found.append((curve, -total / copula.phi_prime(curve)))
        earlier, neither = earlier + e1 + e2, after * np.exp(-u2)
        followed, staying = followed * np.exp(-u3), staying * np.exp(-u2)
    return np.transpose(found)


@pytest.mark.parametrize(
    ("family", "population", "cap"),
    [("clayton", "all", 1e9), ("gumbel", "treated", 1e9), ("frank", "overlap", 2.0)],
)
def test_the_corrected_curve_and_its_influence_match_a_literal_version(family, population, cap):
    rng, copula = np.random.default_rng(1), from_tau(family, 0.4)
    data = rows_of(FEW, rng.uniform(1, 3, len(FEW)))
    log_risks, treated = rng.normal(0, 0.5, (3, data.n)), rng.uniform(0.2, 0.8, data.n)
    grid, in_arm, w = make_grid(data, TIMES, 50), data.arm == 0, data.weights
    target = make_target(data, np.array([1 - treated, treated]), population, 1)
    options = OrthogonalOptions(weight_cap=cap, risk_step=1e-7)
    arm = CorrectedArm(data, grid, 0, log_risks, target, 3.0, options, Runtime())

    overlap = treated * (1 - treated)
    h, q = {
        "all": (1.0, np.ones(data.n)),
        "treated": (treated, 1.0 * ~in_arm),
        "overlap": (overlap, np.where(in_arm, treated, 1 - treated) ** 2),
    }[population]
    r = h / (1 - treated)
    r /= np.average(r[in_arm], weights=w[in_arm])
    walks = [
        literal_row(row, data, np.exp(log_risks), in_arm, copula, r[row], cap)
        for row in range(data.n)
    ]
    curves, corrections = np.transpose(walks, (1, 2, 0))
    terms = w * q * curves / (w @ q) + w * r * corrections / w[in_arm].sum()
    survival = terms.sum(axis=1)
    influence = terms - np.outer(survival, w * q / (w @ q))

    positions = grid.positions(TIMES)
    assert_allclose(arm.survival(copula, grid.size)[positions], survival, rtol=1e-9)
    found = arm.influence([Query(copula, positions)])(np.arange(data.n)).T
    assert_allclose(found, [influence[:-1].sum(axis=0) / 2, *influence], atol=1e-10)
    assert (arm.capped_share > 0) == (cap == 2)


def test_a_profiles_influence_is_the_derivative_in_a_rows_weight():
    data, copula = rows_of(FEW), from_tau("clayton", 0.4)
    grid, columns = make_grid(data, TIMES, 50), make_columns(data, np.full((1, 5), 0.3))
    positions = grid.positions(TIMES)

    def model(row=0, change=0.0):
        changed = replace(data)
        vars(changed)["weights"] = 1 + change * (np.arange(data.n) == row)
        return PlugInArm(ArmCox(changed, grid, columns, 1), columns.at_profiles[0], 3.0)

    influence = model().influence([Query(copula, positions)])(np.arange(data.n))[:, 1:]
    for row in range(12):
        up, down = (model(row, e).survival(copula, grid.size)[positions] for e in (1e-4, -1e-4))
        assert_allclose(influence[row], (up - down) / 2e-4, atol=1e-6)


@pytest.mark.parametrize("cluster", [{}, {"cluster": "site"}])
def test_working_in_blocks_changes_no_error(monkeypatch, cluster):
    frame = COHORT.assign(site=np.maximum(COHORT.index - 250, 0))  # one outgrows the blocks
    whole = run(frame, cluster).tables["effects"]
    monkeypatch.setattr(passes, "_CHUNK_ROWS", 32)
    monkeypatch.setattr(passes, "_UNITS_KEPT", 10)
    assert_allclose(run(frame, cluster).tables["effects"][ERRORS], whole[ERRORS], rtol=1e-7)


def test_binning_the_times_moves_no_estimate_by_a_tenth_of_its_error():
    frame = simulated("bounds.cohort", 1500)[0]
    binned, exact = (run(frame, time_bins=each).tables["effects"] for each in (None, 1000))
    gaps = (binned[ESTIMATES] - exact[ESTIMATES]).abs().max(axis=1) / exact["lower_std_error"]
    assert (gaps[exact["effect"] != "qte"] < 0.1).all()


@pytest.mark.parametrize(
    ("design", "population"), [("cohort", "overlap"), ("cohort_three_arms", "treated")]
)
def test_a_large_sample_gives_the_true_effects(design, population):
    frame, design = simulated(f"bounds.{design}", 20_000)[0], find_design(f"bounds.{design}")
    result = run(frame, copula={"family": "clayton", "tau": 0.4}, population=population)
    scores = [s for s in design.score(result, design.parameters) if s.quantity.endswith("rmst")]
    errors = rows(result, effect="rmst")["lower_std_error"]
    for score, error in zip(scores, errors, strict=True):
        assert abs(score.estimate[0] - score.truth[0]) < 3 * error < 0.07


def test_the_designs_truth_at_the_true_tau_is_the_real_mean_over_all_rows():
    rates = np.exp(np.sort(np.random.default_rng(1).normal(-1.5, 0.7, (2, 2, 5000))))
    truth = Population(*rates, np.linspace(1, 2, 5000), from_tau("gumbel", 0.4))
    times = np.linspace(0, 3, 301)
    curve = np.exp(-np.outer(times**1.3, rates[0, 1])) @ truth.weights / truth.weights.sum()
    assert_allclose(truth.analysed_mean(1, 0.4, 3), np.trapezoid(curve, times), atol=3e-4)


def test_the_designs_truth_under_a_wrong_tau_is_what_the_estimator_finds():
    copula, rng, n = from_tau("clayton", 0.4), np.random.default_rng(1), 100_000
    truth = Population(np.full((2, 1), 0.3), np.full((2, 1), 0.4), np.ones(1), copula)
    first, second = copula.sample(n, rng)
    event, drop_out = (-np.log(first) / 0.3) ** (1 / 1.3), -np.log(second) / 0.4
    frame = pd.DataFrame({"years": np.minimum(event, drop_out), "status": 1 * (event < drop_out)})
    data = {"event": "status", "covariates": []}
    copulas = {"family": "clayton", "tau": [0, 0.7]}
    found = run(frame.assign(treated=frame.index % 2), data, copulas, time_bins=200)
    means = found.tables["restricted_means"][ESTIMATES].mean()
    assert_allclose(means, [truth.analysed_mean(0, tau, 3) for tau in (0.7, 0)], atol=0.012)


def test_the_propensity_is_a_multinomial_logit():
    from statsmodels.api import MNLogit, add_constant

    data = rows_of(
        simulated("bounds.cohort_three_arms", 10_000)[0].drop(columns=["x1", "x3", "x5"])
    )
    columns = make_columns(data, np.empty((0, 2)))
    expected = MNLogit(data.arm, add_constant(data.covariates)).fit(disp=0).predict()
    assert_allclose(fit_propensity(data, columns).chances(columns.values).T, expected, atol=0.004)


def test_a_benchmark_is_kendalls_tau_given_what_is_kept():
    rng, n = np.random.default_rng(1), 40_000
    kept, own = rng.standard_normal((2, n))
    x = np.column_stack([kept, 0.6 * kept + 0.8 * own])
    data = Rows(np.ones(n), np.ones(n, int), np.arange(n) % 2, x)
    coefficients = np.array([[0.5, 1.2, 0, 0], [0.2, -0.9, 0, 0]])
    found = benchmark_taus(data, make_columns(data, np.empty((0, 2))), coefficients, seed=1)

    def tau(log_hazards):
        return kendalltau(*(rng.exponential(size=(2, n)) / np.exp(log_hazards))).statistic

    assert found[1] == pytest.approx(tau(np.outer([1.2, -0.9], 0.8 * own)), abs=0.015)
    assert found[2] == pytest.approx(tau(coefficients[:, :2] @ x.T), abs=0.015)


def test_balance_is_that_of_inverse_probability_weights():
    result, data = run(), rows_of(COHORT)
    columns = make_columns(data, np.empty((0, 5)))
    weights = 1 / fit_propensity(data, columns).chances(columns.values)[data.arm, range(data.n)]
    (x0, w0), (x1, w1) = ((data.covariates[data.arm == a], weights[data.arm == a]) for a in (0, 1))
    spread = np.sqrt((x0.var(axis=0) + x1.var(axis=0)) / 2)
    balance = result.tables["balance"]
    assert_allclose(balance["before"], (x1.mean(axis=0) - x0.mean(axis=0)) / spread)
    assert_allclose(balance["after"], (w1 @ x1 / w1.sum() - w0 @ x0 / w0.sum()) / spread, atol=1e-8)
    sizes = [w.sum() ** 2 / (w @ w) for w in (w0, w1)]
    assert_allclose(result.tables["overlap"]["effective_size"], sizes)


@pytest.mark.parametrize("family", [name for name in TAU_SPANS if name != "independence"])
def test_every_family_gives_ordered_finite_bounds(family):
    span = TAU_SPANS[family]
    taus = [span.low + share * (span.high - span.low) for share in (0.1, 0.6)]
    result = run(copula={"family": family, "tau": taus})
    for table in (result.tables["effects"], result.tables["sensitivity"]):
        ordered = table[["conf_low", "lower", "upper", "conf_high"]].to_numpy()
        assert (np.diff(ordered) >= 0).all()
        assert (table.loc[table["effect"] == "rmst", "lower_std_error"] < 0.25).all()


def test_people_who_merely_resemble_each_other_are_not_taken_for_copies():
    rng, n = np.random.default_rng(1), 20_000
    diagnoses, is_rare = 1.0 * (rng.random((n, 30)) < 0.08), np.arange(n) < 100
    time, cause = np.where(is_rare, rng.random(n), 1.0), np.where(is_rare, 1, 3)
    data = Rows(time, cause, 1 * (np.arange(n) % 200 == 0), diagnoses)
    assert data.effective_size() == pytest.approx(n)
