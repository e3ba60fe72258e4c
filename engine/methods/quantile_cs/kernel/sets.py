"""What either variant finds at one quantile. Tables, sentences and figures are made from it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ..shared.taus import Breakdown, follow_sign

POOR_FIT_ABOVE = 0.85  # smallest ratio of the statistic to its critical value


@dataclass(frozen=True, slots=True)
class Box:
    """A confidence set's projection on each coefficient. An empty set has NaN for every end."""

    low: Floats
    high: Floats
    at_grid_edge: Flags | None = None  # per term, for a set that was sought on a grid

    @property
    def is_empty(self) -> bool:
        return bool(np.isnan(self.low[0]))

    @property
    def unbounded(self) -> Flags:
        return np.isinf(self.low) | np.isinf(self.high)

    @property
    def is_cut_short(self) -> bool:
        return self.at_grid_edge is not None and bool(self.at_grid_edge.any())

    @property
    def signs(self) -> Floats:
        """Per term: 1 or -1 if the interval lies on one side of zero, otherwise 0."""
        return 1.0 * (self.low > 0) - (self.high < 0)


def hull(boxes: Iterable[Box]) -> Box:
    """Return the projections of a union of sets."""
    ends = np.array([(box.low, box.high) for box in boxes])
    return Box(np.fmin.reduce(ends[:, 0]), np.fmax.reduce(ends[:, 1]))


@dataclass(frozen=True, slots=True)
class TauSet:
    """The set when tau is taken as known."""

    tau: float
    box: Box
    smallest_ratio: float  # of the statistic to its critical value; above 1 the set is empty
    critical_value: float
    n_unreached: int  # nodes whose F stays below the quantile


@dataclass(frozen=True, slots=True)
class Verdict:
    """The test of one of the user's coefficient vectors against one set."""

    candidate: str
    set_name: str
    tau: float  # the one that decides; NaN for the outer set
    statistic: float
    critical_value: float
    p_value: float
    accepted: bool


@dataclass(frozen=True, slots=True)
class PairRegion:
    """The projection of the main set on two coefficients; flags have shape (len(y), len(x))."""

    x: Floats
    y: Floats
    accepted: Flags
    accepted_if_independent: Flags


@dataclass(frozen=True, slots=True)
class QuantileSets:
    q: float
    boxes: Mapping[str, Box]  # by set name, the main set first
    by_tau: tuple[TauSet, ...]  # ascending
    independent: TauSet  # under independent censoring, whether or not the range holds it
    estimate: Floats | None  # likewise; None if too few nodes reach the quantile
    verdicts: tuple[Verdict, ...]
    region: PairRegion | None
    detrended: bool = True  # false if the trend could not be estimated
    n_coarse_nodes: int = 0  # where tied times make F leap over the quantile
    grid: tuple[Floats, ...] = ()  # the values tried for each term, in the paper's variant

    @property
    def main_name(self) -> str:
        return next(iter(self.boxes))

    @property
    def main(self) -> Box:
        return self.boxes[self.main_name]

    @property
    def smallest_ratio(self) -> float:
        return min(each.smallest_ratio for each in self.by_tau)

    @property
    def fits_poorly(self) -> bool:
        return not self.main.is_empty and self.smallest_ratio > POOR_FIT_ABOVE


def breakdown(sets: QuantileSets, term: int) -> Breakdown:
    """Follow a coefficient's sign over the values of tau that are not rejected."""
    return follow_sign({s.tau: int(s.box.signs[term]) for s in sets.by_tau if not s.box.is_empty})
