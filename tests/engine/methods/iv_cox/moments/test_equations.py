"""The equations against a literal version, the sandwich against derivatives, and the truth."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

from censor_iv.engine.core.ridge_cox import ridge_cox
from censor_iv.engine.methods.iv_cox.moments.fit import fit_moments
from censor_iv.engine.methods.iv_cox.moments.inference import solution_from
from censor_iv.engine.methods.iv_cox.moments.sensitivity import Sensitivity
from censor_iv.engine.methods.iv_cox.shared.estimates import Estimates
from censor_iv.engine.simulation.designs.iv_cox.real_studies import _quantile_given_treatment
from tests.engine.methods.iv_cox.fitting import draw, rows_of
from tests.engine.methods.iv_cox.moments.running import equations_of, fit, study_and_options


def literal_residuals(setting, study, theta):
    """M of each row, one step at a time, for a binary treatment and instrument, uncensored."""
    bins, z, w = setting.bins, study.treatment, study.instruments[0]
    by_bin = setting.pilot_increments * np.exp(setting.basis @ theta[setting.baseline])
    steps = by_bin[bins.step_bin] / np.bincount(bins.step_bin)[bins.step_bin]
    middles, basis = np.cumsum(steps) - steps / 2, setting.basis[bins.step_bin]
    found = np.zeros((len(basis.T), z.size))
    for row in range(z.size):
        risk = np.exp(setting.structural[row] @ theta[: setting.baseline.start])
        chances = np.bincount(z[w == w[row]]) / np.sum(w == w[row])
        for step in np.flatnonzero(bins.step_bin < bins.n_entered[row]):
            residual, own_bin = -risk * steps[step], bins.step_bin[step]
            if bins.failed[row] and own_bin == bins.n_entered[row] - 1:
                residual /= -np.expm1(risk * by_bin[own_bin])
            moved = middles[step] * np.exp(theta[0] * (z[row] - np.arange(2)))
            left = np.clip((1 - moved.max() / by_bin.sum()) / 0.3, 0, 1)
            taper = 3 * left**2 - 2 * left**3
            hats = np.array([np.interp(moved, middles, column) for column in basis.T])
            found[:, row] += taper * residual * hats @ chances
    return found


@pytest.mark.parametrize("period", [0, 0.2])
def test_the_residuals_are_those_of_the_formula(period):
    frame = draw("two_sided", 120, censoring_rate=0, period=period)
    equations, (study, _) = equations_of(frame), study_and_options(frame)
    theta = equations.setting.start + np.linspace(0.5, -0.2, 7)
    expected = literal_residuals(equations.setting, study, theta)
    assert_allclose(equations.at(theta).residuals, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("design", "copula"),
    [("mixed", None), ("continuous", None), ("over_id", {"family": "gumbel", "tau": 0.3})],
)
def test_the_sandwich_agrees_with_a_numerical_derivative(design, copula):
    equations = equations_of(draw(design, 800), copula=copula)
    setting = equations.setting
    solution = solution_from(equations, setting.start)
    theta, size = solution.point.theta, setting.start.size
    assert_allclose(solution.point.values[:size], 0, atol=1e-7)
    moves = 1e-6 * np.eye(size)
    slopes = [
        (equations.at(theta + d).values - equations.at(theta - d).values) / 2e-6 for d in moves
    ]
    assert_allclose(solution.jacobian, np.transpose(slopes), atol=2e-4)
    residuals = solution.point.residuals.T
    moments = np.hstack([setting.conditions.solved * residuals.sum(axis=1)[:, None], residuals])
    bread = np.linalg.inv(np.transpose(slopes)[:size])
    variance = bread @ moments.T @ moments @ bread.T / 800**2 * setting.inflation
    assert_allclose(solution.std_errors, np.sqrt(np.diag(variance)), rtol=2e-3)


def test_errors_agree_with_refits_under_perturbed_weights():
    """With signs ±1 on the weights, the change's mean square is the variance of all the stages."""
    study, options = study_and_options(draw("two_sided", 1500), resamples=0)
    main, rng, slopes = fit_moments(study, options), np.random.default_rng(1), []

    def numbers(found):
        middle = found.curves.survival[:, 12]
        return np.concatenate([found.iv.values, found.comparisons["2sri"].values, middle])

    solution = solution_from(
        equations := equations_of(draw("two_sided", 1500)), equations.setting.start
    )
    predicted = []
    for _ in range(40):
        signs = rng.choice([-1.0, 1.0], 1500)
        moved = fit_moments(replace(study, weights=1 + 0.3 * signs), options)
        slopes.append((numbers(moved) - numbers(main)) / 0.3)
        predicted.append(signs @ solution.influence[:, :2] / equations.setting.regressors.scale)
    slopes, curves = np.array(slopes), main.curves
    misses = (slopes[:, :2] - predicted).std(axis=0)
    assert (misses < 0.25 * main.iv.std_errors).all()
    of_curves = (curves.conf_high - curves.conf_low)[:, 12] / 3.92
    errors = np.concatenate([main.iv.std_errors, main.comparisons["2sri"].std_errors, of_curves])
    assert_allclose(np.sqrt(np.mean(slopes**2, axis=0)), errors, rtol=0.34)  # 3 errors of 40 draws


