"""The Anderson-Rubin confidence set, which needs no strength of the instrument.

One treatment coefficient is fixed, and the other parameters are solved for without its equation.
The value is accepted if that equation and the surplus ones hold up to sampling error. A value at
which nothing can be solved is accepted too, since the data have not ruled it out.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np

from ....core.arrays import Floats
from ....core.influence import critical_value, wald_test
from .equations import Equations, Point
from .inference import Solution, net_conditions
from .search import SearchFailed, inverse_of, solve

_TOLERANCE = 2e-3  # of the other parameters; netting them out removes the first-order error
_ROUGH_TOLERANCE = 0.02
_END_TOLERANCE = 3e-3  # of a statistic's root, as a share of the critical value's
_BLIND_END_TOLERANCE = 0.13  # of an end beyond which too few events are kept
_MAX_REFINEMENTS, _MAX_DIPS = 12, 4
_SAME_JACOBIAN = 0.03  # values this near share theirs
_MAX_STEPS = 12
_STEP = 0.25  # of the walk, per SD of a continuous treatment
_CLEAR = 2.0  # a misfit this large, or its inverse, leaves no doubt
_FEW_EVENTS_KEPT, _NO_EVENTS_KEPT = 0.25, 0.05


@dataclass(frozen=True, slots=True)
class Piece:
    """An interval of the set, in the user's units."""

    low: float
    high: float
    is_determined: bool  # if not, it is accepted only because recensoring leaves too few events

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.high - self.low)


@dataclass(frozen=True, slots=True)
class Probe:
    """The test of one value."""

    value: float
    theta: Floats  # here, or at the nearest value that was solved
    slope: Floats  # of θ in the value, along the path of solutions
    jacobian: Floats | None
    misfit: Floats | None = None  # the tested conditions, scaled so that length 1 is critical
    events_kept: float = 0.0
    exact_at: float = math.inf  # the value at which ``jacobian`` is exact

    @property
    def size(self) -> float:
        return 0.0 if self.misfit is None else float(np.linalg.norm(self.misfit))

    @property
    def is_accepted(self) -> bool:
        return self.size <= 1


@dataclass(frozen=True, slots=True)
class ConfidenceSet:
    pieces: tuple[Piece, ...]  # ascending; none if the set is empty
    searched: tuple[float, float]  # acceptance at either end counts as unbounded
    best: Probe | None  # the value that fits best, among those with enough events

    @property
    def determined(self) -> tuple[Piece, ...]:
        return tuple(each for each in self.pieces if each.is_determined)


