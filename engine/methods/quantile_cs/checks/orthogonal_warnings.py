"""The orthogonal estimator's warnings. Each names all the quantiles that it concerns."""

from __future__ import annotations

import json
from collections.abc import Iterator

import numpy as np

from ....core.arrays import Flags
from ....results.result import Notice
from ....results.wording import in_words, listing, number, p_value_text, percent
from ..inputs import INTERCEPT
from ..orthogonal.estimates import QuantileFit
from ..report.fits import OrthogonalFit
from ..report.orthogonal_text import last_identified, why_not_identified
from ..report.phrases import quantiles_text

WEAK_SUPPORT = 20  # rows on the thinner side of the quantile
MAX_UNREACHED = 0.2  # share of the rows
MIN_BEHIND = 10  # a coefficient: clusters, or rows on the thinner side of the quantile
CURVED_BELOW = 0.01  # p-value
MAX_OMITTED_SIZE = 4.0  # in simulation, a bias of about a quarter of a standard error


def warnings(fit: OrthogonalFit) -> Iterator[Notice]:
    if missed := [each for each in fit.quantiles if not each.is_identified]:
        reasons = (
            f"Nothing is estimated at quantile {each.q:g}: {why_not_identified(fit, each.weakest)}."
            for each in missed
        )
        yield Notice("not_identified", f"{listing(reasons, 3, ' ')} {last_identified(fit)}")
    found = [each for each in fit.quantiles if each.is_identified]
    yield from _about_follow_up(fit, found)
    yield from _about_the_errors(fit, found)
    yield from _about_the_model(fit, found)
    if found and fit.process.omitted.size > MAX_OMITTED_SIZE:
        yield _omitted_term(fit)


def _at(quantiles: list[QuantileFit]) -> str:
    return quantiles_text(each.q for each in quantiles)


def _about_follow_up(fit: OrthogonalFit, found: list[QuantileFit]) -> Iterator[Notice]:
    if weak := [each for each in found if each.weakest.identification.n_rows < WEAK_SUPPORT]:
        worst = min((each.weakest.identification for each in weak), key=lambda each: each.n_rows)
        term = INTERCEPT if worst.weakest_term is None else fit.terms[worst.weakest_term]
        where = " in one direction of the covariates" * (len(fit.terms) > 1)
        where += f", chiefly {term}" * (term != INTERCEPT)
        yield Notice(
            "weakly_identified",
            f"At {_at(weak)}, as few as {worst.n_rows:.0f} effective rows are seen to end "
            f"{worst.side} the fitted time{where}. "
            f"The intervals may be too short. Use a "
            f"{'lower' if worst.side == 'after' else 'higher'} quantile"
            f"{', or fewer terms' * (len(fit.terms) > 1)}.",
            f"few rows identify {_at(weak)}",
        )
    if short := [each for each in found if each.unreached > MAX_UNREACHED]:
        most = max(each.unreached for each in short)
        yield Notice(
            "quantile_not_reached",
            f"At {_at(short)}, up to {percent(most)} of the rows have "
            "covariates at which follow-up hardly reaches the quantile, and get no weight (see the "
            "fit table). The coefficients describe the others, and hold for these only through "
            "linearity. A lower quantile would avoid this.",
            f"follow-up does not reach {_at(short)} for many rows",
        )


def _is_thin(quantile: QuantileFit) -> Flags:
    tail = min(quantile.q, 1 - quantile.q)
    counts = [np.minimum(each.rows_behind * tail, each.clusters_behind) for each in quantile.by_tau]
    is_thin: Flags = (np.min(counts, axis=0) < MIN_BEHIND) & ~np.isnan(quantile.lower)
    return is_thin


