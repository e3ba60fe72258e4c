"""The grid of tau, and the grids of coefficients that the paper's variant tries."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....specs.methods.quantile_cs import QuantileCsSpec, QuantileCsTuning
from ...core.arrays import Floats
from ...core.copulas import Archimedean, tau_grid, tau_range
from ...core.errors import EstimationError
from ...execution.runtime import Runtime
from .nodes import place_nodes
from .recommended import recommended_sets
from .regression import Regression, has_full_rank

_TAU_STEPS = ((5_000, 0.05), (20_000, 0.025), (200_000, 0.01))  # (rows up to, step)
_GIVE_A_GRID = "Under tuning.grid, give each term's {low, high, step}."


def tau_step(n: int, tuning: QuantileCsTuning) -> float:
    """Each tau's set shrinks with n, and a true tau between two of them must not fall through."""
    return tuning.tau_step or next((step for limit, step in _TAU_STEPS if n <= limit), 0.005)


def taus_to_try(n: int, spec: QuantileCsSpec) -> list[float]:
    return tau_grid(*tau_range(spec.copula), tau_step(n, spec.tuning))


def grid_size(n_terms: int, tuning: QuantileCsTuning) -> int:
    """Count the coefficient vectors of one quantile's grid."""
    if tuning.grid:
        return math.prod(axis.size for axis in tuning.grid.values())
    return int(_default_values(n_terms) ** n_terms)


def paper_grids(
    regression: Regression, copulas: Sequence[Archimedean], spec: QuantileCsSpec, runtime: Runtime
) -> list[tuple[Floats, ...]]:
    """Return each quantile's values for each term: the user's, or around the recommended set."""
    tuning = spec.tuning
    if tuning.grid:
        axes = (tuning.grid[term] for term in regression.terms)
        grid = tuple(
            _rounded(axis.low + axis.step * np.arange(axis.size), axis.step) for axis in axes
        )
        return [grid] * len(tuning.quantiles)
    defaults = QuantileCsTuning(quantiles=tuning.quantiles)
    layout = place_nodes(regression, defaults)
    if not layout.nodes or not has_full_rank(layout.points):
        raise EstimationError(
            f"there are too few rows to choose a grid. {_GIVE_A_GRID}", key="tuning.grid"
        )
    pilot = spec.model_copy(update={"tuning": defaults})
    grids = []
    for sets in recommended_sets(regression, layout, copulas, pilot, runtime):
        box = sets.main
        if box.is_empty or box.unbounded.any():
            raise EstimationError(
                f"no grid can be chosen at quantile {sets.q:g}, where the recommended set is "
                f"{'empty' if box.is_empty else 'unbounded'}. {_GIVE_A_GRID}",
                key="tuning.grid",
            )
        margin = (box.high - box.low) / 2
        n_values = _default_values(len(regression.terms))
        grids.append(tuple(np.linspace(box.low - margin, box.high + margin, n_values).T))
    return grids


def _default_values(n_terms: int) -> int:
    return {1: 401, 2: 101, 3: 25, 4: 13}.get(n_terms, 9)


def _rounded(values: Floats, step: float) -> Floats:
    """Make 0.1 * 3 the 0.3 that the user meant, and a value meant as zero exactly that."""
    return np.array([round(value, 9 - math.floor(math.log10(step))) for value in values.tolist()])
