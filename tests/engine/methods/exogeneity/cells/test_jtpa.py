"""Reference values from an independent implementation, on young single men in the JTPA study."""

import numpy as np
import pytest

from censor_iv.engine import analyze
from support import real_data


def young_men(white, copula=None, resamples=19, **tuning):
    data = {
        "path": real_data("jtpa.csv"),
        "time": "days",
        "event": "event",
        "treatment": "trained",
        "instrument": "assigned",
        "covariates": ["hsged"],
        "where": {"male": 1, "married": 0, "children": 0, "age": {"max": 30}, "white": white},
    }
    spec = {"method": "exogeneity", "data": data, "tuning": tuning, "copula": copula}
    return analyze(spec | {"inference": {"resamples": resamples}}).tables


@pytest.mark.parametrize(
    ("white", "tuning", "ks", "constant", "share"),
    [
        (1, {"variant": "paper"}, 2.365419, 2.149103, 0.428768),
        (1, {}, 2.455434, 2.009083, 0.403351),
        (0, {"variant": "paper"}, 4.354650, 2.363322, 0.427044),
        (0, {}, 2.327959, 2.279111, 0.390756),
        (1, {"variant": "paper", "v_max": 0.8}, 1.866358, 1.663807, 0.335907),
        (0, {"variant": "paper", "v_max": 0.8}, 2.387356, 2.276426, 0.391611),
        (1, {"copula": {"tau": 0.5}}, 1.830531, 1.712880, 0.350846),
        (0, {"copula": {"tau": 0.5}}, 2.327959, 2.300530, 0.394998),
    ],
)
def test_statistics(white, tuning, ks, constant, share):
    for weights, cvm in (("constant", constant), ("share", share)):
        tables = young_men(white, weights=weights, **tuning)
        statistics = tables.get("sensitivity", tables["tests"])["statistic"]
        np.testing.assert_allclose(statistics, [ks, cvm], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("tuning", "expected"),
    [
        ({}, [0.107, 0.177]),
        ({"variant": "paper"}, [0.535, 0.184]),
        ({"variant": "paper", "scheme": "b"}, [0.544, 0.190]),
    ],
)
def test_p_values_within_four_monte_carlo_errors(tuning, expected):
    tests = young_men(1, resamples=3999, **tuning)["tests"]
    assert (abs(tests["p_value"] - expected) < 4 * tests["p_value_mc_error"]).all()


def test_cells_and_diagnostics():
    tables = young_men(1)
    assert list(tables["cells"]["rows"]) == [171, 32, 152, 255, 141, 22, 126, 228]
    assert list(tables["cells"]["events"]) == [154, 29, 133, 231, 128, 20, 110, 205]
    overall = tables["diagnostics"].query("covariates == 'all'").set_index("check")["statistic"]
    checks = ["kendall_tau_b", "log_rank_treatment", "censoring_by_instrument"]
    np.testing.assert_allclose(overall[checks], [0.456754, 0.881469, 0.331692], atol=1e-6)
