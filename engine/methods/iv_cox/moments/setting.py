"""Everything that is fixed before the equations are solved, whatever the copula's tau."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.influence import Sampling
from ....core.ridge_cox import RidgeCox
from ..shared.periods import LONG_PERIOD
from .bins import Bins, baseline_basis, bin_times
from .censoring import Censoring, fit_censoring
from .comparisons import ordinary_cox
from .conditions import Conditions, conditions_of
from .nodes import Nodes, nodes_of
from .problem import MomentOptions, Study
from .regressors import Regressors
from .repeats import Repeats, without_repeats

_TAIL_SHARE = 0.02  # of the rows; times with fewer at risk are left out
_PENALTY_PER_ROOT_EVENT, _LARGEST_PENALTY = 0.25, 0.005  # the second is per event
_WHOLE_FROM = 0.15  # share of the rows that fail in the heaviest period
# Whole periods leave the baseline unidentified unless this share of the rows had no choice.
_ENOUGH_CERTAIN = 0.1
_NOTABLE_SHARE = 0.049  # of the rows, whose follow-up ends early
# Placing a share h of the rows within one period moves a curve by up to about h² √n / 2 errors.
_LARGEST_PLACING_ERROR = 2.0


@dataclass(frozen=True, slots=True)
class Setting:
    """Its rows are the distinct ones: see ``repeats``."""

    options: MomentOptions
    sampling: Sampling
    repeats: Repeats
    regressors: Regressors
    structural: Floats  # Z and X
    bins: Bins
    basis: Floats  # B, shape (bins, terms)
    pilot: RidgeCox  # the naive fit to the binned times
    pilot_increments: Floats
    nodes: list[Nodes]
    by_whole_periods: bool  # see ``recensoring``
    penalty: float  # on the squared differences of gamma
    event: Flags  # also of the rows that fail after the last bin
    censoring: Censoring
    some_end_early: bool  # see ``recensoring``
    conditions: Conditions
    inflation: float  # of a variance: events / (events - parameters)

    @property
    def effects(self) -> slice:
        """The place of b in θ."""
        return slice(0, self.regressors.n_effects)

    @property
    def slopes(self) -> slice:
        """The place of β."""
        return slice(self.regressors.n_effects, len(self.structural.T))

    @property
    def baseline(self) -> slice:
        """The place of gamma."""
        return slice(len(self.structural.T), len(self.structural.T) + len(self.basis.T))

    @property
    def start(self) -> Floats:
        """θ of the naive fit."""
        return np.append(self.pilot.coefficients, np.zeros(len(self.basis.T)))

    @property
    def knots(self) -> Ints:
        """The bins at which the nodes' censoring weights are taken."""
        return np.arange(self.bins.count) if self.some_end_early else self.basis.argmax(axis=0)

    @property
    def places_events(self) -> bool:
        """Whether the answer rests on where the model places events within their period."""
        return not (self.regressors.all_comply or (self.by_whole_periods and self.bins.count > 1))

    @property
    def is_coarse(self) -> bool:
        """Whether that placing biases the coefficients."""
        return self.places_events and self.bins.heaviest >= LONG_PERIOD

    @property
    def has_curve_limits(self) -> bool:
        """Whether it moves the curves by less than their limits allow for."""
        error = self.bins.heaviest**2 / float(np.linalg.norm(self.repeats.spread))
        return not (self.is_coarse or (self.places_events and error > _LARGEST_PLACING_ERROR))

    def increments(self, theta: Floats) -> Floats:
        """Return the baseline hazard's increment in each bin."""
        increments: Floats = self.pilot_increments * np.exp(self.basis @ theta[self.baseline])
        return increments


def prepare(study: Study, regressors: Regressors, options: MomentOptions) -> Setting:
    """Raises ``EstimationError`` if the naive Cox fit has no finite estimate."""
    n_events = int(study.event.sum())
    study, regressors, repeats = without_repeats(study, regressors)
    sampling = study.sampling
    tail_share = 0.0 if regressors.all_comply else _TAIL_SHARE  # nothing is recensored
    bins = bin_times(study.time, study.event, regressors.shares, options.hazard_bins, tail_share)
    basis, structural = baseline_basis(bins.count, options.baseline_terms), regressors.structural
    place = bins.n_entered.astype(np.float64)
    pilot = ordinary_cox(place, bins.failed, structural, regressors.terms, sampling, "midpoint")
    nodes = nodes_of(study, regressors, bins)
    certain = sum(regressors.shares[each.rows].sum() for each in nodes if each.is_certain)
    n_parameters = len(structural.T) + len(basis.T)
    slopes = pilot.coefficients[regressors.n_effects :]
    prognosis = regressors.covariates @ slopes
    censoring = fit_censoring(study, regressors, bins, prognosis, bool(options.copulas))
    return Setting(
        options=options,
        sampling=sampling,
        repeats=repeats,
        regressors=regressors,
        structural=structural,
        bins=bins,
        basis=basis,
        pilot=pilot,
        pilot_increments=pilot.baselines[0].grouped,
        nodes=nodes,
        by_whole_periods=bins.heaviest >= _WHOLE_FROM and certain >= _ENOUGH_CERTAIN,
        penalty=_penalty(study, regressors, bins),
        event=study.event,
        censoring=censoring,
        some_end_early=bool(regressors.shares @ censoring.ends_early() > _NOTABLE_SHARE),
        conditions=conditions_of(regressors, repeats.spread, slopes, len(basis.T)),
        inflation=n_events / max(n_events - n_parameters, n_events / 2),
    )


def _penalty(study: Study, regressors: Regressors, bins: Bins) -> float:
    """The penalty fades with the number of distinct events, so that it leaves no lasting bias."""
    columns = regressors.columns[bins.failed]
    columns *= np.sqrt(np.arange(len(columns.T)) + np.pi)  # so that distinct rows sum differently
    rank = np.unique(study.time[bins.failed], return_inverse=True)[1]
    n_distinct = np.unique(rank + columns.sum(axis=1)).size
    per_event = min(_LARGEST_PENALTY, _PENALTY_PER_ROOT_EVENT / n_distinct**0.5)
    return float(per_event * (regressors.shares @ bins.failed))
