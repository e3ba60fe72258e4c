"""Which test runs when cells empty out, and what a failure to reject is allowed to say."""

import numpy as np
import pandas as pd
import pytest
from lifelines.statistics import multivariate_logrank_test

from censor_iv.engine import DataError, SpecError, analyze
from support import simulated, warning_codes

COVARIATES = ["age", "cd4", "weight", *(f"history{each}" for each in range(9))]


def trial(n=2139):
    """Three patients in four are offered a drug, and the frail among them often stop taking it."""
    rng = np.random.default_rng(1)
    values = np.column_stack([rng.standard_normal((n, 3)), rng.random((n, 9)) < 0.15])
    offered, frailty = rng.random(n) < 0.75, rng.standard_normal(n)
    took = offered & (frailty + rng.standard_normal(n) < 0.7)
    duration = rng.exponential(2500 * np.exp(0.5 * values[:, 1] + 0.7 * took - 0.8 * frailty))
    end = rng.uniform(700, 1200, n)
    return pd.DataFrame(values, columns=COVARIATES).assign(
        days=np.ceil(np.minimum(duration, end)), event=duration <= end, took=took, offered=offered
    )


def on_trial(covariates=COVARIATES, **tuning):
    data = {"time": "days", "event": "event", "treatment": "took", "instrument": "offered"}
    return run(trial(), data | {"covariates": covariates}, **tuning)


def run(frame, data, **tuning):
    spec = {"method": "exogeneity", "data": data, "tuning": tuning}
    return analyze(spec | {"inference": {"resamples": 199}}, frame)


def finding(result):
    return " ".join(result.groups[0].findings.summary)


def test_auto_leaves_cells_of_one_or_two_and_finds_the_self_selection():
    result = on_trial()
    assert result.estimator == "adjusted"
    assert "is rejected" in finding(result)
    assert not result.warnings
    assert result.tables["power"]["first_stage_f"].item() > 1000


@pytest.mark.parametrize("tuning", [{"estimator": "cells"}, {"variant": "paper"}])
def test_cells_refuses_them_and_says_why(tuning):
    with pytest.raises(DataError, match=r"too thin.*2,139 rows into.*estimator: adjusted"):
        on_trial(**tuning)


def test_cells_that_are_merely_small_do_not_blame_a_strong_instrument():
    result = on_trial(["age", "cd4"])
    assert result.estimator == "cells"
    messages = " ".join(each.message for each in result.warnings)
    assert "strongly" in messages
    assert "says little" not in messages
    assert "estimator: adjusted" in result.groups[0].findings.advice


@pytest.mark.parametrize(
    ("estimator", "check"),
    [("adjusted", "log_rank_instrument"), ("cells", "log_rank_instrument_unstratified")],
)
def test_the_unstratified_log_rank_test_is_reported(estimator, check):
    frame = trial()
    expected = multivariate_logrank_test(frame["days"], frame["offered"], frame["event"])
    checks = on_trial(["age", "cd4"], estimator=estimator).tables["diagnostics"].set_index("check")
    assert checks["statistic"][check] == pytest.approx(expected.test_statistic)


@pytest.mark.parametrize(
    ("kind", "estimator"),
    [("paper", "cells"), ("one", "cells")]
    + [(kind, "adjusted") for kind in ("ten", "continuous", "clusters", "weights")],
)
def test_auto_keeps_cells_wherever_they_can_answer(kind, estimator):
    assert run(*simulated(f"adjusted_{kind}", 500)).estimator == estimator


@pytest.mark.parametrize("kind", ["continuous", "clusters", "weights"])
def test_cells_ignores_nothing_that_it_cannot_honour(kind):
    with pytest.raises((DataError, SpecError), match="estimator: adjusted"):
        run(*simulated(f"adjusted_{kind}", 500), estimator="cells")


@pytest.mark.parametrize("estimator", ["adjusted", "cells"])
def test_a_failure_to_reject_says_what_would_have_been_detected(estimator):
    small, large = (run(*simulated("training", n), estimator=estimator) for n in (1000, 4000))
    factors = [each.tables["power"]["detectable_bias"].item() for each in (small, large)]
    assert f"by a factor of about {factors[0]:.1f};" in finding(small)
    assert factors[0] == pytest.approx(1.5, abs=0.15)
    assert np.log(factors[0]) / np.log(factors[1]) == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize("estimator", ["adjusted", "cells"])
def test_a_dose_is_told_to_be_grouped(estimator):
    frame, data = simulated("training", 500, eta=0)
    frame["trained"] = frame.index % 21
    messages = {each.code: each.message for each in run(frame, data, estimator=estimator).warnings}
    assert "group it into a few levels" in messages["few_instrument_levels"]
    assert "group it into a few levels" in messages["no_power"]


@pytest.mark.parametrize("estimator", ["adjusted", "cells"])
def test_a_test_that_could_detect_nothing_says_so(estimator):
    result = run(*simulated("training", 1000, eta=0), estimator=estimator)
    assert "no_power" in warning_codes(result)
    assert "no evidence of exogeneity" in finding(result)
    assert "had 80% power" not in finding(result)
    assert result.tables["power"]["detectable_bias"].isna().all()
