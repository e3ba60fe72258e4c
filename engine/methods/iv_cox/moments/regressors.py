"""Standardised columns, and the linear first stage."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.first_stage import robust_f
from ....core.influence import Sampling
from ....core.least_squares import orthonormal_basis, residuals, standardise
from ..shared.columns import columns_of, is_category
from .problem import Study

_ROUNDING = 1e-7  # of a standardised column


@dataclass(frozen=True, slots=True)
class Regressors:
    """Centred columns of shape (rows, columns). All but a treatment's dummies have an SD of 1."""

    shares: Floats  # the rows' weights, summing to 1
    columns: Floats  # Z, W and X side by side
    names: tuple[str, ...]
    n_effects: int
    n_instruments: int
    centre: Floats  # of the treatment's columns
    scales: Floats  # of all columns: a coefficient over its scale is in the user's units
    predicted: Floats  # h: the instruments' prediction of each treatment column, net of X
    surplus: Floats  # the directions of W, net of X, that h leaves over
    unexplained: Floats  # the treatment less its regression on W and X
    first_stage_f: Floats  # by treatment column

    @property
    def treatment(self) -> Floats:
        return self.columns[:, : self.n_effects]

    @property
    def instruments(self) -> Floats:
        return self.columns[:, self.n_effects : self.n_effects + self.n_instruments]

    @property
    def covariates(self) -> Floats:
        return self.columns[:, self.n_effects + self.n_instruments :]

    @property
    def structural(self) -> Floats:
        """The regressors of the hazard: Z, then X."""
        return np.hstack([self.treatment, self.covariates])

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of ``structural``."""
        return self.names[: self.n_effects] + self.names[self.n_effects + self.n_instruments :]

    @property
    def scale(self) -> Floats:
        """The scales of ``structural``."""
        return np.delete(self.scales, self.n_effects + np.arange(self.n_instruments))

    @property
    def all_comply(self) -> bool:
        """Whether the instruments and covariates determine the treatment."""
        return bool(np.abs(self.unexplained).max() < _ROUNDING)


def regressors_of(study: Study) -> Regressors:
    sampling = study.sampling
    shares = sampling.weights / sampling.weights.sum()
    taken = columns_of(study.treatment)
    assigned = np.hstack([columns_of(each) for each in study.instruments])
    given = np.empty((shares.size, 0)) if study.covariates is None else study.covariates
    n_effects, first_covariate = len(taken.T), len(taken.T) + len(assigned.T)
    columns, centre, scale = standardise(np.hstack([taken, assigned, given]), shares)
    if is_category(study.treatment):
        columns[:, :n_effects] *= scale[:n_effects]
        scale[:n_effects] = 1.0
    exogenous = orthonormal_basis(columns[:, first_covariate:], shares)
    net = residuals(columns[:, :first_covariate], exogenous, shares)
    basis = orthonormal_basis(net[:, n_effects:], shares)
    slopes = basis.T @ (shares[:, None] * net[:, :n_effects])
    directions = np.linalg.svd(slopes)[0]
    return Regressors(
        shares=shares,
        columns=columns,
        names=study.names or tuple(f"column {place + 1}" for place in range(scale.size)),
        n_effects=n_effects,
        n_instruments=len(assigned.T),
        centre=centre[:n_effects],
        scales=scale,
        predicted=basis @ (slopes / np.linalg.norm(slopes, axis=0)),
        surplus=basis @ directions[:, n_effects:],
        unexplained=net[:, :n_effects] - basis @ slopes,
        first_stage_f=_conditional_f(net[:, :n_effects], basis, slopes, sampling),
    )


def _conditional_f(treatment: Floats, basis: Floats, slopes: Floats, sampling: Sampling) -> Floats:
    """Return the robust F of each column net of the others' predictions, on its own df.

    This is Sanderson and Windmeijer's (2016) F, and the usual one for a single column. It is small
    if the instruments move two treatment levels strongly but alike.
    """
    n_instruments, n_effects = slopes.shape
    own = treatment @ np.linalg.pinv(slopes.T @ slopes)
    statistics = robust_f(own, basis, basis[:, :0], sampling)
    conditional: Floats = statistics * n_instruments / (n_instruments - n_effects + 1)
    return conditional
