"""What must not change the estimate, and the cases in which it is an ordinary Cox fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.methods.iv_cox.moments import setting
from censor_iv.engine.methods.iv_cox.moments.fit import fit_moments
from censor_iv.engine.methods.iv_cox.moments.regressors import regressors_of
from tests.engine.methods.iv_cox.fitting import draw, rows_of
from tests.engine.methods.iv_cox.moments.running import fit, study_and_options

CLAYTON = {"family": "clayton", "tau": 0.4}
CASES = [
    ("uniform", {}, None),
    ("three_level", {}, None),
    ("continuous", {}, None),
    ("uniform", {"period": 0.3}, None),
    ("two_sided", {}, CLAYTON),
]
PLANNED = {"event": {"column": "event", "administrative": {"column": "planned"}}}


def numbers(result):
    return rows_of(result)[["estimate", "std_error"]].to_numpy()


@pytest.mark.parametrize(
    ("design", "parameters"),
    [
        ("two_sided", {}),
        ("three_level", {}),
        ("continuous", {}),
        ("twenty", {}),
        ("mixed", {"period": 0.02}),
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_with_the_treatment_as_its_own_instrument_it_is_the_cox_fit(design, parameters, seed):
    frame = draw(design, 2000, seed, **parameters)
    result = fit(frame.assign(instrument=frame.treatment))
    iv, cox = rows_of(result), rows_of(result, "naive")
    assert (abs(iv.estimate - cox.estimate) < cox.std_error / 5).all()
    assert_allclose(iv.std_error, cox.std_error, rtol=0.15)
    assert rows_of(result, "2sri").note.str.contains("determine the treatment").all()


@pytest.mark.parametrize(("design", "parameters", "copula"), CASES)
def test_whole_weights_on_any_scale_give_the_estimates_of_repeated_rows(design, parameters, copula):
    frame = draw(design, 500, **parameters)
    counts = np.random.default_rng(1).integers(1, 4, len(frame))
    weighted = fit(frame.assign(w=counts / 7), data={"weights": "w"}, copula=copula)
    repeated = fit(frame.loc[frame.index.repeat(counts)], copula=copula)
    assert_allclose(rows_of(weighted).estimate, rows_of(repeated).estimate, atol=1e-6)
    curves = (each.tables["survival"].survival for each in (weighted, repeated))
    assert_allclose(*curves, atol=1e-6)


def test_working_once_on_alike_rows_changes_nothing():
    """Only neighbours are merged, so shuffled rows are worked on one by one."""
    frame, rng = draw("over_id", 1500, period=0.1), np.random.default_rng(1)
    frame = frame.assign(x=frame.x > 0, w=rng.uniform(1, 3, 1500))
    study, options = study_and_options(frame, data={"weights": "w"}, anderson_rubin=True)
    order = rng.permutation(1500)
    keys = ("time", "event", "treatment", "covariates", "weights")
    shuffled = replace(
        study,
        instruments=(study.instruments[0][order],),
        **{key: getattr(study, key)[order] for key in keys},
    )
    sizes = [setting.prepare(s, regressors_of(s), options).event.size for s in (study, shuffled)]
    assert sizes[0] < 500 < 1400 < sizes[1]

    def outputs(found):
        (piece,), curves = found.sets[0].determined, found.curves
        scalars = [piece.low, piece.high, found.largest_part, found.events_kept]
        tests = [each.statistic for each in found.tests.values()]
        return np.hstack([found.iv.values, found.iv.std_errors, scalars, tests, *curves.conf_low])

    assert_allclose(*(outputs(fit_moments(s, options)) for s in (study, shuffled)), rtol=1e-5)


def test_doubling_every_row_within_its_cluster_changes_nothing():
    frame, settings = draw("clusters", 600), {"data": {"cluster": "site"}, "anderson_rubin": True}
    once, twice = (fit(each, **settings) for each in (frame, pd.concat([frame, frame])))
    for name in ("coefficients", "weak_iv", "tests", "survival"):
        pd.testing.assert_frame_equal(once.tables[name], twice.tables[name], rtol=1e-6)
    assert rows_of(once).std_error.iloc[0] > 1.2 * rows_of(fit(frame)).std_error.iloc[0]


def test_clusters_of_one_row_only_add_their_factor():
    frame = draw("two_sided", 400)
    clustered = fit(frame.assign(row=frame.index), data={"cluster": "row"})
    assert_allclose(numbers(clustered), numbers(fit(frame)) * [1, (400 / 399) ** 0.5], rtol=1e-5)


@pytest.mark.parametrize(("design", "parameters", "copula"), CASES)
def test_units_and_the_order_of_rows_change_nothing(design, parameters, copula):
    frame = draw(design, 600, **parameters)
    changed = frame.sample(frac=1, random_state=1).eval("time = time ** 3 \n x = 100 - 1000 * x")
    expected = numbers(fit(frame, copula=copula))
    expected[-1] /= [-1000, 1000]
    result = fit(changed.assign(instrument=9 - changed.instrument), copula=copula)
    assert_allclose(numbers(result), expected, rtol=1e-3)


@pytest.mark.parametrize(("design", "factor"), [("two_sided", -1), ("continuous", -20)])
def test_recoding_the_treatment_rescales_its_coefficient(design, factor):
    frame = draw(design, 600)
    recoded = fit(frame.assign(treatment=1 + factor * frame.treatment))
    assert_allclose(numbers(recoded)[0] * [factor, -factor], numbers(fit(frame))[0], rtol=1e-3)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank"])
def test_a_tau_of_zero_is_independent_censoring(family):
    frame = draw("two_sided", 600)
    result = fit(frame, copula={"family": family, "tau": [0, 0.2]})
    assert_allclose(numbers(result), numbers(fit(frame)), rtol=1e-4)
    alone = rows_of(fit(frame, copula={"family": family, "tau": 0.2})).estimate
    assert_allclose(result.tables["sensitivity"].query("tau == 0.2").estimate, alone, atol=1e-5)
    assert abs(alone.iloc[0] - rows_of(result).estimate.iloc[0]) > 1e-3


def test_a_copula_leaves_administrative_censoring_alone():
    frame = draw("two_sided", 600).assign(planned=lambda rows: rows.time)
    result = fit(frame, data=PLANNED, copula=CLAYTON)
    assert_allclose(numbers(result), numbers(fit(frame)), rtol=1e-4)
    assert [each.code for each in result.warnings if "drop" in each.code] == ["no_drop_out"]
