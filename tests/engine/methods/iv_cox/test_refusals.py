"""Refusals, warnings, and data too small or too odd to estimate from."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from censor_iv.engine.core.errors import DataError, EstimationError, SpecError
from censor_iv.specs.loader import load_spec
from support import warning_codes
from tests.engine.methods.iv_cox.fitting import draw, fit, rows_of, spec_for

TRIAL, THREE = draw("uniform"), draw("three_level")
TWO_ARMS_ALIKE = pd.concat(
    [THREE.query("instrument < 2"), THREE.query("instrument == 1").assign(instrument=2)]
)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (THREE.assign(instrument=THREE.instrument % 2), "2 levels, fewer than the 3"),
        (TRIAL.assign(treatment=0), "constant"),
        (TRIAL.assign(x=1.5), "constant"),
        (TRIAL.assign(y=2 * TRIAL.x), "linear combination"),
        (TRIAL.assign(y=1 - TRIAL.treatment), "the treatment cannot be told from the covariates"),
        (TRIAL.assign(y=TRIAL.instrument), "the instrument cannot be told from the covariates"),
        (pd.concat([TRIAL.assign(instrument=arm) for arm in (0, 1)]), "rank deficient"),
        (TWO_ARMS_ALIKE, "rank deficient"),
        (TRIAL.assign(event=TRIAL.event * (1 - TRIAL.treatment)), '"treatment" = 1 has an event'),
        (TRIAL.assign(instrument=np.arange(1000) % 120), "120 distinct values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unidentified_data_are_refused(frame, message):
    with pytest.raises(DataError, match=message):
        fit(frame)


def test_a_separating_covariate_is_named():
    frame = TRIAL.assign(cured=(TRIAL.event == 0) & (TRIAL.x > 0))
    with pytest.raises(EstimationError, match=r'observed durations.*"cured" grows without bound'):
        fit(frame)


def test_a_level_whose_events_are_all_in_the_wrong_arm_fails():
    """Level 0 is solved from the control arm, so its events in the other arm are no help."""
    with pytest.raises(EstimationError, match="no quantile of the duration"):
        fit(TRIAL.assign(event=TRIAL.event * TRIAL.instrument))


def test_an_arm_without_events_leaves_only_the_intention_to_treat_empty():
    frame = draw("over_id", 2000)
    idle = frame.head(40).assign(instrument=4, event=0, time=50.0)
    result = fit(pd.concat([frame, idle]))
    assert rows_of(result).estimate.notna().all()
    assert rows_of(result, "itt").estimate.isna().all()
    assert rows_of(result, "itt").note.str.contains('"instrument[4]" grows', regex=False).all()


@pytest.mark.parametrize(
    ("frame", "settings", "message"),
    [
        (TRIAL, {"variant": "paper", "max_anchors": 2}, "cannot cover these covariates"),
        (draw("mixed"), {"grid_points": 100_000}, "Lower grid_points"),
    ],
    ids=["windows", "memory"],
)
def test_settings_that_do_not_suit_the_data_are_refused(frame, settings, message):
    with pytest.raises(DataError, match=message):
        fit(frame, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"resamples": 1}, "0 for point estimates only"),
        ({"u_max": 1}, "u_max"),
        ({"u_max_checks": np.linspace(0.1, 0.8, 21)}, "at most 20"),
        ({"variant": "paper", "risk_bandwidth": 1}, "risk_bandwidth has no effect"),
        ({"variant": "paper", "min_arm_rows": 60}, "min_arm_rows has no effect"),
    ],
)
def test_bad_specs_are_refused(settings, message):
    with pytest.raises(SpecError, match=message):
        load_spec(spec_for(TRIAL, **settings))


@pytest.mark.parametrize("variant", ["recommended", "paper"])
def test_the_resolved_spec_loads_again(variant):
    resolved = load_spec(spec_for(TRIAL, variant=variant)).resolved()
    assert load_spec(resolved).resolved() == resolved


def one_treated_event(frame):
    treated_events = frame.query("treatment == 1 and event == 1").sort_values("time").index
    return frame.assign(event=frame.event.mask(frame.index.isin(treated_events.delete(20)), 0))


EARLY_REFUSERS = (TRIAL.instrument == 1) & (TRIAL.treatment == 0)


@pytest.mark.parametrize(
    ("code", "frame", "settings"),
    [
        ("weak_instrument", TRIAL, {"weak_f": 5000}),
        ("small_sample", TRIAL.head(300), {}),
        ("small_cells", draw("over_id").query("instrument < 3 or index < 60"), {}),
        ("small_cells", one_treated_event(draw("no_x")), {}),
        ("rare_category", TRIAL.assign(rare=np.arange(1000) < 40), {}),
        ("many_covariates", draw("mixed").assign(x5=TRIAL.x), {}),
        ("short_follow_up", draw("uniform", follow_up=0.5), {}),
        (
            "unsolved_proxies",
            TRIAL.assign(time=TRIAL.time.mask(EARLY_REFUSERS, TRIAL.time / 50)),
            {},
        ),
        ("solver_not_converged", draw("two_sided"), {"solver_steps": 1}),
        ("failed_resamples", one_treated_event(draw("no_x")), {"resamples": 100}),
        ("few_resamples", TRIAL, {"resamples": 10}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_warnings(code, frame, settings):
    assert code in warning_codes(fit(frame, **settings))


def test_a_good_trial_draws_no_warning():
    assert not fit(TRIAL, resamples=50).warnings


@pytest.mark.parametrize(("strength", "unreliable"), [(0.3, False), (0.08, True)])
def test_a_very_weak_instrument_is_called_unreliable(strength, unreliable):
    result = fit(draw("two_sided", strength=strength))
    notice = result.warnings[0]
    assert notice.code == "weak_instrument"
    assert "intention-to-treat" in notice.message
    assert ("unreliable" in notice.message) == unreliable
    assert ("too weak" in result.groups[0].findings.summary[1]) == unreliable


@settings(max_examples=120)
@given(
    design=st.sampled_from(["no_x", "beta", "bernoulli", "two_sided", "three_level"]),
    n=st.sampled_from([60, 20, 5]),
    seed=st.integers(0, 1000),
    spoil=st.sampled_from(
        [{}, {"time": 0.0}, {"time": 3.0, "event": 1}, {"event": lambda f: (f.index < 2) * 1}]
    ),
    variant=st.sampled_from(["recommended", "paper"]),
)
def test_degenerate_data_end_in_a_clear_error_or_explained_gaps(design, n, seed, spoil, variant):
    frame = draw(design, n, seed).assign(**spoil)
    try:
        result = fit(frame, resamples=4, variant=variant, u_max_checks="auto")
    except (DataError, EstimationError) as error:
        assert str(error).endswith(".")
        return
    assert "small_sample" in warning_codes(result)
    for table in result.tables.values():
        gaps = table[table.isna().any(axis=1)]
        assert gaps.empty or (gaps.note != "").all()
