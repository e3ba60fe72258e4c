"""Categorical covariates that only merge the levels of another, as region does those of site."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...specs.data import DataSpec
from .log import Log
from .sample import Factor, Variable


def without_nested(
    covariates: Sequence[Variable], spec: DataSpec, log: Log
) -> tuple[Variable, ...]:
    """Leave out, with a warning, each covariate for which a finer one already adjusts.

    One that is wanted for its own sake stays, and is refused as collinear: in a regression without
    a treatment, or as part of an added term.
    """
    if spec.treatment is None and spec.treatment_time is None:
        return tuple(covariates)
    wanted = {*spec.splines, *(name for names in spec.interactions for name in names)}
    kept = []
    for each in covariates:
        finer = next((other for other in covariates if _merges_levels(each, other)), None)
        if finer is None or each.name in wanted:
            kept.append(each)
        else:
            log.warn(
                "nested_covariate",
                f'"{each.name}" is not used: it only merges levels of "{finer.name}", which '
                "adjusts for it too. Remove it from the covariates.",
            )
    return tuple(kept)


def _merges_levels(coarse: Variable, fine: Variable) -> bool:
    if not (isinstance(coarse, Factor) and isinstance(fine, Factor)):
        return False
    if not 1 < len(coarse.levels) < len(fine.levels):
        return False
    merged_into = np.zeros(len(fine.levels), dtype=np.int64)
    merged_into[fine.codes] = coarse.codes
    return bool((merged_into[fine.codes] == coarse.codes).all())
