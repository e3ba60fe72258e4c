"""How strongly the instrument moves the treatment."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...data.sample import Factor, Sample

_ROUNDING = 1e-10  # on a squared correlation


@dataclass(frozen=True, slots=True)
class FirstStage:
    cell_rows: Ints  # shape (levels, arms)
    cell_events: Ints
    f_statistic: float  # 0 if some contrast of the levels is not moved; infinite if all comply


def factors(sample: Sample) -> tuple[Factor, Factor]:
    """Return the treatment and the instrument, which the method's roles guarantee."""
    assert sample.treatment is not None and isinstance(sample.instrument, Factor)
    return sample.treatment, sample.instrument


def _cell_counts(sample: Sample, chosen: Flags | None = None) -> Ints:
    """Count all rows, or the chosen ones, by treatment level and instrument arm."""
    treatment, instrument = factors(sample)
    shape = (len(treatment.levels), len(instrument.levels))
    counts = np.bincount(treatment.codes * shape[1] + instrument.codes, chosen, math.prod(shape))
    return counts.astype(np.int64).reshape(shape)


def first_stage(sample: Sample) -> FirstStage:
    """Return the counts and the Cragg-Donald statistic, which for two levels is the usual F.

    With r the least canonical correlation between the treatment's and the instrument's dummies,
    both net of d covariates, and K arms: F = r² / (1 - r²) (n - K - d) / (K - 1).
    """
    treatment, instrument = factors(sample)
    covariates = sample.covariate_matrix()
    exogenous = _basis(covariates - covariates.mean(axis=0))
    taken, assigned = (_net_basis(each.columns(), exogenous) for each in (treatment, instrument))
    squared = float(np.linalg.svd(assigned.T @ taken, compute_uv=False).min()) ** 2
    n_arms = len(instrument.levels)
    if squared < _ROUNDING or squared > 1 - _ROUNDING:
        f_statistic = 0.0 if squared < _ROUNDING else math.inf
    else:
        residual_df = sample.n - n_arms - covariates.shape[1]
        f_statistic = squared / (1 - squared) * residual_df / (n_arms - 1)
    return FirstStage(_cell_counts(sample), _cell_counts(sample, sample.event), f_statistic)


def _net_basis(columns: Floats, exogenous: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    return _basis(centred - exogenous @ (exogenous.T @ centred))


def _basis(columns: Floats) -> Floats:
    return np.asarray(np.linalg.qr(columns)[0], dtype=np.float64)
