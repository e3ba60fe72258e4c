"""The recommended statistic and the outer set, against literal and hand-worked versions."""

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

from censor_iv.engine.core.copulas import INDEPENDENCE
from censor_iv.engine.execution.runtime import Runtime
from censor_iv.engine.methods.quantile_cs.kernel import criterion as criterion_module
from censor_iv.engine.methods.quantile_cs.kernel.inputs import Options, Regression
from censor_iv.engine.methods.quantile_cs.kernel.nodes import place_nodes
from censor_iv.engine.methods.quantile_cs.kernel.recommended import recommended_sets
from censor_iv.engine.simulation.designs.quantile_cs.kernel import example29_identified_set
from tests.engine.methods.quantile_cs.kernel.literal import Recommended
from tests.engine.methods.quantile_cs.running import criterion_of, drawn, ends, run


@pytest.mark.parametrize(
    ("design", "q", "tau"), [("mixed", 0.25, 0.3), ("steep", 0.5, 0.0), ("short", 0.6, 0.5)]
)
def test_statistic_and_its_null_law_match_the_literal_version(design, q, tau):
    frame = drawn(design, 250)
    fast, slow = criterion_of(frame, q, tau), Recommended(frame, q, tau)
    rng = np.random.default_rng(3)
    betas = slow.trend + rng.normal(0, 0.4, (25, 3))
    np.testing.assert_allclose(fast.trend, slow.trend, atol=1e-10)
    np.testing.assert_allclose(fast.statistic(betas), list(map(slow.statistic, betas)), rtol=1e-6)
    eigenvalues = np.linalg.eigvalsh(slow.unit_scores @ slow.unit_scores.T)
    np.testing.assert_allclose(fast.eigenvalues, eigenvalues, atol=1e-6)
    level = (slow.null_draws(20_000, rng) <= fast.critical_value).mean()
    assert level == pytest.approx(0.95, abs=0.008)


def test_blocks_of_rows_do_not_change_the_correlations(monkeypatch):
    frame = drawn()
    whole = criterion_of(frame, 0.5, 0.3).eigenvalues
    monkeypatch.setattr(criterion_module, "_BLOCK_ROWS", 37)
    np.testing.assert_allclose(criterion_of(frame, 0.5, 0.3).eigenvalues, whole, atol=1e-12)


def test_without_censoring_or_covariates_it_is_the_interval_between_order_statistics():
    # |k / 100 - 1/2| <= 1.96 * 0.05 for k from 41 to 59, which are the times in [41, 60).
    frame = pd.DataFrame({"time": np.arange(1.0, 101), "event": 1})
    result = run(frame, tau=[0, 0.5])
    np.testing.assert_allclose(ends(result, set="union"), [[41, 60]], atol=0.05)
    np.testing.assert_allclose(ends(result, set="outer"), [[41, 60]], atol=1e-9)
    assert result.tables["independence"].estimate[0] == pytest.approx(50)
    assert "quantile 0.5 of time lies in [41.0, 60.0]" in result.groups[0].findings.summary[0]


def test_the_estimator_runs_on_arrays_alone():
    rows = Regression(np.arange(1.0, 101), np.ones(100, dtype=bool), np.ones((100, 1)))
    (sets,) = recommended_sets(
        rows, place_nodes(rows, Options()), [INDEPENDENCE], Options(), Runtime()
    )
    np.testing.assert_allclose([sets.main.low, sets.main.high], [[41], [60]], atol=0.05)


def test_with_a_factor_alone_the_naive_estimates_are_kaplan_meier_medians():
    frame = drawn(n=800).drop(columns="x1")
    first, second = (
        KaplanMeierFitter().fit(cell.time + 5, cell.event).median_survival_time_ - 5
        for _, cell in frame.groupby("d1")
    )
    estimates = run(frame).tables["independence"].estimate
    np.testing.assert_allclose(estimates, [first, second - first], atol=1e-12)


def test_a_large_sample_approaches_the_identified_set_of_example_29():
    identified = example29_identified_set(0.5, 0.5, (0, 0.8))
    np.testing.assert_allclose(identified, [0.563, 0.980], atol=5e-4)
    settings = {"tau": [0, 0.8], "family": "gumbel", "intercept": False, "tau_step": 0.4}

    def typical_gap(n):
        """The median of five samples: any one of them rejects an end's tau one time in twenty."""
        found = [ends(run(drawn("example29", n, seed), **settings)) for seed in range(1, 6)]
        return np.abs(np.median(found, axis=0) - identified).max()

    assert typical_gap(50_000) < min(0.03, typical_gap(2000) / 2)


def test_the_grid_of_tau_gets_finer_with_the_sample():
    fit = run(drawn("example29", 6000), tau=[0.02, 0.1], intercept=False).tables["fit"]
    assert list(fit.tau) == [0.02, 0.025, 0.05, 0.075, 0.1]


def test_candidates_agree_with_their_p_values_and_with_the_intervals():
    frame = drawn(n=1000)
    vectors = np.random.default_rng(1).normal([1, 1, -0.5], [0.1, 0.15, 0.1], (150, 3))
    terms = ("intercept", "x1", "d1")
    candidates = {f"v{i}": dict(zip(terms, v, strict=True)) for i, v in enumerate(vectors.tolist())}
    result = run(frame, tau=[0.1, 0.4], tau_step=0.1, candidates=candidates)
    for name, tests in result.tables["candidates"].groupby("set"):
        accepted = tests.accepted.to_numpy()
        assert 20 < accepted.sum() < 140
        assert (accepted == (tests.p_value > 0.05)).all()
        assert (accepted == (tests.statistic <= tests.critical_value)).all()
        low, high = ends(result, set=name).T
        assert ((low <= vectors[accepted]) & (vectors[accepted] <= high)).all()


def test_the_outer_intervals_are_exact_with_one_coefficient():
    frame, settings = drawn("example29"), {"tau": [0, 0.5], "tau_step": 0.5, "intercept": False}
    ((low, high),) = ends(run(frame, **settings), set="outer")
    values = {"a": low - 1e-7, "b": low + 1e-7, "c": high - 1e-7, "d": high + 1e-7}
    result = run(frame, candidates={name: {"x": x} for name, x in values.items()}, **settings)
    verdicts = result.tables["candidates"].query("set == 'outer'").accepted
    assert list(verdicts) == [False, True, True, False]
