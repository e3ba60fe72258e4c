"""Working models of the three hazards. They are fitted once, whatever tau is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.newton import Maximum
from ....core.ridge_cox import RidgeCox, ridge_cox
from ....core.row_curves import sum_in_place
from .columns import Columns
from .grid import Grid, slot_causes
from .rows import Rows

STARTING_PENALTY = 10.0
_FEWEST_FAILURES = 5
_LARGEST_LOG_RISK = 25.0
_CERTAIN = 1e30  # the increment where everyone at risk fails: infinite, but safe to compute with


@dataclass(frozen=True, slots=True)
class Hazard:
    """Log hazard ratios for one cause."""

    common: Floats  # (columns,)
    by_arm: Floats  # (arms, columns): the common ones, plus what each arm's rows insist on
    freedom: float = 0.0  # the effective number of coefficients


def effective_freedom(fit: Maximum | RidgeCox) -> float:
    """Return the effective number of a ridge fit's penalised coefficients."""
    shrunk = fit.penalty * np.diag(np.linalg.inv(fit.information))
    return float((1 - shrunk)[fit.penalty > 0].sum())


def failures(rows: Rows, grid: Grid, cause: int) -> Flags | None:
    """Return the rows that end by this cause in the reported period; None if too few to fit."""
    failed: Flags = (rows.cause == cause) & (grid.slot <= 2 * grid.n_reported)
    return failed if rows.effective_size(failed) >= _FEWEST_FAILURES - 1e-9 else None


def fit_hazard(rows: Rows, grid: Grid, columns: Columns, cause: int) -> Hazard:
    """Fit a ridge Cox model stratified by arm, and then each arm's shrunken departure from it."""
    by_arm = np.zeros((int(rows.arm.max()) + 1, len(columns.terms)))
    failed, slot = failures(rows, grid, cause), grid.slot.astype(np.float64)
    if failed is None or not columns.terms:
        return Hazard(by_arm[0].copy(), by_arm)
    common = ridge_cox(
        slot,
        failed,
        columns.values,
        penalty=STARTING_PENALTY,
        blocks=columns.blocks,
        weights=rows.weights,
        strata=rows.arm,
        ties="midpoint",
    )
    by_arm += common.coefficients
    freedom = effective_freedom(common)
    for arm, coefficients in enumerate(by_arm):
        own = np.flatnonzero(rows.arm == arm)
        if failed[own].any():
            departure = ridge_cox(
                slot[own],
                failed[own],
                columns.values[own, : columns.n_linear],
                penalty=STARTING_PENALTY,
                blocks=columns.blocks[: columns.n_linear],
                weights=rows.weights[own],
                offset=common.linear_predictor[own],
                ties="midpoint",
            )
            coefficients[: columns.n_linear] += departure.coefficients
            freedom += effective_freedom(departure)
    return Hazard(common.coefficients, by_arm, freedom)


def log_risks(columns: Floats, coefficients: Floats) -> Floats:
    return np.clip(coefficients @ columns.T, -_LARGEST_LOG_RISK, _LARGEST_LOG_RISK)


@dataclass(frozen=True, slots=True)
class Baseline:
    """One arm's baseline hazard in each slot, for whichever cause the slot holds.

    With d the slot's weight, D its weight times risk, and A the same over all later slots, the
    increment is log(1 + D / A) d / D. When all risks are equal, that is Kaplan-Meier's.
    """

    weight: Floats
    risk: Floats
    later_risk: Floats

    @classmethod
    def of(cls, grid: Grid, slot: Ints, weights: Floats, risks: Floats) -> Baseline:
        """``risks`` has one row per cause, from the event on."""
        causes = slot_causes(grid)
        sums = np.array([np.bincount(slot, weights * each, causes.size) for each in risks], float)
        own = np.clip(causes - 1, 0, len(risks) - 1), np.arange(causes.size)
        weight = np.bincount(slot, weights, causes.size).astype(np.float64)
        return cls(weight, sums[own], later_sums(sums.T).T[own])

    @property
    def is_regular(self) -> Flags:
        """Slots in which some rows end, but not all."""
        regular: Flags = (self.weight > 0) & (self.later_risk > 0)
        return regular

    @property
    def increments(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            regular = np.log1p(self.risk / self.later_risk) * self.weight / self.risk
        return np.where(self.is_regular, regular, _CERTAIN * (self.weight > 0))

    def slopes(self) -> tuple[Floats, Floats, Floats]:
        """Return the increments' derivatives in d, D and A."""
        with np.errstate(divide="ignore", invalid="ignore"):
            increments, at_risk = self.increments, self.risk + self.later_risk
            slopes = (
                increments / self.weight,
                (self.weight / at_risk - increments) / self.risk,
                -self.weight / (at_risk * self.later_risk),
            )
        in_weight, in_risk, in_later = (np.where(self.is_regular, each, 0.0) for each in slopes)
        return in_weight, in_risk, in_later


def later_sums(values: Floats) -> Floats:
    """Return the sum of all later entries along the first axis."""
    sums = np.zeros_like(values)
    sums[:-1] = values[1:]
    return sum_in_place(sums[::-1])[::-1]


def earlier_sums(values: Floats) -> Floats:
    """Return the sums of the first 0, 1, ..., all entries along the first axis."""
    sums = np.zeros((len(values) + 1, *values.shape[1:]))
    sums[1:] = values
    return sum_in_place(sums)
