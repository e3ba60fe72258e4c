"""From an arm's curves over tau to the responses that the effects compare.

A corrected curve need not fall with time or with tau in a sample. Each bound therefore takes, point
by point, the extreme over the grid of tau. Only quantiles and figures use a curve made monotone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.copulas import INDEPENDENCE, PETERSON, Archimedean, tau_grid
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from ..shared.arms import Arm
from ..shared.effects import (
    ArmResponses,
    Ends,
    Extreme,
    Responses,
    drawn_times,
    quantile_slopes,
)
from ..shared.estimates import Estimate, extreme_of
from ..shared.plan import Plan, TauRange
from ..shared.sensitivity import Copulas, sensitivity_taus
from .curves import ArmModel, Dependence, Query
from .grid import Grid
from .passes import Passes

_GONE = 1e-11  # survival that only the limit on cumulative hazards keeps above 0
_NO_POSITIONS = np.empty(0, np.int64)


class ArmEstimator:
    """One arm's restricted mean and curve under any copula."""

    def __init__(self, arm: Arm, model: ArmModel, grid: Grid, plan: Plan) -> None:
        self.arm, self.model, self.grid = arm, model, grid
        self._widths = grid.widths(np.arange(grid.n_reported), plan.horizon)
        self._areas: dict[Dependence, float] = {}

    def survival(self, dependence: Dependence, n_steps: int) -> Floats:
        survival = self.model.survival(dependence, n_steps)
        return np.where(np.abs(survival) < _GONE, 0.0, survival)

    def area(self, copula: Dependence) -> float:
        if copula not in self._areas:
            self._areas[copula] = float(self._widths @ self.survival(copula, self.grid.n_reported))
        return self._areas[copula]

    def extreme(self, candidates: Sequence[Dependence], side: int) -> Dependence:
        """Return the candidate with the lowest (side -1) or the highest restricted mean."""
        return candidates[int(extreme_of(np.array(list(map(self.area, candidates))), side))]


class MeanEffects:
    """The effect on the restricted mean under pairs of copulas, many in one pass over the rows."""

    def __init__(
        self, arms: Sequence[ArmEstimator], passes: Passes, plan: Plan, threads: Runtime
    ) -> None:
        self.arms, self._passes, self._threads = arms, passes, threads
        low, high = plan.copula(plan.assumed.low), plan.copula(plan.assumed.high)
        self._unwatched = [(low, high), (high, low)]  # they go along in the first pass
        self.largest_variance_share = 0.0  # of one unit, in either bound of the assumed range

    def __call__(self, asked: Sequence[Copulas]) -> Estimate:
        pairs, self._unwatched = [*asked, *self._unwatched], []
        control, treated = side_by_side(
            lambda arm: _mean_influence(self.arms[arm], [pair[arm] for pair in pairs]),
            (0, 1),
            self._threads,
        )
        variances, largest = self._passes.squares(lambda rows: treated(rows) - control(rows))
        areas = np.array(
            [[self.arms[0].area(one), self.arms[1].area(other)] for one, other in pairs]
        )
        errors = np.sqrt(variances)[None]
        effects = Estimate(areas[:, 1], errors) - Estimate(areas[:, 0], 0 * errors)
        shares = largest / np.where(effects.std_errors > 0, variances, np.inf)
        self.largest_variance_share = float(
            shares[len(asked) :].max(initial=self.largest_variance_share)
        )
        return Estimate(effects.values[: len(asked)], errors[:, : len(asked)])


def _mean_influence(arm: ArmEstimator, copulas: Sequence[Archimedean]) -> Callable[[Ints], Floats]:
    distinct = list(dict.fromkeys(copulas))
    influence = arm.model.influence([Query(each, _NO_POSITIONS) for each in distinct])
    columns = list(map(distinct.index, copulas))
    return lambda rows: influence(rows)[:, columns]


@dataclass(frozen=True, slots=True)
class _Envelope:
    """An arm's lowest or highest curve over some copulas, and where its influences are needed."""

    of_area: Dependence
    survival: Floats  # by position
    positions: Ints  # of the plan's times, and then of its quantiles
    of_points: list[Dependence]
    quantiles: Floats
    slopes: Floats


def pair_responses(
    estimators: Sequence[ArmEstimator], passes: Passes, plan: Plan, threads: Runtime
) -> list[ArmResponses]:
    """Return both arms' responses. One pass gives all their influences, and so their covariance."""
    arms = list(side_by_side(lambda each: _Wanted(each, plan), estimators, threads))
    influence = passes.reduced(lambda rows: np.hstack([arm.influence(rows) for arm in arms]))
    split = np.hsplit(influence, [len(arms[0].columns)])
    return [arm.responses(own) for arm, own in zip(arms, split, strict=True)]


