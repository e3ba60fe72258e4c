"""The automatic top of the grid."""

import numpy as np
import pandas as pd
import pytest

from support import simulated, warning_codes
from tests.engine.methods.dynamic_iv.cases import draw, estimates, run, setting

OWN_FAULTS = {"p_max_too_high", "few_events_in_grid", "extrapolation"}


@pytest.mark.parametrize("seed", range(4))
def test_automatic_settings_raise_no_warning_about_themselves(seed):
    small = simulated("dynamic_iv.adjusted", 150, seed)
    irrelevant = draw(n=300, seed=seed, beta=0, follow_up=1), {}
    for frame, data in (small, irrelevant):
        result = run(frame, data, starts=2)
        assert setting(result, "p_max") <= setting(result, "supported_p_max") + 0.02
        assert not warning_codes(result) & OWN_FAULTS


def test_one_outlying_risk_does_not_shrink_the_grid_of_the_others():
    frame, data = simulated("dynamic_iv.switching", 1500)
    frame.loc[frame.months.idxmax(), "risk_score"] = -15
    result = run(frame, data, common_shape=True)
    assert setting(result, "p_max_by_row") == 1
    assert setting(result, "events_in_grid") > 0.8 * frame.died.sum()
    assert estimates(result).risk_score == pytest.approx(0.4, abs=0.12)


def test_the_rows_own_grids_recover_the_truth_and_are_advised():
    frame, data = simulated("dynamic_iv.adjusted", 10_000)
    common, own = (run(frame, data, p_max_rule=rule, starts=2) for rule in ("auto", "by_row"))
    assert "p_max_rule: by_row" in common.groups[0].findings.advice
    assert not own.groups[0].findings.advice
    assert setting(own, "events_in_grid") > 1.3 * setting(common, "events_in_grid")
    slopes = estimates(own).iloc[4:]
    assert np.abs(slopes - [0.2, -0.2, 0.1, 0.5, 0.3]).max() < 0.1
    assert estimates(own).shape1 == pytest.approx(1.4, abs=0.08)


def test_a_fit_that_follow_up_barely_informs_is_flagged():
    # The treated have 1/20 of the hazard, so only ranks below 0.07 end in time for every start.
    rng, offered = np.random.default_rng(1), np.arange(200) % 2
    duration = rng.exponential(size=200) / np.where(offered, 0.05, 1)
    frame = pd.DataFrame({"time": np.minimum(duration, 1.5), "event": duration < 1.5})
    frame = frame.assign(start=np.where(offered, 0, np.nan), instrument=offered)
    codes = warning_codes(run(frame, family="exponential"))
    assert "short_follow_up" in codes
    assert not codes & OWN_FAULTS


def test_a_top_that_would_fall_to_nothing_keeps_its_last_swing_and_says_so():
    frame, _ = simulated("dynamic_iv.weibull", 500, 104, alpha=0.75, beta=0)
    result = run(frame)
    assert setting(result, "p_max") > setting(result, "supported_p_max") + 0.02
    assert {"short_follow_up", "weak_instrument"} <= warning_codes(result)
