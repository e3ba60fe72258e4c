"""Each step of the orthogonal estimator against a literal version or a property that defines it."""

from dataclasses import replace

import numpy as np
import pytest

from censor_iv.engine.core.copulas import INDEPENDENCE, from_tau
from censor_iv.engine.methods.quantile_cs.orthogonal import pseudo_values as module
from censor_iv.engine.methods.quantile_cs.orthogonal.bins import Knots, cut_into_bins
from censor_iv.engine.methods.quantile_cs.orthogonal.diagnostics import Checks
from censor_iv.engine.methods.quantile_cs.orthogonal.estimates import estimate_at
from censor_iv.engine.methods.quantile_cs.orthogonal.fit import fit_quantiles
from censor_iv.engine.methods.quantile_cs.orthogonal.hazards import fit_hazards
from censor_iv.engine.methods.quantile_cs.orthogonal.inputs import (
    ADMINISTRATIVE,
    DROP_OUT,
    EVENT,
    Observations,
    Options,
    as_rows,
)
from censor_iv.engine.methods.quantile_cs.orthogonal.solver import solve
from support import simulated
from tests.engine.methods.quantile_cs.orthogonal import literal

CLAYTON = from_tau("clayton", 0.4)


def observed(design="hetero", n=200, seed=1, n_covariates=2):
    frame, data = simulated(f"quantile_cs.orthogonal_{design}", n, seed)
    return Observations(
        frame.time.to_numpy(),
        np.array([DROP_OUT, EVENT, ADMINISTRATIVE])[frame.status],
        np.column_stack([np.ones(n), frame[data["covariates"][:n_covariates]]]),
        frame.weight.to_numpy() if "weight" in frame else None,
        frame.cluster.to_numpy() if "cluster" in frame else None,
    )


def models(data):
    rows = as_rows(data)
    bins = cut_into_bins(rows)
    return rows, bins, fit_hazards(rows, bins)


def pseudo_values(bins, hazards, copula=CLAYTON):
    return module.pseudo_values(module.copula_free_blocks(hazards, bins), bins, copula, 0.025)


def test_the_table_of_knots_finds_the_bin_that_bisection_finds():
    rng = np.random.default_rng(1)
    knots = np.unique(rng.lognormal(0, 4, 60))
    times = np.concatenate([knots[1:], rng.lognormal(0, 4, 5000).clip(knots[1], knots[-1])])
    bins, lived = Knots(knots).locate(times)
    np.testing.assert_array_equal(bins, knots.searchsorted(times) - 1)
    np.testing.assert_array_equal(lived, times - knots[bins])


@pytest.mark.parametrize(
    ("cause", "penalties"), [(EVENT, [1, 10]), (DROP_OUT, [1, 10]), (ADMINISTRATIVE, [10])]
)
def test_hazards_maximise_the_literal_likelihood(cause, penalties):
    rows, bins, hazards = models(observed("weights"))
    covariates, knots = rows.regressors[:, 1:], bins.knots.times
    expected = literal.hazards(
        rows.time, rows.cause == cause, covariates, rows.weights, knots, penalties
    )
    np.testing.assert_allclose(hazards[cause].over_bins(slice(None)).T, expected, rtol=3e-3)


@pytest.mark.parametrize(
    ("family", "tau"),
    [("clayton", 0), ("clayton", 0.4), ("gumbel", 0.5), ("frank", -0.3), ("nelsen20", 0.2)],
)
def test_pseudo_values_match_the_literal_version(family, tau):
    copula = from_tau(family, tau)
    rows, bins, hazards = models(observed("mixed" if tau == 0 else "hetero", 120))
    found = pseudo_values(bins, hazards, copula)
    each = [hazards[cause].over_bins(slice(None)).T for cause in (EVENT, DROP_OUT, ADMINISTRATIVE)]
    for i in range(0, 120, 5):
        cdf, value, seen = literal.row_curves(
            rows.time[i], rows.cause[i], *(h[i] for h in each), bins.knots.times, copula
        )
        used = slice(0, found.horizon[i])
        np.testing.assert_allclose(found.values[1:, i][used], value[used], rtol=1e-7, atol=1e-9)
        np.testing.assert_allclose(found.model_cdf[1:, i][used], cdf[used], rtol=1e-5)
        np.testing.assert_allclose(found.chance_seen[1:, i][used], seen[used], rtol=1e-5)


@pytest.mark.parametrize("copula", [INDEPENDENCE, CLAYTON, from_tau("frank", 0.5)])
def test_without_censoring_a_pseudo_value_says_whether_the_event_has_happened(copula):
    data = replace(observed(), cause=np.full(200, EVENT))
    _, bins, hazards = models(data)
    found = pseudo_values(bins, hazards, copula)
    happened = data.time <= bins.knots.times[:, None]
    uncapped = found.model_cdf < 0.9999
    np.testing.assert_allclose(found.values[uncapped], happened[uncapped], atol=1e-8)


@pytest.mark.parametrize("cause", [EVENT, DROP_OUT, ADMINISTRATIVE])
def test_an_error_in_a_working_model_counts_only_to_second_order(cause):
    _, bins, hazards = models(observed("bent", 4000, n_covariates=0))

    def means(factor):
        wrong = replace(hazards[cause], baseline=hazards[cause].baseline * factor)
        found = pseudo_values(bins, hazards | {cause: wrong})
        return np.array([found.values[60].mean(), found.model_cdf[60].mean()])

    corrected, plug_in = (means(1.05) - means(0.95)) / 0.1
    assert abs(corrected) < 0.003
    assert abs(plug_in) > 0.03 or cause == ADMINISTRATIVE


