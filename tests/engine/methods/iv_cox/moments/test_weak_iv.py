"""The Anderson-Rubin set, and searches that fail."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.methods.iv_cox.moments.inference import net_conditions, solution_from
from censor_iv.engine.methods.iv_cox.moments.search import solve
from support import warning_codes
from tests.engine.methods.iv_cox.fitting import draw, rows_of
from tests.engine.methods.iv_cox.moments.running import equations_of, finding, fit


@pytest.mark.parametrize(
    ("design", "n_tested", "critical"), [("mixed", 1, 3.8415), ("over_id", 3, 7.8147)]
)
def test_the_statistic_is_critical_at_both_ends(design, n_tested, critical):
    frame = draw(design, 2000)
    (piece,) = fit(frame, anderson_rubin=True).tables["weak_iv"].itertuples()
    equations = equations_of(frame)
    setting = equations.setting
    theta, free = (
        solution_from(equations, setting.start).point.theta,
        np.arange(1, setting.start.size),
    )
    tested = np.array([0, *setting.conditions.tests["surplus"]])
    assert (piece.status, tested.size) == ("bounded", n_tested)
    for end in (piece.conf_low, piece.conf_high):
        point, _ = solve(equations, np.append(end, theta[1:]), free=free)
        net, covariance = net_conditions(setting, point, equations.jacobian(point), tested, free)
        assert net @ np.linalg.solve(covariance, net) == pytest.approx(critical, rel=0.02)


def test_with_a_strong_instrument_it_is_the_usual_interval():
    result = fit(draw("three_level", 10_000), anderson_rubin=True)
    sets, iv = result.tables["weak_iv"].query("status == 'bounded'"), rows_of(result).head(2)
    assert_allclose(sets[["conf_low", "conf_high"]], iv[["conf_low", "conf_high"]], atol=0.01)
    assert finding(result).startswith("The causal hazard ratio is")


def test_a_useless_instrument_gives_an_unbounded_set_that_leads_the_finding():
    result = fit(draw("two_sided", strength=0), anderson_rubin=True)
    assert "unbounded" in set(result.tables["weak_iv"].status)
    assert "weak_instrument" in warning_codes(result)
    assert finding(result).startswith("The 95% Anderson-Rubin set")
    assert "unbounded" in finding(result)
    assert result.groups[0].findings.displays[0].title.startswith("Anderson-Rubin")


def test_instruments_that_disagree_give_an_empty_set():
    frame = draw("invalid", 4000, direct=0.4)
    result = fit(frame, data={"instrument": ["instrument", "second"]}, anderson_rubin=True)
    assert set(result.tables["weak_iv"].status) <= {"empty", "undetermined"}
    assert {"empty_confidence_set", "surplus_instruments"} <= warning_codes(result)
    assert "Caution" in finding(result)


def test_a_failed_search_gives_no_estimate_but_still_the_set():
    frame = draw("two_sided")
    result, solved = fit(frame, search_steps=1), fit(frame, anderson_rubin=True)
    iv = rows_of(result)
    assert iv[["estimate", "std_error", "p_value"]].isna().all(axis=None)
    assert iv.note.str.contains("search failed").all()
    assert result.warnings[0].code == "search_failed"
    assert "no point estimate" in finding(result)
    ends = (each.tables["weak_iv"][["conf_low", "conf_high"]] for each in (result, solved))
    assert_allclose(*ends, atol=0.005)
    assert result.tables["tests"].p_value.isna().all()
    assert result.tables["survival"].query("estimator == 'iv'").survival.isna().all()


def test_values_at_which_recensoring_leaves_nothing_are_undetermined():
    """With four periods, no hazard ratio above 4 or so can be tested."""
    result = fit(draw("uniform", 5000, effect=0.7, period=0.8), anderson_rubin=True)
    sets = result.tables["weak_iv"]
    assert list(sets.status).count("bounded") == 1
    assert (sets.status.iloc[-1], sets.conf_high.iloc[-1]) == ("undetermined", np.inf)
    assert "weakly_identified" not in warning_codes(result)
