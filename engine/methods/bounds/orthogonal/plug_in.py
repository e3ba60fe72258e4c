"""One arm's curve at given covariates, from its Cox models alone, with delta-method influences.

Nothing can correct a curve at one point, so these models are fitted in the arm alone and barely
penalised: shrinkage would be a bias that the errors do not show. Without covariates there is no
model to be wrong, and this is the copula-graphic estimator.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.ridge_cox import ridge_cox
from .columns import Columns
from .curves import Curves, Dependence, Query
from .grid import Grid
from .hazards import Baseline, earlier_sums, failures, later_sums, log_risks
from .rows import DROP_OUT, EVENT, Rows

_LIGHT_PENALTY = 1.0  # keeps a coefficient finite when a level has no failures


class ArmCox:
    """One arm's models of the event and of drop-out. Arrays run over these two causes first."""

    def __init__(self, rows: Rows, grid: Grid, columns: Columns, arm: int) -> None:
        own = np.flatnonzero(rows.arm == arm)
        values, weights = columns.values[own], rows.weights[own]
        self.grid, self.slot, self.weights = grid, grid.slot[own], weights
        self.place = np.full(rows.n, -1)  # of each of the sample's rows in the arm
        self.place[own] = np.arange(own.size)
        self.coefficients = np.zeros((2, len(columns.terms)))
        self.influences = np.zeros((2, *values.shape))
        for number, cause in enumerate((EVENT, DROP_OUT)):
            failed = failures(rows, grid, cause)
            if columns.terms and failed is not None and failed[own].any():
                fit = ridge_cox(
                    self.slot.astype(np.float64),
                    failed[own],
                    values,
                    penalty=_LIGHT_PENALTY,
                    weights=weights,
                    ties="midpoint",
                )
                self.coefficients[number] = fit.coefficients
                self.influences[number] = fit.influence(values)
        self.risks = np.exp(log_risks(values, self.coefficients))
        self.baseline = Baseline.of(grid, self.slot, weights, self.risks)
        self.is_cause = np.zeros((2, self.baseline.weight.size))
        self.is_cause[:, 1:-1:2] = grid.is_event, ~grid.is_event
        _, in_risk, in_later = self.baseline.slopes()
        # The derivative of each slot's increment in the coefficients.
        self.turning = np.zeros((*self.is_cause.shape, len(columns.terms)))
        for turning, risks in zip(self.turning, self.risks, strict=True):
            np.add.at(turning, self.slot, (weights * risks)[:, None] * values)
            turning[:] = in_risk[:, None] * turning + in_later[:, None] * later_sums(turning)


class PlugInArm:
    def __init__(self, cox: ArmCox, profile: Floats, horizon: float) -> None:
        self._cox, self._profile, self._horizon = cox, profile, horizon
        self._risk = np.exp(log_risks(profile, cox.coefficients)) @ cox.is_cause  # by slot
        self._hazard = earlier_sums((cox.baseline.increments * self._risk)[1:-1:2, None])
        self._fitted: dict[Dependence, Curves] = {}

    def survival(self, dependence: Dependence, n_steps: int) -> Floats:
        curves = self._fit(dependence)
        survival: Floats = curves.survival[curves.passed(np.arange(n_steps + 1)), 0]
        return survival

    def unfollowed(self, positions: Ints) -> Floats:
        return np.zeros(positions.size)

    def influence(self, queries: Sequence[Query]) -> Callable[[Ints], Floats]:
        cox = self._cox
        loadings = np.zeros((self._risk.size, sum(1 + each.positions.size for each in queries)))
        loadings[1:-1:2] = np.hstack([self._loadings(query) for query in queries])
        loadings *= (self._risk * cox.baseline.is_regular)[:, None]
        in_weight, in_risk, in_later = (each[:, None] for each in cox.baseline.slopes())
        at_profile = np.outer(cox.baseline.increments, self._profile)
        parts = []
        for is_cause, turning in zip(cox.is_cause, cox.turning, strict=True):
            own = is_cause[:, None] * loadings
            per_risk = in_risk * own + earlier_sums(in_later * own)[:-1]
            parts.append((per_risk, (turning + at_profile).T @ own))
        loadings *= in_weight

        def of_rows(chosen: Ints) -> Floats:
            inside = np.flatnonzero(cox.place[chosen] >= 0)
            own = cox.place[chosen[inside]]
            slot, weights = cox.slot[own], cox.weights[own, None]
            total = weights * loadings[slot]
            for cause, (per_risk, gradient) in enumerate(parts):
                total += weights * cox.risks[cause, own, None] * per_risk[slot]
                total += cox.influences[cause, own] @ gradient
            influence = np.zeros((chosen.size, total.shape[1]))
            influence[inside] = total
            return influence

        return of_rows

    def _fit(self, dependence: Dependence) -> Curves:
        if dependence not in self._fitted:
            self._fitted[dependence] = Curves(self._hazard, self._cox.grid, dependence)
        return self._fitted[dependence]

    def _loadings(self, query: Query) -> Floats:
        grid, curves = self._cox.grid, self._fit(query.dependence)
        points = np.arange(len(curves.survival))[:, None] == curves.passed(query.positions)
        return curves.loadings(np.column_stack([grid.widths(curves.steps, self._horizon), points]))
