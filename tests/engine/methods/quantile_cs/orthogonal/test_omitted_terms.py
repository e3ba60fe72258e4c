"""The check for squares and products that the working model of drop-out lacks."""

from dataclasses import replace

import numpy as np
import pytest

from censor_iv.engine.core.ridge_cox import ridge_cox
from censor_iv.engine.methods.quantile_cs.orthogonal import hazards
from censor_iv.engine.methods.quantile_cs.orthogonal.bins import cut_into_bins
from censor_iv.engine.methods.quantile_cs.orthogonal.inputs import (
    DROP_OUT,
    EVENT,
    Observations,
    as_rows,
)
from censor_iv.engine.methods.quantile_cs.orthogonal.omitted_terms import omitted_terms

PRODUCTS = ((1, 1), (2, 2), (1, 2))


def exponential(n, interaction, seed=1):
    """Both hazards are proportional, and that of drop-out has x1 x2."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.uniform(-1, 1, (2, n))
    event, drop_out = rng.exponential(size=(2, n)) / np.exp([x1, x2 + interaction * x1 * x2])
    cause = np.where(event < drop_out, EVENT, DROP_OUT)
    return Observations(np.minimum(event, drop_out), cause, np.column_stack([np.ones(n), x1, x2]))


def omitted(data):
    rows = as_rows(data)
    bins = cut_into_bins(rows)
    return omitted_terms(
        rows, bins, hazards.fit_hazards(rows, bins), PRODUCTS, is_independent=False
    )


def test_with_constant_effects_the_statistic_is_coxs_for_the_product(monkeypatch):
    """Effects that change with time take up some of a product, and leave less to find."""
    monkeypatch.setitem(hazards._PENALTIES, DROP_OUT, (1.0,))
    data = exponential(4000, 0.7)
    x = data.regressors[:, 1:]
    cox = ridge_cox(data.time, data.cause == DROP_OUT, np.column_stack([x, x.prod(axis=1)]))
    wald = cox.coefficients[2] ** 2 / np.linalg.inv(cox.information)[2, 2]
    found = omitted(data)
    assert found.products == ((1, 2),)
    assert found.size * np.sqrt(4000) == pytest.approx(wald, rel=0.03)


def test_a_right_model_is_rarely_rejected():
    assert sum(bool(omitted(exponential(300, 0, seed)).products) for seed in range(60)) <= 2


def test_units_and_the_scale_of_the_weights_are_irrelevant():
    data = replace(exponential(1000, 1.5), weights=np.resize([1.0, 3.0], 1000))
    moved = replace(data, regressors=data.regressors * [1, -50, 0.1] + [0, 2000, 7])
    assert omitted(replace(moved, weights=data.weights * 99)).size == pytest.approx(
        omitted(data).size
    )
    assert omitted(data).size > 0


def test_copies_within_a_cluster_are_no_evidence():
    data = exponential(200, 0)
    rows = np.repeat(np.arange(200), 30)
    copies = Observations(data.time[rows], data.cause[rows], data.regressors[rows])
    assert omitted(copies).products
    assert not omitted(replace(copies, clusters=rows)).products


def test_a_category_that_ends_before_the_first_drop_out_is_no_obstacle():
    data = exponential(1000, 1.5)
    early = np.arange(1000) < 100
    found = omitted(
        Observations(
            np.where(early, data.time / 1000, data.time + 1),
            np.where(early, EVENT, data.cause),
            np.column_stack([data.regressors, early]),
        )
    )
    assert found.products == ((1, 2),)
