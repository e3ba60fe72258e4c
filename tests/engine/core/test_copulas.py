import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import stats

from censor_iv.engine import EstimationError, SpecError
from censor_iv.engine.core.copula_graphic import copula_graphic
from censor_iv.engine.core.copulas import (
    INDEPENDENCE,
    PETERSON,
    from_tau,
    from_theta,
    tau_grid,
    tau_range,
)
from censor_iv.engine.core.resampling import random_stream
from censor_iv.specs.copula import TAU_SPANS, CopulaSpec

# (family, tau, theta), with theta from an independent quadrature.
MEMBERS = [
    ("clayton", 0.5, 2),
    ("frank", -0.15, -1.37520),
    ("frank", 0.5, 5.73628),
    ("gumbel", 0.2, 1.25),
    ("joe", 0.5, 2.85626),
    ("amh", -0.15, -0.79723),
    ("amh", 0.2, 0.71349),
    ("gumbel_barnett", -0.15, 0.34567),
    ("nelsen12", 0.5, 1.33333),
    ("nelsen16", -0.15, 0.08603),
    ("nelsen19", 0.5, 0.44620),
    ("nelsen20", 0.2, 0.22390),
]
COPULAS = [from_tau(family, tau) for family, tau, _ in MEMBERS]
each_copula = pytest.mark.parametrize("copula", COPULAS, ids=lambda copula: copula.name)


def tied_rows(n=40):
    rng = np.random.default_rng(1)
    time, event = rng.integers(0, 12, n), rng.random(n) < 0.6
    order = np.lexsort((~event, time))
    return time[order], event[order], rng.uniform(0.5, 2, n)


@pytest.mark.parametrize(("family", "tau", "theta"), MEMBERS)
def test_tau_and_theta_convert_both_ways(family, tau, theta):
    assert from_tau(family, tau).theta == pytest.approx(theta, abs=1e-5)
    assert from_theta(family, theta).tau == pytest.approx(tau, abs=1e-5)


@each_copula
def test_derivative_and_inverse(copula):
    u = np.linspace(0.05, 0.98, 20)
    numerical = (copula.phi(u + 1e-6) - copula.phi(u - 1e-6)) / 2e-6
    np.testing.assert_allclose(copula.phi_prime(u), numerical, rtol=1e-7)
    np.testing.assert_allclose(copula.phi_inverse(copula.phi(u)), u, rtol=1e-12)
    np.testing.assert_allclose(copula.phi_ratio(u), copula.phi(u) / numerical, rtol=1e-7)


@each_copula
def test_samples_have_uniform_margins_and_the_right_tau(copula):
    u, v = copula.sample(20_000, random_stream(1, "test"))
    assert stats.kendalltau(u, v).statistic == pytest.approx(copula.tau, abs=0.02)
    assert min(stats.kstest(margin, "uniform").pvalue for margin in (u, v)) > 1e-3
    joint = copula.phi_inverse(copula.phi(np.array(0.3)) + copula.phi(np.array(0.6)))
    assert np.mean((u <= 0.3) & (v <= 0.6)) == pytest.approx(joint, abs=0.013)


@pytest.mark.parametrize("family", TAU_SPANS)
def test_survival_falls_with_tau_over_the_whole_range_inside_petersons_bounds(family):
    span = TAU_SPANS[family]
    _, event, weights = tied_rows()
    taus = np.linspace(
        span.low + 1e-6 * (span.ends[0] == "("), span.high - 1e-6 * (span.ends[1] == ")"), 6
    )
    curves = [copula_graphic(weights, event, PETERSON, stop=30).survival]
    curves += [
        copula_graphic(weights, event, from_tau(family, tau), stop=30).survival for tau in taus
    ]
    curves += [copula_graphic(weights, np.ones(40, dtype=bool), PETERSON, stop=30).survival]
    assert (np.diff(curves, axis=0) <= 1e-12).all()


def test_out_of_range_is_refused_with_the_range():
    with pytest.raises(SpecError, match=r"range of the amh family, \[-0.1817, 0.3333\)"):
        from_tau("amh", 0.4)
    with pytest.raises(SpecError, match=r"\[0, 0.9\]"):
        from_theta("clayton", 50)


def test_theta_ranges_are_ordered_by_tau():
    low, high = tau_range(CopulaSpec(family="gumbel_barnett", theta=[0, 1]))
    assert (low, high) == (pytest.approx(-0.3613, abs=1e-4), 0)


def test_tau_grid_has_both_ends_and_the_multiples_between():
    assert tau_grid(-0.12, 0.2, 0.1) == [-0.12, -0.1, 0, 0.1, 0.2]
    assert tau_grid(0.3, 0.3, 0.1) == [0.3]


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        ("clayton", [0.833333, 0.559893, 0.181999]),
        ("gumbel", [0.833333, 0.553768, 0.215700]),
        ("frank", [0.833333, 0.545152, 0.204543]),
    ],
)
def test_copula_graphic_on_six_rows(family, expected):
    event = np.array([1, 0, 1, 0, 1, 0], dtype=bool)
    curve = copula_graphic(np.ones(6), event, from_tau(family, 0.5))
    np.testing.assert_allclose(curve.survival[[1, 4, 5]], expected, atol=1e-6)


def test_independence_gives_kaplan_meier_and_greenwood():
    time, event, _ = tied_rows()
    table = KaplanMeierFitter().fit(time, event).event_table.iloc[:-1]
    survival = np.cumprod(1 - table["observed"] / table["at_risk"])
    terms = table["observed"] / (table["at_risk"] * (table["at_risk"] - table["observed"]))
    curve = copula_graphic(np.ones(40), event, INDEPENDENCE)
    positions = np.searchsorted(time, table.index, side="right")
    np.testing.assert_allclose(curve.survival[positions], survival, atol=1e-12)
    variance = (curve.influence().at(positions) ** 2).sum(axis=0)
    np.testing.assert_allclose(variance, survival**2 * np.cumsum(terms), atol=1e-12)


@each_copula
@pytest.mark.parametrize("stop", [25, 40])
def test_influence_is_the_derivative_in_each_rows_weight(copula, stop):
    _, event, weights = tied_rows()
    up, down = (
        copula_graphic(weights * (1 + step * np.eye(40)), event, copula, stop=stop).survival
        for step in (1e-5, -1e-5)
    )
    numerical = (up - down) / 2e-5
    influence = copula_graphic(weights, event, copula, stop=stop).influence()
    np.testing.assert_allclose(influence.at(np.arange(stop + 1)), numerical, atol=1e-8)
    coefficients = np.linspace(1, 2, stop + 1)
    np.testing.assert_allclose(influence.of_sum(coefficients), numerical @ coefficients, atol=1e-7)


def test_overflow_is_an_error_and_not_a_number():
    with pytest.raises(EstimationError, match="overflows"):
        copula_graphic(np.ones(1000), np.ones(1000, dtype=bool), from_tau("nelsen20", 0.9))


def test_overflow_just_before_a_last_event_is_an_error_too():
    weights, event = np.array([1.0, 1.0, 1e-9]), np.array([True, False, True])
    with pytest.raises(EstimationError, match="overflows"):
        copula_graphic(weights, event, from_tau("nelsen20", 0.5))
