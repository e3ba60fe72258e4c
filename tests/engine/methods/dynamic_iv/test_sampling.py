"""Sampling weights, clusters, and the other data keys."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.core.errors import DataError
from support import simulated
from tests.engine.methods.dynamic_iv.cases import FAMILIES, awkward, diagnostic, estimates, run

ESTIMATES = ("effects", "coefficients", "outcomes", "curves", "timing")
COVARIATES = {"covariates": ["age", "male"]}


def assert_same(first, second, tables=ESTIMATES):
    for name in tables:
        pd.testing.assert_frame_equal(first.tables[name], second.tables[name], rtol=1e-5, atol=1e-8)


def weighted(n=400):
    rng = np.random.default_rng(5)
    return awkward(n).assign(weight=rng.integers(1, 4, n), site=rng.integers(0, 60, n))


@pytest.mark.parametrize(
    ("data", "tuning"),
    [
        *(({}, {"family": family, **more}) for family, more in FAMILIES.items()),
        (COVARIATES | {"splines": ["age"]}, {}),
        (COVARIATES, {"p_max_rule": "by_row"}),
        ({"instrument": "male"}, {"censoring_weights": "by_instrument", "common_shape": True}),
    ],
)
def test_whole_weights_give_the_estimates_of_repeated_rows(data, tuning):
    frame = weighted()
    if "instrument" in data:
        frame["male"] = (frame.instrument > 0.7).astype(int)
    repeated = frame.loc[frame.index.repeat(frame.weight)]
    assert_same(run(frame, data | {"weights": "weight"}, **tuning), run(repeated, data, **tuning))


def test_the_scale_of_the_weights_changes_nothing():
    frame, data = weighted(), COVARIATES | {"weights": "weight"}
    scaled = run(frame.assign(weight=frame.weight * 1e-7), data, 39)
    assert_same(run(frame, data, 39), scaled, (*ESTIMATES, "diagnostics"))


def test_equal_weights_give_the_unweighted_estimates_and_intervals():
    frame = awkward().assign(weight=7.0)
    assert_same(run(frame, {"weights": "weight"}, 39), run(frame, resamples=39))


@pytest.mark.parametrize("data", [{}, COVARIATES | {"weights": "weight"}])
def test_doubling_rows_within_their_clusters_changes_no_estimate_error_or_test(data):
    frame, data = weighted(), data | {"cluster": "site"}
    doubled = run(pd.concat([frame, frame]), data, 39)
    assert_same(run(frame, data, 39), doubled, (*ESTIMATES, "diagnostics"))


def test_clusters_of_one_row_give_the_errors_of_rows_and_slightly_wider_intervals():
    frame = awkward().assign(person=np.arange(400))
    rows = run(frame, resamples=99).tables["coefficients"]
    clusters = run(frame, {"cluster": "person"}, 99).tables["coefficients"]
    assert_allclose(clusters.std_error, rows.std_error, rtol=1e-9)
    ratio = (clusters.conf_high - clusters.conf_low) / (rows.conf_high - rows.conf_low)
    assert ratio.between(1, 1.05, inclusive="right").all()


def test_weights_undo_sampling_by_the_outcome():
    frame, data = simulated("dynamic_iv.oversampled", 10_000)
    ours, unweighted = (
        estimates(run(frame, roles, common_shape=True, starts=2))
        for roles in (data, data | {"weights": None})
    )
    assert_allclose(ours, [0.02, 1.4, 0.012, 1.4, 0.3], rtol=0.1)
    assert unweighted.rate1 > 2 * 0.012


def test_a_strong_instrument_is_not_called_weak_for_want_of_clusters():
    frame, data = simulated("dynamic_iv.clustered", 1000, sites=24)
    assert diagnostic(run(frame, data), "instrument_strength").statistic > 30


def test_an_interaction_is_the_product_column():
    frame = awkward().assign(product=lambda rows: rows.age * rows.male)
    asked = run(frame, COVARIATES | {"interactions": [["age", "male"]]})
    written = run(frame, {"covariates": ["age", "male", "product"]})
    assert estimates(asked).index[-1] == "age:male"
    assert_same(asked, written, ["effects"])


def test_administrative_censoring_is_censoring_like_any_other():
    event = {"column": "event", "administrative": {"from": 1}}
    assert_same(run(awkward(), {"event": event}), run(awkward()))


def test_a_repeated_id_needs_a_cluster():
    with pytest.raises(DataError, match="cluster: site"):
        run(weighted(), {"id": "site"})
