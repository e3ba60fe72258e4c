import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import analyze
from censor_iv.engine.methods.exogeneity.cells.inference import run_tests
from censor_iv.engine.methods.exogeneity.cells.options import Options
from censor_iv.engine.methods.exogeneity.cells.strata import stratify
from tests.engine.methods.exogeneity.cells import literal

DATA = {"time": "time", "event": "event", "treatment": "z", "instrument": "w"}


def tied_sample(seed, n=60):
    rng = np.random.default_rng(seed)
    draws = {"time": 9, "x": 2 + seed % 2, "w": 2 + seed % 3, "z": 2 + seed % 2}
    columns = {name: rng.integers(0, high, n) for name, high in draws.items()}
    return pd.DataFrame({**columns, "event": rng.random(n) < (1 if seed == 0 else 0.7)})


def run(frame, copula=None, **tuning):
    data = DATA | {"covariates": ["x"], "categorical": ["x"]}
    spec = {"method": "exogeneity", "data": data, "tuning": tuning, "copula": copula}
    return analyze(spec | {"inference": {"resamples": 19}}, frame)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("reference", "weights", "v_max"),
    [
        ("stratum", "share", 1),
        ("stratum", "constant", 0.5),
        ("pooled", "constant", 1),
        ("pooled", "share", 0.6),
    ],
)
def test_fast_statistics_equal_the_literal_ones(seed, reference, weights, v_max):
    frame = tied_sample(seed)
    result = run(frame, reference=reference, weights=weights, v_max=v_max)
    expected = literal.statistics(frame, reference, weights, v_max)
    np.testing.assert_allclose(result.tables["tests"]["statistic"], expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_clayton_statistics_equal_the_literal_ones(seed):
    frame = tied_sample(seed)
    table = run(frame, copula={"tau": [0, 0.5]}, tau_step=0.5).tables["sensitivity"]
    expected = [literal.statistics(frame, "stratum", "share", theta=theta) for theta in (None, 2)]
    np.testing.assert_allclose(table["statistic"], np.ravel(expected), rtol=0, atol=1e-9)


@pytest.mark.parametrize("reference", ["stratum", "pooled"])
def test_discrepancy_table_equals_the_literal_curves(reference):
    frame = tied_sample(1)
    expected = literal.curves(frame, reference)
    table = run(frame, reference=reference).tables["discrepancy"]
    assert len(table.groupby(["covariates", "instrument"])) == len(expected)
    for row in table.itertuples():
        _, points = expected[int(row.covariates[-1]), int(row.instrument)]
        _, group, gap = min(points, key=lambda point: abs(point[0] - row.rank))
        assert (row.group_cdf, row.discrepancy) == pytest.approx((group, gap), abs=1e-12)


def test_hand_worked_case():
    # Stratum z = 0 has ranks 1/4, 1/2 (w = 0) and 3/4, 1 (w = 1); z = 1 has 1/2, 1 (w = 1).
    # D is (1/4, 1/2, 1/4, 0) for w = 0, and half of that, negated, for w = 1.
    time, z, w = np.array([[1, 2, 3, 4, 1, 2], [0, 0, 0, 0, 1, 1], [0, 0, 1, 1, 1, 1]])
    fit = run_tests(stratify(time, time > 0, z, w, profile=0 * z), Options(resamples=19))
    cvm = 2 * (1 / 16 + 1 / 4) / 2 + 4 * (1 / 16 + 1 / 64) / 4
    assert list(fit.test.observed) == pytest.approx([6**0.5 / 2, cvm])


@pytest.mark.parametrize("scheme", ["permutation", "a", "b"])
def test_row_order_and_monotone_time_change_nothing(scheme):
    frame = tied_sample(2, n=200)
    changed = frame.sample(frac=1, random_state=1).assign(time=lambda rows: np.exp(rows["time"]))
    first, second = (run(each, scheme=scheme).tables["tests"] for each in (frame, changed))
    pd.testing.assert_frame_equal(first, second, check_exact=True)
