"""The SHIVA01 trial, against values from an independent implementation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.methods.dynamic_iv.minimum_distance.moments import Grid
from censor_iv.engine.methods.dynamic_iv.minimum_distance.step_criterion import step_criterion
from support import real_data, warning_codes
from tests.engine.methods.dynamic_iv.cases import diagnostic, estimates, problem_of, run, setting

DATA = {"treatment_time": "treat_time", "treatment": "treated", "instrument": "arm_mta"}


@pytest.fixture(scope="module")
def shiva():
    return pd.read_csv(real_data("shiva_switching.csv"))


def test_both_criteria_at_a_fixed_point(shiva):
    problem = problem_of(shiva, DATA)
    rates, shapes = np.array([0.002, 0.003]), np.array([1.1, 1.0])
    theta = np.log([rates * problem.family.time_scale**shapes, shapes]).T.ravel()
    (moments,), _ = problem.moments(Grid(15, 0.8), problem.weigh())(np.arange(1), theta[None])
    assert moments @ moments == pytest.approx(0.0114474435762, rel=1e-9, abs=0)
    step = step_criterion(problem, problem.weigh(), 0.8, 100)(theta)
    assert step == pytest.approx(0.000224642137793, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("family", "iv", "naive"),
    [
        ("exponential", [0.0028228, 0.0031843], [0.0023308, 0.0032543]),
        ("weibull", [0.0010431, 1.2068, 0.0020323, 1.0829], [0.00072518, 1.2344, 0.002578, 1.0391]),
        ("lognormal", [5.3886, 1.1089, 5.3583, 1.1507], [5.6121, 1.3025, 5.3316, 1.0759]),
    ],
)
def test_estimates(shiva, family, iv, naive):
    result = run(shiva, DATA, family=family, p_max=0.8)
    assert_allclose(estimates(result), iv, rtol=0.005)
    assert_allclose(estimates(result, "naive"), naive, rtol=2e-4)


def test_diagnostics(shiva):
    result = run(shiva, DATA)
    # survdiff(Surv(ifelse(treated, treat_time, time), treated) ~ arm_mta) in R
    assert diagnostic(result, "instrument_strength").statistic == pytest.approx(236.015, abs=1e-3)
    assert setting(result, "follow_up") == 666
    assert setting(result, "largest_weight") == pytest.approx(32.1, abs=0.01)
    assert warning_codes(result) == {"censoring_differs"}


def test_with_five_covariate_terms_the_fit_test_has_power_and_p_max_raises_no_warning(shiva):
    data = DATA | {"covariates": ["age", "female", "prior_lines", "rmh_group"]}
    data["interactions"] = [["age", "female"]]
    assert warning_codes(weibull := run(shiva, data)) == {"censoring_differs"}
    assert 0.05 < diagnostic(weibull, "fit").p_value < 0.95
    assert "poor_fit" in warning_codes(run(shiva, data, family="exponential"))
