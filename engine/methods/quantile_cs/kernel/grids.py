"""The grids of coefficients that the paper's variant tries."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean
from ....core.errors import EstimationError
from ....execution.runtime import Runtime
from .inputs import Options, Regression, has_full_rank
from .nodes import place_nodes
from .recommended import recommended_sets

_GIVE_A_GRID = "Under tuning.grid, give each term's {low, high, step}."


def grid_size(n_terms: int, options: Options) -> int:
    """Count the coefficient vectors of one quantile's grid."""
    if options.grid:
        return math.prod(axis.size for axis in options.grid)
    return int(_default_values(n_terms) ** n_terms)


def paper_grids(
    regression: Regression, copulas: Sequence[Archimedean], options: Options, runtime: Runtime
) -> list[tuple[Floats, ...]]:
    """Return each quantile's values for each term: the user's, or around the recommended set."""
    if options.grid:
        return [options.grid] * len(options.quantiles)
    pilot = Options(options.quantiles, options.level, options.resamples, options.seed)
    layout = place_nodes(regression, pilot)
    if not layout.nodes or not has_full_rank(layout.points):
        raise EstimationError(
            f"there are too few rows to choose a grid. {_GIVE_A_GRID}", key="tuning.grid"
        )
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
        n_values = _default_values(regression.n_terms)
        grids.append(tuple(np.linspace(box.low - margin, box.high + margin, n_values).T))
    return grids


def _default_values(n_terms: int) -> int:
    return {1: 401, 2: 101, 3: 25, 4: 13}.get(n_terms, 9)
