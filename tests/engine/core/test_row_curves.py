"""Row-wise copula-graphic curves against the plain formulas, and where those overflow."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine.core.copulas import PETERSON, from_tau
from censor_iv.engine.core.row_curves import carried_sums, row_curves
from censor_iv.specs.copula import TAU_SPANS


def hazards(scale, n_rows=20):
    steps = np.random.default_rng(1).exponential(scale, (24, n_rows))
    steps[:2, 0] = steps[7] = 0
    total = np.cumsum(steps, axis=0)
    return total[::2], total[1::2]


def members(shares):
    return [
        from_tau(family, span.low + share * (span.high - span.low))
        for family, span in TAU_SPANS.items()
        for share in shares
    ]


@pytest.mark.parametrize("copula", [*members([0.2, 0.6]), PETERSON], ids=lambda c: c.name)
def test_curves_and_ratios_are_those_of_the_plain_formulas(copula):
    before, after = (each[:, 1:] for each in hazards(0.05))
    m_before, m_after = np.exp(-before), np.exp(-after)
    jump = copula.phi(m_after) - copula.phi(m_before)
    survival = copula.phi_inverse(np.cumsum(0.7 * jump, axis=0))
    slope, slope_before, slope_after = (
        -u * copula.phi_prime(u) for u in (survival, m_before, m_after)
    )
    found = row_curves(before, after, copula, 0.7)
    assert_allclose(found.survival, survival, rtol=1e-9)
    assert_allclose(found.slope_before, slope_before / slope, rtol=1e-8)
    assert_allclose(found.slope_after, slope_after / slope, rtol=1e-8)
    assert_allclose(found.accumulate(found.jump), np.cumsum(jump, axis=0) / slope, rtol=1e-8)


@pytest.mark.parametrize("copula", members([0.001, 0.999]), ids=lambda c: c.name)
@pytest.mark.parametrize("scale", [1e-9, 0.3, 5])
def test_nothing_overflows_and_without_drop_out_the_curve_is_the_observed_one(copula, scale):
    before, after = hazards(scale)
    found = row_curves(before, after, copula)
    for values in (found.slope_before, found.slope_after, found.accumulate(found.jump)):
        assert np.isfinite(values).all()
    assert (found.survival >= np.exp(-after) - 1e-9).all()
    assert found.survival[0, 0] == 1
    unbroken = row_curves(np.vstack([0 * after[0], after[:-1]]), after, copula)
    assert_allclose(unbroken.survival, np.exp(-after), atol=1e-9)


def test_narrow_and_wide_arrays_are_summed_alike():
    terms, carry = np.random.default_rng(2).random((2, 37, 40))
    assert_allclose(carried_sums(terms[:, :2], carry[:, :2]), carried_sums(terms, carry)[:, :2])