def test_the_comparisons_are_those_of_statsmodels():
    frame = draw("uniform", 600, period=0.05)
    exogenous = np.column_stack([np.ones(600), frame.instrument, frame.x])
    frame["v"] = frame.treatment - exogenous @ np.linalg.lstsq(exogenous, frame.treatment)[0]
    result = fit(frame)
    fits = {
        "naive": ["treatment", "x"],
        "itt": ["instrument", "x"],
        "2sri": ["treatment", "x", "v"],
    }
    for name, columns in fits.items():
        expected = PHReg(frame.time, frame[columns], frame.event, ties="efron").fit()
        assert_allclose(rows_of(result, name).estimate, expected.params, atol=1e-6)
        if name != "2sri":
            assert_allclose(rows_of(result, name).std_error, expected.bse, rtol=1e-5)


@pytest.mark.parametrize(
    ("design", "parameters", "settings"),
    [
        ("drop_out", {}, {}),
        ("continuous", {}, {}),
        ("weights", {}, {"data": {"weights": "weight"}}),
        ("uniform", {"effect": 1, "period": 0.8}, {}),
        ("two_sided", {"effect": 1, "period": 0.8}, {}),
        ("gumbel", {"censoring_rate": 0.8}, {"copula": {"family": "gumbel", "tau": 0.4}}),
    ],
)
def test_large_samples_recover_the_effect_and_the_curves(design, parameters, settings):
    result = fit(draw(design, 20_000, **parameters), **settings)
    effect = parameters.get("effect", 0.5 if design == "continuous" else 0.7)
    iv, naive = rows_of(result).iloc[0], rows_of(result, "naive").iloc[0]
    assert abs(iv.estimate - effect) < 3 * iv.std_error < abs(naive.estimate - effect)
    if design != "two_sided":  # whose long periods draw a warning
        curves = result.tables["survival"].query("estimator == 'iv' and time < 2")
        hazard = curves.time * np.exp(effect * curves.treatment.astype(float))
        true = np.exp(-np.outer(hazard, np.exp(0.3 * np.linspace(-0.495, 0.495, 100)))).mean(axis=1)
        assert_allclose(curves.survival, true, atol=0.025)
        assert (curves.band_low <= curves.conf_low).all()
        assert (curves.conf_high <= curves.band_high).all()


def test_under_a_copula_the_drop_out_model_follows_a_hazard_ratio_that_changes():
    """The treated drop out at rate 0.4 and the others at 1.2; from time 0.4 it is the reverse."""
    frame, rng = draw("two_sided", 8000, censoring_rate=0), np.random.default_rng(1)
    early, unit = np.where(frame.treatment, 0.4, 1.2), rng.exponential(size=8000)
    leaving = np.where(unit < 0.4 * early, unit / early, 0.4 + (unit - 0.4 * early) / (1.6 - early))
    frame = frame.assign(time=np.minimum(frame.time, leaving), event=frame.time < leaving)
    setting = equations_of(frame, copula={"tau": 0.3}).setting
    study, _ = study_and_options(frame)
    place = np.searchsorted(setting.bins.ends, [0.25])
    hazards = setting.censoring.drop_out.cumulative(place, np.arange(8000))[0]
    found = [hazards[study.treatment == level].mean() for level in (0, 1)]
    assert_allclose(found, setting.bins.ends[place] * [1.2, 0.4], rtol=0.15)


def test_the_copula_designs_rank_durations_within_the_treatment_taken():
    frame, plain = (draw(name, 40_000, censoring_rate=0) for name in ("clayton", "two_sided"))
    means = (each.groupby(["instrument", "treatment"]).time.mean() for each in (frame, plain))
    assert_allclose(*means, rtol=0.08)
    rng = np.random.default_rng(1)
    index, staying = 0.3, rng.random(200_000)
    taken = index + 1 - 2 * staying + rng.standard_normal(staying.size) >= 0
    shares = np.array([0.05, 0.5, 0.9])
    for level in (0, 1):
        found = _quantile_given_treatment(shares, np.full(3, level), np.full(3, index))
        assert_allclose(found, np.quantile(staying[taken == level], shares), atol=0.005)


def test_breakdown_by_hand():
    """The estimate falls by 1 per unit of tau from 0.3, with an error of 0.1."""
    taus = np.array([-0.2, 0, 0.2, 0.4])
    fits = tuple(Estimates(("z",), np.array([0.3 - tau]), np.array([0.1])) for tau in taus)
    found = Sensitivity(taus, 1, fits).breakdown(0, 0.95)
    assert_allclose([found.lower, found.upper, found.tau], [-0.1, 0.5, 0.3])
    limits = [found.conf_low, found.conf_high, found.tau_conf_low]
    assert_allclose(limits, [-0.1 - 0.16449, 0.5 + 0.16449, 0.3 - 0.16449], atol=1e-4)
    gapped = Sensitivity(taus, 1, (*fits[:3], Estimates.missing(("z",), "failed"))).breakdown(
        0, 0.95
    )
    assert np.isnan([gapped.lower, gapped.conf_low, gapped.tau]).all()


def test_an_unconfounded_cox_fit_inflates_a_strong_coefficient_among_twenty_too():
    """The bias that ``inflated_coefficients`` warns of is that of Cox regression itself."""
    rng, estimates = np.random.default_rng(1), []
    slopes = np.append(1.0, np.resize([0.2, -0.2], 20))
    for _ in range(200):
        x = rng.standard_normal((1000, 21))
        duration, censoring = rng.exponential(np.exp(-x @ slopes)), rng.exponential(1 / 0.35, 1000)
        found = ridge_cox(np.minimum(duration, censoring), duration <= censoring, x)
        estimates.append(found.coefficients[0])
    assert np.mean(estimates) - 1 > np.std(estimates) / 5