class _Wanted:
    """The estimates of one arm that need influences."""

    def __init__(self, estimator: ArmEstimator, plan: Plan) -> None:
        self.estimator, self._plan = estimator, plan
        self._ends = {taus: self._envelopes(taus) for taus in plan.ranges}
        self._independent = self._envelope([INDEPENDENCE], 0)
        times = np.append(plan.times, plan.horizon)
        self._is_beyond = np.array([estimator.arm.ends_before(time) for time in times.tolist()])
        self._unfollowed = estimator.model.unfollowed(estimator.grid.positions(times))
        wanted: dict[Dependence, set[int]] = {None: set(), PETERSON: set()}
        for each in (*(end for ends in self._ends.values() for end in ends), self._independent):
            wanted.setdefault(each.of_area, set())
            for dependence, position in zip(each.of_points, each.positions.tolist(), strict=True):
                wanted.setdefault(dependence, set()).add(position)
        queries = [Query(key, np.array(sorted(at), np.int64)) for key, at in wanted.items()]
        self.influence = estimator.model.influence(queries)
        for tau in sensitivity_taus(plan):  # while each arm has a core of its own
            estimator.area(plan.copula(tau))
        keys = [(key, position) for key, at in wanted.items() for position in (-1, *sorted(at))]
        self.columns = {key: column for column, key in enumerate(keys)}  # -1 stands for the area

    def responses(self, influence: Floats) -> ArmResponses:
        by_range = {
            taus: Ends(*(self._responses(end, influence) for end in ends))
            for taus, ends in self._ends.items()
        }
        worst, best = (self._extreme(side, influence) for side in (-1, 1))
        return ArmResponses(by_range, self._responses(self._independent, influence), worst, best)

    def _envelopes(self, taus: TauRange) -> tuple[_Envelope, _Envelope]:
        grid = tau_grid(taus.low, taus.high, self._plan.tau_step)
        copulas = list(map(self._plan.copula, grid))
        return self._envelope(copulas[::-1], -1), self._envelope(copulas, 1)

    def _envelope(self, copulas: Sequence[Archimedean], side: int) -> _Envelope:
        """Take the lowest (side -1) or highest curve. The first copula is the one expected."""
        estimator, grid = self.estimator, self.estimator.grid
        curves = np.array([estimator.survival(each, grid.size) for each in copulas])
        chosen = extreme_of(curves, side)
        survival = curves[chosen, np.arange(grid.size + 1)]
        falling, levels = _falling(survival), self._plan.grid("qte")
        quantiles, slopes = quantile_slopes(
            lambda at: _first_times(falling, at, grid),
            levels,
            1 - falling[-1],
            estimator.arm.effective_size,
        )
        at_quantiles = np.where(np.isnan(quantiles), 0, _first_positions(falling, levels))
        positions = np.concatenate([grid.positions(self._plan.times), at_quantiles])
        of_area = estimator.extreme(copulas, side)
        of_points: list[Dependence] = [copulas[each] for each in chosen[positions].tolist()]
        return _Envelope(of_area, survival, positions, of_points, quantiles, slopes)

    def _area(self, dependence: Dependence, influence: Floats) -> Estimate:
        values = np.array([self.estimator.area(dependence)])
        return Estimate(values, influence[:, [self.columns[dependence, -1]]])

    def _responses(self, end: _Envelope, influence: Floats) -> Responses:
        size = self._plan.times.size
        keys = zip(end.of_points, end.positions.tolist(), strict=True)
        values = end.survival[end.positions]
        points = influence[:, [self.columns[key] for key in keys]] * (values != 0)
        return Responses(
            restricted_mean=self._area(end.of_area, influence),
            survival=Estimate(values[:size], points[:, :size]),
            at_horizon=None,
            quantiles=Estimate(values[size:], points[:, size:]).mapped(end.quantiles, end.slopes),
            stranded_mass=np.where(self._is_beyond, max(end.survival[-1], 0.0), self._unfollowed),
            drawn=self._drawn(end.survival),
        )

    def _extreme(self, side: int, influence: Floats) -> Extreme:
        """Return one of Peterson's bounds, widened if sampling error puts a copula outside it."""
        estimator, grid = self.estimator, self.estimator.grid
        inner = self._ends[self._plan.assumed][side > 0]
        candidates = [None if side < 0 else PETERSON, inner.of_area]
        of_area = estimator.extreme(candidates, side)
        own = estimator.survival(candidates[0], grid.n_reported)
        survival = side * np.maximum(side * own, side * inner.survival[: own.size])
        at_times = np.clip(survival[grid.positions(self._plan.times)], 0.0, 1.0)
        return Extreme(self._area(of_area, influence), at_times, self._drawn(survival))

    def _drawn(self, survival: Floats) -> Floats:
        return _falling(survival)[self.estimator.grid.positions(drawn_times(self._plan))]


def _falling(survival: Floats) -> Floats:
    return np.minimum.accumulate(np.clip(survival, 0.0, 1.0))


def _first_positions(falling: Floats, levels: Floats) -> Ints:
    return np.clip(np.searchsorted(1 - falling, levels - 1e-12), 1, falling.size - 1)


def _first_times(falling: Floats, levels: Floats, grid: Grid) -> Floats:
    """Return when survival falls to 1 - level, taking a bin's events as spread evenly over it."""
    after = _first_positions(falling, levels)
    drop = np.maximum(falling[after - 1] - falling[after], 1e-300)
    share = np.clip(falling[after - 1] - (1 - levels), 0.0, drop) / drop
    first, last = grid.first[after - 1], grid.last[after - 1]
    times: Floats = first + share * (last - first)
    return times
