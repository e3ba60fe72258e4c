"""The orthogonal estimator's finding in words, and its small tables for people."""

from __future__ import annotations

import math

import pandas as pd

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....results.references import IMBENS_MANSKI
from ....results.result import Display
from ....results.wording import counted, in_words, interval, listing, percent
from ..inputs import INTERCEPT
from ..orthogonal.estimates import Estimate, QuantileFit
from ..shared.taus import Breakdown
from .fits import OrthogonalFit
from .phrases import (
    EITHER_SIGN,
    FAN_LIU,
    model_assumption,
    model_sentence,
    quantiles_text,
    sign_cell,
    sign_clause,
    tau_label,
)

_MAX_CLAUSES = 4


def why_not_identified(fit: OrthogonalFit, estimate: Estimate) -> str:
    found = estimate.identification
    reason = (
        "follow-up does not reach the quantile"
        if found.side == "after"
        else "too few events come before the quantile"
    )
    if found.weakest_term is not None and fit.terms[found.weakest_term] != INTERCEPT:
        reason += f" at enough values of {fit.terms[found.weakest_term]}"
    return f"{reason} (tau = {estimate.tau:.3g})" if len(fit.taus) > 1 else reason


def last_identified(fit: OrthogonalFit) -> str:
    if not math.isnan(last := fit.process.last_identified):
        return f"The last quantile that is identified is {last:g}."
    sides = {each.weakest.identification.side for each in fit.quantiles if not each.is_identified}
    if sides == {"before"}:
        return "Try a higher quantile, or fewer terms."
    if any(each.is_identified for each in fit.quantiles):
        return "Try fewer terms."
    return "No lower quantile is identified either: merge rare categories, or drop a term."


def sign_over_range(quantile: QuantileFit, term: int) -> Breakdown:
    """The whole range's interval says whether a sign holds; each tau's, where it is lost."""
    if sign := int(quantile.conf_low[term] > 0) - int(quantile.conf_high[term] < 0):
        return Breakdown("kept", sign, math.nan)
    return quantile.breakdown(term)


def _setting(fit: OrthogonalFit) -> str:
    return "independent censoring" if fit.is_independent else tau_label(fit.taus)


def summary(fit: OrthogonalFit, spec: QuantileCsSpec) -> tuple[str, ...]:
    sentences = []
    if found := [each for each in fit.quantiles if each.is_identified]:
        setting = f"With {_setting(fit)} and {percent(spec.inference.level)} confidence"
        sentences.append(f"{setting}, {_clauses(fit, found)}.")
    if missed := [each.q for each in fit.quantiles if not each.is_identified]:
        sentences.append(
            f"The data do not identify {quantiles_text(missed)} with {_setting(fit)}. "
            f"{last_identified(fit)}"
        )
    return tuple(sentences)


def _clauses(fit: OrthogonalFit, found: list[QuantileFit]) -> str:
    if fit.terms == (INTERCEPT,):
        levels = (
            f"quantile {e.q:g} of {fit.time_label} "
            + (
                "cannot be estimated"
                if math.isnan(e.lower[0])
                else f"lies in {interval(e.conf_low[0], e.conf_high[0])}"
            )
            for e in found
        )
        return listing(levels, _MAX_CLAUSES, "; ")
    signs = {
        _with_its_condition(fit, term): {
            e.q: sign_over_range(e, index) for e in found if not math.isnan(e.lower[index])
        }
        for index, term in enumerate(fit.terms)
        if term != INTERCEPT and term not in fit.spline_terms
    }
    signed = [term for term, by_q in signs.items() if any(each.sign for each in by_q.values())]
    clauses = [sign_clause(term, signs[term]) for term in signed[:_MAX_CLAUSES]]
    if others := signed[_MAX_CLAUSES:]:
        clauses.append(f"for {listing(others)}, see the table{' of signs' * (len(fit.taus) > 1)}")
    if unsigned := [term for term in signs if signs[term] and term not in signed]:
        noun = "coefficient" if len(unsigned) == 1 else "coefficients"
        clauses.append(f"the {noun} of {listing(unsigned)} {EITHER_SIGN}")
    return "; ".join(clauses) or "no term has a sign of its own to report: see the table"


def _with_its_condition(fit: OrthogonalFit, term: str) -> str:
    if not (others := fit.partners.get(term)):
        return term
    return f"{term} (where {in_words(others)} {'is' if len(others) == 1 else 'are'} 0)"


def assumptions(fit: OrthogonalFit, spec: QuantileCsSpec) -> tuple[str, ...]:
    administrative = (
        "Administrative censoring is independent of both, given the covariates; the copula ties "
        "only the other censoring to the duration.",
    )
    no_drop_out = ("No row drops out, so tau has no bearing on the result.",)
    return (
        model_assumption(spec.copula.family, fit.taus, fit.time_label),
        *administrative * (fit.has_administrative and not fit.is_independent),
        *no_drop_out * (not fit.has_drop_out and not fit.is_independent),
        "Each interval holds for its own coefficient and quantile, not for all of them at once.",
        f"{'Clusters' if fit.is_clustered else 'Rows'} are independent, and times are continuous.",
        "The working models of the hazards are roughly right: their errors count to second order.",
        "This estimator goes beyond the paper. The evidence for its coverage is simulation, not a "
        "theorem.",
    )


