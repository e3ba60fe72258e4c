"""The paper's four sets."""

import numpy as np
import pytest
from scipy.integrate import quad

from censor_iv.engine.core.errors import EstimationError
from censor_iv.engine.core.resampling import random_stream
from censor_iv.engine.methods.quantile_cs.kernel.paper_statistics import (
    CONVOLUTION_SQUARE,
    KERNEL_SQUARE,
)
from support import warning_codes
from tests.engine.methods.quantile_cs.kernel.literal import bisquare, paper_statistics
from tests.engine.methods.quantile_cs.running import drawn, ends, run

TERMS = ("intercept", "x1", "d1")
SETS = ["t_hat_bootstrap", "t_hat_normal", "t_tilde_bootstrap", "t_tilde_normal"]


def grid_around(centres, half_width, step):
    return {
        term: {"low": centre - half_width, "high": centre + half_width, "step": step}
        for term, centre in zip(TERMS, centres, strict=True)
    }


def test_kernel_constants():
    def convolution(v):
        return quad(lambda u: bisquare(u) * bisquare(u + v), -1, 1 - v)[0]

    assert convolution(0) == pytest.approx(KERNEL_SQUARE)
    assert 2 * quad(lambda v: convolution(v) ** 2, 0, 2)[0] == pytest.approx(CONVOLUTION_SQUARE)


@pytest.mark.parametrize("beta", [(1.0, 1.0, -0.5), (1.1, 0.6, -0.3)])
def test_all_four_tests_match_the_literal_version(beta):
    frame, taus = drawn(n=200), [0, 0.25, 0.5]
    settings = {"variant": "paper", "tau": [0, 0.5], "tau_step": 0.25}
    candidates = {"beta": dict(zip(TERMS, beta, strict=True))}
    result = run(frame, grid=grid_around(beta, 0.5, 0.5), candidates=candidates, **settings)
    tests = result.tables["candidates"].set_index("set")
    multipliers = random_stream(1, "multipliers").standard_normal((200, 100))
    literal = [paper_statistics(frame, np.array(beta), 0.5, tau, multipliers) for tau in taus]
    for name, criterion in (("t_hat", 0), ("t_tilde", 1)):
        best = np.argmin([each[criterion] for each in literal])
        value, standardised, draws = literal[best]
        bootstrap, normal = tests.loc[f"{name}_bootstrap"], tests.loc[f"{name}_normal"]
        assert bootstrap.tau == normal.tau == taus[best]
        assert bootstrap.statistic == pytest.approx(value)
        assert bootstrap.critical_value == pytest.approx(np.sort(draws)[94], rel=1e-5)
        assert bootstrap.p_value == (draws >= value).mean()
        assert normal.statistic == pytest.approx(standardised, rel=1e-4)


@pytest.mark.parametrize("level", [0.6, 0.95])
def test_the_grid_with_its_shortcuts_agrees_with_testing_every_point(level):
    frame, values = drawn(n=300), np.linspace(-0.3, 0.3, 7)
    vectors = np.stack(np.meshgrid(1 + values, 1 + values, values - 0.5), axis=-1).reshape(-1, 3)
    points = {str(i): dict(zip(TERMS, v, strict=True)) for i, v in enumerate(vectors.tolist())}
    result = run(
        frame,
        variant="paper",
        tau=[0.1, 0.5],
        tau_step=0.2,
        grid=grid_around((1, 1, -0.5), 0.3, 0.1),
        candidates=points,
        region=["d1", "intercept"],
        inference={"level": level, "resamples": 999},
    )
    verdicts = {name: rows.accepted for name, rows in result.tables["candidates"].groupby("set")}
    for name in SETS:
        accepted = vectors[verdicts[name]]
        expected = np.transpose([accepted.min(axis=0), accepted.max(axis=0)])
        np.testing.assert_allclose(ends(result, set=name), expected, atol=1e-12)
    pairs = np.unique(vectors[verdicts[SETS[0]]][:, [0, 2]].round(9), axis=0)
    region = result.tables["region"].query("accepted")
    np.testing.assert_allclose(region[["y", "x"]], pairs, atol=1e-9)


def test_it_warns_of_its_coverage_and_of_the_grids_edge():
    frame = drawn()
    narrow = run(frame, variant="paper", grid=grid_around((1, 1, -0.5), 0.1, 0.05))
    assert {"paper_undercovers", "grid_edge"} <= warning_codes(narrow)
    assert narrow.tables["intervals"].note.str.contains("edge").all()
    chosen = run(frame, variant="paper")
    assert "grid_edge" not in warning_codes(chosen)
    assert list(chosen.tables["intervals"].set.unique()) == SETS
    assert chosen.spec["inference"]["resamples"] == 100


def test_a_grid_that_misses_gives_empty_sets():
    result = run(drawn(), variant="paper", grid=grid_around((30, 0, 0), 1, 1))
    assert (result.tables["intervals"].status == "empty").all()
    assert any("grid misses" in notice.message for notice in result.warnings)


def test_no_grid_is_made_up_around_an_empty_set():
    with pytest.raises(EstimationError, match="recommended set is empty"):
        run(drawn("curved", 2000), variant="paper")
