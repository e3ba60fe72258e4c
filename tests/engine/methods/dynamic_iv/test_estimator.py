"""The estimator on bare arrays."""

from numpy.testing import assert_allclose

from censor_iv.engine.methods.dynamic_iv.inputs import options_of
from censor_iv.engine.methods.dynamic_iv.minimum_distance import arguments
from censor_iv.engine.methods.dynamic_iv.minimum_distance.arguments import Options, Subjects
from censor_iv.engine.methods.dynamic_iv.minimum_distance.estimator import timing_effects
from censor_iv.specs.loader import load_spec
from censor_iv.specs.methods.dynamic_iv import PAPER_P_MIN
from tests.engine.methods.dynamic_iv.cases import DATA, columns, draw, estimates, run


def test_unsorted_arrays_give_what_a_spec_gives():
    found = timing_effects(Subjects(*columns(draw())), Options(resamples=0))
    result = run(draw())
    assert_allclose(found.iv.coefficients.estimate, estimates(result), rtol=1e-6)
    assert found.targets.horizon == result.tables["effects"]["at"][0]


def test_the_options_have_the_spec_s_defaults():
    assert options_of(load_spec({"method": "dynamic_iv", "data": DATA})) == Options()
    assert arguments.PAPER_P_MIN == PAPER_P_MIN