def test_without_covariates_the_mean_pseudo_value_is_the_copula_graphic_estimator():
    data = observed("mixed", 2000, n_covariates=0)
    _, bins, hazards = models(data)
    order, at_risk = np.argsort(data.time), np.arange(2000, 0, -1)[:-1]
    jumps = CLAYTON.phi((at_risk - 1) / 2000) - CLAYTON.phi(at_risk / 2000)
    curve = 1 - CLAYTON.phi_inverse(np.cumsum(jumps * (data.cause[order] == EVENT)[:-1]))
    expected = curve[data.time[order].searchsorted(bins.knots.times[1:-5], side="right") - 1]
    found = pseudo_values(bins, hazards).values[1:-5].mean(axis=1)
    np.testing.assert_allclose(found, expected, atol=0.002)


@pytest.mark.parametrize("design", ["weights", "clusters"])
def test_the_estimate_solves_the_literal_equations_and_has_their_sandwich(design):
    rows, bins, hazards = models(observed(design, 300))
    pseudo, q, x = pseudo_values(bins, hazards), 0.3, rows.regressors
    found = estimate_at(Checks.of(rows), pseudo, q, 0.4, Options())
    weights = rows.weights * solve(rows, pseudo, q, Options())[0]
    event_times = np.where(rows.cause == EVENT, rows.time, None)

    def gaps(shift, half_width):
        centres = x @ found.coefficients + shift
        each = zip(pseudo.values.T, event_times, centres, strict=True)
        means = [literal.window_mean(bins.knots.times, *row, half_width) for row in each]
        return weights * (np.array(means) - q)

    h = found.half_width
    slopes = (gaps(1e-6, h) - gaps(-1e-6, h)) / 2e-6
    inverse = np.linalg.inv(x.T * slopes @ x)
    assert (np.abs(inverse @ x.T @ gaps(0, h / 3)) < 0.02 * found.std_errors).all()
    leverage = np.einsum("ij,jk,ik->i", x, inverse, x) * slopes
    influence, factor = x @ inverse * (gaps(0, h / 3) / (1 - leverage))[:, None], 1
    if design == "clusters":
        influence, factor = influence.reshape(30, 10, -1).sum(axis=1), 30 / 29
    np.testing.assert_allclose(found.std_errors**2, factor * (influence**2).sum(axis=0), rtol=0.02)


@pytest.mark.parametrize("q", [0.3, 0.5, 0.7])
def test_no_row_with_weight_has_a_fitted_time_beyond_follow_up(q):
    """A bend makes the line and the working models disagree about which rows reach the quantile."""
    rng = np.random.default_rng(1)
    x = rng.exponential(size=(1500, 2))
    time = 2 * np.tanh(x[:, 0]) - np.tanh(x[:, 1]) + 0.5 * rng.standard_normal(1500)
    cause = np.where(time < 1.5, EVENT, ADMINISTRATIVE)
    rows, bins, hazards = models(Observations(time.clip(max=1.5), cause, np.c_[np.ones(1500), x]))
    reach, solution = solve(rows, pseudo_values(bins, hazards), q, Options())
    assert 0.1 < (reach == 0).mean() < 0.9
    assert solution.fitted[reach > 0].max() < 1.5


def test_short_follow_up_does_not_push_slopes_away_from_zero():
    """Rows chosen by the fit's own times would: the mean here is then over half its SD too high."""
    slopes = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x = np.c_[np.ones(600), rng.standard_normal((600, 8))]
        time = 0.5 * x[:, 1] + rng.standard_normal(600)
        data = Observations(time.clip(max=-0.3), np.where(time < -0.3, EVENT, ADMINISTRATIVE), x)
        slopes.append(fit_quantiles(data, [INDEPENDENCE], Options((0.3,))).quantiles[0].lower[1])
    assert abs(np.mean(slopes) - 0.5) < 0.35 * np.std(slopes)


@pytest.mark.parametrize("q", [0.05, 0.9])
def test_the_wide_outer_bins_do_not_bias_the_slope_of_an_unbounded_covariate(q):
    rng = np.random.default_rng(1)
    x = np.c_[np.ones(10_000), rng.standard_normal(10_000) + rng.exponential(size=10_000)]
    time, drop_out = x[:, 1] + 0.3 * rng.standard_normal((2, 10_000)) + [[0], [0.4]]
    data = Observations(np.minimum(time, drop_out), np.where(time < drop_out, EVENT, DROP_OUT), x)
    found = fit_quantiles(data, [INDEPENDENCE], Options((q,))).quantiles[0].independent
    assert abs(found.coefficients[1] - 1) < 2.5 * found.std_errors[1]


def test_times_that_were_rounded_up_give_the_quantiles_of_the_unrounded_ones():
    data = replace(observed(n=4000), cause=np.full(4000, EVENT))
    exact, rounded = (
        fit_quantiles(replace(data, time=time), [CLAYTON]).quantiles[0].by_tau[0]
        for time in (data.time, np.ceil(data.time * 5) / 5)
    )
    assert rounded.is_regular
    assert (np.abs(rounded.coefficients - exact.coefficients) < exact.std_errors).all()


def test_neither_blocks_of_rows_nor_sparing_memory_change_the_result(monkeypatch):
    data = observed(n=300)
    expected = fit_quantiles(data, [CLAYTON]).quantiles[0]
    monkeypatch.setattr(module, "_BLOCK_ROWS", 70)
    monkeypatch.setattr(f"{fit_quantiles.__module__}._CELLS_IN_MEMORY", 10)
    found = fit_quantiles(data, [CLAYTON]).quantiles[0]
    np.testing.assert_allclose(found.conf_low, expected.conf_low, rtol=1e-9)
