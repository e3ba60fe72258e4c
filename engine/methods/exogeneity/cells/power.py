"""What the test in cells could have detected, by running it on samples with self-selection.

No formula would do. In thin cells the statistic is far from its large-sample form: it rises under
self-selection in one direction, and falls under the other.
"""

from __future__ import annotations

import math

import numpy as np

from ....core.arrays import Floats
from ....core.resampling import random_stream, simulated_critical_value
from ..shared.outcome import TESTS
from ..shared.power import FirstStage, detectable_bias
from .curves import count_rows, kaplan_meier_curves
from .inference import Fit
from .options import Options
from .statistic import statistics

_RESAMPLES_PER_DRAW, _DRAWS_RANGE = 25, (20, 200)  # samples per trial; about 40 by default
_PILOT_BIAS = math.log(2)


def smallest_bias(fit: Fit, stage: FirstStage, options: Options) -> float:
    """Return the bias that is rejected 80% of the time, in the direction that is harder to see."""
    strata, which = fit.strata, TESTS.index(options.statistic)
    critical = simulated_critical_value(fit.test.null_draws[:, which], options.level)
    n_draws = int(np.clip(options.resamples // _RESAMPLES_PER_DRAW, *_DRAWS_RANGE))
    stratum, trace = strata.row_stratum, stage.trace

    def drawn(bias: float, n_samples: int) -> Floats:
        """Deal each stratum's outcomes, earliest first, to rows that race at the tilted hazard."""
        rng = random_stream(options.seed, "power")  # the same for every bias, so power is smooth
        mean_wait = np.exp(np.clip(-bias * trace, -30, 30))[strata.row_arm]
        values = np.empty(n_samples)
        for sample in range(n_samples):
            wait = rng.standard_exponential(stratum.size) * mean_wait
            arm = strata.row_arm[np.argsort(2 * stratum + wait / (1 + wait))]
            counts = count_rows(strata, strata.row_slot, strata.row_event, arm)
            survival = kaplan_meier_curves(strata, counts)
            values[sample] = statistics(strata, survival, fit.ranks, options)[which]
        return values

    sign = min((1, -1), key=lambda each: drawn(each * _PILOT_BIAS, n_draws // 2).mean())

    def power(bias: float) -> float:
        return float((drawn(sign * bias, n_draws) > critical + 1e-9 * (1 + critical)).mean())

    return detectable_bias(power, steps=5)
