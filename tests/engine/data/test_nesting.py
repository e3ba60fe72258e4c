"""A covariate that only merges another's levels is left out where that changes no answer."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from censor_iv.engine import DataError, analyze
from support import simulated, warning_codes

TRIAL, DATA = simulated("iv_cox.beta", 400)
SITE = np.resize(list("abcd"), 400)
FRAME = TRIAL.assign(site=SITE, north=np.isin(SITE, ["a", "c"]), clinic=np.char.upper(SITE))


def run(*covariates, frame=FRAME, **keys):
    data = DATA | {"covariates": covariates} | keys
    return analyze({"method": "iv_cox", "data": data, "tuning": {"estimator": "moments"}}, frame)


def test_the_finer_covariate_alone_gives_the_same_answer():
    both, alone = run("north", "site"), run("site")
    assert warning_codes(both) - warning_codes(alone) == {"nested_covariate"}
    assert '"north" is not used: it only merges levels of "site"' in both.warnings[0].message
    assert_frame_equal(both.tables["coefficients"], alone.tables["coefficients"])


def test_a_few_rows_apart_is_not_nested():
    result = run("north", "site", frame=FRAME.assign(north=FRAME["north"] ^ (FRAME.index < 40)))
    assert "north" in set(result.tables["coefficients"]["term"])


def test_a_copy_or_a_part_of_an_interaction_is_refused():
    with pytest.raises(DataError, match="collinear"):
        run("site", "clinic")
    with pytest.raises(DataError, match="collinear"):
        run("north", "site", "x", interactions=[["north", "x"]])


def test_a_regression_keeps_every_coefficient_or_refuses():
    data = {"time": DATA["time"], "event": DATA["event"], "covariates": ["north", "site"]}
    with pytest.raises(DataError, match="collinear"):
        analyze({"method": "quantile_cs", "data": data}, FRAME)
