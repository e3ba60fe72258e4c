"""Each scheme's draws against its law, worked by hand for one stratum."""

import numpy as np
import pytest

from censor_iv.engine.core.resampling import random_stream
from censor_iv.engine.methods.exogeneity.cells.curves import count_rows, kaplan_meier_curves
from censor_iv.engine.methods.exogeneity.cells.schemes import null_scheme
from censor_iv.engine.methods.exogeneity.cells.strata import stratify

N_DRAWS = 4000


def draws_of(scheme):
    """Stratum 0 holds times 1, 2, 2+, 3+ and only its first row has instrument level 0."""
    strata = stratify(
        time=np.array([1.0, 2, 2, 3, 9, 9]),
        event=np.array([1, 1, 0, 0, 1, 1], dtype=bool),
        treatment=np.array([0, 0, 0, 0, 1, 1]),
        instrument=np.array([0, 1, 1, 1, 0, 1]),
        profile=np.zeros(6, dtype=int),
    )
    counts = count_rows(strata, strata.row_slot, strata.row_event, strata.row_arm)
    draw = null_scheme(scheme, strata, counts, kaplan_meier_curves(strata, counts))
    drawn = [draw(random_stream(1, "test", each)) for each in range(N_DRAWS)]
    return np.array([(each.n_events, each.n_censored) for each in drawn])


@pytest.mark.parametrize("scheme", ["permutation", "a", "b"])
def test_cells_keep_their_sizes_and_the_first_row_follows_the_law(scheme):
    draws = draws_of(scheme)
    assert (draws[..., :3].sum(axis=(1, 3)) == [1, 3, 4]).all()
    assert (draws[..., 3:].sum(axis=(1, 3)) == [1, 1, 2]).all()
    # T* is 1, 2 or never with chances 1/4, 1/4, 1/2, and C* is 2 or 3 with equal chances.
    law = [[1 / 4, 1 / 4, 0], [0, 1 / 4, 1 / 4]]
    np.testing.assert_allclose(draws[:, :, 0, :3].mean(axis=0), law, atol=4 * 0.5 / N_DRAWS**0.5)


def test_a_permutation_keeps_the_outcomes_of_a_stratum():
    assert (draws_of("permutation")[:, :, -1, :3] == [[1, 1, 0], [0, 1, 1]]).all()


def test_scheme_b_keeps_known_censoring_times():
    # The row censored at 3 can never be censored at 2, nor the reverse.
    censored = draws_of("b")[:, 1, 1, :3]
    assert censored.max(axis=0).tolist() == [0, 2, 2]
