"""What must not matter, on designs that use each solver, with and without ties."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from tests.engine.methods.iv_cox.fitting import draw, estimates, fit

BINARY = ["beta", "bernoulli", "no_x", "mixed", "two_sided", "over_id"]


@st.composite
def frames(choose, designs=(*BINARY, "three_level")):
    frame = draw(choose(st.sampled_from(designs)), 600, choose(st.integers(0, 1000)))
    if choose(st.booleans()):
        frame = frame.round(1)  # ties in time, durations of zero, and ties between anchors
    return frame


@given(frames(), st.sampled_from(["recommended", "paper"]))
def test_row_order_changes_nothing(frame, variant):
    frame = frame.iloc[:, :5]
    results = [
        fit(f, resamples=2, variant=variant) for f in (frame, frame.sample(frac=1, random_state=0))
    ]
    for name, table in results[0].tables.items():
        assert_frame_equal(results[1].tables[name], table, check_exact=True)


@given(frames(), st.permutations("abcd"))
def test_relabelling_the_instrument_changes_nothing(frame, labels):
    relabelled = frame.assign(instrument=np.array(labels)[frame.instrument])
    assert_allclose(estimates(relabelled), estimates(frame), atol=1e-7)


@given(frames(), st.sampled_from([np.sqrt, np.expm1, lambda t: 1e12 * t, lambda t: 1e-9 * t]))
def test_a_monotone_change_of_time_changes_nothing(frame, change):
    assert_allclose(estimates(frame.assign(time=change(frame.time))), estimates(frame), atol=1e-12)


@given(frames(BINARY))
def test_swapping_a_binary_treatment_flips_the_sign(frame):
    swapped = estimates(frame.assign(treatment=1 - frame.treatment))
    swapped[0] *= -1
    assert_allclose(swapped, estimates(frame), atol=1e-7)


@given(frames(["beta", "two_sided", "three_level"]), st.sampled_from([-1, 1e-6, -1e6]))
def test_a_covariates_unit_and_sign_only_rescale_its_coefficient(frame, unit):
    rescaled = estimates(frame.assign(x=(frame.x + 7) * unit))
    rescaled[-1] *= unit
    assert_allclose(rescaled, estimates(frame), atol=1e-7)
