"""Working curves under one assumption on drop-out, and how they respond to their hazards."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.copulas import INDEPENDENCE, Archimedean
from ....core.row_curves import carried_sums, row_curves
from .grid import Grid
from .hazards import later_sums

Dependence = Archimedean | None  # None is the worst case: to drop out is to have the event


@dataclass(frozen=True, slots=True)
class Query:
    """The restricted mean, and then survival at some positions, under one dependence."""

    dependence: Dependence
    positions: Ints


class ArmModel(Protocol):
    """An estimate of one arm's survival curve."""

    def survival(self, dependence: Dependence, n_steps: int) -> Floats:
        """Return survival at the positions 0 to ``n_steps``."""

    def unfollowed(self, positions: Ints) -> Floats:
        """Return the survival that is owed to rows whose like is hardly ever followed that far."""

    def influence(self, queries: Sequence[Query]) -> Callable[[Ints], Floats]:
        """Return a function from some rows to their influences, of shape (rows, estimates)."""


class Curves:
    """One curve per column of ``hazard``, which is L = -log m at each position.

    If the hazard of step s rises by e_s, and E is the running sum of e, then to first order

        psi(S_k) dS_k / S_k = -sum over event steps j <= k of Delta_j [psi(m) E].
    """

    def __init__(self, hazard: Floats, grid: Grid, dependence: Dependence) -> None:
        self.n_steps = len(hazard) - 1
        self.steps = np.flatnonzero(grid.is_event[: self.n_steps] | (dependence is None))
        self._rows = row_curves(
            hazard[self.steps], hazard[self.steps + 1], dependence or INDEPENDENCE
        )
        self.survival = np.vstack([np.ones(hazard.shape[1]), self._rows.survival])

    def passed(self, positions: Ints) -> Ints:
        """Return the rows of ``survival`` that hold at these positions."""
        return np.searchsorted(self.steps, positions)

    def changes(self, running: Floats, passed: Ints, curve: Ints | None = None) -> Floats:
        """Return dS at some rows of ``survival``, for each column of E and the curve that it moves.

        E is given by position, and is constant beyond its last.
        """
        size, last = int(passed.max(initial=0)), len(running) - 1

        def chosen(values: Floats) -> Floats:
            return values if curve is None else values.take(curve, axis=1)

        steps, terms = self.steps[:size], np.zeros((size + 1, running.shape[1]))
        terms[1:] = chosen(self._rows.slope_before[:size]) * running[np.minimum(steps, last)]
        terms[1:] -= chosen(self._rows.slope_after[:size]) * running[np.minimum(steps + 1, last)]
        terms[1:] = carried_sums(terms[1:], chosen(self._rows.carry[:size]))
        return chosen(self.survival[passed]) * terms[passed]

    def loadings(self, coefficients: Floats) -> Floats:
        """Return the derivative, in each step's hazard, of sums of coefficients times survival.

        This is ``changes`` transposed. Columns are curves or, for a single curve, several sums.
        """
        rows = self._rows
        terms = coefficients[1:] * rows.survival
        carry = np.concatenate([rows.carry[:1], rows.carry[:0:-1]])  # the first is never used
        reach = carried_sums(terms[::-1], carry)[::-1]
        by_step = np.zeros((self.n_steps, reach.shape[1]))
        by_step[self.steps] = reach * (rows.slope_before - rows.slope_after)
        by_step = later_sums(by_step)
        by_step[self.steps] -= reach * rows.slope_after
        return by_step
