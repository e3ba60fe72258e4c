"""Everything that one analysis found, before it is laid out as tables, words and figures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ...core.resampling import Draws
from .estimator import Estimator
from .first_stage import FirstStage
from .inference import Estimates, Refit
from .proxies import NEVER_AT_RISK, Proxies
from .quantiles import QuantileCurves


@dataclass(frozen=True, slots=True)
class ProxyShares:
    """What became of each treatment level's proxies, as shares of its rows."""

    u_reached: Floats  # events: the mean rank up to which the level's quantiles were solved
    at_zero: Floats  # events put at the start, since the other levels had used up the rank
    skipped: Floats  # in windows with no root at all

    @classmethod
    def of(cls, proxies: Proxies) -> ProxyShares:
        total = np.bincount(proxies.level, proxies.weight)
        at_zero = proxies.event & (proxies.position == 0)
        kinds = (proxies.event, at_zero, proxies.position == NEVER_AT_RISK)
        return cls(*(np.bincount(proxies.level, proxies.weight * kind) / total for kind in kinds))


@dataclass(frozen=True, slots=True)
class Answer:
    estimator: Estimator
    first_stage: FirstStage
    iv: Estimates
    naive: Estimates  # the Cox fit on the treatment taken
    itt: Estimates  # the Cox fit on the instrument: the intention to treat
    draws: Draws
    refits: tuple[Refit, ...]  # by ascending u_max, the main fit among them
    quantiles: QuantileCurves
    shares: ProxyShares
    unconverged_share: float

    @property
    def n_effects(self) -> int:
        """The number of leading terms that belong to the treatment."""
        return len(self.first_stage.cell_rows) - 1
