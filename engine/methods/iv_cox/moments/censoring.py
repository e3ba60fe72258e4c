"""Working models of the observed hazards, and the weights that undo censoring."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copulas import Archimedean
from ....core.ridge_cox import ridge_cox
from ....core.row_curves import MAX_HAZARD, row_curves
from .bins import Bins
from .problem import Study
from .regressors import Regressors

_TINY = 1e-300
_RIDGE = 1e-3  # against weights that sum to 1: a penalty of 1 in a thousand rows


@dataclass(frozen=True, slots=True)
class Hazard:
    """A Cox model on (Z, W, X). A censoring's increment falls just before its bin."""

    increments: Floats  # by bin
    risk: Floats  # by row
    effects: Floats  # the treatment's coefficients

    def cumulative(self, bins: Ints, rows: Ints) -> Floats:
        return np.outer(np.cumsum(self.increments)[bins], self.risk[rows])

    def moved(self, bins: Ints, rows: Ints, offsets: Floats) -> Floats:
        return self.cumulative(bins, rows)[:, None] * np.exp(offsets @ self.effects)[:, None]


@dataclass(frozen=True, slots=True)
class Censoring:
    independent: Hazard
    drop_out: Hazard | None = None  # the censoring that a copula ties to the event
    event: Hazard | None = None

    def own_weights(
        self, copula: Archimedean | None, rows: Ints, n_bins: int
    ) -> tuple[Floats, Floats]:
        """Return the weights of surviving each bin, and of failing in it; shape (bins, rows).

        Each is the chance without censoring over the chance of being observed. With S the
        copula-graphic curve and m the chance that neither event nor drop-out has happened, they
        are c = S / m and c rho = dS / dm, where rho is the true hazard over the observed one.
        """
        bins = np.arange(n_bins)
        inverse = _inverse_survival(self.independent.cumulative(bins, rows))
        if copula is None or self.event is None or self.drop_out is None:
            return inverse, inverse
        event = self.event.cumulative(bins, rows)
        after = np.minimum(event + self.drop_out.cumulative(bins, rows), MAX_HAZARD)
        step = np.minimum(np.diff(event, axis=0, prepend=0.0), after)
        survival = row_curves(after - step, after, copula).survival
        inverse *= np.exp(after)
        fall = -np.diff(survival, axis=0, prepend=1.0)
        return inverse * survival, inverse * fall / np.maximum(np.expm1(step), _TINY)

    def node_weights(
        self, copula: Archimedean | None, rows: Ints, bins: Ints, offsets: Floats
    ) -> Floats:
        """Return c rho at a few bins, had the treatment moved by each offset; (bins, nodes, rows).

        The curve takes one step from each of these bins to the next. That is rough, and enough:
        the nodes' weights only steady the row's own, and any function of (E, W, X) would be valid.
        """
        inverse = _inverse_survival(self.independent.moved(bins, rows, offsets))
        if copula is None or self.event is None or self.drop_out is None:
            return inverse
        event = self.event.moved(bins, rows, offsets)
        after = event + self.drop_out.moved(bins, rows, offsets)
        step = np.diff(after, axis=0, prepend=0.0)
        share = np.diff(event, axis=0, prepend=0.0) / np.maximum(step, _TINY)
        curves = row_curves(after - step, after, copula, share)
        return inverse * curves.survival * _inverse_survival(after) * curves.slope_after


def _inverse_survival(hazard: Floats) -> Floats:
    return np.exp(np.minimum(hazard, MAX_HAZARD))


def fit_censoring(study: Study, regressors: Regressors, bins: Bins, dependent: bool) -> Censoring:
    """Censorings after the last bin change no weight, so they do not enter the fit."""

    def fit(place: Floats, happened: Flags) -> Hazard:
        increments = np.zeros(bins.count)
        if not happened.any():
            return Hazard(increments, np.ones(place.size), np.zeros(regressors.n_effects))
        cox = ridge_cox(
            place, happened, regressors.columns, penalty=_RIDGE, weights=shares, ties="midpoint"
        )
        increments[cox.baselines[0].times.astype(np.int64)] = cox.baselines[0].grouped
        risk = np.exp(cox.linear_predictor)
        return Hazard(increments, risk, cox.coefficients[: regressors.n_effects])

    shares, lost = regressors.shares, ~bins.failed & (bins.n_entered < bins.count)
    entered = bins.n_entered.astype(np.float64)
    place = entered - 0.5 * bins.failed
    if not dependent:
        return Censoring(fit(place, lost))
    planned = lost & (False if study.administrative is None else study.administrative)
    place += 0.25 * planned  # at a tie, drop-out comes first
    return Censoring(
        fit(place, planned), fit(place, lost & ~planned), fit(entered - 1.0, bins.failed)
    )