class AndersonRubin:
    def __init__(self, equations: Equations, effect: int) -> None:
        setting = equations.setting
        self.equations, self.effect = equations, effect
        self.free = np.delete(np.arange(setting.baseline.stop), effect)
        self.tested = np.array([effect, *setting.conditions.tests["surplus"]])
        self.critical = _critical(self.tested.size, setting.sampling.df, setting.options.level)

    def confidence_set(self, solution: Solution | None) -> ConfidenceSet:
        """Walk both ways from the estimate, or else the naive fit; then find each piece's ends."""
        centre = solution.point.theta if solution else self.equations.setting.start
        middle, slope = float(centre[self.effect]), np.eye(centre.size)[self.effect]
        jacobian = solution.jacobian if solution else None
        first = self.probe(middle, Probe(middle, centre, slope, jacobian, exact_at=middle))
        probes = [*self._walk(first, -1)[::-1], first, *self._walk(first, 1)]
        probes = probes[:1] + [each for pair in pairwise(probes) for each in self._dips(*pair)]
        informed = [each for each in probes if each.events_kept >= _FEW_EVENTS_KEPT]
        scale, pieces = float(self.equations.setting.regressors.scale[self.effect]), []
        for is_accepted, run in groupby(enumerate(probes), key=lambda each: each[1].is_accepted):
            if not is_accepted:
                continue
            places, inside = zip(*run, strict=True)
            start, stop = places[0], places[-1] + 1
            low = self._end(inside[0], probes[start - 1]) if start else -math.inf
            high = self._end(inside[-1], probes[stop]) if stop < len(probes) else math.inf
            is_determined = max(each.events_kept for each in inside) >= _FEW_EVENTS_KEPT
            holds_estimate = solution is not None and low <= middle <= high
            pieces.append(Piece(low / scale, high / scale, is_determined or holds_estimate))
        searched = probes[0].value / scale, probes[-1].value / scale
        best = min(informed, key=lambda each: each.size, default=None)
        return ConfidenceSet(tuple(pieces), searched, best)

    def _walk(self, first: Probe, sign: int) -> list[Probe]:
        """Go on until both the first value and 0 are the reach behind, or no events are left."""
        options = self.equations.setting.options
        distance = options.anderson_rubin_reach + max(-sign * first.value, 0.0)
        n_steps = math.ceil(distance / _STEP - 1e-9)
        probes, taken = [first], 0
        while taken < n_steps:
            taken = min(taken + (2 if probes[-1].size > _CLEAR else 1), n_steps)
            value = first.value + sign * taken * _STEP
            probes.append(self.probe(value, probes[-1], may_be_rough=True))
            if max(each.events_kept for each in probes[-2:]) < _NO_EVENTS_KEPT:
                break
        return probes[1:]

    def probe(self, value: float, near: Probe, *, may_be_rough: bool = False) -> Probe:
        """Test a value. Far from the critical value, a rough root and Jacobian can decide."""
        start = near.theta + near.slope * (value - near.theta[self.effect])
        jacobian = near.jacobian
        try:
            with np.errstate(all="ignore"):
                if may_be_rough and jacobian is not None:
                    point, jacobian = self._solve(start, jacobian, _ROUGH_TOLERANCE)
                    slope = (point.theta - near.theta) / (value - near.theta[self.effect])
                    rough = self._test(value, point, jacobian, slope)
                    if not 1 / _CLEAR <= rough.size <= _CLEAR:
                        return rough
                    start = point.theta
                point, _ = self._solve(start, jacobian, _TOLERANCE)
                jacobian, exact_at, slope = near.jacobian, near.exact_at, np.ones(start.size)
                if jacobian is None or abs(value - exact_at) > _SAME_JACOBIAN:
                    jacobian, exact_at = self.equations.jacobian(point), value
                of_free = jacobian[self.free]
                slope[self.free] = -inverse_of(of_free[:, self.free]) @ of_free[:, self.effect]
                return replace(self._test(value, point, jacobian, slope), exact_at=exact_at)
        except (SearchFailed, np.linalg.LinAlgError):
            return Probe(value, near.theta, near.slope, near.jacobian)

    def _solve(
        self, start: Floats, jacobian: Floats | None, tolerance: float
    ) -> tuple[Point, Floats]:
        return solve(
            self.equations,
            start,
            jacobian,
            free=self.free,
            tolerance=tolerance,
            max_steps=_MAX_STEPS,
        )

    def _test(self, value: float, point: Point, jacobian: Floats, slope: Floats) -> Probe:
        setting = self.equations.setting
        net, covariance = net_conditions(setting, point, jacobian, self.tested, self.free)
        misfit = np.linalg.solve(np.linalg.cholesky(covariance * self.critical), net)
        if not np.isfinite(misfit).all():
            raise SearchFailed("the conditions cannot be tested")
        return Probe(
            value, point.theta, slope, jacobian, misfit.astype(np.float64), point.events_kept
        )

    def _dips(self, left: Probe, right: Probe, depth: int = _MAX_DIPS) -> list[Probe]:
        """Return the probes after ``left``, up to ``right``. A piece may be shorter than a step.

        Between two rejected values, look where the straight line between their misfits is shortest.
        """
        if left.misfit is None or right.misfit is None or left.is_accepted or right.is_accepted:
            return [right]
        change = right.misfit - left.misfit
        part = -float(left.misfit @ change) / max(float(change @ change), 1e-300)
        if not (depth and 0 < part < 1 and np.linalg.norm(left.misfit + part * change) < 1):
            return [right]
        between = self.probe(left.value + part * (right.value - left.value), left)
        return self._dips(left, between, depth - 1) + self._dips(between, right, depth - 1)

    def _end(self, inside: Probe, outside: Probe) -> float:
        """Find the critical value by false position, bisecting whenever that makes little way."""
        last_gap = math.inf
        for _ in range(_MAX_REFINEMENTS):
            gap, part = outside.value - inside.value, 0.5
            if inside.events_kept < _FEW_EVENTS_KEPT and abs(gap) < _BLIND_END_TOLERANCE:
                break
            if inside.misfit is not None and outside.misfit is not None:
                part = _crossing(inside.misfit, outside.misfit - inside.misfit)
                if min(outside.size - 1, 1 - inside.size) < _END_TOLERANCE:
                    return inside.value + part * gap
                if abs(gap) > 0.9 * last_gap and min(outside.size - 1, 1 - inside.size) > 0.1:
                    part = 0.5
            near = outside if inside.misfit is None or part > 0.5 else inside
            tried, last_gap = self.probe(inside.value + part * gap, near), abs(gap)
            inside, outside = (tried, outside) if tried.is_accepted else (inside, tried)
        return outside.value


def _crossing(start: Floats, change: Floats) -> float:
    """Return the share of ``change`` at which ``start``, shorter than 1, reaches that length."""
    square, cross = float(change @ change), float(start @ change)
    return (math.sqrt(max(cross**2 + square * (1 - float(start @ start)), 0.0)) - cross) / square


def _critical(n_tested: int, df: float, level: float) -> float:
    """Invert ``wald_test``. With no more clusters than conditions, nothing can be tested."""
    if n_tested > df:
        return math.nan
    if n_tested == 1:
        return critical_value(level, df) ** 2
    low, high, unit = -10.0, 30.0, np.eye(n_tested)  # logarithms
    for _ in range(32):
        middle = (low + high) / 2
        is_below = wald_test(math.exp(middle / 2) * unit[0], unit, df).p_value > 1 - level
        low, high = (middle, high) if is_below else (low, middle)
    return math.exp(high)
