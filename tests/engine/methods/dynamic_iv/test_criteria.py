"""The criteria and their minima, against the literal formulas and other libraries."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from numpy.testing import assert_allclose
from scipy import optimize, special

from censor_iv.engine.methods.dynamic_iv.minimum_distance.families import Shaped
from censor_iv.engine.methods.dynamic_iv.minimum_distance.moments import Grid
from censor_iv.engine.methods.dynamic_iv.minimum_distance.solver import (
    Search,
    minimise,
    sum_of_squares,
)
from censor_iv.engine.methods.dynamic_iv.minimum_distance.step_criterion import step_criterion
from tests.engine.methods.dynamic_iv import literal
from tests.engine.methods.dynamic_iv.cases import (
    FAMILIES,
    awkward,
    columns,
    draw,
    estimates,
    problem_of,
    run,
    setting,
)

COVARIATES = {"covariates": ["age", "male"]}
FIRST = np.arange(1)
each_family = pytest.mark.parametrize("family", FAMILIES)


def split(frame, parameters):
    """Part the hazards' parameters from the log risk that the last two give each row."""
    regressors = frame[["age", "male"]].to_numpy(float)
    return parameters[:-2], (regressors - regressors.mean(axis=0)) @ parameters[-2:]


def literal_moments(frame, family, parameters, p_max):
    time, event, start, instrument = columns(frame)
    base, log_risk = split(frame, parameters)
    levels = literal.structural(family, base, start, time, [0.6]) * np.exp(log_risk)
    functions = literal.rank_functions(instrument, frame.age, frame.male)
    return literal.smooth_moments(levels, literal.censoring_weights(time, event), functions, p_max)


def test_weights_by_hand():
    # At time 2 the event leaves first, so one of the three others is censored: G drops to 2/3.
    frame = pd.DataFrame(
        {
            "time": [0.5, 1, 2, 2, 3, 4],
            "event": [1, 1, 1, 0, 1, 0],
            "start": [None, None, None, None, 1, 1],
            "instrument": [0, 1, 0, 1, 0, 1],
        }
    )
    weights = problem_of(frame, family="exponential").weigh().event_weights[0]
    assert_allclose(6 * weights, [1, 1, 1, 1.5])


@np.errstate()  # lifelines silences NumPy's warnings for good; this restores them
@pytest.mark.parametrize("weights", ["pooled", "by_instrument"])
def test_weighted_resample_gives_kaplan_meier_under_ties(weights):
    frame = awkward().assign(instrument=lambda rows: rows.male)
    problem = problem_of(frame, censoring_weights=weights)
    counts = np.random.default_rng(1).poisson(1.0, len(frame)).astype(float)
    subjects, weighted = problem.subjects, np.zeros(len(frame))
    weighted[subjects.event] = problem.weigh(counts[None]).event_weights[0] * counts.sum()
    for level in (0, 1):
        rows = (counts > 0) & ((subjects.instrument == level) | (weights == "pooled"))
        time = subjects.time[rows]
        curve = KaplanMeierFitter().fit(time, subjects.event[rows], weights=counts[rows])
        grid = np.unique(time)
        ours = weighted[rows] @ (time[:, None] <= grid) / counts[rows].sum()
        assert_allclose(ours, 1 - curve.predict(grid), atol=1e-12)


@pytest.mark.parametrize("index", [-8.0, -1.0, 0.0, 3.0, 29.9, 30.1, 200.0])
def test_lognormal_link_holds_in_the_tails(index):
    level, slope = Shaped("lognormal", 1.0, False).link(np.array(index))
    assert level == pytest.approx(-special.log_ndtr(-index), rel=1e-10, abs=1e-15)
    assert slope == pytest.approx(np.sqrt(2 / np.pi) / special.erfcx(index / 2**0.5), rel=1e-10)


