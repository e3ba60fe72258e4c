"""Checks of the test's assumptions, and the log-rank tests that a user would run next."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ....core.arrays import Floats
from ....core.log_rank import UNDEFINED, ChiSquare, log_rank
from ..shared.power import FirstStage, levels_to_describe
from .strata import Strata


@dataclass(frozen=True, slots=True)
class Diagnostics:
    censoring: ChiSquare  # does censoring differ by instrument within strata?
    strength: ChiSquare  # Pearson's test of instrument by treatment, summed over profiles
    kendall_tau: float  # tau-b of instrument and treatment, in the order of their levels
    treatment: ChiSquare  # log-rank, ignoring covariates
    treatment_by_profile: tuple[ChiSquare, ...]
    intention_to_treat: ChiSquare  # log-rank of the instrument, stratified by profile
    instrument: ChiSquare  # the same, ignoring covariates
    first_stages: tuple[FirstStage, ...]  # one effect of the instrument for all profiles


def diagnose(strata: Strata) -> Diagnostics:
    time, event, arm = strata.slot_time[strata.row_slot], strata.row_event, strata.row_arm
    stratum = strata.row_stratum
    profile, level = strata.profile[stratum], strata.level[stratum]
    # Strata are in lexical order, so those of one profile are neighbours, and so are their rows.
    edges = np.searchsorted(strata.profile, np.arange(strata.n_profiles + 1))
    spans = [slice(*pair) for pair in pairwise(edges)]
    row_spans = [slice(strata.row_start[s.start], strata.row_start[s.stop]) for s in spans]
    by_level = np.zeros((strata.level.max() + 1, strata.n_arms))
    np.add.at(by_level, strata.level, strata.cell_size)
    return Diagnostics(
        censoring=log_rank(time, event, arm, strata=stratum, of_censoring=True),
        strength=_pearson([strata.cell_size[span] for span in spans]),
        kendall_tau=_kendall_tau_b(by_level),
        treatment=log_rank(time, event, level),
        treatment_by_profile=tuple(log_rank(time[s], event[s], level[s]) for s in row_spans),
        intention_to_treat=log_rank(time, event, arm, strata=profile),
        instrument=log_rank(time, event, arm),
        first_stages=_first_stages(strata, by_level),
    )


def _first_stages(strata: Strata, by_level: Floats) -> tuple[FirstStage, ...]:
    """Regress each level on the instrument and the profiles, from the counts alone.

    Pearson's sum spends degrees of freedom on every profile, so in thin cells it makes a strong
    instrument look weak. This does not.
    """
    groups, size = strata.group_size, strata.group_size.sum(axis=1)
    shares = groups / size[:, None]
    scatter = np.diag(groups.sum(axis=0)) - groups.T @ shares
    eigenvalues, eigenvectors = np.linalg.eigh(scatter)
    real = eigenvalues > 1e-9 * size.sum()
    inverse = (eigenvectors[:, real] / eigenvalues[real]) @ eigenvectors[:, real].T
    df = int(real.sum())
    stages = []
    for level in levels_to_describe(len(by_level)):
        in_level = strata.cell_size.sum(axis=1) * (strata.level == level)
        taken = np.bincount(strata.profile, in_level)
        cross, total = by_level[level] - taken @ shares, float(taken @ (1 - taken / size))
        coefficients = inverse @ cross
        unexplained = max(1 - float(cross @ coefficients) / total, 0.0) if total else 0.0
        freedom = float(size.sum()) - size.size - df
        statistic = freedom * (1 / max(unexplained, 1e-12) - 1) if total else 0.0
        p_value = ChiSquare(statistic, df).p_value
        stages.append(FirstStage(level, coefficients, unexplained, statistic, df, p_value))
    return tuple(stages)


def _pearson(tables: list[Floats]) -> ChiSquare:
    statistic, df = 0.0, 0
    for table in tables:
        table = table[:, table.any(axis=0)]
        expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        statistic += float(((table - expected) ** 2 / expected).sum())
        df += (table.shape[0] - 1) * (table.shape[1] - 1)
    return ChiSquare(statistic, df) if df else UNDEFINED


def _kendall_tau_b(table: Floats) -> float:
    """From the cross-table, which spares importing ``scipy.stats`` and sorting the rows."""
    lower_rows = table.sum(axis=0) - np.cumsum(table, axis=0)
    to_the_left = np.cumsum(lower_rows, axis=1) - lower_rows
    to_the_right = lower_rows.sum(axis=1, keepdims=True) - to_the_left - lower_rows
    untied = [(table.sum() ** 2 - (table.sum(axis=axis) ** 2).sum()) / 2 for axis in (0, 1)]
    return float((table * (to_the_right - to_the_left)).sum() / np.sqrt(untied[0] * untied[1]))