def methods(fit: OrthogonalFit, spec: QuantileCsSpec) -> tuple[str, ...]:
    level, quantiles = percent(spec.inference.level), [each.q for each in fit.quantiles]
    tied = "drop-out" if fit.has_administrative else "censoring"
    causes = ["the event", *[tied] * fit.has_drop_out]
    causes += ["administrative censoring"] * fit.has_administrative
    intervals = (
        f"For each coefficient we report the range of its estimates over tau, with the {level} "
        "interval of Imbens and Manski (2004)."
        if len(fit.taus) > 1
        else f"Each coefficient has its own {level} Wald interval."
    )
    sentences = (
        model_sentence(spec.copula.family, fit.taus, fit.time_label, quantiles, tied),
        "Administrative censoring was taken to be independent of both."
        * (fit.has_administrative and spec.copula.family != "independence"),
        "In place of the kernel estimator of Fan and Liu (2013), we fitted ridge-penalised "
        f"piecewise exponential hazards of {in_words(causes)} on "
        f"{counted(fit.process.n_bins, 'time bin')}, corrected each row's copula-graphic curve by "
        "its influence function, and solved smoothed quantile regression equations in these "
        "pseudo-values.",
        "The sampling weights entered both the hazards and the equations." * fit.is_weighted,
        _rows_used(fit, spec),
        "Standard errors are of the sandwich form, corrected for leverage"
        f"{', and summed within clusters, with Student t critical values' * fit.is_clustered}.",
        intervals,
    )
    return tuple(filter(None, sentences))


def _rows_used(fit: OrthogonalFit, spec: QuantileCsSpec) -> str:
    found = [one for one in fit.quantiles if one.is_identified]
    most = max((one.unreached for one in found), default=0.0)
    left_out = f", which left up to {percent(most)} of the rows without weight" * (most > 0)
    text = (
        "Each row was weighted by the amount by which its modelled chance of an event being seen "
        f"at the quantile exceeded {spec.tuning.min_chance_seen:g}{left_out}."
    )
    if lacking := [e.q for e in found if any(t.identification.lacks_categories for t in e.by_tau)]:
        text += (
            f" At {quantiles_text(lacking)}, we left out small categories with too few rows on one "
            "side of the quantile."
        )
    if missed := [one.q for one in fit.quantiles if not one.is_identified]:
        text += f" The data did not identify {quantiles_text(missed)}."
    return text


def references(fit: OrthogonalFit) -> tuple[str, ...]:
    return (FAN_LIU, IMBENS_MANSKI) if len(fit.taus) > 1 else (FAN_LIU,)


def displays(fit: OrthogonalFit, spec: QuantileCsSpec) -> tuple[Display, ...]:
    main, signs = _main(fit, spec), _signs(fit)
    return (main, signs) if len(fit.taus) > 1 and len(signs.table) else (main,)


def _main(fit: OrthogonalFit, spec: QuantileCsSpec) -> Display:
    is_range = len(fit.taus) > 1
    rows: list[tuple[str | float, ...]] = []
    for each in fit.quantiles:
        naive = each.independent
        if not each.is_identified and not naive.is_identified:
            rows.append(
                (f"{each.q:g}", "all", math.nan, "n/a" if is_range else math.nan, "not identified")
            )
            continue
        for j, term in enumerate(fit.terms):
            ours = interval(each.lower[j], each.upper[j]) if is_range else each.lower[j]
            limits = interval(each.conf_low[j], each.conf_high[j])
            rows.append(
                (
                    f"{each.q:g}",
                    term,
                    naive.coefficients[j],
                    ours,
                    "not identified" if math.isnan(each.lower[j]) else limits,
                )
            )
    level = percent(spec.inference.level)
    columns = [
        "Quantile",
        "Term",
        "Naive",
        "Range" if is_range else "Estimate",
        f"{level} interval",
    ]
    table = pd.DataFrame(rows, columns=columns)
    notes = (
        "Naive: the estimate with censoring taken as independent." * (not fit.is_independent),
        "Range: of the estimates over tau." * is_range,
        "A spline's terms must be read together." * bool(fit.spline_terms),
        "A term that is also in a product has its own coefficient where the other factor is 0."
        * bool(fit.partners),
    )
    return Display(
        f"Quantile regression of {fit.time_label} with {_setting(fit)}",
        table.drop(columns="Naive") if fit.is_independent else table,
        " ".join(filter(None, notes)),
    )


def _signs(fit: OrthogonalFit) -> Display:
    rows = [
        (f"{each.q:g}", term, sign_cell(sign_over_range(each, index)))
        for each in fit.quantiles
        for index, term in enumerate(fit.terms)
        if each.is_identified and term != INTERCEPT and term not in fit.spline_terms
    ]
    return Display(
        "Signs as tau moves away from 0", pd.DataFrame(rows, columns=["Quantile", "Term", "Sign"])
    )
