"""The Cox fits that the estimate is set beside."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Flags, Floats
from ....core.errors import EstimationError
from ....core.influence import Sampling
from ....core.least_squares import orthonormal_basis
from ....core.newton import NoMaximum
from ....core.notices import listing
from ....core.ridge_cox import RidgeCox, Ties, ridge_cox
from ..shared.estimates import Estimates
from .problem import Study
from .regressors import Regressors


def ordinary_cox(
    time: Floats,
    event: Flags,
    columns: Floats,
    terms: tuple[str, ...],
    sampling: Sampling,
    ties: Ties = "efron",
) -> RidgeCox:
    """Fit without a penalty. If that fails, a faint one shows which terms are at fault."""
    weights = sampling.weights
    try:
        return ridge_cox(time, event, columns, weights=weights, ties=ties)
    except NoMaximum:
        faint = ridge_cox(time, event, columns, weights=weights, penalty=1e-6 * weights.sum())
    vagueness = np.diag(np.linalg.inv(faint.information))
    names = listing(
        f'"{terms[int(each)]}"' for each in np.flatnonzero(vagueness > vagueness.max() / 4)
    )
    raise EstimationError(
        f"the Cox coefficient of {names} grows without bound or has no information: its values "
        "sort the events from the rows still at risk, as when a level has no events. Merge rare "
        "levels, check for extreme values, or remove the term."
    )


def comparisons(study: Study, regressors: Regressors) -> dict[str, Estimates]:
    """Errors are model-based, or else sandwich errors if there are weights or clusters."""
    first, sampling = regressors.n_effects, study.sampling
    assigned = regressors.columns[:, first:], regressors.names[first:], regressors.scales[first:]
    fits = {"naive": (regressors.structural, regressors.terms, regressors.scale), "itt": assigned}
    found = {}
    for name, (columns, terms, scale) in fits.items():
        try:
            fit = ordinary_cox(study.time, study.event, columns, terms, sampling)
        except EstimationError as failure:
            found[name] = Estimates.missing(terms, str(failure))
            continue
        if study.weights is None and study.cluster is None:
            errors = np.sqrt(np.diag(np.linalg.inv(fit.information)))
        else:
            errors = sampling.std_errors(fit.influence(columns))
        found[name] = Estimates(terms, fit.coefficients / scale, errors / scale, df=sampling.df)
    return found | {"2sri": _residual_inclusion(study, regressors, sampling)}


def _residual_inclusion(study: Study, regressors: Regressors, sampling: Sampling) -> Estimates:
    """Add the linear first stage's residuals v to the naive fit. The errors allow for both stages.

    With D an orthonormal basis of (W, X), a row moves the first stage's slopes by its weight times
    D v. That moves the scores through the linear predictor, and through v's own column.
    """
    first, unexplained = regressors.n_effects, regressors.unexplained
    terms = regressors.terms + tuple(f"residual({term})" for term in regressors.terms[:first])
    if regressors.all_comply:
        return Estimates.missing(terms, "the instruments determine the treatment")
    columns = np.hstack([regressors.structural, unexplained])
    try:
        fit = ordinary_cox(study.time, study.event, columns, terms, sampling)
    except EstimationError as failure:
        return Estimates.missing(terms, str(failure))
    basis = orthonormal_basis(regressors.columns[:, first:], regressors.shares)
    crossed = fit.information_of(np.hstack([columns, basis]))[len(terms) :, : len(terms)]
    weighted = regressors.shares[:, None] * unexplained
    scores = fit.scores(columns) + basis @ crossed * (weighted @ fit.coefficients[-first:])[:, None]
    scores[:, -first:] -= weighted * (basis @ fit.scores(basis).sum(axis=0))[:, None]
    errors = sampling.std_errors(scores @ np.linalg.inv(fit.information))
    scale = np.append(regressors.scale, regressors.scale[:first])
    return Estimates(terms, fit.coefficients / scale, errors / scale, df=sampling.df)
