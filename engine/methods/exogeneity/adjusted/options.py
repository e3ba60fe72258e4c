"""What the adjusted test is given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.influence import Sampling


@dataclass(frozen=True, slots=True)
class Rows:
    """The sample, in any order."""

    time: Floats
    event: Flags
    treatment: Ints  # levels from 0
    instruments: Floats  # (rows, columns): indicators of levels, or normal scores
    basis: Floats  # (rows, columns) of covariate terms, without a constant; may be redundant
    sampling: Sampling


@dataclass(frozen=True, slots=True)
class Options:
    v_max: float = 1.0
    statistic: Literal["cvm", "ks"] = "cvm"  # whose power is stated
    level: float = 0.95
    resamples: int = 999
    seed: int = 1

    @property
    def cuts(self) -> Floats:
        """The ranks 0.1, ..., 0.9 and 0.99, stopping at ``v_max``.

        The last is short of 1 so that no row's expected events can exceed 4.6 by much, however
        badly the hazard regression fits it.
        """
        return np.unique(np.minimum([*(np.arange(1, 10) / 10), 0.99], self.v_max))
