"""The estimate over a grid of Kendall's tau between the event and drop-out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import critical_value, imbens_manski_interval
from ..shared.estimates import Estimates


@dataclass(frozen=True, slots=True)
class Breakdown:
    """One coefficient over the whole grid. NaN where a fit failed, or there is no crossing."""

    lower: float
    upper: float
    conf_low: float  # Imbens and Manski's interval
    conf_high: float
    tau: float  # nearest to the anchor's, at which the estimate reaches 0
    tau_conf_low: float  # likewise, at which its one-sided confidence limit does


@dataclass(frozen=True, slots=True)
class Sensitivity:
    taus: Floats  # ascending
    anchor: int  # the place of the tau nearest 0
    fits: tuple[Estimates, ...]

    def breakdown(self, place: int, level: float) -> Breakdown:
        values, errors = np.array([(f.values[place], f.std_errors[place]) for f in self.fits]).T
        size = values if values[self.anchor] >= 0 else -values
        margin = critical_value(level, self.fits[self.anchor].df, sides=1) * errors
        crossings = self._crossing(size), self._crossing(size - margin)
        if np.isnan(values).any():
            return Breakdown(math.nan, math.nan, math.nan, math.nan, *crossings)
        ends = [values.argmin(keepdims=True), values.argmax(keepdims=True)]
        lower, upper = (values[end] for end in ends)
        conf_low, conf_high = imbens_manski_interval(
            lower, upper, errors[ends[0]], errors[ends[1]], level, self.fits[0].df
        )
        return Breakdown(lower.item(), upper.item(), conf_low.item(), conf_high.item(), *crossings)

    def _crossing(self, margin: Floats) -> float:
        """Interpolate the first tau, either way from the anchor, at which a margin is used up."""
        start = float(self.taus[self.anchor])
        if margin[self.anchor] <= 0:
            return start
        found = []
        for side in (slice(self.anchor, None), slice(self.anchor, None, -1)):
            taus, left = self.taus[side], margin[side]
            beyond = int(np.argmin(left > 0))
            if left[beyond] <= 0:
                pair = [beyond, beyond - 1]
                found.append(float(np.interp(0.0, left[pair], taus[pair])))
        return min(found, key=lambda tau: abs(tau - start), default=math.nan)