def _about_the_errors(fit: OrthogonalFit, found: list[QuantileFit]) -> Iterator[Notice]:
    terms = np.array(fit.terms)
    withheld = {one.q: np.isnan(one.lower) for one in found if np.isnan(one.lower).any()}
    if withheld:
        names = listing(terms[np.any(list(withheld.values()), axis=0)])
        yield Notice(
            "sparse_term",
            f"At {quantiles_text(withheld)}, nothing is reported for {names}: too few rows or "
            "clusters are seen on both sides of the quantile to give the coefficient and its "
            "error. Merge rare categories, or look for extreme values.",
            f"too few rows or clusters identify {names}",
        )
    if thin := {one.q: flags for one in found if (flags := _is_thin(one)).any()}:
        names = listing(terms[np.any(list(thin.values()), axis=0)])
        yield Notice(
            "small_sample",
            f"At {quantiles_text(thin)}, the standard errors of {names} are rough: each rests on "
            f"fewer than {MIN_BEHIND} effective rows on one side of the quantile"
            f"{', or as few clusters' * fit.is_clustered}. Merge rare categories, transform a "
            "skewed covariate, or use a quantile nearer to 0.5.",
            f"the intervals of {names} rest on few observations",
        )
    if flat := [one for one in found if not all(each.is_regular for each in one.by_tau)]:
        yield Notice(
            "unstable_fit",
            f"At {_at(flat)}, the equations are nearly flat in some direction or were not solved "
            "(see the fit table), so neither estimates nor errors are reliable. Use fewer terms, a "
            "quantile that more rows reach, or a larger tuning.smoothing.",
            f"the fit is unstable at {_at(flat)}",
        )


def _about_the_model(fit: OrthogonalFit, found: list[QuantileFit]) -> Iterator[Notice]:
    def tie(one: QuantileFit) -> float:
        return max(each.largest_tie for each in one.by_tau)

    n = fit.process.effective_size
    if tied := [one for one in found if tie(one) > 2 * (one.q * (1 - one.q) / n) ** 0.5]:
        yield Notice(
            "tied_times",
            f"Near {_at(tied)}, up to {percent(max(map(tie, tied)))} of the rows have their event "
            "at one and the same time. The method assumes continuous times, and spreads such "
            "events over the gap before them. Trust no difference smaller than that gap, or use "
            "more finely recorded times.",
            f"the times are coarse at {_at(tied)}",
        )
    if curved := [e for e in found if all(t.linearity_p_value < CURVED_BELOW for t in e.by_tau)]:
        kindest = [max(one.by_tau, key=lambda each: each.linearity_p_value) for one in curved]
        worst = min(kindest, key=lambda each: each.linearity_p_value)
        remedy = (
            "The fitted times bend: add data.interactions"
            if worst.curved_term is None
            else f"It bends in {fit.terms[worst.curved_term]}: use data.splines"
        )
        yield Notice(
            "poor_fit",
            f"At {_at(curved)}, the linear model is rejected"
            f"{' at every tau' * (len(fit.taus) > 1)} (p = "
            f"{number(worst.linearity_p_value, 2)}), so the coefficients are only a weighted "
            f"linear approximation. {remedy}, or try another time_transform.",
            f"the linear model does not fit {_at(curved)}",
        )


def _omitted_term(fit: OrthogonalFit) -> Notice:
    omitted, censoring = fit.process.omitted, "drop-out" if fit.has_administrative else "censoring"
    pairs = dict.fromkeys(
        (fit.covariates[fit.terms[one]], fit.covariates[fit.terms[other]])
        for one, other in omitted.products
    )
    lacking = [
        f"a bend in {one}" if one == other else f"an interaction of {one} and {other}"
        for one, other in pairs
    ]
    keys = {
        "splines": [one for one, other in pairs if one == other],
        "interactions": [(one, other) for one, other in pairs if one != other],
    }
    remedy = (
        f"{key}: {json.dumps(names, ensure_ascii=False)}" for key, names in keys.items() if names
    )
    return Notice(
        "omitted_term",
        f"The hazard of {censoring} shows {in_words(lacking)}, which its working model lacks "
        f"(p-value {p_value_text(omitted.p_value)}, allowing for the number of terms tried). In a "
        "sample of this size, that can bias any coefficient enough for its interval to cover too "
        f"rarely. Add under data:  {'  and  '.join(remedy)}",
        f"the model of {censoring} lacks {in_words(lacking)}, which may bias the coefficients",
    )