@each_family
def test_smooth_fit_is_the_minimum_of_the_literal_criterion(family):
    frame = awkward()
    result = run(frame, COVARIATES, family=family, p_max=0.9, **FAMILIES[family])
    ours = estimates(result).to_numpy()
    moments = literal_moments(frame, family, ours, 0.9)
    assert setting(result, "criterion") == pytest.approx(moments @ moments, rel=1e-9)
    theirs = optimize.least_squares(
        lambda point: literal_moments(frame, family, point, 0.9), ours * 1.01, ftol=1e-14, gtol=None
    )
    assert_allclose(ours, theirs.x, rtol=1e-4, atol=1e-6)


@each_family
def test_naive_fit_solves_the_literal_score_equations(family):
    frame = awkward()
    time, event, start, _ = columns(frame)
    ours = estimates(run(frame, COVARIATES, family=family, **FAMILIES[family]), "naive").to_numpy()

    def log_likelihood(point):
        base, log_risk = split(frame, point)
        return literal.log_likelihood(family, base, time, event, start, log_risk, [0.6])

    for step in 1e-6 * np.eye(ours.size):
        assert abs(log_likelihood(ours + step) - log_likelihood(ours - step)) / 2e-6 < 1e-4


def test_naive_weibull_matches_lifelines_with_delayed_entry():
    frame = draw()
    time, event, start, _ = columns(frame)
    treated = start < time
    fits = (
        WeibullFitter().fit(np.minimum(time, start), event & ~treated),
        WeibullFitter().fit(time[treated], event[treated], entry=start[treated]),
    )
    theirs = [value for fit in fits for value in (fit.lambda_**-fit.rho_, fit.rho_)]
    assert_allclose(estimates(run(frame), "naive"), theirs, rtol=1e-3)


def test_naive_exponential_rates_are_events_over_exposure():
    time, event, start, _ = columns(frame := awkward())
    treated, before = start < time, np.minimum(start, time)
    rates = event[~treated].sum() / before.sum(), event[treated].sum() / (time - before).sum()
    assert_allclose(estimates(run(frame, family="exponential"), "naive"), rates, rtol=1e-8)


@each_family
def test_derivatives_match_differences(family):
    problem = problem_of(awkward(), COVARIATES, family=family, **FAMILIES[family])
    rng, size = np.random.default_rng(2), problem.search.limits.size
    weighting = problem.weigh(rng.poisson(1.0, (1, 400)).astype(float))
    theta, grid = rng.normal(0, 0.2, size), Grid(15, 0.9, rng.uniform(0.5, 0.9, 400))

    def values_and_slopes(point):
        (value,), (gradient,), (curvature,) = problem.likelihood(weighting, FIRST, point[None])
        (moments,), (jacobian,) = problem.moments(grid, weighting)(FIRST, point[None])
        return np.hstack([value, gradient, moments]), np.vstack([gradient, curvature, jacobian])

    differences = [
        (values_and_slopes(theta + step)[0] - values_and_slopes(theta - step)[0]) / 2e-6
        for step in 1e-6 * np.eye(size)
    ]
    assert_allclose(values_and_slopes(theta)[1], np.transpose(differences), atol=1e-6)


@pytest.mark.parametrize("spread", [0.0, 0.2], ids=["one vector", "a vector each"])
def test_resamples_side_by_side_act_as_repeated_rows_on_their_own_grids(spread):
    problem, rng = problem_of(awkward(), COVARIATES), np.random.default_rng(3)
    counts, tops = rng.multinomial(400, np.full(400, 1 / 400), 3), rng.uniform(0.3, 0.9, 400)
    theta = np.array([-0.5, 0.3, 0.0, 0.6, 0.1, -0.2]) + rng.normal(0, spread, (3, 6))
    moments = problem.moments(Grid(15, 0.6, tops), problem.weigh(counts.astype(float)))
    subjects = problem.subjects
    for ours, point, count in zip(moments(np.arange(3), theta)[0], theta, counts, strict=True):
        rows, levels = np.repeat(np.arange(400), count), np.zeros(400)
        levels[subjects.event] = problem.levels(point)
        weights = literal.censoring_weights(subjects.time[rows], subjects.event[rows])
        width = tops[rows, None] / 16
        grid = width * np.arange(1, 16)
        distance = np.clip((grid + np.expm1(-levels[rows, None])) / width, -1, 1)
        gaps = weights[:, None] * (0.5 + distance - distance * np.abs(distance) / 2) - grid
        assert_allclose(ours, (gaps.T @ problem.functions[rows]).ravel() / 400, atol=1e-13)


