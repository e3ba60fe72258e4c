"""Rows that are alike in every role, as in registers with few covariates, are worked on once."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from .problem import Study
from .regressors import Regressors


@dataclass(frozen=True, slots=True)
class Repeats:
    """What variances need to know of the rows behind each distinct one, which stay independent."""

    spread: Floats  # the root of their summed squared shares
    largest_part: Floats  # of one of them in that sum


def without_repeats(study: Study, regressors: Regressors) -> tuple[Study, Regressors, Repeats]:
    """Merge alike neighbours, which a sorted sample makes of all alike rows; shares add up."""
    shares, differs = regressors.shares, study.time[1:] != study.time[:-1]
    for key in (study.event, study.administrative, *regressors.columns.T):
        if key is not None:
            differs |= key[1:] != key[:-1]
    if study.cluster is not None or differs.all():
        return study, regressors, Repeats(shares, np.ones(shares.size))
    rows = np.flatnonzero(np.append(True, differs))
    summed, squares = np.add.reduceat(shares, rows), np.add.reduceat(shares**2, rows)
    return (
        Study(
            time=study.time[rows],
            event=study.event[rows],
            treatment=study.treatment[rows],
            instruments=tuple(each[rows] for each in study.instruments),
            covariates=None if study.covariates is None else study.covariates[rows],
            weights=summed,
            administrative=None if study.administrative is None else study.administrative[rows],
        ),
        replace(
            regressors,
            shares=summed,
            columns=regressors.columns[rows],
            predicted=regressors.predicted[rows],
            surplus=regressors.surplus[rows],
            unexplained=regressors.unexplained[rows],
        ),
        Repeats(np.sqrt(squares), np.maximum.reduceat(shares, rows) ** 2 / squares),
    )
