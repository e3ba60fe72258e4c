"""How well each arm's rows stand for the population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats
from ..shared.arms import Arm
from .balance import Balance
from .columns import Columns
from .corrected import CorrectedArm
from .propensity import Propensity
from .responses import ArmEstimator
from .rows import EVENT, Rows

RARE_IN_ARM = 10.0  # a stabilised weight: that of a chance of 0.05 where the arms are equally large
_PROPENSITY_BINS = 25


@dataclass(frozen=True, slots=True)
class Weighting:
    """The weights of one arm."""

    effective_size: float  # after weighting
    effective_events: float
    rare_share: float = 0.0  # of the population, whose like is rare in this arm
    largest_weight: float = 1.0  # stabilised, before the cap
    cap: float = np.nan
    capped_share: float = 0.0


@dataclass(frozen=True, slots=True)
class Diagnostics:
    """Those of one comparison."""

    weighting: tuple[Weighting, ...]  # control, treated
    balance: Balance
    propensities: Floats  # (2, bins): each arm's histogram of the chance of being treated
    largest_variance_share: float  # of one row or cluster, in a bound on the restricted mean
    sparse_profiles: tuple[str, ...]


def weighting(rows: Rows, estimator: ArmEstimator) -> tuple[Floats, Weighting]:
    """Return the rows' shares of their arm, and a summary of them."""
    model, in_arm = estimator.model, rows.arm == estimator.arm.code
    factor = in_arm * (model.stabilised if isinstance(model, CorrectedArm) else 1.0)
    sizes = rows.effective_size(factor), rows.effective_size(factor * (rows.cause == EVENT))
    shares = rows.weights * factor / (rows.weights @ factor)
    if not isinstance(model, CorrectedArm):
        return shares, Weighting(*sizes)
    rare = float(model.target.shares @ (model.stabilised > RARE_IN_ARM))
    return shares, Weighting(*sizes, rare, float(factor.max()), model.cap, model.capped_share)


def propensity_histograms(rows: Rows, chances: Floats, arms: Sequence[Arm]) -> Floats:
    control, treated = (chances[arm.code] for arm in arms)
    scaled = _PROPENSITY_BINS * treated / (control + treated)
    bins = np.minimum(scaled, _PROPENSITY_BINS - 1).astype(np.int64)
    sums = np.array(
        [np.bincount(bins[a.rows], rows.weights[a.rows], _PROPENSITY_BINS) for a in arms]
    )
    shares: Floats = sums / sums.sum(axis=1, keepdims=True)
    return shares


def sparse_profiles(
    rows: Rows, columns: Columns, propensity: Propensity, arms: Sequence[Arm]
) -> Flags:
    """Flag the profiles that lie outside an arm's range of a term, or are rare in an arm."""
    is_sparse = np.zeros(len(columns.at_profiles), dtype=bool)
    plain = [column for column, term in enumerate(columns.terms) if not term.is_derived]
    for arm in arms if is_sparse.size else ():
        seen, wanted = columns.values[:, plain][arm.rows], columns.at_profiles[:, plain]
        is_sparse |= ((wanted < seen.min(axis=0)) | (wanted > seen.max(axis=0))).any(axis=1)
        share = rows.weights[arm.rows].sum() / rows.weights.sum()
        is_sparse |= share > RARE_IN_ARM * propensity.chances(columns.at_profiles)[arm.code]
    return is_sparse