def test_blocks_of_rows_change_nothing(monkeypatch):
    whole = run(awkward(), COVARIATES, resamples=39).tables["coefficients"]
    monkeypatch.setattr("censor_iv.engine.methods.dynamic_iv.minimum_distance.spells.BLOCK", 90)
    pd.testing.assert_frame_equal(run(awkward(), COVARIATES, 39).tables["coefficients"], whole)


def test_each_problem_of_a_batch_reaches_its_own_minimum_within_the_box():
    centres = np.array([1.0, -0.5, 3.0])  # Rosenbrock's valley; the last lies outside the box

    def residuals(point, centre):
        return np.array([centre - point[0], 10 * (point[1] - point[0] ** 2)])

    def objective(which, theta):
        values = np.array([residuals(*each) for each in zip(theta, centres[which], strict=True)])
        return sum_of_squares(values, np.array([[[-1, 0], [-20 * x, 10]] for x, _ in theta]))

    found = minimise(objective, np.tile([-1.2, 1.0], (3, 1)), Search(np.full(2, 2.0), 1.0, 1e-12))
    for ours, centre in zip(found.theta, centres, strict=True):
        theirs = optimize.least_squares(residuals, [-1.2, 1], bounds=(-2, 2), args=(centre,))
        assert_allclose(ours, theirs.x, atol=1e-5)


def test_unordered_instrument_enters_as_indicators():
    frame = draw("piecewise")
    time, event, start, clinic = columns(frame)
    result = run(frame, family="exponential", p_max=0.9)
    levels = literal.structural("exponential", estimates(result), start, time)
    indicators = pd.get_dummies(clinic).to_numpy(float)
    moments = literal.smooth_moments(
        levels, literal.censoring_weights(time, event), indicators, 0.9
    )
    assert setting(result, "criterion") == pytest.approx(moments @ moments, rel=1e-9)


@pytest.mark.parametrize("family", ["weibull", "piecewise"])
def test_common_shape_is_the_restricted_minimum(family):
    frame = awkward()
    result = run(frame, COVARIATES, family=family, common_shape=True, p_max=0.9, **FAMILIES[family])
    ours = estimates(result).to_numpy()
    ratio = result.tables["coefficients"].query("term == 'hazard_ratio'").estimate.iloc[0]

    def expanded(free):
        first, second, ratio, *slopes = free
        last = second * ratio if family == "piecewise" else second
        return np.array([first, second, first * ratio, last, *slopes])

    free = np.array([*ours[:2], ratio, *ours[4:]])
    assert_allclose(expanded(free), ours, rtol=1e-12)
    theirs = optimize.least_squares(
        lambda point: literal_moments(frame, family, expanded(point), 0.9),
        free * 1.01,
        ftol=1e-14,
        gtol=None,
    )
    assert_allclose(free, theirs.x, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("frame", [draw(n=300), awkward()], ids=["continuous", "tied"])
def test_paper_variant_reports_the_literal_step_criterion(frame):
    time, event, start, instrument = columns(frame)
    result = run(frame, variant="paper", p_max=0.9, restarts=3)
    levels = literal.structural("weibull", estimates(result), start, time)
    expected = literal.step_criterion(
        levels, literal.censoring_weights(time, event), instrument, 0.9
    )
    assert setting(result, "criterion") == pytest.approx(expected, rel=1e-9)


def test_paper_search_is_as_good_as_many_random_starts():
    frame = draw(n=400)
    problem = problem_of(frame, variant="paper")
    criterion = step_criterion(problem, problem.weigh(), 0.975, 100)
    starts = np.array([-0.5, 0.4, 0.0, 0.7]) + np.random.default_rng(1).uniform(-1, 1, (20, 4))
    theirs = min(optimize.minimize(criterion, each, method="Nelder-Mead").fun for each in starts)
    assert setting(run(frame, variant="paper", p_max=0.975), "criterion") <= 1.02 * theirs
