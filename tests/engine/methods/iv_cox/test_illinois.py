"""The Illinois Unemployment Incentive Experiment: weekly ties and 1,023 zero durations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine import analyze
from support import real_data, warning_codes
from tests.engine.methods.iv_cox.fitting import estimates, rows_of, setting

BONUSES = ["treatment[jsie]", "treatment[hie]"]


@pytest.fixture(scope="module")
def claimants():
    frame = pd.read_csv(real_data("illinois.csv"))
    return frame.assign(age=(frame.age - frame.age.mean()) / frame.age.std())


def run(frame):
    data = {
        "time": "weeks",
        "event": "event",
        "treatment": {"column": "treatment", "reference": "none"},
        "instrument": "assigned",
        "covariates": ["age"],
    }
    return analyze({"method": "iv_cox", "data": data, "inference": {"resamples": 0}}, frame)


def test_the_papers_subset(claimants):
    result = run(claimants.query("black == 1 and male == 0"))
    assert list(result.tables["first_stage"].rows) == [527, 0, 0, 176, 328, 0, 104, 0, 408]
    naive = rows_of(result, "naive").loc[[*BONUSES, "age"]]
    assert_allclose(naive.estimate, [0.079, 0.075, -0.136], atol=5e-4)  # the paper's Table 4
    assert_allclose(naive.std_error, [0.090, 0.097, 0.040], atol=5e-4)
    jsie, hie = rows_of(result).estimate[BONUSES]
    assert 0.15 < jsie < 0.25
    assert 0.22 < hie < 0.36


def test_all_rows(claimants):
    result = run(claimants)
    jsie, hie = rows_of(result).estimate[BONUSES]
    assert 0.14 < jsie < 0.19
    assert 0.10 < hie < 0.15
    assert setting(result, "triangular")
    assert warning_codes(result) == {"short_follow_up"}
    controls_exited = claimants.query("assigned == 'control'").event.mean()
    assert_allclose(result.tables["proxies"].u_reached, controls_exited, atol=0.01)


def test_shuffled_durations_show_no_effect(claimants):
    """One estimate has a spread of about 0.17, so the mean of 60 has one of 0.022."""
    subset, rng = claimants.query("black == 1 and male == 0"), np.random.default_rng(0)
    roles = subset[["treatment", "assigned", "age"]].rename(columns={"assigned": "instrument"})
    roles["treatment"] = roles.treatment.replace("none", "control")
    shuffles = (rng.permutation(subset[["weeks", "event"]].to_numpy()) for _ in range(60))
    effects = [estimates(roles.assign(time=rows[:, 0], event=rows[:, 1])) for rows in shuffles]
    assert_allclose(np.mean(effects, axis=0), 0, atol=0.07)
