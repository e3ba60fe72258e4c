"""One arm's survival in a population: the mean of working curves, plus a correction.

    S(t) = sum of w q P(t | x) / sum of w q  +  the arm's mean of C(t), weighted by w h / e(x)

P is a row's curve under the working models. C is its first-order change when each step's hazard
moves by the row's own residual, e = (N - p) / ((1 - p) m G): N is 1 if the row ends at the step, p
is the models' chance of that, and G their chance of escaping administrative censoring.

The correction removes any first-order error of the models, so their log hazards may be rounded at
no cost but a second-order one. Rows then share a few curves, and each tau costs little.

The models have seen the rows whose residuals measure the variance. With k effective coefficients
for n rows, influences are therefore multiplied by an ``inflation`` of 1 + k / n, which is to first
order what leaving each row out would do.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.copulas import INDEPENDENCE
from ....core.row_curves import MAX_HAZARD
from ....execution.runtime import Runtime
from .curves import Curves, Dependence, Query
from .grid import Grid
from .hazards import Baseline, earlier_sums
from .options import OrthogonalOptions
from .passes import CHUNK_VALUES, in_shares
from .propensity import Target
from .rows import Rows

HARDLY_FOLLOWED = 0.02  # a chance of staying uncensored
_MOST_CURVE_VALUES = 250_000  # steps times curves; beyond it the log hazards are rounded further
_KEPT_RESIDUALS = 2_000_000  # up to here residuals are kept between passes over the rows


class CorrectedArm:
    def __init__(
        self,
        rows: Rows,
        grid: Grid,
        arm: int,
        log_risks: Floats,  # (3 causes, rows), as if every row were in this arm
        target: Target,
        horizon: float,
        options: OrthogonalOptions,
        runtime: Runtime,
        inflation: float = 1.0,
    ) -> None:
        self._inflation = inflation
        self._grid, self._horizon, self.target = grid, horizon, target
        self._in_arm = rows.arm == arm
        own = np.flatnonzero(self._in_arm)
        risks = np.exp(log_risks)
        baseline = Baseline.of(grid, grid.slot[own], rows.weights[own], risks[:, own]).increments
        self._curve, curve_risks = _shared_curves(log_risks[:2], rows, grid, options.risk_step)
        self._mass = np.bincount(self._curve, target.shares)
        by_cause = baseline[1:-1:2, None] * np.column_stack([grid.is_event, ~grid.is_event])
        self._hazard = earlier_sums(by_cause) @ curve_risks
        inverse = np.exp(np.minimum(self._hazard[:-1], MAX_HAZARD))
        self._if_ends = inverse * (self._hazard[:-1] < MAX_HAZARD)
        self._if_stays = -np.expm1(np.minimum(by_cause @ curve_risks, MAX_HAZARD)) * self._if_ends
        # The cumulative baselines of drop-out and of administrative censoring, before each step.
        self._censoring = np.column_stack(
            [earlier_sums(by_cause[:, 1])[:-1], np.cumsum(baseline[:-2:2])]
        )
        self._censoring_risks = risks[1:]
        self._n_at_risk = np.minimum((grid.slot + 1) // 2, grid.size)  # steps, for each row

        self.stabilised = target.stabilised(rows, arm)
        self.shares = self._in_arm * rows.weights * self.stabilised / rows.weights[own].sum()
        size = rows.effective_size(self._in_arm)
        self.cap = options.weight_cap or max(10.0, math.sqrt(size) * math.log(size) / 5)
        self._room = np.log(self.cap / self.stabilised)  # for a row's hazard of censoring
        self._is_capped = np.zeros(rows.n, np.bool_)
        self._is_capped[capped := self._over_cap(own, grid.size)] = True
        self.capped_share = float(self.shares[self._over_cap(capped, grid.n_reported)].sum())

        self._kept: dict[bytes, Floats] | None = None
        self._running = earlier_sums(self._summed_residuals(own, runtime))
        self._kept = {} if own.size * grid.size <= _KEPT_RESIDUALS else None
        self._loadings: dict[Dependence, Floats] = {}  # of the restricted mean: (curves, steps)
        self._fitted: dict[Dependence, tuple[Curves, Floats]] = {}

    def survival(self, dependence: Dependence, n_steps: int) -> Floats:
        curves, survival = self._fit(dependence, n_steps)
        return survival[curves.passed(np.arange(n_steps + 1))]

    def unfollowed(self, positions: Ints) -> Floats:
        censoring = np.vstack([np.zeros(2), self._censoring])[positions]
        limit = -math.log(HARDLY_FOLLOWED)
        rows = np.flatnonzero(censoring.max(axis=0) @ self._censoring_risks > limit)
        curves = self._fit(INDEPENDENCE, self._grid.n_reported)[0]
        risks, curve = self._censoring_risks[:, rows], self._curve[rows]
        shares, survival = self.target.shares[rows], curves.survival[curves.passed(positions)]
        pairs = zip(censoring, survival, strict=True)
        return np.array([(shares * (lost @ risks > limit)) @ left[curve] for lost, left in pairs])

    def influence(self, queries: Sequence[Query]) -> Callable[[Ints], Floats]:
        n_reported = self._grid.n_reported
        parts, centred, n_steps = [], [], n_reported
        for query in queries:
            n_steps = max(n_steps, needed := int(query.positions.max(initial=n_reported)))
            curves, survival = self._fit(query.dependence, needed)
            widths = self._grid.widths(curves.steps, self._horizon)
            passed = curves.passed(query.positions)
            gaps = curves.survival - survival[:, None]
            centred += [widths[None] @ gaps, gaps[passed]]
            if query.dependence not in self._loadings:
                loadings = curves.loadings(widths[:, None])[:n_reported]
                self._loadings[query.dependence] = np.ascontiguousarray(loadings.T)
            parts.append((curves, self._loadings[query.dependence], passed))
        by_curve = np.ascontiguousarray(np.vstack(centred).T) * self._inflation

        def of_rows(chosen: Ints) -> Floats:
            influence: Floats = by_curve[self._curve[chosen]]
            influence *= self.target.shares[chosen, None]
            inside = np.flatnonzero(self._in_arm[chosen])
            if not inside.size:
                return influence
            own = chosen[inside]
            residuals, curve = self._residuals(own, n_steps), self._curve[own]
            early = np.ascontiguousarray(residuals[:n_reported].T)
            running = earlier_sums(residuals) if len(by_curve.T) > len(parts) else early
            changes = []
            for curves, loadings, passed in parts:
                of_area = loadings[curve, : early.shape[1]]
                changes.append(np.einsum("ij,ij->i", of_area, early))
                if passed.size:
                    changes.append(curves.changes(running, passed, curve))
            influence[inside] += np.vstack(changes).T * self._inflation
            return influence

        return of_rows

    def _fit(self, dependence: Dependence, n_steps: int) -> tuple[Curves, Floats]:
        """Return the working curves, and the corrected mean at each of their steps."""
        if dependence not in self._fitted or self._fitted[dependence][0].n_steps < n_steps:
            curves = Curves(self._hazard[: n_steps + 1], self._grid, dependence)
            changes = curves.changes(self._running, np.arange(len(curves.survival)))
            fallen = (1 - curves.survival) @ self._mass - changes.sum(axis=1)
            self._fitted[dependence] = curves, 1 - fallen
        return self._fitted[dependence]

    def _over_cap(self, own: Ints, n_steps: int) -> Ints:
        """Return those of the rows whose weight exceeds the cap within so many steps."""
        reach = np.minimum(self._n_at_risk[own], n_steps)
        at_exit = np.vstack([np.zeros(2), self._censoring]).T.take(reach, axis=1)
        hazard = (at_exit * self._censoring_risks.take(own, axis=1)).sum(axis=0)
        over: Ints = own[hazard > self._room[own]]
        return over

    def _summed_residuals(self, own: Ints, runtime: Runtime) -> Floats:
        """Add up the residuals of the rows that share each curve."""
        short = self._curve[own].astype(np.min_scalar_type(self._mass.size))  # sorts sooner
        own = own[np.argsort(short, kind="stable")]
        n_rows = max(1, CHUNK_VALUES // self._grid.size)

        def add_up(starts: Sequence[int]) -> tuple[int, Floats]:
            first, last = self._curve[own[starts[0] : starts[-1] + n_rows][[0, -1]]]
            sums = np.zeros((self._grid.size, last + 1 - first))
            for chosen in (own[start : start + n_rows] for start in starts):
                curve, residuals = self._curve[chosen], self._residuals(chosen, self._grid.size)
                new = np.flatnonzero(np.diff(curve, prepend=-1))
                sums[: len(residuals), curve[new] - first] += np.add.reduceat(residuals, new, 1)
            return int(first), sums

        total = np.zeros_like(self._if_ends)
        for first, sums in in_shares(add_up, range(0, own.size, n_rows), own.size, runtime):
            total[:, first : first + sums.shape[1]] += sums
        return total

    def _residuals(self, own: Ints, n_steps: int) -> Floats:
        """Return e times each row's share, by step, until the last of these rows has left."""
        if self._kept is None:
            return self._new_residuals(own, n_steps)
        if (key := own.tobytes()) not in self._kept:
            self._kept[key] = self._new_residuals(own, self._grid.size)
        return self._kept[key][:n_steps]

    def _new_residuals(self, own: Ints, n_steps: int) -> Floats:
        curve, slot, n_at_risk = self._curve[own], self._grid.slot[own], self._n_at_risk[own]
        n_steps = min(n_steps, int(n_at_risk.max()))
        residuals: Floats = self._if_stays[:n_steps].take(curve, axis=1)
        residuals *= np.arange(n_steps)[:, None] < n_at_risk
        ends = np.flatnonzero((slot % 2 == 1) & (slot < 2 * n_steps))
        residuals[slot[ends] // 2, ends] = self._if_ends[slot[ends] // 2, curve[ends]]
        censoring = self._censoring[:n_steps]
        if censoring[:, 1].any():
            escape = np.minimum(censoring[:, 1:] * self._censoring_risks[1, own], MAX_HAZARD)
            residuals *= np.exp(escape, out=escape)
        if (capped := np.flatnonzero(self._is_capped[own])).size:
            left = self._room[own[capped]] - censoring @ self._censoring_risks[:, own[capped]]
            residuals[:, capped] *= np.exp(np.minimum(left, 0.0))
        residuals *= self.shares[own]
        return residuals


def _shared_curves(
    log_risks: Floats, rows: Rows, grid: Grid, step: float | None
) -> tuple[Ints, Floats]:
    """Group the rows by their rounded log hazards of event and drop-out.

    Returns each row's group, and the groups' risks at their mean log hazards. The default step
    keeps the square of the rounding error well below the sampling error.
    """
    most = math.inf if step else _MOST_CURVE_VALUES / grid.size
    step = step or min(0.25, 1.5 * rows.effective_size() ** -0.25)
    while True:
        rounded = np.rint(log_risks / step).astype(np.int64)
        rounded -= rounded.min(axis=1, keepdims=True)
        keys = rounded[0] * (rounded[1].max() + 1) + rounded[1]
        if keys.max() < 4_000_000:  # counting is quicker than sorting
            group = (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
        else:
            group = np.unique(keys, return_inverse=True)[1]
        if group.max() < max(most, 100):
            break
        step *= max(1.1, math.sqrt(group.max() / max(most, 100)))
    sums = np.array([np.bincount(group, rows.weights * each) for each in log_risks])
    return group, np.exp(sums / np.bincount(group, rows.weights))
