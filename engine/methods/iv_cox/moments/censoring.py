"""Working models of the observed hazards, and the weights that undo censoring."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copulas import Archimedean
from ....core.ridge_cox import RidgeCox, ridge_cox
from ....core.row_curves import MAX_HAZARD, row_curves
from .bins import Bins
from .problem import Study
from .regressors import Regressors

LEAST_UNCENSORED = 0.01  # follow-up has ended when the chance to be uncensored is smaller
_TINY, _ROUNDING = 1e-300, 1e-9
_WINDOWS = 3  # of time, each with about the same share of a hazard's exits
_RIDGE = 1e-3  # against weights that sum to 1: a penalty of 1 in a thousand rows


@dataclass(frozen=True, slots=True)
class Hazard:
    """A Cox model on (Z, W, X) in one or a few windows of time, which are the first axis.

    A censoring's increment falls just before its bin.
    """

    increments: Floats  # by bin; 0 outside the window
    risk: Floats  # by row
    effects: Floats  # the treatment's coefficients

    def cumulative(self, bins: Ints, rows: Ints) -> Floats:
        return np.cumsum(self.increments, axis=1)[:, bins].T @ self.risk[:, rows]

    def moved(self, bins: Ints, rows: Ints, offsets: Floats) -> Floats:
        by_node = np.cumsum(self.increments, axis=1).T[bins, None] * np.exp(
            offsets @ self.effects.T
        )
        moved: Floats = by_node @ self.risk[:, rows]
        return moved


@dataclass(frozen=True, slots=True)
class Censoring:
    independent: Hazard
    drop_out: Hazard | None = None  # the censoring that a copula ties to the event
    event: Hazard | None = None
    untied: Hazard | None = None  # the drop-out in one window

    def under(self, copula: Archimedean | None) -> Censoring:
        """At a tau of 0 there is one window, as without a copula."""
        return self if copula and copula.tau else replace(self, drop_out=self.untied)

    def ends_early(self) -> Flags:
        """Flag the rows that had hardly a chance to be followed to the last bin."""
        hazards = (each for each in (self.independent, self.untied) if each)
        total = sum(each.increments.sum(axis=1) @ each.risk for each in hazards)
        return np.asarray(total > -np.log(LEAST_UNCENSORED))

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
        """Return c rho at some bins, had the treatment moved by each offset; (bins, nodes, rows).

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


def fit_censoring(
    study: Study, regressors: Regressors, bins: Bins, prognosis: Floats, dependent: bool
) -> Censoring:
    """Censorings after the last bin change no weight, so they do not enter the fit.

    Dependence makes the observed hazards non-proportional, even if the true ones are not. So their
    fits are corrected in each window, along Z, h and the covariates' ``prognosis``.
    """
    n_effects, shares = regressors.n_effects, regressors.shares
    cox = partial(ridge_cox, penalty=_RIDGE, weights=shares, ties="midpoint")

    def hazard(fits: list[RidgeCox], effects: Floats | float = 0.0) -> Hazard:
        increments = np.zeros((len(fits), bins.count))
        for own, each in zip(increments, fits, strict=True):
            own[each.baselines[0].times.astype(np.int64)] = each.baselines[0].grouped
        risk = np.exp([each.linear_predictor for each in fits]).reshape(-1, shares.size)
        slopes = np.reshape([each.coefficients[:n_effects] for each in fits], (-1, n_effects))
        return Hazard(increments, risk, effects + slopes)

    def overall(place: Floats, happened: Flags) -> Hazard:
        return hazard([cox(place, happened, regressors.columns)] if happened.any() else [])

    def by_window(place: Floats, happened: Flags, whole: Hazard) -> Hazard:
        if not happened.any():
            return whole
        varying = np.column_stack([regressors.treatment, regressors.predicted, prognosis])
        in_bin, offset = np.where(happened, place, 0).astype(np.int64), np.log(whole.risk[0])
        mass = np.bincount(in_bin, shares * happened)
        window = ((np.cumsum(mass) - mass / 2) / mass.sum() * _WINDOWS + _ROUNDING).astype(np.int64)
        exits = (happened & (window[in_bin] == each) for each in np.unique(window[mass > 0]))
        return hazard([cox(place, each, varying, offset=offset) for each in exits], whole.effects)

    lost = ~bins.failed & (bins.n_entered < bins.count)
    entered = bins.n_entered.astype(np.float64)
    place = entered - 0.5 * bins.failed
    if not dependent:
        return Censoring(overall(place, lost))
    planned = lost & (False if study.administrative is None else study.administrative)
    place += 0.25 * planned  # at a tie, drop-out comes first
    dropping, failing = (place, lost & ~planned), (entered - 1.0, bins.failed)
    untied = overall(*dropping)
    drop_out, event = by_window(*dropping, untied), by_window(*failing, overall(*failing))
    return Censoring(overall(place, planned), drop_out, event, untied)
